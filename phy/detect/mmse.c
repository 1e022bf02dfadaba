#include "phy/detect/mmse.h"

/* Keeps a singular G positive through float rounding, however small the noise. */
static const double LOADING = 1e-6;

static void equalise_group(rlab_trace *trace, rlab_normal *normal, size_t g, rlab_value ridge,
                           bool needs_gain, rlab_value *gains)
{
    const size_t n = rlab_group_size(normal, g);
    const uint32_t *members = rlab_group_members(normal, g);
    rlab_value *factor = normal->gram[g], x[RLAB_MAX_GROUP], added[RLAB_MAX_GROUP];
    for (size_t i = 0; i < n; i++) {
        added[i] = rlab_multiply_add(trace, ridge, factor[i * n + i], rlab_constant(LOADING));
        factor[i * n + i] = rlab_add(trace, factor[i * n + i], added[i]);
        x[i] = normal->matched[members[i]];
    }
    rlab_cholesky(trace, factor, n, 1e-20);
    rlab_solve(trace, factor, n, x, 1);
    for (size_t i = 0; i < n; i++)
        normal->matched[members[i]] = x[i];

    /* The gain is 1 - D_ii [(G + D)^-1]_ii, for the diagonal D that was added. */
    for (size_t i = 0; i < n && needs_gain; i++) {
        for (size_t j = 0; j < n; j++)
            x[j] = rlab_constant(i == j);
        rlab_forward_solve(trace, factor, n, x, 1);
        const size_t sum = rlab_sum_begin(trace);
        for (size_t j = i; j < n; j++)
            rlab_sum_add(trace, x[j], x[j]);
        gains[members[i]] =
            rlab_multiply_add(trace, rlab_constant(1), rlab_sum_end(trace, sum), rlab_scale(added[i], -1));
    }
}

void rlab_mmse_equalise(rlab_trace *trace, const rlab_constellation *constellation, rlab_normal *normal)
{
    const size_t count = normal->coordinates, together = constellation->digit_dimensions;
    /* The last four are the zero G of an 8PSK digit, whose size does not matter. */
    rlab_value *gains = rlab_trace_take(trace, count + 4, sizeof *gains);
    const rlab_value ridge =
        rlab_scale(rlab_real_input(trace, RLAB_BANK_LEVELS, 0), 0.5 / constellation->energy);
    const bool merge = rlab_trace_merge(trace, false);
    for (size_t g = 0; g < normal->groups.count && gains; g++) {
        if (rlab_group_size(normal, g) == 1)
            gains[rlab_group_members(normal, g)[0]] = normal->gram[g][0];
        else
            equalise_group(trace, normal, g, ridge, constellation->top > 1, gains);
    }
    rlab_trace_merge(trace, merge);

    normal->groups.count = 0;
    normal->gram = rlab_trace_take(trace, count, sizeof(rlab_value *));
    if (!gains || !normal->gram || !rlab_sets_begin(trace, &normal->groups, count))
        return;
    for (size_t i = 0; i < count; i++) {
        rlab_sets_join(&normal->groups, i, i - i % together);
        normal->gram[i] = &gains[together == 1 ? i : count];
    }
    rlab_sets_list(&normal->groups, count);
}
