/* Neighbours: the nearest wrong codewords, and how far each lies from the right one at the destination. */
#pragma once

#include "phy/adapt/window.h"
#include "phy/math/constellation.h"

typedef struct {
    rlab_value distance; /* squared, after whitening */
    double weight;       /* its bit errors, times the share of codewords that have it */
} rlab_neighbour;

/* Starts zeroed; the caller frees list.at. */
typedef struct {
    RLAB_LIST(rlab_neighbour) list;
    size_t singles;    /* the first so many have one wrong coordinate */
    size_t most_wrong; /* coordinates, in any listed neighbour */
} rlab_neighbours;

/* The gap between a coordinate's adjacent values. Levels are two apart. 8PSK's points are 2 sin(pi / 8)
 * apart, and that is taken along the axes. */
double rlab_neighbour_step(const rlab_constellation *constellation);

/* The weight of the neighbours that differ in `wrong` given coordinates, with given signs or the opposite
 * ones. */
double rlab_neighbour_weight(const rlab_constellation *constellation, size_t wrong);

/* Lists the neighbours in which each wrong coordinate is off by one step: all those with one, then with two,
 * and so on while they fit a budget. Those at the same distance on every channel become one. With `thorough`,
 * the budget is for what is left after that, so a short code with many symmetries is listed whole. */
void rlab_neighbours_find(rlab_trace *trace, const rlab_normal *normal,
                          const rlab_constellation *constellation, bool thorough,
                          rlab_neighbours *neighbours);

/* Whether the list holds every neighbour in a group of `size` coordinates. */
static inline bool rlab_neighbours_cover(const rlab_neighbours *neighbours,
                                         const rlab_constellation *constellation, size_t size)
{
    return constellation->digit_bits == 1 && size <= neighbours->most_wrong;
}
