#include "phy/link/timing.h"

#include "phy/math/pulse.h"

#include <math.h>

void rlab_reach_add(rlab_reach *reach, double delay)
{
    const rlab_pulse pulse = rlab_pulse_make((float)delay, 0);
    reach->earliest = RLAB_MIN(reach->earliest, pulse.first);
    reach->latest = RLAB_MAX(reach->latest, pulse.first + (long)pulse.count - 1 + reach->echoes);
}

size_t rlab_reach_guard(rlab_reach reach)
{
    return (size_t)(reach.latest - RLAB_MIN(reach.earliest, 0));
}

/* A guard too short for every tap gives up the pulses' outer taps at both ends, and never a first peak. */
static long guarded_start(const rlab_link *link, rlab_reach reach, float first, float last)
{
    const long guard = (long)link->guard;
    if (reach.latest - reach.earliest <= guard)
        return RLAB_MIN(reach.earliest, RLAB_MAX(0, reach.latest - guard));
    const long centred = lroundf((first + last + (float)(reach.echoes - guard)) / 2);
    return RLAB_MAX(reach.earliest, RLAB_MIN(centred, lroundf(first)));
}

void rlab_frame_align(const rlab_link *link, float *delays)
{
    rlab_reach reach = rlab_reach_begin(link);
    float first = RLAB_MAX_DELAY, last = 0;
    for (size_t k = 0; k < link->relays; k++) {
        rlab_reach_add(&reach, delays[k]);
        first = RLAB_MIN(first, delays[k]);
        last = RLAB_MAX(last, delays[k]);
    }
    const long starts[RLAB_FRAMINGS] = {
        [RLAB_GUARDED] = guarded_start(link, reach, first, last),
        [RLAB_OFDM] = RLAB_MIN(reach.earliest, 0),
        [RLAB_PREFIXED] = 0,
        [RLAB_AFFIXED] = lroundf(first),
    };
    for (size_t k = 0; k < link->relays; k++)
        delays[k] -= (float)starts[link->code.framing];
}

bool rlab_frame_keeps(const rlab_link *link, long earliest, long latest, long slot)
{
    const long block = (long)link->code.block, prefix = (long)link->code.prefix;
    if (slot < 0 || slot >= (long)(link->code.slots + link->guard))
        return false;
    if (link->code.framing == RLAB_PREFIXED)
        return slot % (block + prefix) >= prefix;
    if (link->code.framing != RLAB_AFFIXED)
        return true;
    const long second = earliest + block + prefix;
    return (slot >= latest && slot < latest + block) || (slot >= second && slot < second + block);
}
