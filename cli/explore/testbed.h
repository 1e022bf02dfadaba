/* One run through real processes. Each has a testbed of its own, so a user's node brings nothing from the
 * last trial, and does just as it will under `relaylab run`. */
#pragma once

#include "scenario/scenario.h"

#include <jansson.h>

/* The results, or NULL with the run's error and exit code. Threads may call it at once. Only a `loud` run's
 * log is shown. No process is left when it returns, as it soon does on an interrupt. */
json_t *rlab_testbed_measure(const rlab_scenario *scenario, bool loud, rlab_error *error);
