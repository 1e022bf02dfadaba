/* One round on a slice of the lanes, as every part of the channel sees it. */
#pragma once

#include "emulator/channel/carry.h"
#include "emulator/channel/conditions.h"
#include "phy/simd/random.h"

typedef struct {
    size_t round, position; /* the position is within the block */
    size_t step;            /* within the stretch */
    size_t first_tile, tiles, lanes;
    uint64_t key;
    float deviation; /* of the noise */
    const rlab_conditions *conditions;
    rlab_carry *carry;
} rlab_round;

/* To the next round of a stretch, which never leaves its block. */
static inline void rlab_round_step(rlab_round *now)
{
    now->round++;
    now->position++;
    now->step++;
}

/* To the start of the next stretch. */
static inline void rlab_round_advance(rlab_round *now, size_t rounds, const rlab_link *link)
{
    now->round += rounds;
    now->position = now->position + rounds < link->coherence ? now->position + rounds : 0;
}

/* Every link has streams of its own, so a fault on one leaves the others' draws as they were. */
typedef enum {
    RLAB_STREAM_FADING,                                      /* [hop] */
    RLAB_STREAM_NOISE = RLAB_STREAM_FADING + RLAB_HOPS,      /* [hop] */
    RLAB_STREAM_PILOT_NOISE = RLAB_STREAM_NOISE + RLAB_HOPS, /* [hop] */
    RLAB_STREAM_GARBAGE = RLAB_STREAM_PILOT_NOISE + RLAB_HOPS,
    RLAB_STREAM_DELAY,
    RLAB_STREAM_ACK_LOSS,
    RLAB_STREAM_LOSS,
    RLAB_STREAM_FLIP, /* last, since it may need more than 2^16 */
} rlab_stream;

static inline rlab_draw rlab_round_draw(const rlab_round *now, size_t tile, size_t stream, size_t index)
{
    return (rlab_draw){now->key, now->round, (uint32_t)((stream << 16) + index),
                       (uint32_t)((now->first_tile + tile) * RLAB_TILE)};
}

/* The same for what is drawn once in a block. */
static inline rlab_draw rlab_block_draw(const rlab_round *now, size_t tile, size_t stream, size_t index)
{
    rlab_draw draw = rlab_round_draw(now, tile, stream, index);
    draw.round -= now->position;
    return draw;
}
