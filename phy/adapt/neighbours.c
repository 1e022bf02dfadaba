#include "phy/adapt/neighbours.h"

#include <math.h>

/* The list may hold so many, and so many more for each coordinate. */
enum { BASE_BUDGET = 128, BUDGET_EACH = 16, MOST_WRONG = 8 };
/* A thorough search looks at this many, which is all that eight coordinates have, and keeps up to so many. */
enum { THOROUGH_TRIED = 3280, THOROUGH_KEPT = 320 };
/* A new one is compared with no more than this many, to keep a long code's list linear in time. */
enum { MOST_COMPARED = 1024 };
enum { LARGEST_WINDOW = 256 };

typedef struct {
    rlab_trace *trace;
    const rlab_constellation *constellation;
    rlab_neighbours *found;
    const rlab_window *windows, *window; /* [group], and the one being listed */
    size_t groups, wrong;
    size_t at[MOST_WRONG];
    double sign[MOST_WRONG];
} lister;

double rlab_neighbour_step(const rlab_constellation *constellation)
{
    return constellation->digit_dimensions == 1 ? 2 : 2 * sin(M_PI / 8);
}

double rlab_neighbour_weight(const rlab_constellation *constellation, size_t wrong)
{
    /* The share of a coordinate's values that have another on a given side. */
    const double room =
        constellation->digit_dimensions == 1 ? 1 - ldexp(1, -(int)constellation->digit_bits) : 0.5;
    return 2 * (double)wrong * pow(room, (double)wrong);
}

/* d = e' G e, for the error e that is sign[i] * step at each coordinate at[i]. */
static void add_neighbour(lister *l)
{
    const size_t n = l->window->size, sum = rlab_sum_begin(l->trace);
    const double step = rlab_neighbour_step(l->constellation);
    for (size_t i = 0; i < l->wrong; i++)
        for (size_t j = 0; j <= i; j++)
            rlab_sum_add(l->trace, l->window->gram[l->at[i] * n + l->at[j]],
                         rlab_constant((i == j ? 1 : 2) * l->sign[i] * l->sign[j] * step * step));
    const rlab_neighbour made = {rlab_sum_end_real(l->trace, sum),
                                 l->window->copies * rlab_neighbour_weight(l->constellation, l->wrong)};
    for (size_t i = 0; i < l->found->list.count && i < MOST_COMPARED; i++) {
        const rlab_real known = l->found->list.at[i].distance.re;
        if (known.node == made.distance.re.node &&
            fabs(known.scale - made.distance.re.scale) <= 1e-9 * fabs(known.scale)) {
            l->found->list.at[i].weight += made.weight;
            return;
        }
    }
    if (!rlab_is_zero(made.distance) && !RLAB_PUSH(l->found->list, made))
        rlab_trace_out_of_memory(l->trace);
}

/* Whether every wrong coordinate interferes with another. If not, the error is two nearer ones. */
static bool entangled(const lister *l)
{
    const size_t n = l->window->size;
    for (size_t i = 0; i < l->wrong && l->wrong > 1; i++) {
        bool touches = false;
        for (size_t j = 0; j < l->wrong; j++)
            touches = touches || (i != j && !rlab_is_zero(l->window->gram[l->at[i] * n + l->at[j]]));
        if (!touches)
            return false;
    }
    return true;
}

/* Steps `at` to the next ascending choice among n; false after the last. */
static bool next_choice(size_t *at, size_t count, size_t n)
{
    for (size_t i = count; i-- > 0;) {
        if (at[i] + count - i < n) {
            for (size_t j = i, value = at[i] + 1; j < count; j++)
                at[j] = value++;
            return true;
        }
    }
    return false;
}

/* Counts, or adds, the neighbours with l->wrong coordinates off by one step. Gives up past `most`. */
static size_t list_level(lister *l, bool add, size_t most)
{
    size_t count = 0, tried = 0;
    for (l->window = l->windows; l->window < l->windows + l->groups; l->window++) {
        const size_t n = l->window->size;
        for (size_t i = 0; i < l->wrong; i++)
            l->at[i] = i;
        for (bool more = l->wrong <= n; more; more = next_choice(l->at, l->wrong, n)) {
            if (count > most || ++tried / 256 > most)
                return most + 1;
            for (size_t signs = 0; signs < ((size_t)1 << l->wrong) / 2 && entangled(l); signs++, count++) {
                for (size_t i = 0; i < l->wrong; i++)
                    l->sign[i] = rlab_has(signs, i) ? -1 : 1;
                if (add)
                    add_neighbour(l);
            }
        }
    }
    return count;
}

/* Adds level after level, while each fits in what is `left` to try, and the list stays within `kept`. */
static void list_levels(lister *l, size_t left, size_t kept)
{
    rlab_neighbours *found = l->found;
    for (l->wrong = found->most_wrong + 1; l->wrong <= MOST_WRONG && list_level(l, false, left) <= left;
         l->wrong++) {
        const size_t before = found->list.count;
        left -= list_level(l, true, left);
        if (found->list.count > kept) {
            found->list.count = before;
            return;
        }
        found->singles = l->wrong == 1 ? found->list.count : found->singles;
        found->most_wrong = l->wrong;
    }
}

void rlab_neighbours_find(rlab_trace *trace, const rlab_normal *normal,
                          const rlab_constellation *constellation, bool thorough, rlab_neighbours *neighbours)
{
    rlab_window *windows = rlab_trace_take(trace, normal->groups.count, sizeof *windows);
    size_t coordinates = 0;
    if (!windows)
        return;
    for (size_t g = 0; g < normal->groups.count; g++) {
        windows[g] = rlab_window_open(trace, normal, g, LARGEST_WINDOW);
        coordinates += windows[g].size;
    }
    lister l = {trace, constellation, neighbours, windows, .groups = normal->groups.count};
    list_levels(&l, BASE_BUDGET + BUDGET_EACH * coordinates, SIZE_MAX);
    if (thorough)
        list_levels(&l, THOROUGH_TRIED, THOROUGH_KEPT);
}
