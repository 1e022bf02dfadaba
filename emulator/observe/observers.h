/* What lets other tools watch a run: captures, the tap, metrics and the live page. Looking never changes
 * its counts. */
#pragma once

#include "emulator/engine/driver.h"
#include "emulator/engine/options.h"

typedef struct rlab_observers rlab_observers;

/* `points` is the sweep's, of which *begun have been started. NULL on an error. */
rlab_observers *rlab_observers_open(const rlab_scenario *scenario, const rlab_run_options *options,
                                    rlab_driver *driver, const rlab_point *points, const size_t *begun,
                                    rlab_error *error);

/* Makes the captures' files, once the folder of --out is this run's. */
bool rlab_observers_record(rlab_observers *observers, const rlab_run_options *options, rlab_error *error);

/* Gives a job its probes, and may shorten it to what they hold. */
void rlab_observers_prepare(rlab_observers *observers, rlab_job *job);

/* Passes on the rounds that the job added to its point. */
bool rlab_observers_commit(rlab_observers *observers, const rlab_job *job, rlab_error *error);

/* Finishes the captures. `observers` may be NULL. */
bool rlab_observers_close(rlab_observers *observers, rlab_error *error);
