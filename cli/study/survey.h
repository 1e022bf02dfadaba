/* The survey: every run of a study is loaded and checked before the first one starts. */
#pragma once

#include "scenario/study.h"

/* Sees each run that is valid. It may refuse it, and need not name it. */
typedef bool rlab_surveyor(void *context, size_t run, rlab_scenario *scenario, rlab_error *error);

/* `see` may be NULL. Returns the resolved study, which the caller owns: its title, and each run's `values`
 * and `scenario`. NULL on an error. */
json_t *rlab_survey(const rlab_study_plan *plan, rlab_surveyor *see, void *context, rlab_error *error);
