/* Lists of delay profiles: all of them where they fit, and otherwise a seeded sample. */
#pragma once

#include "phy/analysis/analysis.h"
#include "phy/simd/random.h"

/* Starts zeroed; the owner frees `list.at`. */
typedef struct {
    RLAB_LIST(rlab_profile) list;
    bool complete;
    bool draws_matrices; /* each profile also has a draw of its own of the random code matrices */
} rlab_profiles;

/* A generator of random numbers, which starts from the subject's seed. */
typedef struct {
    rlab_draw draw;
} rlab_rng;

static inline rlab_rng rlab_rng_make(const rlab_subject *subject)
{
    return (rlab_rng){{.key = subject->seed}};
}

static inline double rlab_rng_uniform(rlab_rng *rng)
{
    rng->draw.round++;
    return rlab_random_uniform(&rng->draw, 0);
}

static inline size_t rlab_rng_below(rlab_rng *rng, size_t count)
{
    return (size_t)(rlab_rng_uniform(rng) * (double)count);
}

/* The subject's own profiles, all equally likely. With `extremes`, a sample starts with the likely worst ones
 * and is no longer uniform. False when out of memory. */
bool rlab_own_profiles(const rlab_subject *subject, size_t most, bool extremes, rlab_profiles *profiles);

/* `count` of the subject's own profiles, drawn at random, each with its own code matrices. */
bool rlab_drawn_profiles(const rlab_subject *subject, size_t count, rlab_profiles *profiles);

/* Whole delays from 0 to `max_delay`, shortest first, without the profile that is in step. */
bool rlab_bounded_profiles(const rlab_subject *subject, size_t max_delay, size_t most,
                           rlab_profiles *profiles);
