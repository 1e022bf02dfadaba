/* The crew: threads that each run whole trials, in this process or through real ones. */
#pragma once

#include "cli/explore/schedule.h"
#include "results/expect.h"

/* One run of a schedule on one seed. The caller sets the first two, and zeroes the rest. */
typedef struct {
    rlab_schedule schedule;
    size_t reseed;
    RLAB_LIST(rlab_check) checks;
    json_t *point;    /* as in the results; NULL if the run failed, which is then its one check */
    rlab_error error; /* why it failed */
    bool lost_node;   /* a process really died or hung, each time that it was run */
    bool out_of_memory;
} rlab_attempt;

typedef struct {
    const rlab_space *space;
    struct rlab_hand *hands;
    size_t count;
    bool networked;
    size_t runs;
} rlab_crew;

/* With 0 `threads`, one for each core. Free it whether or not this succeeds. */
bool rlab_crew_open(rlab_crew *crew, const rlab_space *space, size_t threads, rlab_error *error);
void rlab_crew_free(rlab_crew *crew);

/* False on an error, or on an interrupt, which has the code RLAB_EXIT_INTERRUPTED. Free the attempts either
 * way. */
bool rlab_crew_run(rlab_crew *crew, rlab_attempt *attempts, size_t count, rlab_error *error);
void rlab_attempts_free(rlab_attempt *attempts, size_t count);

static inline bool rlab_check_missed(const rlab_check *check)
{
    return !check->passed && check->conclusive;
}

/* The attempt's first miss, or with `like` its miss of that same check; NULL if there is none. */
const rlab_check *rlab_attempt_miss(const rlab_attempt *attempt, const rlab_check *like);

/* How many of its checks had too little to measure. */
size_t rlab_attempt_unmeasured(const rlab_attempt *attempt);
