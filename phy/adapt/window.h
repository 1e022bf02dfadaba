/* Windows: the parts of a detector's matrix G on which pep's bound is worked out.
 *
 * A short group is its own window. A long one comes from a code that repeats itself along time, so a patch of
 * coordinates that interfere with each other stands for the whole, and the cost does not grow with the code.
 */
#pragma once

#include "phy/model/observation.h"

typedef struct {
    size_t size;
    rlab_value *gram; /* [size][size]; belongs to the trace */
    double copies;    /* the group's size over this one's */
} rlab_window;

/* The whole group if it has no more than `most` coordinates, and otherwise RLAB_PATCH of them. Its size is 0
 * once the trace has failed. */
enum { RLAB_PATCH = 32 };
rlab_window rlab_window_open(rlab_trace *trace, const rlab_normal *normal, size_t group, size_t most);
