/* A SigMF recording of one probe: a segment for each SNR point, with the faults as annotations. */
#pragma once

#include "emulator/engine/probe.h"

/* Starts zeroed. */
typedef struct {
    rlab_probe probe;
    const char *folder;
    int file;
    size_t most_samples; /* in a point */
    size_t *samples;     /* [point]: written so far */
} rlab_capture;

/* Refuses to replace a recording. */
bool rlab_capture_open(rlab_capture *capture, const char *folder, rlab_error *error);

/* Appends the probe's first `rounds` rounds, as far as the point has room. */
bool rlab_capture_write(rlab_capture *capture, size_t point, size_t rounds, rlab_error *error);

/* Writes the description, or removes a recording that holds nothing. */
bool rlab_capture_close(rlab_capture *capture, const rlab_point *points, size_t count, rlab_error *error);

/* Removes the recordings of an earlier run. */
void rlab_captures_remove(const char *folder);
