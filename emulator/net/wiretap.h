/* The wiretap writes the file of --trace: a line of JSON for each message that the emulator sends or
 * receives. */
#pragma once

#include "emulator/engine/options.h"

#include <stdio.h>

/* Starts zeroed. A file that cannot be written ends the trace, and not the run. */
typedef struct {
    FILE *file;
    double start;
    size_t rounds[RLAB_MAX_NODES]; /* of each node's latest request */
    bool failed;
    rlab_error failure;
} rlab_wiretap;

/* It replaces no file but an earlier trace, and takes no name that the run will need. */
bool rlab_wiretap_open(rlab_wiretap *trace, const rlab_run_options *options, rlab_error *error);

/* `node` is RLAB_UNSET for a peer with no seat, and `message` NULL for bytes that were not read as one. */
void rlab_wiretap_note(rlab_wiretap *trace, size_t node, bool inbound, const rlab_message *message,
                       size_t bytes);

void rlab_wiretap_flush(rlab_wiretap *trace);
void rlab_wiretap_close(rlab_wiretap *trace);
