/* The order in which a group's digits are eliminated.
 *
 * Digits are neighbours when G joins them. Eliminating one joins all of its neighbours to each other, and the
 * edges that this adds are its fill. The greedy order always takes the digit of least fill. The width is the
 * most neighbours that any digit has when it goes, and it sets the cost. */
#pragma once

#include "phy/model/observation.h"

/* Memory belongs to the trace. */
typedef struct {
    size_t digits, width;
    uint32_t *digit;     /* [turn]: which of the group's digits goes */
    uint32_t *start;     /* [turn + 1] into `neighbour` */
    uint32_t *neighbour; /* the turns of those that it has when it goes, ascending */
} rlab_ordering;

/* For digits of `together` coordinates. Gives up once the width passes `widest`, or the neighbours of all
 * turns together pass `most_neighbours`, or the trace fails. */
bool rlab_order_group(rlab_trace *trace, const rlab_normal *normal, size_t group, size_t together,
                      size_t widest, size_t most_neighbours, rlab_ordering *ordering);

static inline size_t rlab_ordering_width(const rlab_ordering *ordering, size_t turn)
{
    return ordering->start[turn + 1] - ordering->start[turn];
}
