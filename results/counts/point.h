/* One SNR point as far as it has been run: its counts, its faults, and whether it is over. */
#pragma once

#include "results/counts/interval.h"
#include "results/counts/point_state.h"

/* Starts the point with its scripted faults, and those live and real ones that outlast `previous`, which may
 * be NULL. False when out of memory. */
bool rlab_point_begin(rlab_point *point, const rlab_scenario *scenario, size_t index,
                      const rlab_point *previous);
void rlab_point_free(rlab_point *point);

/* NULL when out of memory. Valid until the next one is added. An event that it waits for counts from round
 * `since` on. */
rlab_episode *rlab_point_add(rlab_point *point, const rlab_fault *fault, rlab_origin origin, size_t since);

/* Ends an episode at `round`, and removes one that then never began. */
void rlab_point_end(rlab_point *point, size_t episode, size_t round);

/* Before a resume: the nodes are all back, and what befell them after the last whole block never counted.
 * False when out of memory. */
bool rlab_point_forget_losses(rlab_point *point);

/* Once the point is over: completes every episode's counts, and leaves the same starts however far ahead the
 * run had looked. */
void rlab_point_close(rlab_point *point);

/* Adds the next block, which the agenda must have reached. */
void rlab_point_fold(rlab_point *point, const rlab_link *link, const double *ledger);

/* The 95% interval of its BER, or of its frame error rate. */
rlab_interval rlab_point_interval(const rlab_point *point, const rlab_link *link, bool frames);

/* Whether a finished point is below the sweep's target, and so its last. */
bool rlab_point_ends_sweep(const rlab_point *point, const rlab_scenario *scenario);

/* Why the point ends now, or RLAB_RUNNING. */
rlab_stop rlab_point_stop(const rlab_point *point, const rlab_scenario *scenario);

/* Blocks until it is likely to end; at least 1. */
double rlab_point_blocks_left(const rlab_point *point, const rlab_scenario *scenario);
