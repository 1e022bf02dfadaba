#include "phy/adapt/bound.h"

#include "phy/adapt/learner.h"
#include "phy/adapt/neighbours.h"
#include "phy/link/matrices.h"
#include "phy/model/model.h"
#include "phy/model/whitening.h"

#include <math.h>
#include <stdlib.h>

/* The largest exponent that is factored out of a sum with other terms, which would overflow. */
static const double LARGEST_EXPONENT = 40;
/* exp(-x^2 / 2) over Q(x), where errors are neither common nor negligible: at x near 2. */
static const double CHERNOFF_EXCESS = 6;
/* Keeps a singular G positive through float rounding, as in the mmse detector. */
static const double LOADING = 1e-6;
/* Groups are factorised until they hold this many coordinates, and then stand for the rest. */
enum { MOST_FACTORISED = 64, LARGEST_FAR_WINDOW = 256 };

typedef struct {
    rlab_trace *trace;
    const rlab_link *link;
    const rlab_value *matrices;
    rlab_normal normal;
    rlab_value temperature, inverse_temperature;
} recorder;

bool rlab_bound_needed(const rlab_link *link)
{
    return link->adaptation == RLAB_PEP || rlab_learner_vetted(link);
}

static bool filters(const rlab_link *link)
{
    return link->detection == RLAB_MMSE && !rlab_plans_plainly(link);
}

bool rlab_bound_is_capped(const rlab_link *link)
{
    return filters(link) || (!rlab_plans_plainly(link) && !rlab_sends_orthogonal_rows(link));
}

static rlab_value difference(rlab_trace *trace, rlab_value a, rlab_value b)
{
    return rlab_add(trace, a, rlab_scale(b, -1));
}

/* Has no derivative. */
static rlab_value lesser(rlab_trace *trace, rlab_value a, rlab_value b)
{
    return difference(trace, a, rlab_apply(trace, RLAB_POSITIVE_PART, difference(trace, a, b), 0));
}

static rlab_value inverse(rlab_trace *trace, rlab_value x)
{
    const rlab_value root = rlab_apply(trace, RLAB_INVERSE_ROOT, x, 1e-30);
    return rlab_multiply(trace, root, root);
}

/* Overwrites the window's G with the Cholesky factor of I + scale * G, its diagonal raised by the share
 * `loading`. Leaves merging off, as a recurrence needs, and returns the old setting. */
static bool factorise(rlab_trace *trace, const rlab_window *window, rlab_value scale, double loading)
{
    const size_t n = window->size;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            window->gram[i * n + j] = rlab_multiply_add(trace, rlab_constant(i == j), window->gram[i * n + j],
                                                        rlab_scale(scale, i == j ? 1 + loading : 1));
    const bool merge = rlab_trace_merge(trace, false);
    rlab_cholesky(trace, window->gram, n, 1);
    return merge;
}

/* The bound over all of a group's codewords, were their differences Gaussian: n / 2 errors times the number
 * of codewords, over sqrt(det(I + 4 * energy * G / T)). It grows as G loses rank, which neighbours do not
 * show. */
static rlab_value far_codewords(recorder *r, size_t group)
{
    rlab_trace *trace = r->trace;
    const rlab_constellation *constellation = &r->link->constellation;
    const rlab_window window = rlab_window_open(trace, &r->normal, group, LARGEST_FAR_WINDOW);
    const size_t n = window.size;
    rlab_value product = rlab_constant(window.copies * (double)n / 2);
    const bool merge =
        factorise(trace, &window, rlab_scale(r->inverse_temperature, 4 * constellation->energy), 0);
    const double levels = exp2((double)constellation->digit_bits / constellation->digit_dimensions);
    for (size_t i = 0; i < n; i++)
        product = rlab_multiply(trace, product, rlab_scale(window.gram[i * n + i], levels));
    rlab_trace_merge(trace, merge);
    return product;
}

/* No matrix can fold an orthogonal code's distant codewords together, so its neighbours are enough. */
static rlab_value unlisted_codewords(recorder *r, const rlab_neighbours *listed)
{
    const size_t groups = rlab_sends_orthogonal_rows(r->link) ? 0 : r->normal.groups.count;
    const rlab_value weight = rlab_plans_plainly(r->link)
                                  ? rlab_constant(1)
                                  : rlab_real_input(r->trace, RLAB_BANK_STATE, RLAB_BOUND_FAR_WEIGHT);
    const size_t sum = rlab_sum_begin(r->trace);
    for (size_t g = 0; g < groups; g++)
        if (!rlab_neighbours_cover(listed, &r->link->constellation, rlab_group_size(&r->normal, g)))
            rlab_sum_add(r->trace, far_codewords(r, g), weight);
    return rlab_sum_end_real(r->trace, sum);
}

/* The neighbours that a linear MMSE detector sees: one for each coordinate i, with the others counted as
 * noise. For the ridge q = noise / (2 * energy),
 *
 *     d_i = step^2 q (1 / [(I + G / q)^-1]_ii - 1) */
static void filter_window(recorder *r, const rlab_window *window, rlab_neighbours *filtered)
{
    rlab_trace *trace = r->trace;
    const rlab_constellation *constellation = &r->link->constellation;
    const size_t n = window->size;
    const rlab_value ridge =
        rlab_scale(rlab_real_input(trace, RLAB_BANK_LEVELS, 0), 0.5 / constellation->energy);
    const bool merge = factorise(trace, window, inverse(trace, ridge), LOADING);
    for (size_t i = 0; i < n; i++) {
        rlab_value column[RLAB_PATCH] = {0};
        column[i] = rlab_constant(1);
        rlab_forward_solve(trace, window->gram, n, column, 1);
        const size_t sum = rlab_sum_begin(trace);
        for (size_t j = i; j < n; j++)
            rlab_sum_add(trace, column[j], column[j]);
        const rlab_value sinr =
            difference(trace, inverse(trace, rlab_sum_end_real(trace, sum)), rlab_constant(1));
        const rlab_neighbour made = {
            rlab_multiply(trace, sinr, rlab_scale(ridge, pow(rlab_neighbour_step(constellation), 2))),
            window->copies * rlab_neighbour_weight(constellation, 1)};
        if (!RLAB_PUSH(filtered->list, made))
            rlab_trace_out_of_memory(trace);
    }
    rlab_trace_merge(trace, merge);
}

static void find_filtered(recorder *r, rlab_neighbours *filtered)
{
    size_t covered = 0;
    for (size_t g = 0; g < r->normal.groups.count && filtered->list.count < MOST_FACTORISED; g++) {
        const rlab_window window = rlab_window_open(r->trace, &r->normal, g, RLAB_PATCH);
        filter_window(r, &window, filtered);
        covered += rlab_group_size(&r->normal, g);
    }
    filtered->singles = filtered->list.count;
    for (size_t i = 0; i < filtered->singles; i++)
        filtered->list.at[i].weight *= (double)r->normal.coordinates / (double)covered;
}

/* The sum of w Q(x) for x^2 = 2 d / T, with Q(x) near exp(-0.416 x^2 - 0.717 x) / 2. */
static rlab_value filtered_errors(recorder *r, const rlab_neighbours *filtered)
{
    rlab_trace *trace = r->trace;
    const size_t sum = rlab_sum_begin(trace);
    for (size_t i = 0; i < filtered->list.count; i++) {
        const rlab_value square = rlab_apply(
            trace, RLAB_POSITIVE_PART,
            rlab_multiply(trace, filtered->list.at[i].distance, rlab_scale(r->inverse_temperature, 2)), 0);
        const rlab_value exponent =
            rlab_multiply_add(trace, rlab_scale(square, -0.416), rlab_scale(square, -0.717),
                              rlab_apply(trace, RLAB_INVERSE_ROOT, square, 1e-30));
        rlab_sum_add(trace, rlab_apply(trace, RLAB_EXPONENTIAL, exponent, 0),
                     rlab_constant(filtered->list.at[i].weight / 2));
    }
    return rlab_sum_end_real(trace, sum);
}

/* The bound on a DF relay's own bit errors, from single errors on each source antenna in use. It is at the
 * true noise whatever the temperature, lest a relay that hears well enough be given up. */
static rlab_value relay_errors(recorder *r, size_t relay)
{
    rlab_trace *trace = r->trace;
    const rlab_link *link = r->link;
    const rlab_constellation *constellation = &link->constellation;
    const double active = (double)link->active_antennas,
                 distance = pow(rlab_neighbour_step(constellation) * cabs(constellation->basis[0]), 2) *
                            link->source_power / active,
                 weight = (double)link->coordinates * rlab_neighbour_weight(constellation, 1) / active;
    const rlab_value slope =
        rlab_scale(inverse(trace, rlab_real_input(trace, RLAB_BANK_LEVELS, 0)), -distance / 4);
    const size_t sum = rlab_sum_begin(trace);
    for (size_t a = 0; a < link->source_antennas; a++) {
        const rlab_value power =
            rlab_real_input(trace, RLAB_BANK_FIRST_POWER, relay * link->source_antennas + a);
        const rlab_value sends =
            link->selects_antenna ? rlab_real_input(trace, RLAB_BANK_ANTENNA, a) : rlab_constant(1);
        rlab_sum_add(trace, rlab_apply(trace, RLAB_EXPONENTIAL, rlab_multiply(trace, power, slope), 0),
                     rlab_scale(sends, weight));
    }
    return rlab_sum_end_real(trace, sum);
}

/* |G_k Phi_k|^2: the power that the destination receives of one relay. */
static rlab_value received_power(recorder *r, size_t relay)
{
    const size_t columns = rlab_link_columns(r->link, relay), sum = rlab_sum_begin(r->trace);
    for (size_t i = 0; i < rlab_link_modelled_gains(r->link) * columns; i++) {
        const rlab_value gain =
            rlab_model_shaped_gain(r->trace, r->link, r->matrices, relay, i / columns, i % columns);
        rlab_sum_add(r->trace, gain, rlab_conjugate(gain));
    }
    return rlab_sum_end_real(r->trace, sum);
}

/* The mistakes that DF relays pass on: the sum over relays of their own errors times their share of the
 * received power. A relay that dominates passes on all of them, and a faint one hardly any. A selected relay
 * passes on all whatever its matrix, so there the term is left out. */
static rlab_value forwarded_errors(recorder *r)
{
    rlab_trace *trace = r->trace;
    const rlab_link *link = r->link;
    if (!rlab_link_reports_first_hop(link) || link->selects_relay)
        return RLAB_ZERO;
    rlab_value power[RLAB_MAX_RELAYS];
    size_t sum = rlab_sum_begin(trace);
    for (size_t k = 0; k < link->relays; k++) {
        power[k] = received_power(r, k);
        rlab_sum_add(trace, power[k], rlab_constant(1));
    }
    /* The destination's own noise keeps the shares finite. */
    rlab_sum_add(trace, rlab_real_input(trace, RLAB_BANK_LEVELS, 0),
                 rlab_constant(1e-3 * rlab_model_own_noise(link)));
    const rlab_value scale = inverse(trace, rlab_sum_end_real(trace, sum));
    sum = rlab_sum_begin(trace);
    for (size_t k = 0; k < link->relays; k++) {
        const rlab_value share = rlab_multiply(trace, power[k], scale);
        rlab_sum_add(trace, relay_errors(r, k), share);
    }
    return rlab_sum_end_real(trace, sum);
}

/* Writes MEAN, OFFSET and SUM, and returns SUM. At high SNR each exp(-d / T) would underflow, so the least
 * distance is factored out as OFFSET:
 *
 *     SUM = sum of w exp((OFFSET - d) / T)  +  rest * exp(OFFSET / T)
 *
 * where `rest` is the terms that are no neighbour's. OFFSET has no derivative, so SUM's gradient points the
 * same way as the cost's. */
static rlab_value record_cost(recorder *r, const rlab_neighbours *neighbours, rlab_value rest)
{
    rlab_trace *trace = r->trace;
    const rlab_neighbour *list = neighbours->list.at;
    const size_t count = neighbours->list.count;
    rlab_value offset = rlab_is_zero(rest) ? list[0].distance : rlab_scale(r->temperature, LARGEST_EXPONENT);
    size_t sum = rlab_sum_begin(trace);
    for (size_t i = 0; i < neighbours->singles; i++)
        rlab_sum_add(trace, list[i].distance, rlab_constant(1 / (double)neighbours->singles));
    rlab_emit_real(trace, RLAB_BOUND_MEAN, rlab_sum_end_real(trace, sum));
    for (size_t i = 0; i < count; i++)
        offset = lesser(trace, offset, list[i].distance);
    offset = rlab_apply(trace, RLAB_HELD, offset, 0);
    sum = rlab_sum_begin(trace);
    for (size_t i = 0; i <= count; i++) {
        const rlab_value gap = i < count ? difference(trace, offset, list[i].distance) : offset;
        rlab_sum_add(
            trace, rlab_apply(trace, RLAB_EXPONENTIAL, rlab_multiply(trace, gap, r->inverse_temperature), 0),
            i < count ? rlab_constant(list[i].weight) : rest);
    }
    const rlab_value cost = rlab_sum_end_real(trace, sum);
    rlab_emit_real(trace, RLAB_BOUND_OFFSET, offset);
    rlab_emit_real(trace, RLAB_BOUND_SUM, cost);
    return cost;
}

static void record_gradient(recorder *r, rlab_value cost)
{
    const size_t entries = r->link->matrix_offset[r->link->relays];
    rlab_value *gradient = rlab_trace_take(r->trace, entries, sizeof *gradient);
    if (!gradient)
        return;
    rlab_trace_gradient(r->trace, cost, r->matrices, entries, gradient);
    for (size_t i = 0; i < entries; i++)
        rlab_emit(r->trace, RLAB_BOUND_GRADIENT / 2 + i, gradient[i]);
}

static void record_bound(recorder *r)
{
    rlab_trace *trace = r->trace;
    const rlab_link *link = r->link;
    rlab_neighbours nearest = {0}, filtered = {0};
    const rlab_value forwarded = forwarded_errors(r);
    rlab_value rest = forwarded;
    if (!filters(link)) {
        /* A search finds its way into whatever the list leaves out. */
        const bool thorough = rlab_bound_is_capped(link);
        rlab_neighbours_find(trace, &r->normal, &link->constellation, thorough, &nearest);
        rest = rlab_add(trace, rest, unlisted_codewords(r, &nearest));
    }
    if (rlab_bound_is_capped(link)) {
        find_filtered(r, &filtered);
        rlab_emit_real(
            trace, RLAB_BOUND_LINEAR,
            rlab_add(trace, forwarded, rlab_scale(filtered_errors(r, &filtered), CHERNOFF_EXCESS)));
    }
    const rlab_neighbours *seen = filters(link) ? &filtered : &nearest;
    const rlab_value cost = seen->list.count ? record_cost(r, seen, rest) : RLAB_ZERO;
    if (link->adaptation == RLAB_PEP)
        record_gradient(r, cost);
    free(nearest.list.at);
    free(filtered.list.at);
}

rlab_bound *rlab_bound_create(const rlab_link *link, const float *delays, rlab_error *error)
{
    rlab_observations seen = {0};
    recorder r = {rlab_trace_create(), link};
    r.matrices = r.trace ? rlab_model_matrices(r.trace, link) : NULL;
    if (!r.matrices)
        return rlab_trace_compile(r.trace, error);
    rlab_model_destination(r.trace, link, r.matrices, delays, &seen);
    r.normal = rlab_whiten(r.trace, &seen, link->coordinates, 1);
    rlab_observations_free(&seen);
    r.temperature = rlab_real_input(r.trace, RLAB_BANK_STATE, RLAB_BOUND_TEMPERATURE);
    r.inverse_temperature = inverse(r.trace, r.temperature);
    record_bound(&r);
    return rlab_trace_compile(r.trace, error);
}
