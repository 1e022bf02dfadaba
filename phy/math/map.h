/* Maps: sparse real-linear maps, out[o] = sum of weight * in[i] or weight * conj(in[i]). */
#pragma once

#include "base/memory.h"

#include <complex.h>
#include <stdint.h>

/* Also its form on the wire. */
typedef struct {
    uint32_t out, in, conjugate, unused;
    double re, im;
} rlab_entry;

/* Starts zeroed. `failed` stays set once memory ran out. */
typedef struct {
    RLAB_LIST(rlab_entry) entries;
    size_t *start; /* [outputs + 1] into entries, once finished */
    size_t inputs, outputs;
    bool failed;
} rlab_map;

static inline double complex rlab_weight(const rlab_entry *entry)
{
    return entry->re + I * entry->im;
}

/* e^(2 pi i turns), exact at the quarter turns. */
double complex rlab_turn(double turns);

void rlab_map_add(rlab_map *map, size_t out, size_t in, double complex weight, bool conjugate);

/* Sorts by output, joins like entries and drops zeros. False when out of memory or out of range. */
bool rlab_map_finish(rlab_map *map, size_t inputs, size_t outputs);

/* Makes `map` the finished outer(inner(x)). With `real_inputs`, conjugating x changes nothing. */
bool rlab_map_compose(rlab_map *map, const rlab_map *outer, const rlab_map *inner, bool real_inputs);

void rlab_map_free(rlab_map *map);
