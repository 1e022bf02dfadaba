/* The destination's estimator: from the relays' pilots to their gains, their delays, and who is silent.
 *
 * For each relay it tries every delay that pilots can show, and keeps the one whose least-squares fit
 * explains the most of what was heard. Each lane is estimated from its own samples alone. */
#pragma once

#include "phy/link/pilots.h"

typedef struct rlab_estimator rlab_estimator;

/* Lives in the arena, which says whether it failed. */
rlab_estimator *rlab_estimator_create(rlab_arena *arena, const rlab_link *link, const rlab_pilots *pilots);

/* heard: [relay antenna][destination antenna][beacon frame + pilot guard]. Fills the gain banks and the real
 * rows delays [relay]. A relay whose burst does not stand out of the noise is taken as silent: its gains are
 * zero and its delay is NaN. `first_gains` is left alone unless the link shares the first hop. */
void rlab_estimator_run(rlab_estimator *estimator, double noise, const rlab_row *heard, rlab_row *first_gains,
                        rlab_row *second_gains, rlab_row *delays);
