/* The sending half of selective-repeat ARQ.
 *
 * A segment first sent in convoy b is sent again in b + patience, b + 2 patience and so on until it is
 * acknowledged, but not after b + repeats * patience. Repeats go before all else, so those times hold, and
 * the receiver knows by its own count when a gap will never be filled. */
#pragma once

#include "daemons/link/segment.h"

typedef struct {
    size_t first, last; /* the convoys in which it was sent */
    bool settled;       /* acknowledged, or given up */
} rlab_sent_segment;

typedef struct {
    rlab_link_terms terms;
    rlab_segment_format format;
    rlab_text queue;         /* the stream */
    size_t cut;              /* its bytes that are in segments already */
    size_t left, packets;    /* bytes still to cut of the packet that is begun; packets not wholly cut */
    size_t oldest, next;     /* the window */
    uint8_t *segments;       /* [window][segment byte], at the number modulo the window */
    rlab_sent_segment *sent; /* [window] */
} rlab_sender;

void rlab_sender_start(rlab_sender *sender, const rlab_link_terms *terms, rlab_arena *arena);
void rlab_sender_free(rlab_sender *sender);

/* False if the queue has no room. An empty queue takes a packet of any size. */
bool rlab_sender_offer(rlab_sender *sender, const rlab_packet *packet);

/* bits: [bytes], for the segments from `number` on. */
void rlab_sender_acknowledge(rlab_sender *sender, size_t number, const uint8_t *bits, size_t bytes);

/* The receiver has lost what it had acknowledged and not yet passed on. */
void rlab_sender_rewind(rlab_sender *sender);

/* Each adds up to `room` segments to `out`, and says how many: those that are due again, new ones, and copies
 * of any that are not settled. Call them in this order. */
size_t rlab_sender_repeat(rlab_sender *sender, size_t convoy, size_t room, rlab_text *out);
size_t rlab_sender_cut(rlab_sender *sender, size_t convoy, size_t room, rlab_text *out);
size_t rlab_sender_copy(const rlab_sender *sender, size_t room, rlab_text *out);

static inline size_t rlab_sender_queued(const rlab_sender *sender)
{
    return sender->queue.count - sender->cut;
}
