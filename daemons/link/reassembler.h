/* The receiving half of selective-repeat ARQ: it orders segments, acknowledges them, and joins them into
 * packets. A gap is given up repeats * patience convoys after a later segment came, when the sender has given
 * it up too. That costs the packets that touch it, and no others. */
#pragma once

#include "daemons/link/segment.h"

typedef struct {
    size_t convoy, mark;
    bool held;
} rlab_heard_segment;

typedef struct {
    rlab_link_terms terms;
    rlab_segment_format format;
    size_t base, held;         /* the first segment not yet passed on; how many wait behind it */
    uint8_t *data;             /* [window][data byte], at the number modulo the window */
    rlab_heard_segment *heard; /* [window] */

    size_t ack_bytes, ack_span; /* of one acknowledgement, and the segments that it covers */
    size_t *owed;               /* [owed_places]: 1 + each span that has news, at the span modulo that */
    size_t owed_places, owed_count, owed_turn;

    bool in_step;        /* it knows where in the stream's packets it is */
    rlab_text begun;     /* the packet so far */
    size_t next_packet;  /* none before it is delivered */
    rlab_text delivered; /* a list of packets, which the caller empties */
    size_t damaged;      /* which the caller zeroes */
} rlab_reassembler;

void rlab_reassembler_start(rlab_reassembler *receiver, const rlab_link_terms *terms, size_t ack_bytes,
                            rlab_arena *arena);
void rlab_reassembler_free(rlab_reassembler *receiver);

/* Delivers what it can of the stream so far, and then expects one whose oldest segment is `base`. */
void rlab_reassembler_restart(rlab_reassembler *receiver, size_t base);

/* Takes an intact segment's data. Says whether it was new. */
bool rlab_reassembler_hear(rlab_reassembler *receiver, size_t convoy, size_t number, size_t mark,
                           const uint8_t *data);

/* Delivers what is in order, past any gap that is given up by this convoy. */
void rlab_reassembler_deliver(rlab_reassembler *receiver, size_t convoy);

/* Adds up to `room` of the acknowledgements that it owes to `out`, and says how many. */
size_t rlab_reassembler_acknowledge(rlab_reassembler *receiver, size_t room, rlab_text *out);
