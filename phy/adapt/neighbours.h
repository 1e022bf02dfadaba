/* Error events: the nearest wrong codewords, and how far each lies from the right one at the destination. */
#pragma once

#include "phy/math/constellation.h"
#include "phy/model/observation.h"

typedef struct {
    rlab_value distance; /* squared, after whitening */
    double weight;       /* its bit errors, times the share of codewords that it can befall */
} rlab_event;

/* Starts zeroed; the caller frees list.at. */
typedef struct {
    RLAB_LIST(rlab_event) list;
    size_t singles;    /* the first so many have one wrong coordinate */
    size_t most_wrong; /* coordinates, in any listed event */
} rlab_events;

/* Lists the events in which each wrong coordinate is off by one step: all those with one, then with two,
 * and so on while they fit a budget. Events at the same distance on every channel become one. */
void rlab_events_find(rlab_trace *trace, const rlab_normal *normal, const rlab_constellation *points,
                      rlab_events *events);

/* Whether the list holds every event of a group of `size` coordinates. */
static inline bool rlab_events_cover(const rlab_events *events, const rlab_constellation *points, size_t size)
{
    return points->digit_bits == 1 && size <= events->most_wrong;
}
