/* Timing: where the destination's window lies among the relays' delays. */
#pragma once

#include "phy/link/link.h"

/* The first and last whole sample that a set of delays reaches. Each delay is followed by `echoes` more taps.
 */
typedef struct {
    long earliest, latest, echoes;
} rlab_reach;

#define RLAB_NO_REACH ((rlab_reach){RLAB_MAX_DELAY, 0, 0})

/* The same, for delays that go through the link's second hop. */
static inline rlab_reach rlab_reach_begin(const rlab_link *link)
{
    return (rlab_reach){RLAB_MAX_DELAY, 0, (long)link->second_taps - 1};
}

void rlab_reach_add(rlab_reach *reach, double delay);

/* The guard that keeps every codeword clear of the next. */
size_t rlab_reach_guard(rlab_reach reach);

/* Makes delays [relay] count from the start of the destination's window. A receiver that knows the delays
 * starts its window as late as it must to fit the last arrival, but never after the first. */
void rlab_frame_align(const rlab_link *link, float *delays);

/* Whether the destination uses a slot of its window, given the least and the greatest aligned delay, rounded.
 * Under OFDM a slot is one symbol of a subcarrier. */
bool rlab_frame_keeps(const rlab_link *link, long earliest, long latest, long slot);
