/* A driver runs blocks for the sweep: on real processes, on threads, or on MPI ranks. */
#pragma once

#include "emulator/engine/conductor.h"

typedef struct rlab_driver {
    const char *mode;
    size_t most_blocks; /* in one job */
    double waited;      /* seconds spent paused or waiting for nodes, which the sweep takes off its clock */

    /* Adds the job to ledger [block], which starts zeroed. It never asks to redo a round. */
    rlab_outcome (*run)(struct rlab_driver *driver, const rlab_job *job, double *ledger, rlab_error *error);

    /* Keeps nodes and ctl answered while the sweep waits for something else. May be NULL. */
    void (*attend)(struct rlab_driver *driver);

    /* Adds its own fields to the results. May be NULL. */
    void (*report)(struct rlab_driver *driver, json_t *results);
    void (*destroy)(struct rlab_driver *driver);

    /* The status of `relaylab ctl`. May be NULL. A driver that has one calls `observe`, if that is set,
     * whenever it listens to its nodes. */
    json_t *(*status)(struct rlab_driver *driver);
    void (*observe)(void *observer);
    void *observer;
} rlab_driver;
