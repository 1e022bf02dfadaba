#include "phy/detect/ordering.h"

#include <stdlib.h>

/* A digit with more neighbours than this is past any table's reach. Counting its fill would be slow, so it
 * goes after the others, by its number of neighbours. */
enum { MOST_COUNTED = 20 };

static const uint64_t GONE = UINT64_MAX;

typedef RLAB_LIST(uint32_t) digit_list;

typedef struct {
    size_t count;
    digit_list *joined; /* [digit]: its neighbours. The list stays as it is once the digit has gone. */
    uint64_t *ranks;    /* [2 * count]: a tournament, with digit i's rank at count + i and the least at 1 */
    size_t *mark;       /* [digit]: the last stamp that it got */
    size_t *ranked;     /* [digit]: one more than the last turn in which it was ranked */
    size_t stamp;
} graph;

static void mark_neighbours(graph *g, uint32_t digit)
{
    g->stamp++;
    for (size_t i = 0; i < g->joined[digit].count; i++)
        g->mark[g->joined[digit].at[i]] = g->stamp;
}

static void set_rank(graph *g, uint32_t digit, uint64_t rank)
{
    size_t at = g->count + digit;
    g->ranks[at] = rank;
    while (at /= 2)
        g->ranks[at] = RLAB_MIN(g->ranks[2 * at], g->ranks[2 * at + 1]);
}

/* Ranks by fill, then by neighbours, then by number, which the low word holds. */
static void rank(graph *g, uint32_t digit)
{
    const digit_list *own = &g->joined[digit];
    const bool counted = own->count <= MOST_COUNTED;
    uint64_t missing = counted ? own->count * (own->count - 1) : (uint64_t)MOST_COUNTED * MOST_COUNTED;
    if (counted)
        mark_neighbours(g, digit);
    for (size_t i = 0; counted && i < own->count; i++)
        for (size_t j = 0; j < g->joined[own->at[i]].count; j++)
            missing -= g->mark[g->joined[own->at[i]].at[j]] == g->stamp;
    set_rank(g, digit, missing << 52 | (uint64_t)own->count << 32 | digit);
}

/* Joins to `digit` those of `others` that it lacks, but for itself. */
static bool join(graph *g, uint32_t digit, const digit_list *others)
{
    mark_neighbours(g, digit);
    g->mark[digit] = g->stamp;
    for (size_t i = 0; i < others->count; i++) {
        if (g->mark[others->at[i]] != g->stamp && !RLAB_PUSH(g->joined[digit], others->at[i]))
            return false;
        g->mark[others->at[i]] = g->stamp;
    }
    return true;
}

static bool read_graph(graph *g, const rlab_normal *normal, size_t group, size_t together)
{
    const uint32_t *members = rlab_group_members(normal, group);
    digit_list row = {0};
    bool good = true;
    for (size_t i = 0; good && i < g->count * together; i++) {
        row.count = 0;
        for (size_t e = normal->start[members[i]]; good && e < normal->start[members[i] + 1]; e++)
            good = RLAB_PUSH(row, (uint32_t)(normal->groups.place[normal->column[e]] / together));
        good = good && join(g, (uint32_t)(i / together), &row);
    }
    free(row.at);
    for (uint32_t digit = 0; good && digit < g->count; digit++)
        rank(g, digit);
    return good;
}

/* Takes a digit out. Its neighbours' fill changes, and so does that of their neighbours if any edge is new.
 */
static bool take_out(graph *g, uint32_t digit, size_t turn)
{
    const digit_list *own = &g->joined[digit];
    bool filled = false;
    set_rank(g, digit, GONE);
    for (size_t i = 0; i < own->count; i++) {
        digit_list *other = &g->joined[own->at[i]];
        size_t at = 0;
        while (other->at[at] != digit)
            at++;
        other->at[at] = other->at[--other->count];
        const size_t before = other->count;
        if (!join(g, own->at[i], own))
            return false;
        filled = filled || other->count > before;
    }
    for (size_t i = 0; i < own->count; i++) {
        const digit_list *other = &g->joined[own->at[i]];
        for (size_t j = filled && own->count <= MOST_COUNTED ? 0 : other->count; j <= other->count; j++) {
            const uint32_t changed = j < other->count ? other->at[j] : own->at[i];
            if (g->ranked[changed] != turn + 1)
                rank(g, changed);
            g->ranked[changed] = turn + 1;
        }
    }
    return true;
}

static int ascending(const void *a, const void *b)
{
    return (*(const uint32_t *)a > *(const uint32_t *)b) - (*(const uint32_t *)a < *(const uint32_t *)b);
}

static void list_neighbours(const graph *g, size_t *turn_of, rlab_ordering *ordering)
{
    for (size_t turn = 0; turn < g->count; turn++)
        turn_of[ordering->digit[turn]] = turn;
    for (size_t turn = 0; turn < g->count; turn++) {
        const digit_list *own = &g->joined[ordering->digit[turn]];
        uint32_t *neighbour = &ordering->neighbour[ordering->start[turn]];
        for (size_t i = 0; i < own->count; i++)
            neighbour[i] = (uint32_t)turn_of[own->at[i]];
        qsort(neighbour, own->count, sizeof *neighbour, ascending);
    }
}

bool rlab_order_group(rlab_trace *trace, const rlab_normal *normal, size_t group, size_t together,
                      size_t widest, size_t most_neighbours, rlab_ordering *ordering)
{
    const size_t n = rlab_group_size(normal, group) / together;
    graph g = {n, rlab_trace_take(trace, n, sizeof *g.joined), rlab_trace_take(trace, 2 * n, sizeof *g.ranks),
               rlab_trace_take(trace, n, sizeof *g.mark), rlab_trace_take(trace, n, sizeof *g.ranked)};
    *ordering = (rlab_ordering){n, 0, rlab_trace_take(trace, n, sizeof *ordering->digit),
                                rlab_trace_take(trace, n + 1, sizeof *ordering->start)};
    if (rlab_trace_failed(trace))
        return false;
    bool enough_memory = read_graph(&g, normal, group, together), fits = true;
    for (size_t turn = 0; enough_memory && fits && turn < n; turn++) {
        const uint32_t digit = ordering->digit[turn] = (uint32_t)g.ranks[1];
        ordering->start[turn + 1] = ordering->start[turn] + (uint32_t)g.joined[digit].count;
        ordering->width = RLAB_MAX(ordering->width, g.joined[digit].count);
        fits = ordering->width <= widest && ordering->start[turn + 1] <= most_neighbours;
        enough_memory = !fits || take_out(&g, digit, turn);
    }
    if (!enough_memory)
        rlab_trace_out_of_memory(trace);
    if (fits)
        ordering->neighbour = rlab_trace_take(trace, ordering->start[n], sizeof *ordering->neighbour);
    if (ordering->neighbour)
        list_neighbours(&g, g.mark, ordering);
    for (size_t digit = 0; digit < n; digit++)
        free(g.joined[digit].at);
    return ordering->neighbour != NULL;
}
