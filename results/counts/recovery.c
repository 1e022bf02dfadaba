#include "results/counts/recovery.h"

#include <math.h>

static const double EXCESS = 1.5, DEVIATIONS = 3, WINDOW_ERRORS = 50;
/* The variance of one lane's errors over their squared mean, as in Rayleigh fading at a BER near 1e-2. */
static const double USUAL_SPREAD = 8;

void rlab_baseline_add(rlab_baseline *baseline, const rlab_link *link, const double *ledger)
{
    baseline->blocks++;
    baseline->squares += ledger[RLAB_SUM_SQUARES];
    for (size_t position = link->warmup; position < link->batch_rounds; position++) {
        const size_t bin = position / rlab_curve_width(link);
        const double errors = ledger[rlab_ledger_sums(link) + 2 * position];
        baseline->curve_bits[bin] += (double)(rlab_link_payload_bits(link, position) * link->lanes);
        baseline->curve_errors[bin] += errors;
        baseline->errors += errors;
    }
}

/* The variance of a block's errors over their squared mean. */
static double block_spread(const rlab_baseline *baseline, const rlab_link *link, size_t round)
{
    const double clusters = (double)(link->shared_delays ? rlab_tiles(link->lanes) : link->lanes);
    if (baseline->blocks == 0) /* within the first block, the fading is the one that `before` saw */
        return round < link->batch_rounds ? 0 : USUAL_SPREAD / clusters;
    if (baseline->errors == 0)
        return 0;
    return fmax(0, baseline->squares * baseline->blocks / pow(baseline->errors, 2) - 1 / clusters);
}

rlab_recovery rlab_recovery_watch(rlab_window_count *window, const rlab_baseline *baseline,
                                  const rlab_count *before, const rlab_link *link, size_t round,
                                  const rlab_count *count)
{
    const size_t bin = round % link->batch_rounds / rlab_curve_width(link);
    const double ber = baseline->curve_bits[bin] > 0 ? baseline->curve_errors[bin] / baseline->curve_bits[bin]
                                                     : before->errors / before->bits;
    window->rounds++;
    window->errors += count->errors;
    window->expected += count->bits * (ber + 1 / before->bits);
    if (window->expected < WINDOW_ERRORS && window->rounds < RLAB_LONGEST_WINDOW)
        return RLAB_TOO_SOON;
    const double expected = window->expected, burst = (before->errors + 1) / (before->codeword_errors + 1),
                 blocks = fmax(1, window->rounds / (double)link->batch_rounds);
    const double variance =
        burst * expected + block_spread(baseline, link, round) * expected * expected / blocks;
    const double chance = DEVIATIONS * sqrt(variance * (1 + 1 / fmax(1, baseline->blocks))) + burst;
    const bool back = window->errors <= EXCESS * expected + chance;
    *window = (rlab_window_count){0};
    return back ? RLAB_BACK : RLAB_NOT_BACK;
}
