/* What a study's runs log. A line is shown once, under the name of the first run that said it. Lines that
 * differ only in their numbers count as one, and the runs that repeated it are listed at the end. */
#pragma once

#include "scenario/study.h"

/* Starts zeroed but for the plan. */
typedef struct {
    const rlab_study_plan *plan;
    json_t *heard; /* {line without its digits: {text, first, runs}} */
} rlab_remarks;

void rlab_remark(rlab_remarks *remarks, size_t run, const char *line);

/* Each of a scenario's warnings. */
void rlab_remark_warnings(rlab_remarks *remarks, size_t run, const rlab_scenario *scenario);

/* Logs which runs repeated a line, and frees the remarks. If `warnings` is not NULL, each warning is added to
 * that list with its runs. */
void rlab_remarks_close(rlab_remarks *remarks, json_t *warnings);
