/* The sweep: takes a scenario through its SNR points on a driver, and gives out the results. */
#pragma once

#include "emulator/engine/driver.h"
#include "emulator/engine/options.h"
#include "scenario/rules/advice.h"

static inline rlab_cargo rlab_run_cargo(const rlab_scenario *scenario, const rlab_run_options *options)
{
    if (options->send)
        return RLAB_CARGO_FILE;
    return rlab_run_has_traffic(scenario, options) ? RLAB_CARGO_TRAFFIC : RLAB_CARGO_TEST_BITS;
}

/* Prints the results, and stores them if asked, however the run ends. False with an error; otherwise *status
 * says whether it was done, missed an expectation or was interrupted. */
bool rlab_sweep_run(const rlab_scenario *scenario, const rlab_run_options *options, rlab_driver *driver,
                    rlab_exit *status, rlab_error *error);

/* Only runs the points, and returns their results, unjudged; NULL on an error. It prints and stores nothing,
 * so threads may call it at once, each with a driver of its own. An interrupt cuts the points short. */
json_t *rlab_sweep_measure(const rlab_scenario *scenario, rlab_driver *driver, rlab_error *error);
