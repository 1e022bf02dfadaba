/* Successive cancellation for the time-reversal schemes: decide the clean Alamouti pairs, subtract them,
 * and decide the rest from the samples that are left. */
#pragma once

#include "phy/link/link.h"
#include "phy/model/observation.h"

/* Cuts the finished observations down to stage 0 or 1, and returns which coordinates that stage decides.
 * Stage 1 reads stage 0's decisions from RLAB_BANK_COORDINATES. */
const bool *rlab_sic_stage(rlab_trace *trace, const rlab_link *link, size_t stage, rlab_observations *seen);
