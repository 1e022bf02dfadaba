/* `relaylab check` on a study. */
#pragma once

#include "scenario/study.h"

/* Checks and tries every run, and logs their warnings. Prints a line for each run or, with `resolved` or
 * `json`, the resolved study. Returns the exit code. */
int rlab_study_check(const rlab_study_plan *plan, bool resolved, bool json);
