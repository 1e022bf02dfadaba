/* Observations, and the normal equations that they reduce to.
 *
 * A receiver hears y = Hx + Aw + n, for real coordinates x and independent noises w and n. Whitening the
 * noise leaves the metric x'Gx - 2z'x, in units where the noise has its nominal variance. G falls into
 * groups of coordinates that can be decided apart. */
#pragma once

#include "phy/symbolic/algebra.h"

typedef struct {
    rlab_value sample;
    double own_noise; /* the variance of n, relative to the nominal */
    bool direct;      /* heard from the source, not from relays */
} rlab_observation;

/* Starts zeroed. `signal` and `noise` hold H and A under rlab_cell(observation, column). */
typedef struct {
    RLAB_LIST(rlab_observation) rows;
    rlab_sparse signal, noise;
    bool taken_as_white; /* the noise that observations share is treated as independent, which is not exact */
} rlab_observations;

static inline uint64_t rlab_cell(size_t row, size_t column)
{
    return (uint64_t)row << 32 | column;
}

static inline size_t rlab_cell_row(uint64_t key)
{
    return (size_t)(key >> 32);
}

static inline size_t rlab_cell_column(uint64_t key)
{
    return (size_t)(key & UINT32_MAX);
}

/* Returns the new observation's number. */
size_t rlab_observe(rlab_trace *trace, rlab_observations *seen, rlab_observation observation);

/* Sums up H and A once everything is added. */
void rlab_observations_finish(rlab_trace *trace, rlab_observations *seen);
void rlab_observations_free(rlab_observations *seen);

/* Memory belongs to the trace. */
typedef struct {
    size_t coordinates;
    rlab_value *matched; /* z: [coordinate] */
    rlab_sets groups;
    /* The nonzero entries of G. Those of coordinate a are from start[a] up to start[a + 1], by ascending
     * column. */
    size_t *start;
    uint32_t *column;
    rlab_value *value;
} rlab_normal;

/* Takes G from its summed lower triangle, and finds the groups. Runs of `together` coordinates share one. */
void rlab_normal_store(rlab_trace *trace, const rlab_sparse *lower, size_t together, rlab_normal *normal);

/* G at two coordinates. */
rlab_value rlab_normal_entry(const rlab_normal *normal, size_t a, size_t b);

static inline size_t rlab_group_size(const rlab_normal *normal, size_t group)
{
    return normal->groups.start[group + 1] - normal->groups.start[group];
}

static inline const uint32_t *rlab_group_members(const rlab_normal *normal, size_t group)
{
    return &normal->groups.members[normal->groups.start[group]];
}

/* G at two members of a group. */
static inline rlab_value rlab_group_gram(const rlab_normal *normal, size_t group, size_t i, size_t j)
{
    return rlab_normal_entry(normal, rlab_group_members(normal, group)[i],
                             rlab_group_members(normal, group)[j]);
}
