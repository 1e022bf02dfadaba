/* The SNR that each run needs for a target error rate, and its gain over a chosen curve. */
#pragma once

#include "results/crossing.h"
#include "results/report/chart.h"

typedef struct {
    rlab_estimate needed, gain;
    const rlab_run *over; /* NULL if it is compared with none */
} rlab_need;

/* Starts zeroed but for the target. The owner frees `runs`. */
typedef struct rlab_needs {
    bool of_frames;
    double target;
    bool gains;
    rlab_need *runs; /* [the report's runs] */
} rlab_needs;

/* `over` [count] is empty, one run's label, or KEY=VALUE pairs. Pairs compare each run with the one that has
 * those values, and is like it in the other keys. */
bool rlab_needs_find(rlab_needs *needs, const rlab_report *report, const char *const *over, size_t count,
                     rlab_error *error);

/* Each shows report->needs. */
void rlab_needs_draw(const rlab_report *report, rlab_figure *needed, rlab_figure *gain);
void rlab_needs_csv(const rlab_report *report, rlab_text *out);
void rlab_needs_table(const rlab_report *report, rlab_text *out);
void rlab_needs_html(const rlab_report *report, rlab_text *out);
