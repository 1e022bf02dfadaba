/* A schedule: the faults of one trial. Each is drawn from the seed and the trial's number alone. */
#pragma once

#include "cli/explore/space.h"

enum { RLAB_MOST_STRIKES = 8 };

typedef struct {
    size_t target;     /* in the space */
    size_t first, end; /* it acts from round `first`, and no longer in `end` */
} rlab_strike;

typedef struct {
    size_t site, count;
    rlab_strike at[RLAB_MOST_STRIKES];
} rlab_schedule;

/* What a schedule can be seen to try. */
typedef enum {
    RLAB_TRIES_ALONE,
    RLAB_TRIES_OVERLAP,
    RLAB_TRIES_ONE_ROUND,
    RLAB_TRIES_LONG,
    RLAB_TRIES_BLOCK_EDGE,
    RLAB_TRIES_MID_BLOCK,
    RLAB_TRIES_FEEDBACK,
    RLAB_TRIES_RECOVERY,
    RLAB_TRAITS
} rlab_trait;

/* A scenario with a schedule's faults. It borrows from the space, and must not move. */
typedef struct {
    rlab_scenario scenario;
    rlab_fault faults[RLAB_MOST_STRIKES];
} rlab_staging;

rlab_schedule rlab_schedule_draw(const rlab_space *space, size_t trial);

/* The most faults that act in one round. */
size_t rlab_schedule_at_once(const rlab_space *space, const rlab_schedule *schedule);
void rlab_schedule_traits(const rlab_space *space, const rlab_schedule *schedule, bool has[RLAB_TRAITS]);
rlab_schedule rlab_schedule_without(const rlab_schedule *schedule, size_t strike);

/* `reseed` is 0 for the scenario's own seed, and counts through the others. */
void rlab_schedule_stage(const rlab_space *space, const rlab_schedule *schedule, size_t reseed,
                         rlab_staging *staging);
