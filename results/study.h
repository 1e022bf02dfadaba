/* A study's results: one JSON tree that holds each run's, and its CSV and JUnit forms. docs/studies.md gives
 * the fields. */
#pragma once

#include "results/results.h"

/* One row for each point of each run: the varied keys, and then every column that any run has. */
void rlab_study_csv(rlab_text *text, json_t *study);

/* One suite, with each run's cases under that run's name. */
void rlab_study_junit(rlab_text *text, json_t *study);

static inline json_t *rlab_study_runs(json_t *study)
{
    return json_object_get(study, "runs");
}
