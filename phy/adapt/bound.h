/* The bound on a codeword's bit errors, as a function of the code matrices, for one delay profile. `pep`
 * descends it, and a learner's updates are vetted by it. It is not in the paper on adjustable code matrices,
 * whose bounds (51) and (55) average over the fading; this one is for the block's own channel:
 *
 *     cost = sum over neighbours of w exp(-d / T)  +  far codewords  +  the mistakes of DF relays
 *
 * at the temperature T = 4 * noise. The distances d come from the detector's own whitened model, so AF noise,
 * delays and the direct link all count. For the mmse detector they are the distances left after its filter.
 */
#pragma once

#include "phy/link/link.h"

/* The program reads RLAB_BANK_MATRICES, and these real rows of RLAB_BANK_STATE. */
enum { RLAB_BOUND_TEMPERATURE, RLAB_BOUND_FAR_WEIGHT, RLAB_BOUND_SETTINGS };

/* It writes these. */
typedef rlab_program rlab_bound;
enum {
    RLAB_BOUND_OFFSET, /* the cost is SUM * exp(-OFFSET / T) */
    RLAB_BOUND_SUM,
    RLAB_BOUND_MEAN,     /* the mean distance of a single error */
    RLAB_BOUND_LINEAR,   /* the errors of a linear detector, on the cost's scale; see rlab_bound_is_capped */
    RLAB_BOUND_GRADIENT, /* of SUM, [matrix row]; only under pep */
};

/* Whether the link's planner needs a bound. */
bool rlab_bound_needed(const rlab_link *link);

/* Whether RLAB_BOUND_LINEAR is written. At low SNR a union bound counts each error many times over and ranks
 * matrices wrongly, while ML is about as good as a linear detector, whose errors can be estimated closely. */
bool rlab_bound_is_capped(const rlab_link *link);

rlab_bound *rlab_bound_create(const rlab_link *link, const float *delays, rlab_error *error);

/* Both take NULL. */
static inline void rlab_bound_destroy(rlab_bound *bound)
{
    rlab_program_destroy(bound);
}

static inline size_t rlab_bound_bytes(const rlab_bound *bound)
{
    return bound ? bound->bytes : 0;
}
