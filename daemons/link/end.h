/* An end of the link layer: a step function, with no socket and no clock. Once in each convoy it takes new
 * packets and what it has heard, and gives what it delivers and what to send.
 *
 * The two ends differ in one thing. The destination's acknowledgements are short messages of their own on the
 * feedback channel; the source's take the place of segments. */
#pragma once

#include "daemons/link/reassembler.h"
#include "daemons/link/sender.h"

/* Starts zeroed but for `is_source`. */
typedef struct {
    bool is_source, started;
    rlab_sender sender;
    rlab_reassembler receiver;
    rlab_text segments, acks;
    rlab_arena arena;
} rlab_link_end;

/* The reply is valid until the next step. */
bool rlab_link_end_step(rlab_link_end *end, const rlab_link_request *request, rlab_link_reply *reply,
                        rlab_error *error);

/* Forgets everything. Its next request must be fresh. */
void rlab_link_end_close(rlab_link_end *end);
