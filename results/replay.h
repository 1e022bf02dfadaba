/* Replays: the scenario that repeats a run, and whether a run of it did. */
#pragma once

#include "results/results.h"

/* The scenario that gives these points' counts again, with every live and real fault scripted. It carries
 * those counts, and what else in the results they depend on. */
json_t *rlab_replay_json(const rlab_scenario *scenario, json_t *results, const rlab_point *points,
                         size_t count);

/* For a scenario that is a replay, compares the finished points with what it carries, into results["replay"].
 * If they differ, it adds a warning with the likely cause, and logs it. */
void rlab_replay_judge(json_t *results, const rlab_scenario *scenario, const rlab_point *points,
                       size_t count);
