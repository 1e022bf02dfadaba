/* Nakagami fading, made from Rayleigh fading. Each gain keeps its phase, and its power moves to the same
 * quantile of the gamma distribution of shape m and mean 1. So Doppler and correlated antennas carry over. */
#pragma once

#include "base/memory.h"
#include "phy/simd/tile.h"

typedef struct rlab_nakagami rlab_nakagami;

/* Lives in the arena, which says whether it failed. */
const rlab_nakagami *rlab_nakagami_create(rlab_arena *arena, double m);

/* Overwrites `count` gains that are CN(0, 1). */
void rlab_nakagami_reshape(const rlab_nakagami *shape, rlab_row *gains, size_t count);
