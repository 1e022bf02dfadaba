/* The destination's estimator: from the relays' pilots to their gains, their delays, and who is silent.
 *
 * For each relay it tries every delay that pilots can show, and keeps the one whose least-squares fit
 * explains the most of what was heard. Each lane is estimated from its own samples alone. The paper on
 * adjustable code matrices assumes a known channel (its assumption 3), so none of this comes from it. */
#pragma once

#include "phy/link/pilots.h"

typedef struct rlab_estimator rlab_estimator;

/* Lives in the arena, which says whether it failed. */
rlab_estimator *rlab_estimator_create(rlab_arena *arena, const rlab_link *link, const rlab_pilots *pilots);

typedef struct {
    rlab_row *first_gains;  /* as the bank; left alone unless the link shares the first hop */
    rlab_row *second_gains; /* as the bank */
    rlab_row *delays;       /* real [relay] */
} rlab_estimates;

/* heard: [relay antenna][destination antenna][beacon frame + pilot guard]. `first_power` is what the relays
 * reported, or NULL. A relay that is taken as silent gets gains of zero and a delay of NaN. */
void rlab_estimator_run(rlab_estimator *estimator, double noise, const rlab_row *heard,
                        const rlab_row *first_power, const rlab_estimates *out);
