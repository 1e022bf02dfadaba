/* Frames: one word of the channel code, permuted, and padded to whole space-time codewords.
 *
 * `bits` is always the bits of one space-time codeword. Bits are packed from the lowest bit of the first word
 * up, and each round starts a new word. */
#pragma once

#include "phy/fec/fec.h"

typedef struct rlab_framer rlab_framer;

/* The rounds that a frame takes. */
static inline size_t rlab_frame_rounds(const rlab_fec *fec, size_t bits)
{
    return (fec->coded_bits + bits - 1) / bits;
}

/* The words that hold a frame's information bits. */
static inline size_t rlab_frame_words(const rlab_fec *fec)
{
    return (fec->info_bits + 31) / 32;
}

/* It serves one tile at a time, and keeps nothing between calls. `fec` must be finished, have frames, and
 * outlive it. NULL when the arena fails. */
rlab_framer *rlab_framer_create(rlab_arena *arena, const rlab_fec *fec, size_t bits, bool decodes);

/* What rlab_framer_create takes. */
size_t rlab_framer_bytes(const rlab_fec *fec, size_t bits, bool decodes);

/* info: [word], of which bits past the last are ignored. sent: [round][word of the codeword] */
void rlab_framer_encode(rlab_framer *framer, const rlab_words *info, rlab_words *sent);

/* soft: [round][bit], positive for 0, at any scale. info: [word], zero past the last bit and outside `mask`.
 */
void rlab_framer_decode(rlab_framer *framer, const rlab_row *soft, rlab_mask mask, rlab_words *info);
