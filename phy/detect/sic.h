/* Successive cancellation for the time-reversal schemes: decide the clean Alamouti pairs, subtract them,
 * and decide the rest from the samples that are left:
 *
 *     x_clean = ML on the samples that hold clean pairs alone,   x_rest = ML on y_rest - H_rest,clean
 * x_clean.
 *
 * This is the sub-optimal detector of Rahmati and Duman, "Spectrally efficient Alamouti code structure in
 * asynchronous cooperative systems", section IV-C. We find the clean pairs from the model, and not from their
 * indices, so that it takes any antennas and either sign of delay. The soft bits of the second stage take the
 * first stage's decisions as right. */
#pragma once

#include "phy/link/link.h"
#include "phy/model/observation.h"

/* Cuts the finished observations down to stage 0 or 1, and returns which coordinates that stage decides.
 * Stage 1 reads stage 0's decisions from RLAB_BANK_COORDINATES. */
const bool *rlab_sic_stage(rlab_trace *trace, const rlab_link *link, size_t stage, rlab_observations *seen);
