/* A worker: a copy of this process that does a study's runs, one at a time, each just as `relaylab run
 * --json` would. So a run gives the counts that it gives alone, and one that crashes takes no other with it.
 *
 * The run's log comes back through a pipe, and its results through a file in memory. */
#pragma once

#include "cli/study/single.h"
#include "scenario/study.h"

#include <sys/types.h>

/* Starts zeroed. */
typedef struct {
    pid_t process;
    int orders, log, results;
    bool busy;
    size_t run, threads;
    double began;
    rlab_text unread; /* of its log: a line that has not ended yet */
} rlab_worker;

/* Call it while this process has one thread. */
bool rlab_worker_start(rlab_worker *worker, const rlab_study_plan *plan, const rlab_run_choices *c,
                       rlab_error *error);
void rlab_worker_order(rlab_worker *worker, size_t run, size_t threads);

/* Call it when worker->log is readable. Each whole line goes to `hear`. Once the run has ended, the worker is
 * no longer busy, *status is the exit code, and the result is what it printed, if anything. A worker that has
 * died can be started again. */
typedef void rlab_hearer(void *context, size_t run, const char *line);
json_t *rlab_worker_read(rlab_worker *worker, rlab_hearer *hear, void *context, int *status);

/* Waits for an idle worker to end. */
void rlab_worker_stop(rlab_worker *worker);

/* Under MPI, rank 0 has one worker. Each other rank calls this, and does its share of that worker's runs. */
bool rlab_worker_follow(const rlab_study_plan *plan, const rlab_run_choices *c, rlab_error *error);
