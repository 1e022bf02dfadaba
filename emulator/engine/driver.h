/* A driver runs blocks for the sweep: on real processes, on threads, or on MPI ranks. */
#pragma once

#include "emulator/engine/conductor.h"

/* Where packets come in from outside. A driver serves it whenever it waits. */
typedef struct rlab_inlet {
    int descriptor; /* readable when there is something to collect */
    void (*collect)(struct rlab_inlet *inlet);

    /* Takes the body of an end's `packets`; false refuses it. */
    bool (*take)(struct rlab_inlet *inlet, size_t node, rlab_blob body);
    json_t *(*status)(struct rlab_inlet *inlet);
} rlab_inlet;

/* The daemon of the source or of the destination. */
typedef struct {
    bool has_link_layer, has_tun;
    size_t losses; /* how often a link layer has died with it */
} rlab_end_state;

typedef struct rlab_driver {
    const char *mode;
    size_t most_blocks; /* in one job */
    double waited;      /* seconds spent paused or waiting for nodes, which the sweep takes off its clock */

    /* Adds the job to ledger [block], which starts zeroed. It never asks to redo a round. */
    rlab_outcome (*run)(struct rlab_driver *driver, const rlab_job *job, double *ledger, rlab_error *error);

    /* Keeps nodes and ctl answered while the sweep waits for something else. May be NULL; see
     * rlab_driver_wait. */
    bool (*attend)(struct rlab_driver *driver, double seconds);

    /* Adds its own fields to the results. May be NULL. */
    void (*report)(struct rlab_driver *driver, json_t *results);
    void (*destroy)(struct rlab_driver *driver);

    /* The status of `relaylab ctl`. May be NULL. A driver that has one calls `observe`, if that is set,
     * whenever it listens to its nodes. */
    json_t *(*status)(struct rlab_driver *driver);
    void (*observe)(void *observer);
    void *observer;

    /* Obeys a command of `relaylab ctl`, from within `observe`. The answer is the status, or else the cause
     * of the refusal. May be NULL. */
    bool (*command)(struct rlab_driver *driver, const rlab_message *message, rlab_text *answer);

    /* For a run with traffic on real processes, and otherwise NULL. The first waits until both ends are
     * there. The second sends one a `link` request, and replaces the body by the reply's. Each gives
     * RLAB_REDO_BLOCK if an end is lost, or the run is interrupted. */
    rlab_outcome (*meet_ends)(struct rlab_driver *driver, rlab_point *point, rlab_end_state ends[2],
                              rlab_error *error);
    rlab_outcome (*ask_end)(struct rlab_driver *driver, size_t node, rlab_blob *body, rlab_error *error);
    rlab_inlet *inlet; /* may be NULL */
} rlab_driver;

/* Returns after the time, or sooner if anything comes. Says whether a node has come or gone. */
bool rlab_driver_wait(rlab_driver *driver, double seconds);
