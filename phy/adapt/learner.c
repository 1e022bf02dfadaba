#include "phy/adapt/learner.h"

#include "phy/link/matrices.h"
#include "phy/model/model.h"
#include "phy/simd/kernels.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The default multiplier, in units of the mean diagonal of U^H U. */
static const double MULTIPLIER = 15;
/* The default step of the literal sg. It is ours: the paper gives no value. */
static const double LITERAL_STEP = 0.01;
/* With no multiplier U^H U is singular; this much of one gives its least-norm solution in floats. */
static const double LITERAL_RIDGE = 1e-4;

typedef struct {
    rlab_trace *trace;
    const rlab_link *link;
    size_t n;
    rlab_sparse regressor;
    rlab_value *penalty; /* [n][n], lower triangle, for a multiplier of one */
    rlab_value *vector;  /* [n] */
    rlab_value multiplier;
} fit;

bool rlab_learner_vetted(const rlab_link *link)
{
    const bool passes_noise = link->forwarding == RLAB_AF && !link->ideal_first_hop;
    const bool filters = link->detection == RLAB_MMSE && !rlab_plans_plainly(link);
    return link->learns && !rlab_learner_literal(link) &&
           (passes_noise || filters || !rlab_sends_orthogonal_rows(link));
}

size_t rlab_learner_rows(const rlab_link *link)
{
    const size_t n = link->matrix_offset[link->relays];
    return 2 * (link->adaptation == RLAB_RLS ? 2 * n + n * (n + 1) / 2 : n);
}

void rlab_learner_start(const rlab_link *link, const rlab_row *matrices, rlab_row *state)
{
    /* About the size at which psi settles, so that the start is soon forgotten. */
    const float size = rlab_learner_literal(link) ? 1 : (float)(1 / MULTIPLIER);
    memset(state, 0, rlab_learner_rows(link) * sizeof *state);
    rlab_cpu->rotate(state, matrices, link->matrix_offset[link->relays], size, 0);
}

/* The trace of G P^-1 G^H for one relay's second hop G: its energy, less what the penalty takes back. */
static rlab_value second_hop_energy(fit *f, size_t relay)
{
    rlab_trace *trace = f->trace;
    const rlab_link *link = f->link;
    const size_t size = link->antennas[relay], columns = rlab_link_columns(link, relay),
                 first = link->matrix_offset[relay];
    rlab_value factor[RLAB_MAX_ANTENNAS * RLAB_MAX_ANTENNAS], gains[RLAB_MAX_ANTENNAS];
    for (size_t i = 0; i < size * size; i++)
        factor[i] = f->penalty[(first + i / size * columns) * f->n + first + i % size * columns];
    rlab_cholesky(trace, factor, size, 1);
    const size_t sum = rlab_sum_begin(trace);
    for (size_t rx = 0; rx < rlab_link_modelled_gains(link); rx++) {
        for (size_t b = 0; b < size; b++)
            gains[b] =
                rlab_conjugate(rlab_model_second_gain(trace, link, link->antenna_offset[relay] + b, rx));
        rlab_forward_solve(trace, factor, size, gains, 1);
        for (size_t b = 0; b < size; b++)
            rlab_sum_add(trace, gains[b], rlab_conjugate(gains[b]));
    }
    return rlab_sum_end_real(trace, sum);
}

/* The mean eigenvalue of P^-1 U^H U on this block's channel. Under DF that is slots * destination antennas *
 * mean link gain. */
static rlab_value mean_energy(fit *f)
{
    rlab_trace *trace = f->trace;
    const rlab_link *link = f->link;
    const size_t rows = link->code.rows;
    rlab_value *mix = rlab_trace_take(trace, RLAB_MAX(rows, RLAB_MAX_ANTENNAS) * rows, sizeof *mix);
    const size_t total = rlab_sum_begin(trace);
    for (size_t k = 0; mix && k < link->relays; k++) {
        rlab_model_mix(trace, link, k, mix);
        const size_t sum = rlab_sum_begin(trace);
        for (size_t i = 0; i < rlab_link_columns(link, k) * rows; i++)
            rlab_sum_add(trace, mix[i], rlab_conjugate(mix[i]));
        const rlab_value heard = rlab_sum_end_real(trace, sum);
        rlab_sum_add(trace, heard, second_hop_energy(f, k));
    }
    return rlab_scale(rlab_sum_end_real(trace, total), (double)link->code.slots / (double)f->n);
}

static rlab_value choose_multiplier(fit *f)
{
    if (f->link->multiplier > 0)
        return rlab_constant(f->link->multiplier);
    /* With many entries the largest eigenvalue is many times the mean, and sg needs more to be stable. */
    return rlab_scale(mean_energy(f),
                      rlab_learner_literal(f->link) ? LITERAL_RIDGE : fmax(MULTIPLIER, (double)f->n / 4));
}

/* I + power * rho^2 G^H G on each column of an AF relay's matrix, and otherwise I. */
static void fill_penalty(fit *f)
{
    rlab_trace *trace = f->trace;
    const rlab_link *link = f->link;
    for (size_t i = 0; i < f->n; i++)
        f->penalty[i * f->n + i] = rlab_constant(1);
    if (link->forwarding != RLAB_AF || link->ideal_first_hop || rlab_learner_literal(link))
        return;
    for (size_t k = 0; k < link->relays; k++) {
        const size_t size = link->antennas[k], antenna = link->antenna_offset[k],
                     first = link->matrix_offset[k];
        const rlab_value rho = rlab_model_amplification(trace, link, k),
                         square = rlab_multiply(trace, rho, rlab_scale(rho, link->relay_power));
        for (size_t a = 0; a < size; a++) {
            for (size_t b = 0; b <= a; b++) {
                const size_t sum = rlab_sum_begin(trace);
                for (size_t rx = 0; rx < rlab_link_modelled_gains(link); rx++)
                    rlab_sum_add(trace, rlab_conjugate(rlab_model_second_gain(trace, link, antenna + a, rx)),
                                 rlab_model_second_gain(trace, link, antenna + b, rx));
                const rlab_value entry =
                    rlab_multiply_add(trace, rlab_constant(a == b), square, rlab_sum_end(trace, sum));
                for (size_t c = 0; c < size; c++)
                    f->penalty[(first + a * size + c) * f->n + first + b * size + c] = entry;
            }
        }
    }
}

/* vector = U^H r, or U^H (r - U psi); and if asked, gram = U^H U. */
static void correlate(fit *f, bool residual, rlab_sparse *gram)
{
    rlab_trace *trace = f->trace;
    const rlab_piece *u = f->regressor.at;
    rlab_sparse matched = {0};
    for (size_t first = 0, end = 0; first < f->regressor.count && !rlab_trace_failed(trace); first = end) {
        const size_t row = rlab_cell_row(u[first].key), sum = rlab_sum_begin(trace);
        rlab_sum_add(trace, rlab_input(trace, RLAB_BANK_SAMPLES, row), rlab_constant(1));
        for (; end < f->regressor.count && rlab_cell_row(u[end].key) == row; end++)
            if (residual)
                rlab_sum_add(trace, rlab_scale(u[end].a, -1),
                             rlab_input(trace, RLAB_BANK_STATE, rlab_cell_column(u[end].key)));
        const rlab_value sample = rlab_sum_end(trace, sum);
        for (size_t i = first; i < end; i++) {
            rlab_sparse_add(trace, &matched, rlab_cell_column(u[i].key), rlab_conjugate(u[i].a), sample);
            for (size_t j = first; gram && j <= i; j++)
                rlab_sparse_add(trace, gram, rlab_cell_column(u[i].key) * f->n + rlab_cell_column(u[j].key),
                                rlab_conjugate(u[i].a), u[j].a);
        }
    }
    rlab_sparse_sum(trace, &matched, false);
    for (size_t i = 0; i < matched.count; i++)
        f->vector[matched.at[i].key] = matched.at[i].a;
    free(matched.at);
}

static rlab_value choose_step(fit *f)
{
    rlab_trace *trace = f->trace;
    const rlab_link *link = f->link;
    if (rlab_learner_literal(link))
        return rlab_constant(isnan(link->step) ? LITERAL_STEP : link->step);
    rlab_value inverse = rlab_scale(f->multiplier, 1 / (1 - link->forgetting));
    if (!isnan(link->step)) {
        /* A step past 1 / multiplier would diverge, and the default multiplier changes from block to block.
         */
        const rlab_value excess = rlab_add(trace, f->multiplier, rlab_constant(-1 / link->step));
        inverse =
            rlab_add(trace, rlab_constant(1 / link->step), rlab_apply(trace, RLAB_POSITIVE_PART, excess, 0));
    }
    const rlab_value root = rlab_apply(trace, RLAB_INVERSE_ROOT, inverse, 1e-30);
    return rlab_multiply(trace, root, root);
}

/* The SG update: DT-ACMO SG, (20), (21) and Table 2; (35) and (36) for single antennas; step 3 of Table 3
 * under AF.
 *
 *     psi <- psi + step * (P^-1 U^H (r - U psi) - multiplier * psi)
 *
 * With no multiplier and P = I it is the paper's. The default step is (1 - forgetting) / multiplier. */
static void sg_update(fit *f)
{
    rlab_trace *trace = f->trace;
    const rlab_link *link = f->link;
    correlate(f, true, NULL);
    rlab_cholesky(trace, f->penalty, f->n, 1);
    rlab_solve(trace, f->penalty, f->n, f->vector, 1);
    const rlab_value step = choose_step(f);
    const rlab_value keep = rlab_multiply_add(
        trace, rlab_constant(1), rlab_scale(step, rlab_learner_literal(link) ? 0 : -1), f->multiplier);
    for (size_t i = 0; i < f->n; i++) {
        const size_t sum = rlab_sum_begin(trace);
        rlab_sum_add(trace, keep, rlab_input(trace, RLAB_BANK_STATE, i));
        rlab_sum_add(trace, step, f->vector[i]);
        rlab_emit(trace, i, rlab_sum_end(trace, sum));
    }
}

/* Folds a value into its running average, which is complex value `index` of the state. */
static rlab_value average(fit *f, size_t index, rlab_value value)
{
    if (f->link->adaptation != RLAB_RLS)
        return value;
    const rlab_value mean =
        rlab_multiply_add(f->trace, rlab_scale(value, 1 - f->link->forgetting),
                          rlab_input(f->trace, RLAB_BANK_STATE, index), rlab_constant(f->link->forgetting));
    rlab_emit(f->trace, index, mean);
    return mean;
}

/* The LS update, DT-ACMO's (11) and (25), and the RLS update, DT-ACMO RLS, (14) to (17) and Table 1:
 *
 *     R <- forgetting * R + (1 - forgetting) U^H U        [n][n], the paper's (15)
 *     z <- forgetting * z + (1 - forgetting) U^H r        [n],    the paper's (16)
 *     psi = (R + multiplier * P)^-1 z                     the paper's (17)
 *
 * ls is the same with no memory. The paper solves for one relay at a time, and keeps R^-1 by the inversion
 * lemma, (18) and (19). The lemma would let the multiplier fade, so this solves for all relays at once, by
 * Cholesky. */
static void ls_or_rls_update(fit *f)
{
    rlab_trace *trace = f->trace;
    const size_t n = f->n;
    rlab_sparse gram = {0};
    rlab_value *matrix = rlab_trace_take(trace, n * n, sizeof *matrix);
    if (!matrix)
        return;
    correlate(f, false, &gram);
    rlab_sparse_sum(trace, &gram, false);
    for (size_t i = 0; i < gram.count; i++)
        matrix[gram.at[i].key] = gram.at[i].a;
    free(gram.at);
    rlab_trace_merge(trace, false);
    for (size_t i = 0, cell = 2 * n; i < n; i++) {
        f->vector[i] = average(f, n + i, f->vector[i]);
        for (size_t j = 0; j <= i; j++)
            matrix[i * n + j] = rlab_multiply_add(trace, average(f, cell++, matrix[i * n + j]), f->multiplier,
                                                  f->penalty[i * n + j]);
    }
    rlab_cholesky(trace, matrix, n, 1e-30);
    rlab_solve(trace, matrix, n, f->vector, 1);
    for (size_t i = 0; i < n; i++)
        rlab_emit(trace, i, f->vector[i]);
}

rlab_program *rlab_learner_create(const rlab_link *link, const float *delays, rlab_error *error)
{
    fit f = {.trace = rlab_trace_create(), .link = link, .n = link->matrix_offset[link->relays]};
    f.penalty = f.trace ? rlab_trace_take(f.trace, f.n * f.n + f.n, sizeof *f.penalty) : NULL;
    if (f.penalty) {
        f.vector = f.penalty + f.n * f.n;
        fill_penalty(&f);
        f.multiplier = choose_multiplier(&f);
        rlab_model_regressor(f.trace, link, delays, &f.regressor);
        if (link->adaptation == RLAB_SG)
            sg_update(&f);
        else
            ls_or_rls_update(&f);
        free(f.regressor.at);
    }
    return rlab_trace_compile(f.trace, error);
}
