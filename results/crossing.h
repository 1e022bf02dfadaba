/* The SNR at which a measured error rate falls through a target, with its 95% interval. */
#pragma once

#include "results/draw/lines.h"

/* In dB. `value` is NaN if it was not measured, and an end of the interval is infinite if the points do not
 * bound it. `note` is empty, or says why. */
typedef struct {
    double value, low, high;
    const char *note;
} rlab_estimate;

/* `points` [count] rise strictly in x, and hold each rate with its interval. */
rlab_estimate rlab_crossing(const rlab_sample *points, size_t count, double target);

/* a − b, as if the two were independent. */
rlab_estimate rlab_estimate_minus(rlab_estimate a, rlab_estimate b);
