/* The learners ls, sg and rls, for one delay profile. They are the DT-ACMO algorithms of T. Peng and R. C. de
 * Lamare, "Delay-tolerant distributed space-time coding with feedback for cooperative MIMO relaying systems",
 * which the rest of the code calls the paper on adjustable code matrices.
 *
 * The received block is linear in the stacked matrices. From the destination's own decisions s, a learner
 * minimises
 *
 *     |r - U(s) psi|^2 + multiplier * psi^H P psi
 *
 * for r [destination antenna * period], U [the same][n], and psi [n entries of all matrices]. That is the
 * paper's Lagrangian, (9) for relays with several antennas and (24) for one. The departures common to all
 * three:
 *
 * - The paper's equivalent matrix acts after the channel. A relay can shape only what it sends, so here it
 * acts before.
 * - The paper drops the multiplier and normalises, which leaves the matrices in use as the best fit. Here it
 * is kept, and only what is fed back is normalised. `multiplier: 0` drops it as the paper does.
 * - P is the identity in the paper. Under AF it also holds the relay noise that psi would pass on, so that
 * the fit favours SNR and not bare signal power. */
#pragma once

#include "phy/link/link.h"

/* Whether the updates are the paper's as printed, with none of our departures. */
static inline bool rlab_learner_literal(const rlab_link *link)
{
    return link->multiplier == 0;
}

/* The fit seeks signal energy, and so tends to one mix of the code's rows. That suits an orthogonal code
 * under ML, but can ruin any other code, or a linear detector. It also throws away the diversity of a noisy
 * first hop under AF. There the updates are vetted: sent only where they lower the bound of bound.h. */
bool rlab_learner_vetted(const rlab_link *link);

/* Rows of the state: psi, [relay antenna][column], and after it the averages of rls. */
size_t rlab_learner_rows(const rlab_link *link);

/* The state at a block's start, from the block's starting matrices. */
void rlab_learner_start(const rlab_link *link, const rlab_row *matrices, rlab_row *state);

/* One update: reads RLAB_BANK_STATE, the decisions, samples and gains, and writes the next state. */
rlab_program *rlab_learner_create(const rlab_link *link, const float *delays, rlab_error *error);
