/* A study: one file that stands for many scenarios, its runs. docs/studies.md explains the two forms.
 * `vary` gives values for some keys, and every combination is a run. `runs` lists the runs one by one, and is
 * what a resolved study and a study's replay look like. */
#pragma once

#include "scenario/scenario.h"
#include "scenario/yaml/tree.h"

#include <jansson.h>

enum { RLAB_MAX_STUDY_RUNS = 1000, RLAB_MAX_VARIED = 16 };

/* Starts zeroed. It borrows the origin and the words of --set. */
typedef struct {
    size_t count; /* of runs; 0 for a file that is no study */
    const char *origin;
    bool guessed;
    rlab_tree base;        /* the file without `vary` */
    const rlab_tree *runs; /* NULL under `vary` */

    /* Each is a list of values under its key's path, or a map of variants under the name of their group. */
    rlab_tree varied[RLAB_MAX_VARIED];
    size_t varied_count;
    rlab_word_list sets; /* those that change every run */
    rlab_arena arena;
} rlab_study_plan;

/* Reads the form of the study, and no run yet. The caller frees the plan whether or not this succeeds. */
bool rlab_study_read(rlab_study_plan *plan, const rlab_text *bytes, const char *origin,
                     const rlab_word_list *sets, rlab_error *error);
void rlab_study_free(rlab_study_plan *plan);

/* Loads a run, from 0. The last varied key changes fastest. An error names the run. The caller frees the
 * scenario whether or not this succeeds, and before the plan. */
bool rlab_study_scenario(const rlab_study_plan *plan, size_t run, rlab_scenario *scenario, rlab_error *error);

/* The study's own title, which the caller owns. NULL if it has none. Call it once a run has loaded. */
json_t *rlab_study_title(const rlab_study_plan *plan);

/* A run's {"number", "name", "values"}, which the caller owns. */
json_t *rlab_study_heading(const rlab_study_plan *plan, size_t run);

/* Puts "run 3 (scheme=golden): " in front of the error, and is false. */
bool rlab_study_blame(const rlab_study_plan *plan, size_t run, rlab_error *error);
