/* Running a study: hands its runs to workers, and gives out their results as one. */
#pragma once

#include "cli/study/single.h"
#include "scenario/study.h"

/* Prints the results, and stores them if asked, however the study ends. *status is the exit code. */
bool rlab_study_run(const rlab_study_plan *plan, const rlab_run_choices *c, int *status, rlab_error *error);
