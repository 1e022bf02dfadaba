/* Sorts a report's runs into curves, and the curves into panels whose legends name only what differs. */
#pragma once

#include "results/draw/plot.h"
#include "results/report/runs.h"

enum { RLAB_MAX_PANELS = 12 };

typedef struct {
    const rlab_run *run;
    json_t *point; /* NULL in a chart of whole runs */
    double x;
} rlab_member;

typedef struct {
    json_t *values;
    RLAB_LIST(rlab_member) members;
} rlab_curve;

typedef struct rlab_chart {
    const rlab_report *report;
    const char *title, *y_title;
    const char *key; /* on the x-axis. Without one, points lie at their SNR and whole runs at their label */
    bool of_runs;    /* one member for each run, on a linear y axis, in place of one for each point */
    bool (*has)(const rlab_run *run); /* NULL for every run */
    /* Adds the curve's lines, and takes over the label. */
    void (*add)(const struct rlab_chart *chart, const rlab_curve *curve, size_t style, rlab_text label,
                rlab_plot *plot);
    const void *context;
} rlab_chart;

/* A figure's svg elements, and what it had no room for. */
typedef struct {
    rlab_text panels[RLAB_MAX_PANELS];
    size_t hidden_curves, hidden_snrs;
} rlab_figure;

void rlab_chart_draw(const rlab_chart *chart, rlab_figure *figure);

/* Adds a sentence on what the figure had no room for, if anything. */
void rlab_figure_omissions(rlab_text *out, const rlab_figure *figure);

/* Such as "SNR (dB)". */
const char *rlab_snr_title(const rlab_report *report);
