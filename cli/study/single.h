/* One run, alone or as a part of a study: on real processes, on threads or on MPI ranks. */
#pragma once

#include "emulator/engine/options.h"

/* The options of `relaylab run`. */
typedef struct {
    rlab_run_options shared;
    bool in_process, no_restart;
    size_t threads; /* 0 when not given */
} rlab_run_choices;

/* Refuses options that do not fit each other, or the scenario. */
bool rlab_single_check(const rlab_run_choices *c, const rlab_scenario *scenario, rlab_error *error);

/* Prints the results, and stores them if asked. *status is the exit code. */
bool rlab_single_run(const rlab_run_choices *c, rlab_scenario *scenario, int *status, rlab_error *error);
