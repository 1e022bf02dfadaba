/* Pacing: with `sample_rate`, a run waits until the wall clock has caught up with the air.
 *
 * A host that falls a little behind makes it up. Beyond that the air's clock slips, and the slip is counted.
 */
#pragma once

#include "emulator/engine/driver.h"

#include <math.h>

typedef struct {
    const rlab_scenario *scenario;
    rlab_driver *driver;
    bool running;
    double origin; /* when the air's clock read 0: by rlab_now, less the time that the driver has waited */
    double air_seconds, late_seconds;
    double backlog; /* seconds behind, which it may yet make up */
    bool warned;
} rlab_pace;

static inline bool rlab_is_paced(const rlab_scenario *scenario)
{
    return !isnan(scenario->sample_rate);
}

/* Relays are half duplex, so a round lasts the first hop's frame and then the second hop's period. Each block
 * adds both hops' pilots. */
double rlab_air_seconds(const rlab_scenario *scenario, size_t rounds);

/* Starts the clock, if it is not running. It stands while the driver waits for nodes. */
void rlab_pace_start(rlab_pace *pace);

/* The air's seconds that the wall clock has reached. */
double rlab_pace_now(const rlab_pace *pace);

/* The most batches in one job, so that the run moves evenly. */
size_t rlab_pace_batches(const rlab_pace *pace);

/* Waits out these rounds, which have just been run. An interrupt ends the wait. */
void rlab_pace_keep(rlab_pace *pace, size_t rounds);

/* Adds `pace` to the results, and a warning if the host fell behind with traffic. */
void rlab_pace_report(const rlab_pace *pace, json_t *results);
