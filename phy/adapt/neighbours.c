#include "phy/adapt/neighbours.h"

#include <math.h>

/* The list may hold so many events, and so many more for each coordinate. */
enum { BASE_EVENTS = 128, EVENTS_EACH = 16, MOST_WRONG = 8 };
/* A new event is compared with no more than this many, to keep a long code's list linear in time. */
enum { MOST_COMPARED = 1024 };

typedef struct {
    rlab_trace *trace;
    const rlab_normal *normal;
    rlab_neighbours *events;
    double step;         /* between neighbouring coordinates */
    double room;         /* the share of levels that have a neighbour on a given side */
    size_t group, wrong; /* being listed */
    size_t at[MOST_WRONG];
    double sign[MOST_WRONG];
} lister;

static void add_event(lister *l)
{
    const size_t n = rlab_group_size(l->normal, l->group), sum = rlab_sum_begin(l->trace);
    for (size_t i = 0; i < l->wrong; i++)
        for (size_t j = 0; j <= i; j++)
            rlab_sum_add(l->trace, l->normal->gram[l->group][l->at[i] * n + l->at[j]],
                         rlab_constant((i == j ? 1 : 2) * l->sign[i] * l->sign[j] * l->step * l->step));
    /* Twice, for the event and its negative. */
    const rlab_neighbour made = {rlab_sum_end_real(l->trace, sum),
                                 2 * (double)l->wrong * pow(l->room, (double)l->wrong)};
    for (size_t i = 0; i < l->events->list.count && i < MOST_COMPARED; i++) {
        const rlab_real known = l->events->list.at[i].distance.re;
        if (known.node == made.distance.re.node &&
            fabs(known.scale - made.distance.re.scale) <= 1e-9 * fabs(known.scale)) {
            l->events->list.at[i].weight += made.weight;
            return;
        }
    }
    if (!rlab_is_zero(made.distance) && !RLAB_PUSH(l->events->list, made))
        rlab_trace_out_of_memory(l->trace);
}

/* Whether every wrong coordinate interferes with another. If not, the event is two nearer ones. */
static bool entangled(const lister *l)
{
    const size_t n = rlab_group_size(l->normal, l->group);
    for (size_t i = 0; i < l->wrong && l->wrong > 1; i++) {
        bool touches = false;
        for (size_t j = 0; j < l->wrong; j++)
            touches =
                touches || (i != j && !rlab_is_zero(l->normal->gram[l->group][l->at[i] * n + l->at[j]]));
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

/* Counts, or adds, the events with l->wrong coordinates off by one step. Gives up past `most`. */
static size_t list_events(lister *l, bool add, size_t most)
{
    size_t count = 0, tried = 0;
    for (l->group = 0; l->group < l->normal->groups.count; l->group++) {
        const size_t n = rlab_group_size(l->normal, l->group);
        for (size_t i = 0; i < l->wrong; i++)
            l->at[i] = i;
        for (bool more = l->wrong <= n; more; more = next_choice(l->at, l->wrong, n)) {
            if (count > most || ++tried / 256 > most)
                return most + 1;
            for (size_t signs = 0; signs < (size_t)1 << (l->wrong - 1) && entangled(l); signs++, count++) {
                for (size_t i = 0; i < l->wrong; i++)
                    l->sign[i] = rlab_has(signs, i) ? -1 : 1;
                if (add)
                    add_event(l);
            }
        }
    }
    return count;
}

void rlab_neighbours_find(rlab_trace *trace, const rlab_normal *normal,
                          const rlab_constellation *constellation, rlab_neighbours *events)
{
    /* Levels are two apart. 8PSK's neighbours are 2 sin(pi / 8) apart, and are taken along the axes. */
    const bool levels = constellation->digit_dimensions == 1;
    lister l = {trace, normal, events, .step = levels ? 2 : 2 * sin(M_PI / 8),
                .room = levels ? 1 - ldexp(1, -(int)constellation->digit_bits) : 0.5};
    size_t left = BASE_EVENTS + EVENTS_EACH * normal->coordinates;
    for (l.wrong = 1; l.wrong <= MOST_WRONG && list_events(&l, false, left) <= left; l.wrong++) {
        left -= list_events(&l, true, left);
        events->singles = l.wrong == 1 ? events->list.count : events->singles;
        events->most_wrong = l.wrong;
    }
}
