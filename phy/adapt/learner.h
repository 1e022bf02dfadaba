/* The decision-directed optimisers ls, sg and rls, for one delay profile.
 *
 * They fit r = U(s) psi with the penalty psi^H P psi, where P is the multiplier times the identity. On AF,
 * P also holds the relay noise that psi would pass on, so the fit favours SNR and not bare signal power.
 * The estimate psi is never normalised; only what is fed back is. */
#pragma once

#include "phy/link/link.h"

/* The fit seeks signal energy, and so tends to one mix of the code's rows. That suits an orthogonal code, but
 * can ruin any other. It also throws away the diversity of a noisy first hop under AF. There the updates are
 * vetted: sent only where they lower pep's bound. */
bool rlab_learner_vetted(const rlab_link *link);

/* Rows of the state: psi, [relay antenna][column], and after it the averages of rls. */
size_t rlab_learner_rows(const rlab_link *link);

/* The state at a block's start, from the block's starting matrices. */
void rlab_learner_start(const rlab_link *link, const rlab_row *matrices, rlab_row *state);

/* One update: reads RLAB_BANK_STATE, the decisions, samples and gains, and writes the next state. */
rlab_program *rlab_learner_create(const rlab_link *link, const float *delays, rlab_error *error);
