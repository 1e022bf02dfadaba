/* Error events: the nearest wrong codewords, and how far each lies from the right one at the destination. */
#pragma once

#include "phy/math/constellation.h"
#include "phy/model/observation.h"

typedef struct {
    rlab_value distance; /* squared, after whitening */
    double weight;       /* its bit errors, times the share of codewords that it can befall */
} rlab_neighbour;

/* Starts zeroed; the caller frees list.at. */
typedef struct {
    RLAB_LIST(rlab_neighbour) list;
    size_t singles;    /* the first so many have one wrong coordinate */
    size_t most_wrong; /* coordinates, in any listed event */
} rlab_neighbours;

/* Lists the events in which each wrong coordinate is off by one step: all those with one, then with two,
 * and so on while they fit a budget. Events at the same distance on every channel become one. */
void rlab_neighbours_find(rlab_trace *trace, const rlab_normal *normal,
                          const rlab_constellation *constellation, rlab_neighbours *events);

/* Whether the list holds every event of a group of `size` coordinates. */
static inline bool rlab_neighbours_cover(const rlab_neighbours *events,
                                         const rlab_constellation *constellation, size_t size)
{
    return constellation->digit_bits == 1 && size <= events->most_wrong;
}
