#include "phy/model/observation.h"

#include <stdlib.h>

size_t rlab_observe(rlab_trace *trace, rlab_observations *seen, rlab_observation observation)
{
    if (!RLAB_PUSH(seen->rows, observation))
        rlab_trace_out_of_memory(trace);
    return seen->rows.count - 1;
}

void rlab_observations_finish(rlab_trace *trace, rlab_observations *seen)
{
    rlab_sparse_sum(trace, &seen->signal, false);
    rlab_sparse_sum(trace, &seen->noise, false);
}

void rlab_observations_free(rlab_observations *seen)
{
    free(seen->rows.at);
    free(seen->signal.at);
    free(seen->noise.at);
    *seen = (rlab_observations){0};
}

void rlab_normal_store(rlab_trace *trace, const rlab_sparse *lower, size_t together, rlab_normal *normal)
{
    const size_t n = normal->coordinates;
    size_t *filled = rlab_trace_take(trace, n, sizeof *filled);
    normal->start = rlab_trace_take(trace, n + 1, sizeof *normal->start);
    normal->column = rlab_trace_take(trace, 2 * lower->count, sizeof *normal->column);
    normal->value = rlab_trace_take(trace, 2 * lower->count, sizeof *normal->value);
    if (!rlab_sets_begin(trace, &normal->groups, n) || rlab_trace_failed(trace))
        return;
    for (size_t i = 0; i < lower->count; i++) {
        const size_t a = rlab_cell_row(lower->at[i].key), b = rlab_cell_column(lower->at[i].key);
        normal->start[a + 1]++;
        normal->start[b + 1] += a != b;
        rlab_sets_join(&normal->groups, a, b);
    }
    for (size_t a = 0; a < n; a++) {
        filled[a] = normal->start[a];
        normal->start[a + 1] += normal->start[a];
        rlab_sets_join(&normal->groups, a, a - a % together);
    }
    rlab_sets_list(&normal->groups, n);
    for (size_t i = 0; i < lower->count; i++) {
        const size_t ends[2] = {rlab_cell_row(lower->at[i].key), rlab_cell_column(lower->at[i].key)};
        for (size_t side = ends[0] == ends[1]; side < 2; side++) {
            normal->column[filled[ends[side]]] = (uint32_t)ends[1 - side];
            normal->value[filled[ends[side]]++] = lower->at[i].a;
        }
    }
}

rlab_value rlab_normal_entry(const rlab_normal *normal, size_t a, size_t b)
{
    size_t low = normal->start[a], high = normal->start[a + 1];
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (normal->column[middle] == b)
            return normal->value[middle];
        if (normal->column[middle] < b)
            low = middle + 1;
        else
            high = middle;
    }
    return RLAB_ZERO;
}
