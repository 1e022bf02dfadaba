/* The detector: decides the coordinates from observations, by the cheapest exact method for each group. */
#pragma once

#include "phy/link/link.h"
#include "phy/model/observation.h"

typedef struct rlab_detector rlab_detector;

/* How many groups each method got. */
typedef struct {
    size_t sliced, searched, exhausted, sphered;
    size_t largest_group, bytes;
} rlab_detector_plan;

/* Destroys the trace, which may be NULL, and frees `seen`. Decides only the coordinates that are `wanted`
 * [coordinate], or all when that is NULL. RLAB_SIC counts as RLAB_ML here. */
rlab_detector *rlab_detector_create(rlab_trace *trace, rlab_observations *seen, const rlab_link *link,
                                    rlab_detection method, const bool *wanted, rlab_error *error);
void rlab_detector_destroy(rlab_detector *detector);
const rlab_detector_plan *rlab_detector_describe(const rlab_detector *detector);

/* Writes out [coordinate], in at least the lanes of `mask`, and always with valid points. Returns how many
 * searches reached link->max_nodes and gave the best point so far. */
size_t rlab_detector_run(rlab_detector *detector, rlab_banks *banks, rlab_mask mask, rlab_row *out,
                         rlab_row *soft);
