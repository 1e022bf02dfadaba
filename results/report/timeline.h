/* The timeline of a point with faults: a row for each node, over the error rate and the goodput. */
#pragma once

#include "results/report/run.h"

/* Adds one svg element for a point that has a `timeline`. `name` says which point it is. */
void rlab_draw_timeline(const rlab_run *run, json_t *point, const char *name, rlab_text *out);
