/* Whitening. A receiver hears y = Hx + Aw + n, where Aw is the noise that AF relays amplified. The two noises
 * together have the covariance C = A A^H + D, for the receiver's own noise D. With C = L L^H, replacing (H,
 * y) by (L^-1 H, L^-1 y) makes least distance the ML rule. For real x that distance is x'Gx - 2z'x plus a
 * constant:
 *
 *     G = Re(H^H C^-1 H)  [coordinate][coordinate],     z = Re(H^H C^-1 y)  [coordinate].
 *
 * H is [observation][coordinate], and A is [observation][relay's noise sample]. C is factored block by block,
 * for each set of observations that share noise samples. */
#pragma once

#include "phy/model/observation.h"

/* Runs of `together` coordinates always share a group. A trace that has failed leaves no groups. */
rlab_normal rlab_whiten(rlab_trace *trace, const rlab_observations *seen, size_t coordinates,
                        size_t together);
