/* Error events: the differences between two codewords of a part, and the walk over them. */
#pragma once

#include "phy/analysis/parts.h"

enum { RLAB_MAX_LABELS = 16, RLAB_MAX_STEPS = 32 };

/* A difference between two values of one digit. */
typedef struct {
    double by[2];    /* in each of its coordinates */
    size_t from, to; /* one pair of points that it joins */
    double chance;   /* the share of the points from which it leads to another */
    double bits;     /* the mean number of bits that it flips */
} rlab_step;

typedef struct {
    size_t labels, width; /* points of a digit, and their coordinates */
    double point[RLAB_MAX_LABELS][2];
    size_t count;
    rlab_step steps[RLAB_MAX_STEPS]; /* shortest first; step 2k + 1 is step 2k reversed */
    uint8_t between[RLAB_MAX_LABELS][RLAB_MAX_LABELS];
} rlab_steps;

rlab_steps rlab_steps_make(const rlab_constellation *constellation);

typedef struct {
    size_t weight;          /* how many digits differ */
    uint32_t *digit, *step; /* [weight] */
    double pairs;           /* how many wrong codewords it stands for, on average over the codeword sent */
} rlab_event;

/* With room for every digit. Lives in the arena, which says whether it failed. */
static inline rlab_event rlab_event_make(rlab_arena *arena, const rlab_link *link)
{
    return (rlab_event){0, RLAB_TAKE(arena, uint32_t, link->coordinates),
                        RLAB_TAKE(arena, uint32_t, link->coordinates)};
}

typedef struct {
    const rlab_steps *steps;
    rlab_event event;
    rlab_rng rng;
    bool prefers_short; /* samples favour short steps, and their `pairs` means nothing */
    double visit_work;  /* operations of a visit besides finding the rank */
    bool visit_solves;  /* a visit also finds eigenvalues */
    /* False ends the walk. */
    bool (*visit)(void *visitor, const rlab_part *part, const rlab_event *event);
    void *visitor;
} rlab_walk;

/* Operations for one event of the part. */
double rlab_event_work(const rlab_walk *walk, const rlab_part *part, size_t weight);

/* Operations for every event of every part, with at most `allowance` for each part. */
double rlab_walk_work(const rlab_walk *walk, const rlab_parts *parts, double allowance);

/* The operations that each part may take: enough for all if `work` covers that, and otherwise an even share
 * of a fraction of it, since more samples add little. */
double rlab_walk_allowance(const rlab_walk *walk, const rlab_parts *parts, double work);

/* Visits one of each event and its negative, lowest weight first while the work lasts, and then a sample of
 * the rest. Returns whether it saw them all. */
bool rlab_walk_part(rlab_walk *walk, const rlab_part *part, double work);
