/* What changes in a scenario when it carries users' packets. */
#pragma once

#include "scenario/rules/resolve.h"

/* Adds the change that --udp-in and --tun stand for. */
bool rlab_traffic_make_live(rlab_word_list *sets, rlab_error *error);

/* Chooses a frame for live traffic with no `fec`, and finds the file of traffic.replay. The space-time code
 * must be built, and the channel code not yet resolved. */
bool rlab_traffic_resolve(rlab_scenario *scenario, rlab_verdict *verdict);
