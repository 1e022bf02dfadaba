/* The report's figures. Each adds one svg element to `out`, or nothing if the runs hold nothing for it. */
#pragma once

#include "results/report/runs.h"

enum { RLAB_MAX_TIMELINES = 12 };

typedef struct {
    const rlab_text *ber, *cer, *learning, *selection, *timelines; /* the last is [RLAB_MAX_TIMELINES] */
    const rlab_text *fer;
} rlab_figures;

void rlab_draw_ber(const rlab_report *report, rlab_text *out);
void rlab_draw_cer(const rlab_report *report, rlab_text *out);
void rlab_draw_fer(const rlab_report *report, rlab_text *out);
void rlab_draw_learning(const rlab_report *report, rlab_text *out);
void rlab_draw_selection(const rlab_report *report, rlab_text *out);

/* One for each of the first points that had a fault. */
void rlab_draw_timelines(const rlab_report *report, rlab_text out[RLAB_MAX_TIMELINES]);

/* The points of rlab_draw_ber, as CSV. */
void rlab_list_ber(const rlab_report *report, rlab_text *out);

/* Whether the run had `fec`. It then has a frame error rate in place of a codeword error rate. */
bool rlab_run_is_framed(const rlab_run *run);

/* Adds "SNR 10 dB", and the run's label when the report has several. */
void rlab_point_name(rlab_text *out, const rlab_report *report, const rlab_run *run, json_t *point);

/* The runs that have `key` in their first point share `room` for points in a figure. Says whether this is one
 * of its run's, which are evenly spread. */
bool rlab_point_shown(const rlab_report *report, const rlab_run *run, size_t point, const char *key,
                      size_t room);
