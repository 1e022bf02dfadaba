#include "phy/math/pulse.h"

#include <math.h>

static double sinc(double x)
{
    return x == 0 ? 1 : sin(M_PI * x) / (M_PI * x);
}

double rlab_raised_cosine(double time, double rolloff)
{
    if (time == 0)
        return 1;
    /* cos(pi b t) / (1 - (2 b t)^2), in a form with no pole. */
    return sinc(time) * M_PI / 4 * (sinc(rolloff * time + 0.5) + sinc(rolloff * time - 0.5));
}

rlab_pulse rlab_pulse_make(double delay, double rolloff)
{
    if (delay == floor(delay))
        return (rlab_pulse){(long)delay, 1, {1}};
    rlab_pulse pulse = {.first = (long)floor(delay) + 1 - RLAB_PULSE_SPAN,
                        .count = (size_t)2 * RLAB_PULSE_SPAN};
    for (size_t i = 0; i < pulse.count; i++)
        pulse.weight[i] = rlab_raised_cosine((double)(pulse.first + (long)i) - delay, rolloff);
    return pulse;
}
