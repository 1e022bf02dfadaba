#include "phy/symbolic/algebra.h"

#include <stdlib.h>

void rlab_sparse_add(rlab_trace *trace, rlab_sparse *sparse, uint64_t key, rlab_value a, rlab_value b)
{
    if (!rlab_is_zero(a) && !rlab_is_zero(b) && rlab_trace_spend(trace, 2) &&
        !RLAB_PUSH(*sparse, (rlab_piece){key, sparse->count, a, b}))
        rlab_trace_out_of_memory(trace);
}

static int by_key(const void *left, const void *right)
{
    const rlab_piece *a = left, *b = right;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return (a->order > b->order) - (a->order < b->order);
}

void rlab_sparse_sum(rlab_trace *trace, rlab_sparse *sparse, bool real_part)
{
    if (rlab_trace_failed(trace))
        sparse->count = 0;
    if (sparse->count)
        qsort(sparse->at, sparse->count, sizeof *sparse->at, by_key);
    size_t kept = 0;
    for (size_t i = 0; i < sparse->count;) {
        const uint64_t key = sparse->at[i].key;
        const size_t sum = rlab_sum_begin(trace);
        for (; i < sparse->count && sparse->at[i].key == key; i++)
            rlab_sum_add(trace, sparse->at[i].a, sparse->at[i].b);
        const rlab_value value = real_part ? rlab_sum_end_real(trace, sum) : rlab_sum_end(trace, sum);
        if (!rlab_is_zero(value))
            sparse->at[kept++] = (rlab_piece){.key = key, .a = value};
    }
    sparse->count = kept;
}

/* start - the sum of row[k] * x[k] for k below count, with x conjugated if asked. */
static rlab_value remainder_of(rlab_trace *trace, rlab_value start, const rlab_value *row,
                               const rlab_value *x, size_t stride, size_t count, bool conjugate)
{
    const size_t sum = rlab_sum_begin(trace);
    rlab_sum_add(trace, start, rlab_constant(1));
    for (size_t k = 0; k < count; k++)
        if (!rlab_is_zero(row[k]))
            rlab_sum_add(trace, rlab_scale(row[k], -1),
                         conjugate ? rlab_conjugate(x[k * stride]) : x[k * stride]);
    return rlab_sum_end(trace, sum);
}

/* A = L L^H, row by row (the Cholesky-Banachiewicz order). With r = A_ij - sum over k < j of L_ik conj(L_jk):
 *
 *   L_ij = r / L_jj for j < i,   and   L_ii = sqrt(r).
 *
 * The diagonal keeps 1 / L_ii, so a program never divides. There is no pivoting, which lanes could not share.
 */
void rlab_cholesky(rlab_trace *trace, rlab_value *matrix, size_t n, double floor)
{
    for (size_t i = 0; i < n && rlab_trace_spend(trace, i * i / 256); i++) {
        rlab_value *row = &matrix[i * n];
        for (size_t j = 0; j <= i; j++) {
            const rlab_value left = remainder_of(trace, row[j], row, &matrix[j * n], 1, j, true);
            row[j] = j < i ? rlab_multiply(trace, left, matrix[j * n + j])
                           : rlab_apply(trace, RLAB_INVERSE_ROOT, left, floor);
        }
    }
}

/* Forward substitution: x_i = (x_i - sum over k < i of L_ik x_k) / L_ii, for i upwards. */
void rlab_forward_solve(rlab_trace *trace, const rlab_value *factor, size_t n, rlab_value *x, size_t stride)
{
    for (size_t i = 0; i < n && rlab_trace_spend(trace, i / 128); i++) {
        const rlab_value left = remainder_of(trace, x[i * stride], &factor[i * n], x, stride, i, false);
        x[i * stride] = rlab_multiply(trace, left, factor[i * n + i]);
    }
}

/* Then back substitution: x_i = (x_i - sum over k > i of conj(L_ki) x_k) / L_ii, for i downwards. */
void rlab_solve(rlab_trace *trace, const rlab_value *factor, size_t n, rlab_value *x, size_t stride)
{
    rlab_forward_solve(trace, factor, n, x, stride);
    for (size_t i = n; i-- > 0 && !rlab_trace_failed(trace);) {
        const size_t sum = rlab_sum_begin(trace);
        rlab_sum_add(trace, x[i * stride], rlab_constant(1));
        for (size_t k = i + 1; k < n; k++)
            rlab_sum_add(trace, rlab_scale(rlab_conjugate(factor[k * n + i]), -1), x[k * stride]);
        x[i * stride] = rlab_multiply(trace, rlab_sum_end(trace, sum), factor[i * n + i]);
    }
}

bool rlab_sets_begin(rlab_trace *trace, rlab_sets *sets, size_t n)
{
    uint32_t *memory = rlab_trace_take(trace, 5 * n + 1, sizeof *memory);
    if (!memory)
        return false;
    *sets = (rlab_sets){0, memory, memory + n, memory + 4 * n, memory + 2 * n, memory + 3 * n};
    for (uint32_t i = 0; i < n; i++)
        sets->parent[i] = i;
    return true;
}

/* Union-find with path halving. A set's root is its least member, so one pass upwards can number the sets. */
static uint32_t least_member(rlab_sets *sets, size_t i)
{
    while (sets->parent[i] != i) {
        sets->parent[i] = sets->parent[sets->parent[i]];
        i = sets->parent[i];
    }
    return (uint32_t)i;
}

void rlab_sets_join(rlab_sets *sets, size_t a, size_t b)
{
    const uint32_t x = least_member(sets, a), y = least_member(sets, b);
    sets->parent[RLAB_MAX(x, y)] = RLAB_MIN(x, y);
}

void rlab_sets_list(rlab_sets *sets, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const uint32_t least = least_member(sets, i);
        sets->set[i] = least == i ? (uint32_t)sets->count++ : sets->set[least];
        sets->place[i] = sets->start[sets->set[i] + 1]++;
    }
    for (size_t s = 0; s < sets->count; s++)
        sets->start[s + 1] += sets->start[s];
    for (uint32_t i = 0; i < n; i++)
        sets->members[sets->start[sets->set[i]] + sets->place[i]] = i;
}
