/* The files of --send and --receive. Either may be a pipe, and waiting on one is visible and can be
 * interrupted. A regular file gets its name only once it is whole. */
#pragma once

#include "base/draft.h"
#include "emulator/engine/driver.h"

/* Starts zeroed. */
typedef struct {
    const char *path;
    int descriptor;
    rlab_driver *driver;
    rlab_draft draft; /* of a regular file that is being written */
    bool ended;
    size_t bytes;
    uint64_t digest; /* FNV-1a, of 64 bits */
} rlab_file_stream;

bool rlab_is_standard_output(const char *path);

bool rlab_file_stream_open_input(rlab_file_stream *stream, const char *path, rlab_driver *driver,
                                 rlab_error *error);
bool rlab_file_stream_open_output(rlab_file_stream *stream, const char *path, bool replace,
                                  rlab_driver *driver, rlab_error *error);

/* Whether a read would find bytes, or the end. */
bool rlab_file_stream_is_ready(const rlab_file_stream *stream);

/* Adds `count` bytes to `bytes`: fewer at the end, or without `wait` when no more are ready. An interrupt is
 * an error with its own exit code. */
bool rlab_file_stream_read(rlab_file_stream *stream, rlab_text *bytes, size_t count, bool wait,
                           rlab_error *error);
bool rlab_file_stream_write(rlab_file_stream *stream, const uint8_t *bytes, size_t count, rlab_error *error);
bool rlab_file_stream_finish(rlab_file_stream *stream, rlab_error *error);

/* Removes an unfinished file. */
void rlab_file_stream_close(rlab_file_stream *stream);
