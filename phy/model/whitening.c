#include "phy/model/whitening.h"

#include <stdlib.h>

/* Past this size, whitening is a recurrence long enough to converge at the probes. */
enum { LARGEST_MERGED = 8 };

/* A summed sparse matrix, by rows, with room to gather a few rows into a dense one. */
typedef struct {
    const rlab_sparse *sparse;
    size_t *start;   /* [row + 1] */
    uint32_t *local; /* [column]: its place in `used`, plus one */
    uint32_t *used;  /* the columns of the gathered rows */
    size_t columns, used_count;
    RLAB_LIST(rlab_value) dense; /* [gathered row][used column] */
} sheet;

static void sheet_open(rlab_trace *trace, sheet *s, const rlab_sparse *sparse, size_t rows)
{
    *s = (sheet){.sparse = sparse, .start = rlab_trace_take(trace, rows + 1, sizeof *s->start)};
    for (size_t i = 0; i < sparse->count && s->start; i++) {
        s->start[rlab_cell_row(sparse->at[i].key) + 1]++;
        s->columns = RLAB_MAX(s->columns, rlab_cell_column(sparse->at[i].key) + 1);
    }
    for (size_t row = 0; row < rows && s->start; row++)
        s->start[row + 1] += s->start[row];
    s->local = rlab_trace_take(trace, s->columns, sizeof *s->local);
    s->used = rlab_trace_take(trace, s->columns, sizeof *s->used);
}

static bool sheet_gather(rlab_trace *trace, sheet *s, const uint32_t *rows, size_t count)
{
    while (s->used_count)
        s->local[s->used[--s->used_count]] = 0;
    for (size_t r = 0; r < count; r++) {
        for (size_t i = s->start[rows[r]]; i < s->start[rows[r] + 1]; i++) {
            const size_t column = rlab_cell_column(s->sparse->at[i].key);
            if (!s->local[column]) {
                s->used[s->used_count++] = (uint32_t)column;
                s->local[column] = (uint32_t)s->used_count;
            }
        }
    }
    if (!rlab_trace_spend(trace, count * s->used_count / 2))
        return false;
    if (!RLAB_RESERVE(s->dense, count * s->used_count + 1)) {
        rlab_trace_out_of_memory(trace);
        return false;
    }
    for (size_t r = 0; r < count; r++) {
        rlab_value *row = &s->dense.at[r * s->used_count];
        for (size_t c = 0; c < s->used_count; c++)
            row[c] = RLAB_ZERO;
        for (size_t i = s->start[rows[r]]; i < s->start[rows[r] + 1]; i++)
            row[s->local[rlab_cell_column(s->sparse->at[i].key)] - 1] = s->sparse->at[i].a;
    }
    return true;
}

/* Observations that share a noise sample are whitened together. */
static bool find_colours(rlab_trace *trace, const rlab_observations *seen, size_t noises, rlab_sets *colours)
{
    size_t *holder = rlab_trace_take(trace, noises, sizeof *holder);
    if (!holder || !rlab_sets_begin(trace, colours, seen->rows.count))
        return false;
    for (size_t i = 0; i < seen->noise.count && !seen->taken_as_white; i++) {
        const size_t row = rlab_cell_row(seen->noise.at[i].key),
                     noise = rlab_cell_column(seen->noise.at[i].key);
        if (holder[noise])
            rlab_sets_join(colours, row, holder[noise] - 1);
        holder[noise] = row + 1;
    }
    rlab_sets_list(colours, seen->rows.count);
    return true;
}

/* Forms C = A A^H + D for the n gathered rows, and factors it. Whitens those rows of H in place, and returns
 * their samples, whitened too. */
static rlab_value *whiten(rlab_trace *trace, const rlab_observations *seen, const uint32_t *rows, size_t n,
                          sheet *signal, const sheet *noise)
{
    rlab_value *factor = rlab_trace_take(trace, n * n + n, sizeof *factor);
    if (!factor)
        return NULL;
    rlab_value *samples = factor + n * n;
    double floor = 1;
    for (size_t i = 0; i < n && rlab_trace_spend(trace, i * noise->used_count / 64); i++) {
        const rlab_observation *observation = &seen->rows.at[rows[i]];
        samples[i] = observation->sample;
        floor = RLAB_MIN(floor, observation->own_noise);
        for (size_t j = 0; j <= i; j++) {
            const size_t sum = rlab_sum_begin(trace);
            rlab_sum_add(trace, rlab_constant(i == j), rlab_constant(observation->own_noise));
            for (size_t c = 0; c < noise->used_count; c++)
                rlab_sum_add(trace, noise->dense.at[i * noise->used_count + c],
                             rlab_conjugate(noise->dense.at[j * noise->used_count + c]));
            factor[i * n + j] = rlab_sum_end(trace, sum);
        }
    }
    const bool merge = rlab_trace_merge(trace, false);
    rlab_trace_merge(trace, merge && n <= LARGEST_MERGED);
    rlab_cholesky(trace, factor, n, floor);
    rlab_forward_solve(trace, factor, n, samples, 1);
    for (size_t c = 0; c < signal->used_count; c++)
        rlab_forward_solve(trace, factor, n, &signal->dense.at[c], signal->used_count);
    rlab_trace_merge(trace, merge);
    return samples;
}

/* Adds one whitened row h of H, with its sample y: z += h^H y, and G += h^H h up to the diagonal. */
static void accumulate(rlab_trace *trace, const sheet *signal, size_t row, rlab_value sample,
                       rlab_sparse *gram, rlab_sparse *matched)
{
    const rlab_value *h = &signal->dense.at[row * signal->used_count];
    for (size_t a = 0; a < signal->used_count && !rlab_trace_failed(trace); a++) {
        if (rlab_is_zero(h[a]))
            continue;
        rlab_sparse_add(trace, matched, signal->used[a], rlab_conjugate(h[a]), sample);
        for (size_t b = 0; b < signal->used_count; b++)
            if (signal->used[b] <= signal->used[a])
                rlab_sparse_add(trace, gram, rlab_cell(signal->used[a], signal->used[b]),
                                rlab_conjugate(h[a]), h[b]);
    }
}

static void reduce(rlab_trace *trace, const rlab_observations *seen, rlab_sparse *gram, rlab_sparse *matched)
{
    sheet signal, noise;
    rlab_sets colours = {0};
    sheet_open(trace, &signal, &seen->signal, seen->rows.count);
    sheet_open(trace, &noise, &seen->noise, seen->rows.count);
    const bool ready = find_colours(trace, seen, noise.columns, &colours);
    for (size_t c = 0; ready && c < colours.count && !rlab_trace_failed(trace); c++) {
        const uint32_t *rows = &colours.members[colours.start[c]];
        const size_t n = colours.start[c + 1] - colours.start[c];
        if (!sheet_gather(trace, &signal, rows, n) || !signal.used_count ||
            !sheet_gather(trace, &noise, rows, n))
            continue;
        const rlab_value *samples = whiten(trace, seen, rows, n, &signal, &noise);
        for (size_t i = 0; samples && i < n; i++)
            accumulate(trace, &signal, i, samples[i], gram, matched);
    }
    rlab_sparse_sum(trace, gram, true);
    rlab_sparse_sum(trace, matched, true);
    free(signal.dense.at);
    free(noise.dense.at);
}

rlab_normal rlab_whiten(rlab_trace *trace, const rlab_observations *seen, size_t coordinates, size_t together)
{
    rlab_sparse gram = {0}, matched = {0};
    rlab_normal normal = {.coordinates = coordinates};
    normal.matched = rlab_trace_take(trace, coordinates, sizeof *normal.matched);
    if (!rlab_trace_failed(trace))
        reduce(trace, seen, &gram, &matched);
    for (size_t i = 0; i < matched.count; i++)
        normal.matched[matched.at[i].key] = matched.at[i].a;
    rlab_normal_store(trace, &gram, together, &normal);
    free(gram.at);
    free(matched.at);
    return normal;
}
