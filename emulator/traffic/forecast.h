/* What `relaylab check` says of a scenario's traffic. */
#pragma once

#include "scenario/scenario.h"

/* Adds a line or two, if the scenario has `sample_rate` or traffic.live. Traffic has defaults of its own, so
 * this may read the scenario again, from the `bytes`, `path` and `sets` that it came from. */
void rlab_traffic_forecast(rlab_text *out, const rlab_scenario *scenario, const rlab_text *bytes,
                           const char *path, const rlab_word_list *sets);
