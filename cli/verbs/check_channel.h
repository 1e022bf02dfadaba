/* The lines of `relaylab check` on the channel, and on what was derived for it. */
#pragma once

#include "scenario/scenario.h"

void rlab_describe_channel(const rlab_scenario *scenario);
