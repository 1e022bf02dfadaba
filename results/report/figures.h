/* The report's figures. Each adds one svg element to `out`, or nothing if the runs hold nothing for it. */
#pragma once

#include "results/report/chart.h"

enum { RLAB_MAX_TIMELINES = RLAB_MAX_PANELS };

typedef enum {
    RLAB_BER_FIGURE,
    RLAB_CER_FIGURE,
    RLAB_FER_FIGURE,
    RLAB_LEARNING_FIGURE,
    RLAB_SELECTION_FIGURE,
    RLAB_TIMELINE_FIGURE,
    RLAB_NEEDED_FIGURE,
    RLAB_GAIN_FIGURE,
    RLAB_FIGURES,
} rlab_figure_kind;

/* Draws the figures of bit, codeword and frame errors. */
void rlab_draw_rates(const rlab_report *report, rlab_figure figures[RLAB_FIGURES]);
void rlab_draw_learning(const rlab_report *report, rlab_text *out);
void rlab_draw_selection(const rlab_report *report, rlab_text *out);

/* One for each of the first points that had a fault. */
void rlab_draw_timelines(const rlab_report *report, rlab_text out[RLAB_MAX_TIMELINES]);

/* Every point of every run, as CSV. */
void rlab_list_ber(const rlab_report *report, rlab_text *out);

/* Adds "SNR 10 dB", and the run's label when the report has several. */
void rlab_point_name(rlab_text *out, const rlab_report *report, const rlab_run *run, json_t *point);

/* The runs that have `key` in their first point share `room` for points in a figure. Says whether this is one
 * of its run's, which are evenly spread. Only the first RLAB_MAX_RUNS such runs have any. */
bool rlab_point_shown(const rlab_report *report, const rlab_run *run, size_t point, const char *key,
                      size_t room);
