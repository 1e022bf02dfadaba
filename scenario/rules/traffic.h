/* What changes in a scenario when it carries users' packets. */
#pragma once

#include "base/options.h"

/* Adds the change that --udp-in and --tun stand for. */
bool rlab_traffic_make_live(rlab_word_list *sets, rlab_error *error);
