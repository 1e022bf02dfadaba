#include "phy/simd/random.h"
#include "phy/symbolic/trace_private.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { WORK_BOUND = 8 << 20, FIRST_TABLE = 256, MOST_TERMS_COMBINED = 64 };

static const double TOLERANCE = 1e-11;

rlab_trace *rlab_trace_create(void)
{
    rlab_trace *trace = calloc(1, sizeof *trace);
    if (!trace)
        return NULL;
    trace->merge = true;
    trace->table_size = FIRST_TABLE;
    trace->table = calloc(FIRST_TABLE, sizeof *trace->table);
    if (trace->table && RLAB_PUSH(trace->nodes, (rlab_trace_node){.probe = {1, 1, 1, 1}}))
        return trace;
    rlab_trace_destroy(trace);
    return NULL;
}

void rlab_trace_destroy(rlab_trace *trace)
{
    if (!trace)
        return;
    free(trace->nodes.at);
    free(trace->terms.at);
    free(trace->pending.at);
    free(trace->stores.at);
    free(trace->table);
    rlab_arena_free(&trace->arena);
    free(trace);
}

bool rlab_trace_failed(const rlab_trace *trace)
{
    return trace->no_memory || trace->too_large;
}

void rlab_trace_out_of_memory(rlab_trace *trace)
{
    trace->no_memory = true;
}

bool rlab_trace_spend(rlab_trace *trace, size_t steps)
{
    trace->spent += steps;
    trace->too_large |= trace->spent > WORK_BOUND;
    return !rlab_trace_failed(trace);
}

void *rlab_trace_take(rlab_trace *trace, size_t count, size_t size)
{
    if (!rlab_trace_spend(trace, count * size / 64))
        return NULL;
    void *memory = rlab_arena_take(&trace->arena, count, size);
    trace->no_memory |= !memory;
    return memory;
}

bool rlab_trace_merge(rlab_trace *trace, bool merge)
{
    const bool old = trace->merge;
    trace->merge = merge;
    return old;
}

rlab_value rlab_constant(double complex number)
{
    const double dust = 1e-14 * (fabs(creal(number)) + fabs(cimag(number)));
    return (rlab_value){{0, fabs(creal(number)) > dust ? creal(number) : 0},
                        {0, fabs(cimag(number)) > dust ? cimag(number) : 0}};
}

/* Whether a = c b for some c, on probes [RLAB_PROBES]: a[i] b[0] = b[i] a[0] for every i. */
static bool proportional(const double *a, const double *b)
{
    for (size_t i = 1; i < RLAB_PROBES; i++)
        if (!(fabs(a[i] * b[0] - b[i] * a[0]) < TOLERANCE * fabs(a[i] * b[0])))
            return false;
    return true;
}

/* The slot of the node that `probe` is a multiple of, or else the empty slot where it belongs.
 * Multiples share the ratio of their first two probes, so that is the hash. Rounding it to a float hides the
 * doubles' own error; a pair that still rounds apart is computed twice, which is slower but right. */
static uint32_t *find_slot(const rlab_trace *trace, const double *probe)
{
    const float ratio = (float)(probe[1] / probe[0]);
    uint32_t bits = 0;
    memcpy(&bits, &ratio, sizeof bits);
    size_t at = (size_t)(bits * UINT64_C(0x9E3779B97F4A7C15) >> 32) & (trace->table_size - 1);
    while (trace->table[at] && !proportional(probe, trace->nodes.at[trace->table[at]].probe))
        at = (at + 1) & (trace->table_size - 1);
    return &trace->table[at];
}

static bool grow_table(rlab_trace *trace)
{
    uint32_t *old = trace->table, *fresh = calloc(4 * trace->table_size, sizeof *fresh);
    if (!fresh)
        return false;
    const size_t old_size = trace->table_size;
    trace->table = fresh;
    trace->table_size *= 4;
    for (size_t i = 0; i < old_size; i++)
        if (old[i])
            *find_slot(trace, trace->nodes.at[old[i]].probe) = old[i];
    free(old);
    return true;
}

/* Records a node v, whose terms are the last in the list, and returns it as (node, scale).
 *
 *   v = c at every probe:                     returns (0, c), a multiple of the constant 1
 *   v = c u at every probe, for a known u:    returns (u, c), with c = v[0] / u[0]
 *   otherwise:                                v joins the nodes and the table, and (v, 1) is returned
 *
 * In the first two cases its terms are taken off the list again. An input is looked up even with merging off,
 * so that each has one node, in which its derivative gathers. The table is kept at most half full. */
static rlab_real record(rlab_trace *trace, const rlab_trace_node *node)
{
    if (2 * trace->nodes.count > trace->table_size && !grow_table(trace))
        trace->no_memory = true;
    if (!rlab_trace_spend(trace, 4))
        return (rlab_real){0, 0};
    if (trace->merge || node->is_input) {
        const bool constant = proportional(node->probe, trace->nodes.at[0].probe);
        uint32_t *slot = find_slot(trace, node->probe);
        if (constant || *slot) {
            const uint32_t known = constant ? 0 : *slot;
            trace->terms.count -= node->terms;
            return (rlab_real){known, node->probe[0] / trace->nodes.at[known].probe[0]};
        }
        if (RLAB_RESERVE(trace->nodes, trace->nodes.count + 1))
            *slot = (uint32_t)trace->nodes.count;
    }
    if (RLAB_PUSH(trace->nodes, *node))
        return (rlab_real){(uint32_t)trace->nodes.count - 1, 1};
    trace->no_memory = true;
    return (rlab_real){0, 0};
}

/* Sizes from 0.5 to 1.5, fixed by `name`. */
static void draw_probes(rlab_trace_node *node, uint32_t name, uint32_t kind, bool either_sign)
{
    uint32_t words[RLAB_PROBES] = {name, kind, 0, 0};
    rlab_philox(0, words);
    for (size_t i = 0; i < RLAB_PROBES; i++)
        node->probe[i] = (0.5 + words[i] * 0x1p-32) * (either_sign && words[i] % 2 ? -1 : 1);
}

static rlab_real input(rlab_trace *trace, rlab_bank bank, size_t row, bool either_sign)
{
    rlab_trace_node node = {.is_input = true, .operand = rlab_operand(bank, row)};
    trace->too_large |= row >= UINT32_MAX / sizeof(rlab_row);
    draw_probes(&node, node.operand, 0, either_sign);
    return record(trace, &node);
}

rlab_value rlab_input(rlab_trace *trace, rlab_bank bank, size_t index)
{
    const rlab_real re = input(trace, bank, 2 * index, true);
    return (rlab_value){re, input(trace, bank, 2 * index + 1, true)};
}

rlab_value rlab_real_input(rlab_trace *trace, rlab_bank bank, size_t row)
{
    return (rlab_value){.re = input(trace, bank, row, false)};
}

size_t rlab_sum_begin(rlab_trace *trace)
{
    return trace->pending.count;
}

void rlab_sum_add(rlab_trace *trace, rlab_value a, rlab_value b)
{
    if (!rlab_is_zero(a) && !rlab_is_zero(b) && rlab_trace_spend(trace, 1))
        trace->no_memory |= !RLAB_PUSH(trace->pending, (rlab_product){a, b});
}

/* Adds sign * a * b to the terms from `first` on, joining it to a like term. */
static void add_term(rlab_trace *trace, size_t first, rlab_real a, rlab_real b, double sign)
{
    const rlab_term term = {sign * a.scale * b.scale, RLAB_MAX(a.node, b.node), RLAB_MIN(a.node, b.node)};
    if (term.weight == 0)
        return;
    for (size_t i = first; i < trace->terms.count && i < first + MOST_TERMS_COMBINED; i++) {
        rlab_term *like = &trace->terms.at[i];
        if (like->a == term.a && like->b == term.b) {
            like->weight += term.weight;
            if (fabs(like->weight) < TOLERANCE * fabs(term.weight))
                *like = trace->terms.at[--trace->terms.count];
            return;
        }
    }
    trace->no_memory |= !RLAB_PUSH(trace->terms, term);
}

/* Ends the real sum of the terms from `first` on. A lone linear term w a is (a, w), and needs no node. A sum
 * is zero when |sum of w a b| <= TOLERANCE * sum of |w a b| at every probe: only rounding is left of it. */
static rlab_real record_sum(rlab_trace *trace, size_t first)
{
    rlab_trace_node node = {.first_term = (uint32_t)first, .terms = (uint32_t)(trace->terms.count - first)};
    if (node.terms == 1 && trace->terms.at[first].b == 0) {
        trace->terms.count = first;
        return (rlab_real){trace->terms.at[first].a, trace->terms.at[first].weight};
    }
    bool zero = true;
    for (size_t p = 0; p < RLAB_PROBES; p++) {
        double size = 0;
        for (size_t i = first; i < trace->terms.count; i++) {
            const rlab_term *term = &trace->terms.at[i];
            const double value =
                term->weight * trace->nodes.at[term->a].probe[p] * trace->nodes.at[term->b].probe[p];
            node.probe[p] += value;
            size += fabs(value);
        }
        zero = zero && fabs(node.probe[p]) <= TOLERANCE * size;
    }
    if (!zero)
        return record(trace, &node);
    trace->terms.count = first;
    return (rlab_real){0, 0};
}

/* One part of the pending products: Re ab = Re a Re b - Im a Im b, and Im ab = Re a Im b + Im a Re b. */
static rlab_real sum_part(rlab_trace *trace, size_t begun, bool imaginary)
{
    const size_t first = trace->terms.count;
    for (size_t i = begun; i < trace->pending.count; i++) {
        const rlab_product *product = &trace->pending.at[i];
        add_term(trace, first, product->a.re, imaginary ? product->b.im : product->b.re, 1);
        add_term(trace, first, product->a.im, imaginary ? product->b.re : product->b.im, imaginary ? 1 : -1);
    }
    return record_sum(trace, first);
}

rlab_value rlab_sum_end_real(rlab_trace *trace, size_t begun)
{
    const rlab_value sum = {.re = sum_part(trace, begun, false)};
    trace->pending.count = begun;
    return sum;
}

rlab_value rlab_sum_end(rlab_trace *trace, size_t begun)
{
    const rlab_real im = sum_part(trace, begun, true);
    return (rlab_value){rlab_sum_end_real(trace, begun).re, im};
}

rlab_value rlab_apply(rlab_trace *trace, rlab_function function, rlab_value x, double floor)
{
    rlab_trace_node node = {
        .first_term = (uint32_t)trace->terms.count, .terms = 1, .function = function, .floor = (float)floor};
    /* Only the inverse root takes part in identities. The others are piecewise, so they count as unknowns. */
    draw_probes(&node, (uint32_t)trace->nodes.count, 1, false);
    if (function == RLAB_INVERSE_ROOT)
        for (size_t p = 0; p < RLAB_PROBES; p++)
            node.probe[p] = 1 / sqrt(fmax(x.re.scale * trace->nodes.at[x.re.node].probe[p], 1e-30));
    if (RLAB_PUSH(trace->terms, (rlab_term){x.re.scale, x.re.node, 0}))
        return (rlab_value){.re = record(trace, &node)};
    trace->no_memory = true;
    return RLAB_ZERO;
}

void rlab_emit_real(rlab_trace *trace, size_t row, rlab_value value)
{
    trace->too_large |= row >= UINT32_MAX / sizeof(rlab_row);
    if (rlab_trace_spend(trace, 1))
        trace->no_memory |= !RLAB_PUSH(trace->stores, (rlab_emitted){(uint32_t)row, value.re});
}

void rlab_emit(rlab_trace *trace, size_t index, rlab_value value)
{
    rlab_emit_real(trace, 2 * index, value);
    rlab_emit_real(trace, 2 * index + 1, (rlab_value){.re = value.im});
}

uint32_t rlab_export(rlab_trace *trace, rlab_value value)
{
    rlab_trace_node *node = &trace->nodes.at[value.re.node];
    if (node->last_export) {
        const rlab_emitted *last = &trace->stores.at[node->last_export - 1];
        if (fabs(last->value.scale - value.re.scale) <= TOLERANCE * fabs(value.re.scale))
            return last->row;
    }
    const uint32_t row = (uint32_t)trace->stores.count;
    rlab_emit_real(trace, row, value);
    if (!rlab_trace_failed(trace))
        node->last_export = row + 1;
    return row;
}
