/* The broker: the driver whose nodes are real processes. It turns what happens to them by the wall clock
 * into faults by round number, so that a real death equals a scripted one. */
#pragma once

#include "emulator/engine/driver.h"
#include "emulator/engine/options.h"

/* Listens at once. NULL on an error. */
rlab_driver *rlab_broker_create(const rlab_scenario *scenario, const rlab_run_options *options,
                                rlab_error *error);

/* Whether it gave up a run of test bits before the first round, because an end came with a TUN device. */
bool rlab_broker_wants_traffic(const rlab_driver *driver);

/* As bound. */
const char *rlab_broker_address(const rlab_driver *driver);
