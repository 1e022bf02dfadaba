/* Conditions: what a point's faults do to each node and link in one round. Masks have a bit for each relay.
 */
#pragma once

#include "results/counts/point.h"

typedef struct {
    size_t from, until; /* the rounds in which they hold */
    uint64_t crashed, silent, garbage, stale, deaf;
    bool source_deaf, policy_away;
    float gain[RLAB_HOPS]
              [RLAB_MAX_RELAYS];   /* amplitudes, the configured gains included; the direct link's is [0] */
    double delay[RLAB_MAX_RELAYS]; /* NaN where it is as configured */

    /* In round `from` alone. */
    uint64_t restarted;
    bool channel_changed;
} rlab_conditions;

void rlab_conditions_at(rlab_conditions *conditions, const rlab_scenario *scenario, const rlab_point *point,
                        size_t round);

/* Adds the random failures that start before round `until`. False when out of memory. */
bool rlab_failures_draw(rlab_point *point, const rlab_scenario *scenario, size_t until);

/* Once the point is over: leaves the same failures listed, however far ahead they were drawn. */
void rlab_failures_close(rlab_point *point);
