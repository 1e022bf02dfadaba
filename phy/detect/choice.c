#include "phy/detect/choice.h"

#include "phy/detect/exhaustive.h"

#include <math.h>

/* What is in reach. */
enum {
    MOST_SEARCHED_BITS = 10, /* up to here, searching every lane at once beats a sphere search of each */
    MOST_KEPT_BITS = 20,     /* an elimination's messages have up to 2^20 entries, which is 64 MiB */
    MOST_SOFT_SPHERED_BITS =
        32,                  /* soft values take a search for each bit, and each is wider than the first */
    WIDEST_FACTORED = 256,   /* coordinates */
    MOST_FACTORED = 1 << 19, /* entries of L, which is 64 MiB */
};

/* Rough costs for one vector of lanes, in cycles. They only choose between exact methods. */
static double search_cost(size_t enumerated_bits, size_t sliced)
{
    return ldexp(2 + (double)sliced, (int)enumerated_bits);
}

static double elimination_cost(size_t table_entries, size_t digits, bool soft)
{
    return (soft ? 3 : 1) * (2 * (double)table_entries + 100 * (double)digits);
}

/* A factorisation, then nodes. Their number depends on the SNR, and this is about what a BER of 1e-2 takes.
 */
static double sphere_cost(size_t n, size_t bits, bool soft)
{
    return pow((double)n, 3) + 40 * (soft ? 2 * (double)bits : 1) * exp2(0.4 * (double)bits);
}

/* Orders the group if its messages would fit, and counts the entries of its tables. */
static bool plan_elimination(const rlab_layouts *l, size_t group, rlab_solver_choice *choice)
{
    const size_t bits = l->constellation->digit_bits;
    if (!rlab_order_group(l->trace, l->normal, group, l->constellation->digit_dimensions,
                          MOST_KEPT_BITS / bits, SIZE_MAX, &choice->ordering))
        return false;
    size_t kept = 0;
    for (size_t turn = 0; turn < choice->ordering.digits; turn++)
        kept += (size_t)1 << bits * rlab_ordering_width(&choice->ordering, turn);
    choice->table_entries = kept << bits;
    return kept <= (size_t)1 << MOST_KEPT_BITS;
}

static bool plan_factors(const rlab_layouts *l, size_t group, rlab_ordering *ordering)
{
    const size_t together = l->constellation->digit_dimensions;
    return rlab_order_group(l->trace, l->normal, group, together, WIDEST_FACTORED / together,
                            MOST_FACTORED / (together * together), ordering);
}

/* The cheapest exact method that is in reach, or else expectation propagation. */
static void choose_for_ml(const rlab_layouts *l, size_t group, bool soft, rlab_solver_choice *choice)
{
    const size_t n = rlab_group_size(l->normal, group), bits = rlab_constellation_bits(l->constellation, n);
    double least = INFINITY;
    if (soft ? bits <= MOST_SOFT_SPHERED_BITS : n <= RLAB_MOST_SPHERED) {
        choice->solver = RLAB_BY_SPHERE;
        least = sphere_cost(n, bits, soft);
    }
    if (!soft && n <= RLAB_MAX_SEARCH) {
        choice->search = rlab_order_for_slicing(l, group);
        const size_t enumerated_bits = rlab_constellation_bits(l->constellation, choice->search.enumerated);
        if (enumerated_bits <= MOST_SEARCHED_BITS) {
            choice->solver = RLAB_BY_SEARCH;
            least = search_cost(enumerated_bits, n - choice->search.enumerated);
        }
    }
    const size_t digits = n / l->constellation->digit_dimensions;
    const bool may_win = elimination_cost(0, digits, soft) < least;
    if (may_win && plan_elimination(l, group, choice) &&
        elimination_cost(choice->table_entries, digits, soft) < least) {
        choice->solver = RLAB_BY_ELIMINATION;
    } else if (isinf(least)) {
        choice->solver = RLAB_BY_PROPAGATION;
        choice->inexact = true;
        choice->ordered = plan_factors(l, group, &choice->ordering);
    }
}

/* The detectors that name one method, with the largest group that it takes. */
static const struct {
    bool named, slices, factors;
    rlab_solver solver;
    size_t most_coordinates, most_bits;
} methods[] = {
    [RLAB_ML] = {.slices = true},
    [RLAB_SIC] = {.slices = true},
    [RLAB_EXHAUSTIVE] = {true, false, false, RLAB_BY_EXHAUSTION, SIZE_MAX, RLAB_MOST_EXHAUSTED_BITS},
    [RLAB_SPHERE] = {true, false, false, RLAB_BY_SPHERE, RLAB_MOST_SPHERED, SIZE_MAX},
    [RLAB_MMSE] = {true, true, true, RLAB_BY_EQUALISER, SIZE_MAX, SIZE_MAX},
    [RLAB_EP] = {true, true, true, RLAB_BY_PROPAGATION, SIZE_MAX, SIZE_MAX},
};

rlab_solver_choice rlab_choose_solver(const rlab_layouts *layouts, size_t group, rlab_detection method,
                                      bool soft)
{
    const size_t n = rlab_group_size(layouts->normal, group);
    if (n == 1 && methods[method].slices)
        return (rlab_solver_choice){RLAB_BY_SLICER};
    rlab_solver_choice choice = {methods[method].solver};
    choice.passed_on = methods[method].named &&
                       (n > methods[method].most_coordinates ||
                        rlab_constellation_bits(layouts->constellation, n) > methods[method].most_bits);
    if (!methods[method].named || choice.passed_on) {
        choose_for_ml(layouts, group, soft, &choice);
    } else if (methods[method].factors) {
        choice.ordered = plan_factors(layouts, group, &choice.ordering);
        /* Without factors there is no equaliser, only the passes of cancellation. */
        choice.inexact = !choice.ordered && choice.solver == RLAB_BY_EQUALISER;
        choice.solver = choice.inexact ? RLAB_BY_PROPAGATION : choice.solver;
    }
    return choice;
}
