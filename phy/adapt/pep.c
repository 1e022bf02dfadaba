#include "phy/adapt/pep.h"

#include "phy/adapt/neighbours.h"
#include "phy/link/matrices.h"
#include "phy/model/model.h"
#include "phy/simd/kernels.h"

#include <math.h>
#include <stdlib.h>

/* The mean distance, in temperatures, is held to this. Where errors are all but impossible the true bound is
 * one sharp ridge, on which descent stalls. */
static const float COLDEST = 16;
/* The largest exponent that is factored out of a sum with far events, which would overflow. */
static const double LARGEST_EXPONENT = 40;

typedef struct {
    rlab_trace *trace;
    const rlab_link *link;
    rlab_normal normal;
    rlab_neighbours events;
    rlab_value temperature, inverse_temperature; /* each the other's inverse */
} bound;

static rlab_value difference(rlab_trace *trace, rlab_value a, rlab_value b)
{
    return rlab_add(trace, a, rlab_scale(b, -1));
}

/* Has no derivative. */
static rlab_value lesser(rlab_trace *trace, rlab_value a, rlab_value b)
{
    return difference(trace, a, rlab_apply(trace, RLAB_POSITIVE_PART, difference(trace, a, b), 0));
}

/* The bound over all of a group's codewords, were their differences Gaussian: n / 2 errors times the
 * number of codewords, over sqrt(det(I + 4 * energy * G / temperature)). It grows as G loses rank, which near
 * events do not show. */
static rlab_value far_events(bound *b, size_t group)
{
    rlab_trace *trace = b->trace;
    const rlab_constellation *constellation = &b->link->constellation;
    const size_t n = rlab_group_size(&b->normal, group);
    rlab_value *matrix = rlab_trace_take(trace, n * n, sizeof *matrix),
               product = rlab_constant((double)n / 2);
    if (!matrix)
        return RLAB_ZERO;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            matrix[i * n + j] =
                rlab_multiply_add(trace, rlab_constant(i == j), b->normal.gram[group][i * n + j],
                                  rlab_scale(b->inverse_temperature, 4 * constellation->energy));
    const bool merge = rlab_trace_merge(trace, false);
    rlab_cholesky(trace, matrix, n, 1);
    const double levels = exp2((double)constellation->digit_bits / constellation->digit_dimensions);
    for (size_t i = 0; i < n; i++)
        product = rlab_multiply(trace, product, rlab_scale(matrix[i * n + i], levels));
    rlab_trace_merge(trace, merge);
    return product;
}

/* No matrix can fold an orthogonal code's distant codewords together, so its near events are enough. */
static rlab_value unlisted_events(bound *b)
{
    const size_t groups = rlab_sends_orthogonal_rows(b->link) ? 0 : b->normal.groups.count;
    const size_t sum = rlab_sum_begin(b->trace);
    for (size_t g = 0; g < groups; g++)
        if (!rlab_neighbours_cover(&b->events, &b->link->constellation, rlab_group_size(&b->normal, g)))
            rlab_sum_add(b->trace, far_events(b, g), rlab_constant(1));
    return rlab_sum_end_real(b->trace, sum);
}

/* Stores the three real rows, and returns the sum. */
static rlab_value record_cost(bound *b)
{
    rlab_trace *trace = b->trace;
    const rlab_neighbour *events = b->events.list.at;
    const size_t count = b->events.list.count;
    const rlab_value far = unlisted_events(b);
    rlab_value offset = rlab_is_zero(far) ? events[0].distance : rlab_scale(b->temperature, LARGEST_EXPONENT);
    size_t sum = rlab_sum_begin(trace);
    for (size_t i = 0; i < b->events.singles; i++)
        rlab_sum_add(trace, events[i].distance, rlab_constant(1 / (double)b->events.singles));
    rlab_emit_real(trace, RLAB_PEP_MEAN, rlab_sum_end_real(trace, sum));
    for (size_t i = 0; i < count; i++)
        offset = lesser(trace, offset, events[i].distance);
    offset = rlab_apply(trace, RLAB_HELD, offset, 0);
    sum = rlab_sum_begin(trace);
    for (size_t i = 0; i <= count; i++) {
        const rlab_value gap = i < count ? difference(trace, offset, events[i].distance) : offset;
        rlab_sum_add(
            trace, rlab_apply(trace, RLAB_EXPONENTIAL, rlab_multiply(trace, gap, b->inverse_temperature), 0),
            i < count ? rlab_constant(events[i].weight) : far);
    }
    const rlab_value cost = rlab_sum_end_real(trace, sum);
    rlab_emit_real(trace, RLAB_PEP_OFFSET, offset);
    rlab_emit_real(trace, RLAB_PEP_SUM, cost);
    return cost;
}

static void record_gradient(bound *b, rlab_value cost, const rlab_value *matrices)
{
    const size_t entries = b->link->matrix_offset[b->link->relays];
    rlab_value *gradient = rlab_trace_take(b->trace, entries, sizeof *gradient);
    if (!gradient)
        return;
    rlab_trace_gradient(b->trace, cost, matrices, entries, gradient);
    for (size_t i = 0; i < entries; i++)
        rlab_emit(b->trace, RLAB_PEP_GRADIENT / 2 + i, gradient[i]);
}

rlab_program *rlab_pep_cost(const rlab_link *link, const float *delays, rlab_error *error)
{
    rlab_observations seen = {0};
    bound b = {rlab_trace_create(), link};
    const rlab_value *matrices = b.trace ? rlab_model_matrices(b.trace, link) : NULL;
    if (!matrices)
        return rlab_trace_compile(b.trace, error);
    rlab_model_destination(b.trace, link, matrices, delays, &seen);
    const bool fits = rlab_normal_make(b.trace, &seen, link->coordinates, 1, &b.normal, error);
    rlab_observations_free(&seen);
    if (!fits) {
        rlab_trace_destroy(b.trace);
        return NULL;
    }
    b.temperature = rlab_real_input(b.trace, RLAB_BANK_STATE, 0);
    const rlab_value root = rlab_apply(b.trace, RLAB_INVERSE_ROOT, b.temperature, 1e-30);
    b.inverse_temperature = rlab_multiply(b.trace, root, root);
    rlab_neighbours_find(b.trace, &b.normal, &link->constellation, &b.events);
    const rlab_value cost = b.events.list.count ? record_cost(&b) : RLAB_ZERO;
    if (link->adaptation == RLAB_PEP)
        record_gradient(&b, cost, matrices);
    free(b.events.list.at);
    return rlab_trace_compile(b.trace, error);
}

size_t rlab_pep_rows(const rlab_link *link)
{
    return 3 * rlab_matrix_rows(link) + RLAB_PEP_GRADIENT;
}

/* Compares matrices on one tile's channel, at one temperature. */
typedef struct {
    const rlab_program *cost;
    rlab_banks banks;
    rlab_row *found; /* the program's output */
    rlab_row temperature;
    rlab_row best; /* the least logarithm of the cost so far */
} judge;

static void run_cost(judge *j, const rlab_row *matrices)
{
    j->banks.at[RLAB_BANK_MATRICES] = matrices;
    j->banks.at[RLAB_BANK_STATE] = &j->temperature;
    rlab_program_run(j->cost, &j->banks, j->found);
}

static void start_judging(judge *j, const rlab_row *matrices)
{
    rlab_row_fill(&j->temperature, 4 * j->banks.at[RLAB_BANK_LEVELS]->lane[0]);
    rlab_row_fill(&j->best, INFINITY);
    run_cost(j, matrices);
    RLAB_EACH_LANE (l)
        j->temperature.lane[l] = RLAB_MAX(j->temperature.lane[l], j->found[RLAB_PEP_MEAN].lane[l] / COLDEST);
}

/* Returns the lanes in which these matrices are the best so far. */
static rlab_mask try_matrices(judge *j, const rlab_row *matrices)
{
    rlab_mask better = 0;
    run_cost(j, matrices);
    RLAB_EACH_LANE (l) {
        const float log_cost =
            logf(j->found[RLAB_PEP_SUM].lane[l]) - j->found[RLAB_PEP_OFFSET].lane[l] / j->temperature.lane[l];
        const bool gained = log_cost < j->best.lane[l];
        j->best.lane[l] = gained ? log_cost : j->best.lane[l];
        better |= (rlab_mask)gained << l;
    }
    return better;
}

void rlab_pep_vet(const rlab_link *link, const rlab_program *cost, rlab_banks banks, const rlab_row *in_use,
                  rlab_row *matrices, rlab_row *workspace)
{
    /* A learner pulls toward the strongest mode, and a full-rate code often needs the weaker ones more. */
    static const float shares[] = {1, 0.25F, -0.25F};
    const size_t rows = rlab_matrix_rows(link);
    rlab_row *trial = workspace, *proposed = trial + rows;
    judge j = {cost, banks, proposed + rows};
    rlab_rows_blend(proposed, matrices, rows, RLAB_ALL_LANES);
    rlab_rows_blend(matrices, in_use, rows, RLAB_ALL_LANES);
    start_judging(&j, in_use);
    try_matrices(&j, in_use);
    for (size_t s = 0; s < sizeof shares / sizeof *shares; s++) {
        for (size_t i = 0; i < rows; i++)
            RLAB_EACH_LANE (l)
                trial[i].lane[l] = (1 - shares[s]) * in_use[i].lane[l] + shares[s] * proposed[i].lane[l];
        const rlab_mask usable = rlab_matrices_normalise(link, trial);
        rlab_rows_blend(matrices, trial, rows, usable & try_matrices(&j, trial));
    }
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

void rlab_pep_descend(const rlab_link *link, const rlab_program *cost, rlab_banks banks,
                      const rlab_words *chosen, rlab_row *matrices, rlab_row *workspace)
{
    const size_t rows = rlab_matrix_rows(link);
    rlab_row *trial = workspace, *gradient = trial + rows, stride;
    judge j = {cost, banks, gradient + rows};
    rlab_row_fill(&stride, 0.5F);
    rlab_rows_blend(trial, matrices, rows, RLAB_ALL_LANES);
    start_judging(&j, trial);
    for (size_t iteration = 0; iteration <= link->iterations; iteration++) {
        const rlab_mask better = try_matrices(&j, trial);
        if (chosen)
            rlab_matrices_select(link, chosen, &j.found[RLAB_PEP_GRADIENT]);
        RLAB_EACH_LANE (l)
            stride.lane[l] =
                rlab_has(better, l) ? RLAB_MIN(stride.lane[l] * 1.25F, 1.F) : stride.lane[l] * 0.4F;
        rlab_rows_blend(matrices, trial, rows, better);
        rlab_rows_blend(gradient, &j.found[RLAB_PEP_GRADIENT], rows, better);
        step_along(link, matrices, gradient, &stride, trial);
    }
}
