/* The detector: from observations to decided coordinates and soft bits, by the method that suits each group.
 */
#pragma once

#include "phy/link/link.h"
#include "phy/model/observation.h"

typedef struct rlab_detector rlab_detector;

/* What a receiver left out of a model that was too large to compile. */
typedef struct {
    bool white_noise;  /* amplified noise is taken as independent from sample to sample */
    bool whole_delays; /* delays are rounded */
} rlab_shortcuts;

/* What a detector does for one codeword, or under OFDM for one subcarrier. */
typedef struct {
    size_t sliced, searched, eliminated, exhausted, sphered, equalised, propagated; /* groups, by method */
    size_t inexact; /* groups that got a near-ML method, because the one asked for was out of reach */
    size_t largest_group, largest_sphered; /* in coordinates */
    size_t largest_passed_on;              /* the same, of those too large for the detector that was named */
    size_t width;                          /* the most neighbours that an eliminated digit has */
    size_t table_entries;                  /* that all eliminations go through, which is their cost */
    size_t bytes, workspace_bytes;         /* the first includes the second */
    rlab_shortcuts shortcuts;
} rlab_detector_plan;

/* Adds the plan of a detector that runs after those of `sum`. */
void rlab_detector_plan_add(rlab_detector_plan *sum, const rlab_detector_plan *plan);

/* Scratch rows for detectors that run one at a time. Starts zeroed. */
typedef struct {
    rlab_row *rows;
    size_t count;
    rlab_arena arena;
} rlab_workspace;

void rlab_workspace_free(rlab_workspace *workspace);

/* Destroys the trace, which may be NULL, and frees `seen`. Decides only the coordinates that are `wanted`
 * [coordinate], or all when that is NULL. It can give soft bits if the link is framed.
 *
 * No group is refused. One that is too large for `method` is passed on to the methods of RLAB_ML, which
 * RLAB_SIC also uses. */
rlab_detector *rlab_detector_create(rlab_trace *trace, rlab_observations *seen, const rlab_link *link,
                                    rlab_detection method, const bool *wanted, rlab_error *error);
void rlab_detector_destroy(rlab_detector *detector);
const rlab_detector_plan *rlab_detector_describe(const rlab_detector *detector);

/* Gives up the detector's own scratch rows for `workspace`, which grows to fit and must outlive it. */
void rlab_detector_share(rlab_detector *detector, rlab_workspace *workspace);

/* Writes out [coordinate], in at least the lanes of `mask`, and always with valid points.
 *
 * `soft` is NULL, or on a framed link real [bit], in the order of the `modulate` kernel. It gets the least
 * metric with that bit 1, less the least with it 0, over the noise variance in RLAB_BANK_LEVELS. So a
 * positive value means 0. Every value is finite, and it is zero where nothing was heard.
 *
 * The banks may bring up to link->abreast tiles. Then `mask` is the last one's, `out` is [tile][coordinate],
 * and the soft values of one tile lie a whole frame after those of the one before.
 *
 * Returns the cut searches: for each group, the lanes that reached link->max_nodes or got an inexact method.
 */
size_t rlab_detector_run(rlab_detector *detector, rlab_banks *banks, rlab_mask mask, rlab_row *out,
                         rlab_row *soft);
