/* Which method a group gets: the one that was named, or for `ml` the cheapest that is exact. */
#pragma once

#include "phy/detect/layout.h"
#include "phy/link/detection.h"

typedef enum {
    RLAB_BY_SLICER,
    RLAB_BY_SEARCH,
    RLAB_BY_ELIMINATION,
    RLAB_BY_EXHAUSTION,
    RLAB_BY_SPHERE,
    RLAB_BY_EQUALISER,
    RLAB_BY_PROPAGATION,
} rlab_solver;

enum { RLAB_MOST_SPHERED = 256 }; /* coordinates in a group */

typedef struct {
    rlab_solver solver;
    bool passed_on; /* the group is too large for the detector that was named */
    bool inexact;   /* and a near-ML method stands in */
    bool ordered;   /* `ordering` is there */
    rlab_ordering ordering;
    size_t table_entries; /* of an elimination */
    rlab_search_order search;
} rlab_solver_choice;

rlab_solver_choice rlab_choose_solver(const rlab_layouts *layouts, size_t group, rlab_detection method,
                                      bool soft);
