/* What a report is made from: its runs, and how they are shown. */
#pragma once

#include "results/report/axis.h"
#include "results/report/run.h"

typedef struct {
    const rlab_run *runs;
    size_t count;
    rlab_axis axis;
    const char *title; /* NULL for the usual one */
} rlab_report;
