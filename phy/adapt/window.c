#include "phy/adapt/window.h"

static bool listed(const size_t *places, size_t count, size_t place)
{
    for (size_t i = 0; i < count; i++)
        if (places[i] == place)
            return true;
    return false;
}

/* Breadth first from the middle of the group, along G's entries. Returns how many places it found. */
static size_t gather_patch(const rlab_normal *normal, size_t group, size_t places[RLAB_PATCH])
{
    const size_t n = rlab_group_size(normal, group);
    size_t count = 0;
    places[count++] = n / 2;
    for (size_t from = 0; from < count; from++)
        for (size_t j = 0; j < n && count < RLAB_PATCH; j++)
            if (!rlab_is_zero(rlab_group_gram(normal, group, places[from], j)) && !listed(places, count, j))
                places[count++] = j;
    return count;
}

rlab_window rlab_window_open(rlab_trace *trace, const rlab_normal *normal, size_t group, size_t most)
{
    size_t places[RLAB_PATCH];
    const size_t whole = rlab_group_size(normal, group),
                 n = whole <= most ? whole : gather_patch(normal, group, places);
    rlab_value *gram = rlab_trace_take(trace, n * n, sizeof *gram);
    if (!gram)
        return (rlab_window){0};
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            gram[i * n + j] = whole <= most ? rlab_group_gram(normal, group, i, j)
                                            : rlab_group_gram(normal, group, places[i], places[j]);
    return (rlab_window){n, gram, (double)whole / (double)n};
}
