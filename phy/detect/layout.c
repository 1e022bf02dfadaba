#include "phy/detect/layout.h"

static uint32_t *take_words(rlab_layouts *l, size_t count)
{
    l->bytes += count * sizeof(uint32_t);
    return RLAB_TAKE(l->arena, uint32_t, count);
}

static uint32_t export_entry(const rlab_layouts *l, size_t a, size_t b)
{
    const rlab_value entry = rlab_normal_entry(l->normal, a, b);
    return rlab_is_zero(entry) ? RLAB_NO_ROW : rlab_export(l->trace, entry);
}

/* Takes each member in turn, from `start` down, if it is joined to none that is taken, or where pairs are
 * allowed to one that is still alone. Sets of members are bits, and joined [member] is G's pattern. */
static uint32_t take_greedily(const uint32_t *joined, size_t n, size_t start, bool pairs)
{
    uint32_t taken = 0, alone = 0;
    for (size_t step = 0; step < n; step++) {
        const size_t i = (start + n - step) % n;
        const uint32_t met = joined[i] & taken, own = (uint32_t)1 << i;
        if (met && !(pairs && __builtin_popcount(met) == 1 && (met & alone)))
            continue;
        taken |= own;
        alone = met ? alone & ~met : alone | own;
    }
    return taken;
}

rlab_search_order rlab_order_for_slicing(const rlab_layouts *layouts, size_t group)
{
    const size_t n = rlab_group_size(layouts->normal, group);
    uint32_t joined[RLAB_MAX_SEARCH] = {0}, best = 0;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            joined[i] |= (uint32_t)(i != j && !rlab_is_zero(rlab_group_gram(layouts->normal, group, i, j)))
                         << j;
    const size_t passes = layouts->constellation->digit_dimensions > 1 ? 0
                          : layouts->constellation->digit_bits > 1     ? 1
                                                                       : 2;
    for (size_t trial = 0; trial < passes * n; trial++) {
        const uint32_t taken = take_greedily(joined, n, trial % n, trial >= n);
        const size_t count = (size_t)__builtin_popcount(taken);
        best = count > (size_t)__builtin_popcount(best) && count < n ? taken : best;
    }
    rlab_search_order search = {0};
    for (size_t i = 0; i < n; i++)
        if (!rlab_has(best, i))
            search.order[search.enumerated++] = i;
    size_t *next = &search.order[search.enumerated];
    for (size_t i = 0; i < n; i++) {
        if (rlab_has(best, i) && (joined[i] & best) >> i) {
            *next++ = i;
            *next++ = (size_t)__builtin_ctz(joined[i] & best);
            search.pairs++;
        }
    }
    for (size_t i = 0; i < n; i++)
        if (rlab_has(best, i) && !(joined[i] & best))
            *next++ = i;
    return search;
}

rlab_group rlab_lay_dense(rlab_layouts *layouts, size_t group, const rlab_search_order *search)
{
    const size_t n = rlab_group_size(layouts->normal, group);
    uint32_t *members = take_words(layouts, n * (n + 2));
    if (!members)
        return (rlab_group){0};
    uint32_t *matched = members + n, *gram = matched + n;
    /* Where x^2 is always 1, the diagonal adds the same to every candidate of a search. */
    const bool needs_diagonal = !search || layouts->constellation->digit_bits > 1;
    for (size_t i = 0; i < n; i++) {
        members[i] = rlab_group_members(layouts->normal, group)[search ? search->order[i] : i];
        matched[i] = rlab_export(layouts->trace, layouts->normal->matched[members[i]]);
        for (size_t j = 0; j <= i; j++)
            gram[i * n + j] = gram[j * n + i] =
                j < i || needs_diagonal ? export_entry(layouts, members[i], members[j]) : RLAB_NO_ROW;
    }
    return (rlab_group){(uint32_t)n, search ? (uint32_t)search->enumerated : 0, members, matched,
                        gram,        search ? (uint32_t)search->pairs : 0};
}

/* Each lists the neighbours of place i, unless `neighbour` is NULL, and returns how many there are. */
static size_t later_neighbours(const rlab_ordering *ordering, size_t together, size_t i, uint32_t *neighbour)
{
    const size_t turn = i / together, own = together - 1 - i % together;
    const size_t count = own + together * rlab_ordering_width(ordering, turn);
    const uint32_t *turns = &ordering->neighbour[ordering->start[turn]];
    for (size_t j = 0; j < count && neighbour; j++)
        neighbour[j] =
            (uint32_t)(j < own ? i + 1 + j : turns[(j - own) / together] * together + (j - own) % together);
    return count;
}

static size_t all_neighbours(const rlab_normal *normal, size_t coordinate, uint32_t *neighbour)
{
    size_t count = 0;
    for (size_t e = normal->start[coordinate]; e < normal->start[coordinate + 1]; e++) {
        if (normal->column[e] == coordinate)
            continue;
        if (neighbour)
            neighbour[count] = normal->groups.place[normal->column[e]];
        count++;
    }
    return count;
}

static rlab_sparse_group lay_sparse(rlab_layouts *l, size_t group, const rlab_ordering *ordering,
                                    bool needs_diagonal)
{
    const size_t n = rlab_group_size(l->normal, group), together = l->constellation->digit_dimensions;
    uint32_t *members = take_words(l, 4 * n + 1);
    if (!members)
        return (rlab_sparse_group){0};
    uint32_t *matched = members + n, *diagonal = matched + n, *start = diagonal + n;
    for (size_t i = 0; i < n; i++) {
        const size_t member = ordering ? ordering->digit[i / together] * together + i % together : i;
        members[i] = rlab_group_members(l->normal, group)[member];
        start[i + 1] = start[i] + (uint32_t)(ordering ? later_neighbours(ordering, together, i, NULL)
                                                      : all_neighbours(l->normal, members[i], NULL));
    }
    uint32_t *neighbour = take_words(l, 2 * (size_t)start[n]);
    if (!neighbour)
        return (rlab_sparse_group){0};
    uint32_t *gram = neighbour + start[n];
    for (size_t i = 0; i < n; i++) {
        matched[i] = rlab_export(l->trace, l->normal->matched[members[i]]);
        diagonal[i] = needs_diagonal ? export_entry(l, members[i], members[i]) : RLAB_NO_ROW;
        if (ordering)
            later_neighbours(ordering, together, i, &neighbour[start[i]]);
        else
            all_neighbours(l->normal, members[i], &neighbour[start[i]]);
        for (size_t e = start[i]; e < start[i + 1]; e++)
            gram[e] = export_entry(l, members[i], members[neighbour[e]]);
    }
    return (rlab_sparse_group){(uint32_t)n, ordering != NULL, members, matched, diagonal,
                               start,       neighbour,        gram};
}

rlab_sparse_group rlab_lay_sparse(rlab_layouts *layouts, size_t group, const rlab_ordering *ordering)
{
    return lay_sparse(layouts, group, ordering, true);
}

/* Fills one child's column of its parent's reads, whose rows are `stride` apart. The child's neighbours are
 * the parent and some of the parent's. Each of the parent's neighbours multiplies the rows by its number of
 * points, and moves the read only if the child has it too. */
static void fill_reads(const rlab_ordering *ordering, size_t bits, size_t child, uint32_t message,
                       uint32_t *reads, size_t stride)
{
    const uint32_t *own = &ordering->neighbour[ordering->start[child]], parent = own[0];
    reads[0] = message;
    for (size_t j = 0, found = 1, size = 1; j < rlab_ordering_width(ordering, parent); j++, size <<= bits) {
        const bool shared = found < rlab_ordering_width(ordering, child) &&
                            own[found] == ordering->neighbour[ordering->start[parent] + j];
        const uint32_t step = shared ? 1U << bits * found++ : 0;
        for (size_t i = size; i < size << bits; i++)
            reads[i * stride] = reads[(i - size) * stride] + step;
    }
}

/* Gives each message its room, and returns how much that takes in all. With `reuse`, a message's room is free
 * for another of its width once its parent has read it. Lists of turns are linked by `next`, and count
 * from 1. */
static uint32_t place_messages(const rlab_layouts *l, const rlab_ordering *ordering, bool reuse,
                               rlab_bucket *buckets)
{
    uint32_t *next = rlab_trace_take(l->trace, ordering->digits + 1, sizeof *next);
    uint32_t *children = rlab_trace_take(l->trace, ordering->digits, sizeof *children); /* [turn]: a list */
    uint32_t *spare = rlab_trace_take(l->trace, ordering->width + 1, sizeof *spare);    /* [width]: a list */
    uint32_t used = 0;
    for (uint32_t turn = 0; turn < ordering->digits && !rlab_trace_failed(l->trace); turn++) {
        const size_t width = rlab_ordering_width(ordering, turn);
        buckets[turn].message = spare[width] ? buckets[spare[width] - 1].message : used;
        used += spare[width] ? 0 : 1U << l->constellation->digit_bits * width;
        spare[width] = next[spare[width]];
        while (children[turn]) {
            const uint32_t child = children[turn];
            uint32_t *list = &spare[rlab_ordering_width(ordering, child - 1)];
            children[turn] = next[child];
            next[child] = *list;
            *list = child;
        }
        if (reuse && width) {
            uint32_t *list = &children[ordering->neighbour[ordering->start[turn]]];
            next[turn + 1] = *list;
            *list = turn + 1;
        }
    }
    return used;
}

rlab_bucket_tree rlab_lay_buckets(rlab_layouts *layouts, size_t group, const rlab_ordering *ordering,
                                  bool soft)
{
    const size_t bits = layouts->constellation->digit_bits, digits = ordering->digits;
    rlab_bucket *buckets = RLAB_TAKE(layouts->arena, rlab_bucket, digits);
    uint32_t **unfilled = rlab_trace_take(layouts->trace, digits, sizeof(uint32_t *)); /* [digit]: a column */
    rlab_bucket_tree tree = {lay_sparse(layouts, group, ordering, bits > 1), buckets};
    layouts->bytes += digits * sizeof *buckets;
    if (!buckets || !unfilled)
        return tree;
    tree.entries = place_messages(layouts, ordering, !soft, buckets);
    for (size_t turn = 0; turn < digits; turn++) {
        const size_t entries = (size_t)1 << bits * rlab_ordering_width(ordering, turn);
        buckets[turn].choice = tree.choices;
        buckets[turn].reads = unfilled[turn] = take_words(layouts, entries * buckets[turn].children);
        tree.choices += (uint32_t)entries;
        if (turn + 1 < digits)
            buckets[ordering->neighbour[ordering->start[turn]]].children++;
    }
    for (size_t turn = 0; turn + 1 < digits && !layouts->arena->failed; turn++) {
        const uint32_t parent = ordering->neighbour[ordering->start[turn]];
        fill_reads(ordering, bits, turn, buckets[turn].message, unfilled[parent]++, buckets[parent].children);
    }
    return tree;
}
