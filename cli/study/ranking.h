/* The ranking of a study's codes, from what `relaylab analyze` found of each run. */
#pragma once

#include "base/text.h"

#include <jansson.h>

/* Each of `runs` has its heading, its findings and its `diversity`. This gives each its `conditions`, and its
 * `place` from 1 among the runs under the same ones, and adds a table for people to the text. */
void rlab_rank_runs(json_t *runs, rlab_text *text);
