/* Recovery: how many rounds after a fault the link errs as it does with no fault.
 *
 * The rounds after the fault are cut into windows. The link is back in a window whose errors are
 * within half as many again as the baseline predicts, give or take chance. The baseline is by position in the
 * block, since a learner starts every block badly, and chance includes the luck of each block's fading. */
#pragma once

#include "results/counts/ledger.h"

enum { RLAB_CURVE_BINS = 1024, RLAB_LONGEST_WINDOW = 16 };

/* The positions that one bin of a curve holds. */
static inline size_t rlab_curve_width(const rlab_link *link)
{
    return (link->batch_rounds + RLAB_CURVE_BINS - 1) / RLAB_CURVE_BINS;
}

typedef struct {
    double bits, errors, codewords, codeword_errors;
} rlab_count;

/* The blocks that no fault touched. */
typedef struct {
    double blocks, errors, squares;
    double curve_bits[RLAB_CURVE_BINS], curve_errors[RLAB_CURVE_BINS];
} rlab_baseline;

/* Starts zeroed. */
typedef struct {
    double rounds, errors, expected;
} rlab_window_count;

typedef enum { RLAB_TOO_SOON, RLAB_NOT_BACK, RLAB_BACK } rlab_recovery;

void rlab_baseline_add(rlab_baseline *baseline, const rlab_link *link, const double *ledger);

/* Adds a counted round to the window, and judges and empties one that is full. `before`, the rounds before
 * the fault, must hold some bits, and stands in for a baseline that has no block yet. */
rlab_recovery rlab_recovery_watch(rlab_window_count *window, const rlab_baseline *baseline,
                                  const rlab_count *before, const rlab_link *link, size_t round,
                                  const rlab_count *count);
