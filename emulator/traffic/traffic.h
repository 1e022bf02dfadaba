/* Traffic: users' packets in place of the test bits. They come from UDP ports, the ends' TUN devices, a file
 * or an earlier run's record. docs/traffic.md is the manual. */
#pragma once

#include "emulator/engine/options.h"
#include "emulator/traffic/pace.h"

typedef struct rlab_traffic rlab_traffic;

/* NULL on an error. */
rlab_traffic *rlab_traffic_open(const rlab_scenario *scenario, const rlab_run_options *options,
                                rlab_driver *driver, rlab_pace *pace, rlab_error *error);
void rlab_traffic_close(rlab_traffic *traffic);

/* Starts the record, once the folder of --out is this run's. */
bool rlab_traffic_record(rlab_traffic *traffic, rlab_error *error);

/* Gives a job of one batch its payload, after any wait for something to carry. Once the point has that batch,
 * the second takes what the destination decided, and ends the point if a file has arrived. In each, an
 * interrupt is an error with its own exit code. */
bool rlab_traffic_load(rlab_traffic *traffic, rlab_job *job, rlab_error *error);
bool rlab_traffic_unload(rlab_traffic *traffic, rlab_point *point, rlab_error *error);

/* Gives every packet that is still on its way a fate, and ends the record. */
bool rlab_traffic_finish(rlab_traffic *traffic, rlab_point *point, rlab_error *error);

void rlab_traffic_progress(const rlab_traffic *traffic);
void rlab_traffic_report(const rlab_traffic *traffic, const rlab_point *point, json_t *results);

/* Makes the replay's scenario name the record. */
void rlab_traffic_amend_replay(const rlab_traffic *traffic, json_t *replay);
