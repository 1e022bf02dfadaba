/* Exhaustive ML on OpenBLAS: the metric is linear in G and z, so trying every candidate in every lane is
 * one matrix product:
 *
 *     metric [candidate][lane] = table [candidate][feature] * features [feature][lane],
 *
 * where the features are z_i and G_ij for j <= i, and a candidate's row holds -2 x_i, 2 x_i x_j and x_i^2. */
#pragma once

#include "phy/simd/kernels.h"

enum { RLAB_MOST_EXHAUSTED_BITS = 20 };

typedef struct rlab_exhaustive rlab_exhaustive;

/* For groups of up to `largest` coordinates. Lives in the arena, which says whether it failed. */
rlab_exhaustive *rlab_exhaustive_create(rlab_arena *arena, const rlab_constellation *constellation,
                                        size_t largest);

void rlab_exhaustive_run(rlab_exhaustive *search, const rlab_detecting *job, const rlab_group *group);
