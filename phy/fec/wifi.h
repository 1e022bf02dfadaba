/* The twelve LDPC codes of IEEE 802.11n. */
#pragma once

#include "phy/fec/checks.h"

/* The shortest. The others are twice and three times as long. */
enum { RLAB_WIFI_LENGTH = 648 };

/* Fills empty `checks`, or refuses the length. `rate` is an rlab_fec_rate. */
bool rlab_wifi_checks(size_t length, size_t rate, rlab_checks *checks, rlab_error *error);
