#include "phy/adapt/pep.h"

#include "phy/link/matrices.h"
#include "phy/simd/kernels.h"

#include <math.h>

/* The mean distance, in temperatures, is held to this. Where errors are all but impossible the true bound is
 * one sharp ridge, on which descent stalls. */
static const float COLDEST = 16;
/* The linear estimate takes interference as Gaussian, so a smaller gain than this in its logarithm proves
 * nothing. */
static const float DOUBT = 0.08F;
/* The far term takes a code as random. A lone relay's fixed matrix sends whole rows of the code, whose
 * codewords were designed to lie apart, so there the term counts only this much. */
static const float DESIGNED = 0.5F;
/* Below this logarithm there are no errors to speak of, and the estimates differ only by how they underflow.
 */
static const float FLAWLESS = -60;

size_t rlab_pep_rows(const rlab_link *link)
{
    return 3 * rlab_matrix_rows(link) + RLAB_BOUND_GRADIENT;
}

/* Compares matrices at one temperature. */
typedef struct {
    const rlab_bound *bound;
    rlab_banks banks;
    rlab_row *found;         /* the program's output */
    bool by_cost, by_linear; /* with both, the lower counts */
    float credit;            /* taken off the logarithm of the linear estimate */
    rlab_row settings[RLAB_BOUND_SETTINGS];
    rlab_row best; /* the least logarithm so far */
} judge;

static void run_bound(judge *j, const rlab_row *matrices)
{
    j->banks.at[RLAB_BANK_MATRICES] = matrices;
    j->banks.at[RLAB_BANK_STATE] = j->settings;
    rlab_program_run(j->bound, &j->banks, j->found);
}

static judge cost_judge(const rlab_pep_search *search)
{
    judge j = {search->bound, search->banks, &search->workspace[2 * rlab_matrix_rows(search->link)],
               .by_cost = true};
    rlab_row_fill(&j.settings[RLAB_BOUND_FAR_WEIGHT], 1);
    rlab_row_fill(&j.settings[RLAB_BOUND_TEMPERATURE], 4 * j.banks.at[RLAB_BANK_LEVELS]->lane[0]);
    rlab_row_fill(&j.best, INFINITY);
    return j;
}

/* Judges by the cost, made smooth enough for a descent from these matrices. */
static judge smooth_judge(const rlab_pep_search *search, const rlab_row *matrices)
{
    judge j = cost_judge(search);
    rlab_row *temperature = &j.settings[RLAB_BOUND_TEMPERATURE];
    run_bound(&j, matrices);
    RLAB_EACH_LANE (l)
        temperature->lane[l] = RLAB_MAX(temperature->lane[l], j.found[RLAB_BOUND_MEAN].lane[l] / COLDEST);
    return j;
}

/* Judges by the closest estimate of the errors, at the true noise. */
static judge true_judge(const rlab_pep_search *search)
{
    judge j = cost_judge(search);
    j.by_linear = rlab_bound_is_capped(search->link);
    j.by_cost = search->link->detection != RLAB_MMSE;
    return j;
}

/* Returns the lanes in which these matrices are the best so far. */
static rlab_mask try_matrices(judge *j, const rlab_row *matrices)
{
    const rlab_row *found = j->found;
    rlab_mask better = 0;
    run_bound(j, matrices);
    RLAB_EACH_LANE (l) {
        const float cost =
            j->by_cost ? logf(found[RLAB_BOUND_SUM].lane[l]) -
                             found[RLAB_BOUND_OFFSET].lane[l] / j->settings[RLAB_BOUND_TEMPERATURE].lane[l]
                       : INFINITY;
        const float errors =
            j->by_linear ? fminf(cost, logf(found[RLAB_BOUND_LINEAR].lane[l]) - j->credit) : cost;
        const bool gained = errors < j->best.lane[l];
        j->best.lane[l] = gained ? errors : j->best.lane[l];
        better |= (rlab_mask)gained << l;
    }
    return better;
}

/* Takes the fixed matrices in the lanes where nothing that the judge has seen is clearly better. */
static void try_fixed(const rlab_pep_search *search, judge *j, rlab_row *matrices)
{
    rlab_mask doubtful = 0;
    RLAB_EACH_LANE (l)
        doubtful |= (rlab_mask)(j->best.lane[l] > FLAWLESS) << l;
    j->credit = DOUBT;
    if (search->chosen || search->link->relays == 1)
        rlab_row_fill(&j->settings[RLAB_BOUND_FAR_WEIGHT], DESIGNED);
    rlab_cpu->blend(matrices, search->fixed, rlab_matrix_rows(search->link),
                    doubtful & try_matrices(j, search->fixed));
}

void rlab_pep_vet(const rlab_pep_search *search, const rlab_row *in_use, rlab_row *matrices)
{
    /* A learner pulls toward the strongest mode, and a full-rate code often needs the weaker ones more. */
    static const float shares[] = {1, 0.25F, -0.25F};
    const rlab_link *link = search->link;
    const size_t rows = rlab_matrix_rows(link);
    rlab_row *trial = search->workspace, *proposed = trial + rows;
    judge j = rlab_plans_plainly(link) ? smooth_judge(search, in_use) : true_judge(search);
    rlab_cpu->blend(proposed, matrices, rows, RLAB_ALL_LANES);
    rlab_cpu->blend(matrices, in_use, rows, RLAB_ALL_LANES);
    try_matrices(&j, in_use);
    for (size_t s = 0; s < sizeof shares / sizeof *shares; s++) {
        for (size_t i = 0; i < rows; i++)
            RLAB_EACH_LANE (l)
                trial[i].lane[l] = (1 - shares[s]) * in_use[i].lane[l] + shares[s] * proposed[i].lane[l];
        const rlab_mask usable = rlab_matrices_normalise(link, trial);
        rlab_cpu->blend(matrices, trial, rows, usable & try_matrices(&j, trial));
    }
    if (!rlab_plans_plainly(link))
        try_fixed(search, &j, matrices);
}

/* trial = matrices - stride * the gradient's unit part along the sphere. */
static void step_along(const rlab_link *link, const rlab_row *restrict matrices,
                       const rlab_row *restrict gradient, const rlab_row *stride, rlab_row *restrict trial)
{
    const size_t rows = rlab_matrix_rows(link);
    const float power = (float)link->relay_power;
    rlab_row radial = {0};
    for (size_t i = 0; i < rows; i++)
        RLAB_EACH_LANE (l)
            radial.lane[l] += gradient[i].lane[l] * matrices[i].lane[l];
    for (size_t i = 0; i < rows; i++)
        RLAB_EACH_LANE (l)
            trial[i].lane[l] = gradient[i].lane[l] - radial.lane[l] * (1 / power) * matrices[i].lane[l];
    rlab_matrices_normalise(link, trial);
    for (size_t i = 0; i < rows; i++)
        RLAB_EACH_LANE (l)
            trial[i].lane[l] = matrices[i].lane[l] - stride->lane[l] * trial[i].lane[l];
    rlab_matrices_normalise(link, trial);
}

/* Gradient descent on the sphere. A step that lowers the cost lengthens the next; any other is taken back. */
static void descend(const rlab_pep_search *search, rlab_row *matrices)
{
    const rlab_link *link = search->link;
    const size_t rows = rlab_matrix_rows(link);
    rlab_row *trial = search->workspace, *gradient = trial + rows, stride;
    judge j = smooth_judge(search, matrices);
    rlab_row_fill(&stride, 0.5F);
    rlab_cpu->blend(trial, matrices, rows, RLAB_ALL_LANES);
    for (size_t iteration = 0; iteration <= link->iterations; iteration++) {
        const rlab_mask better = try_matrices(&j, trial);
        if (search->chosen)
            rlab_matrices_select(link, search->chosen, &j.found[RLAB_BOUND_GRADIENT]);
        RLAB_EACH_LANE (l)
            stride.lane[l] =
                rlab_has(better, l) ? RLAB_MIN(stride.lane[l] * 1.25F, 1.F) : stride.lane[l] * 0.4F;
        rlab_cpu->blend(matrices, trial, rows, better);
        rlab_cpu->blend(gradient, &j.found[RLAB_BOUND_GRADIENT], rows, better);
        step_along(link, matrices, gradient, &stride, trial);
    }
}

void rlab_pep_descend(const rlab_pep_search *search, rlab_row *matrices)
{
    descend(search, matrices);
    if (rlab_plans_plainly(search->link))
        return;
    judge j = true_judge(search);
    try_matrices(&j, matrices);
    try_fixed(search, &j, matrices);
}
