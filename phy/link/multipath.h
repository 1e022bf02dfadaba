/* Multipath: a gain as taps one sample apart, and what the receivers make of them. */
#pragma once

#include "base/memory.h"
#include "phy/simd/tile.h"

/* From gains [count][taps] to flat ones [count] of the same power, which are real. */
void rlab_taps_flatten(const rlab_row *gains, size_t count, size_t taps, rlab_row *out);

/* e^(-2 pi i k / carriers) in every lane: [k]. Lives in the arena, which says whether it failed. */
rlab_row *rlab_taps_turns(rlab_arena *arena, size_t carriers);

typedef struct {
    const rlab_row *turns;
    size_t carriers, index;
} rlab_subcarrier;

/* From gains [count][taps] to those of subcarrier k of N, [count]: the sum over t of h_t e^(-2 pi i k t / N).
 */
void rlab_taps_respond(rlab_subcarrier at, const rlab_row *gains, size_t count, size_t taps, rlab_row *out);
