/* A delay as taps at whole samples: one tap, or the raised-cosine pulse's for a fractional delay. */
#pragma once

#include <stddef.h>

/* The pulse is cut off this many samples to each side. */
enum { RLAB_PULSE_SPAN = 4 };

typedef struct {
    long first; /* the delay of weight[0]; may be negative */
    size_t count;
    double weight[2 * RLAB_PULSE_SPAN];
} rlab_pulse;

/* The raised cosine at `time` symbols from its peak. */
double rlab_raised_cosine(double time, double rolloff);

rlab_pulse rlab_pulse_make(double delay, double rolloff);
