/* What a decoding relay makes of the first hop. */
#pragma once

#include "phy/detect/detector.h"

/* The ML detector of a relay that hears `ears` streams. */
rlab_detector *rlab_first_hop_detector(const rlab_link *link, size_t ears, rlab_error *error);
