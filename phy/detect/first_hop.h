/* What a decoding relay makes of the first hop. */
#pragma once

#include "phy/detect/detector.h"

/* The ML detector of a relay that hears `rx_count` streams, y = H x + n with H [rx][active source antenna] in
 * each slot. On a framed link it gives soft bits too. */
rlab_detector *rlab_first_hop_detector(const rlab_link *link, size_t rx_count, rlab_error *error);
