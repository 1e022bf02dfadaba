/* The linear MMSE equaliser, on real coordinates, with its bias removed. */
#pragma once

#include "phy/math/constellation.h"
#include "phy/model/observation.h"

/* Replaces the equations by ones in which every digit stands alone: z is the estimate (G + aI)^-1 z, and
 * G is its gain, for a = noise variance / (2 * a coordinate's mean square). */
void rlab_mmse_equalise(rlab_trace *trace, const rlab_constellation *constellation, rlab_normal *normal);
