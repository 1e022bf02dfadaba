/* The error counter: the only part of the destination that sees the test bits, and only once it has decided.
 * Where they scramble a payload, it hands that back in place of counts. */
#pragma once

#include "daemons/frames.h"

typedef struct {
    const rlab_link *link;
    rlab_frames frames;
    rlab_words *hard;    /* [tile][round of the frame][word]: the detector's own decisions */
    rlab_words *decided; /* [payload word] */
    rlab_words *sent;    /* [round of the frame][word], or with no code [tile abreast][word] */
    rlab_words *out;     /* [tile] of errors or payload */
} rlab_counter;

void rlab_counter_start(rlab_counter *counter, const rlab_link *link, rlab_arena *arena);

/* Takes decisions [tile][carrier][coordinate], and with a channel code their soft bits in counter->frames.
 * At the end of a codeword or a frame, it adds the tiles to the reply. */
void rlab_counter_add(rlab_counter *counter, const rlab_message *request, size_t tile, size_t tiles,
                      const rlab_row *decisions, rlab_message *reply);
