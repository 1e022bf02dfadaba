/* A file as a user of the link layer. It is offered in pieces, and each is kept until it has arrived. When an
 * end's death loses one, the file goes on from the first byte that is missing. */
#pragma once

#include "emulator/engine/options.h"
#include "emulator/traffic/carrier.h"
#include "emulator/traffic/record.h"
#include "emulator/traffic/streams.h"

/* Starts zeroed. */
typedef struct {
    rlab_carrier *carrier;
    rlab_file_stream input, output;
    rlab_text kept;       /* the last of the bytes that were read */
    size_t offered, pass; /* the next byte to offer; how often that has gone back */
    size_t stalled;       /* attempts in a row with no progress */
    bool done;
} rlab_transfer;

bool rlab_transfer_open(rlab_transfer *transfer, const rlab_run_options *options, rlab_carrier *carrier,
                        rlab_error *error);
void rlab_transfer_close(rlab_transfer *transfer);

/* Whether it has bytes to offer, or has come to the end of them. */
bool rlab_transfer_is_ready(const rlab_transfer *transfer);

/* Offers what the next convoys can carry, as far as it is ready, and notes if that fell short. A `replay`
 * waits for its bytes, and falls short only as the note says. */
bool rlab_transfer_offer(rlab_transfer *transfer, bool replay, uint64_t time, rlab_step_note *note,
                         rlab_error *error);
bool rlab_transfer_deliver(rlab_transfer *transfer, const rlab_label *label, rlab_blob piece,
                           rlab_error *error);

/* After a convoy in which this many segments were new: finishes the file, or gives up on a hopeless link. */
bool rlab_transfer_review(rlab_transfer *transfer, size_t accepted, rlab_error *error);

json_t *rlab_transfer_json(const rlab_transfer *transfer, const rlab_point *point);
