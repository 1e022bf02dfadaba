/* Counter-based randomness: Philox4x32-10 (Salmon et al., "Parallel random numbers: as easy as 1, 2, 3").
 *
 * A draw is a pure function of key, stream, round, lane and index, so it does not matter who asks or in
 * what order. The counter is (lane, index, round's low 32 bits, stream + round's high bits * 2^20). */
#pragma once

#include "phy/simd/tile.h"

/* Each purpose has its own key, so a node given one learns nothing of the others. */
typedef enum {
    RLAB_PURPOSE_CHANNEL,
    RLAB_PURPOSE_DATA,
    RLAB_PURPOSE_MATRICES,
    RLAB_PURPOSE_FAILURES
} rlab_purpose;

enum { RLAB_STREAM_BITS = 20 };

typedef struct {
    uint64_t key;
    uint64_t round;
    uint32_t stream;     /* below 2^RLAB_STREAM_BITS */
    uint32_t first_lane; /* of the tile */
    size_t later_tiles;  /* that are drawn in the same call */
    size_t stride;       /* rows from one tile's output to the next one's */
} rlab_draw;

/* Replaces `counter` by its four random words. The key's low half is Philox's first key word. */
void rlab_philox(uint64_t key, uint32_t counter[4]);

uint64_t rlab_random_key(uint64_t seed, double snr_db, rlab_purpose purpose);

/* The counter's last word. */
static inline uint32_t rlab_draw_word(const rlab_draw *draw)
{
    return draw->stream | (uint32_t)(draw->round >> 32) << RLAB_STREAM_BITS;
}

/* One number in (0, 1), for the draw's first lane. */
double rlab_random_uniform(const rlab_draw *draw, uint32_t index);
