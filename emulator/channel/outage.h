/* The outage meter: counts the frames in which the channel's mutual information falls short of
 * channel.outage_rate. It draws the run's own gains again, under its faults, and asks nothing of the nodes.
 */
#pragma once

#include "emulator/channel/round.h"

typedef struct rlab_outage_meter rlab_outage_meter;

/* NULL for a scenario with no rate. Lives in the arena, which says whether it failed. */
rlab_outage_meter *rlab_outage_meter_create(const rlab_scenario *scenario, rlab_arena *arena);

/* Adds to `ledger` the batch that has just ended at `end`. */
void rlab_outage_meter_run(rlab_outage_meter *meter, const rlab_round *end, const rlab_point *point,
                           double *ledger);
