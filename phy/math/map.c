#include "phy/math/map.h"

#include <math.h>
#include <stdlib.h>

double complex rlab_turn(double turns)
{
    static const double complex quarters[] = {1, I, -1, -I};
    const double part = turns - floor(turns);
    if (4 * part == floor(4 * part))
        return quarters[(int)(4 * part) % 4];
    return cexp(2 * M_PI * I * part);
}

void rlab_map_add(rlab_map *map, size_t out, size_t in, double complex weight, bool conjugate)
{
    const rlab_entry entry = {(uint32_t)out, (uint32_t)in, conjugate, 0, creal(weight), cimag(weight)};
    map->failed |= !RLAB_PUSH(map->entries, entry);
}

static int by_place(const void *left, const void *right)
{
    const rlab_entry *a = left, *b = right;
    if (a->out != b->out)
        return a->out < b->out ? -1 : 1;
    if (a->in != b->in)
        return a->in < b->in ? -1 : 1;
    return (int)a->conjugate - (int)b->conjugate;
}

static void sort(rlab_entry *entries, size_t count)
{
    size_t ordered = 1;
    while (ordered < count && by_place(&entries[ordered - 1], &entries[ordered]) <= 0)
        ordered++;
    if (ordered < count)
        qsort(entries, count, sizeof *entries, by_place);
}

static double size_of(const rlab_entry *entry)
{
    return fabs(entry->re) + fabs(entry->im);
}

bool rlab_map_finish(rlab_map *map, size_t inputs, size_t outputs)
{
    rlab_entry *entries = map->entries.at;
    map->inputs = inputs;
    map->outputs = outputs;
    free(map->start);
    map->start = calloc(outputs + 1, sizeof *map->start);
    if (map->failed || !map->start)
        return false;
    if (entries)
        sort(entries, map->entries.count);
    size_t kept = 0;
    for (size_t i = 0; entries && i < map->entries.count;) {
        rlab_entry sum = entries[i];
        double size = size_of(&sum);
        for (i++; i < map->entries.count && by_place(&sum, &entries[i]) == 0; i++) {
            sum.re += entries[i].re;
            sum.im += entries[i].im;
            size += size_of(&entries[i]);
        }
        if (sum.out >= outputs || sum.in >= inputs || !(size < 1e9))
            return false;
        if (size_of(&sum) > 1e-13 * size) {
            entries[kept++] = sum;
            map->start[sum.out + 1]++;
        }
    }
    map->entries.count = kept;
    for (size_t out = 0; out < outputs; out++)
        map->start[out + 1] += map->start[out];
    return true;
}

bool rlab_map_compose(rlab_map *map, const rlab_map *outer, const rlab_map *inner, bool real_inputs)
{
    enum { MOST_ENTRIES = 1 << 22 };
    for (size_t i = 0; i < outer->entries.count; i++) {
        const rlab_entry *a = &outer->entries.at[i];
        for (size_t k = inner->start[a->in]; k < inner->start[a->in + 1]; k++) {
            const rlab_entry *b = &inner->entries.at[k];
            const double complex weight = a->conjugate ? conj(rlab_weight(b)) : rlab_weight(b);
            rlab_map_add(map, a->out, b->in, rlab_weight(a) * weight,
                         !real_inputs && a->conjugate != b->conjugate);
        }
        if (map->entries.count > MOST_ENTRIES)
            return false;
    }
    return rlab_map_finish(map, inner->inputs, outer->outputs);
}

void rlab_map_free(rlab_map *map)
{
    free(map->entries.at);
    free(map->start);
    *map = (rlab_map){0};
}
