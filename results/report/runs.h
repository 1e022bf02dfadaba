/* What a report is made from: its runs, and how they are shown. */
#pragma once

#include "results/report/axis.h"
#include "results/report/run.h"

typedef struct {
    const rlab_run *runs;
    size_t count;
    rlab_axis axis;    /* how the SNR is measured */
    const char *title; /* NULL for the usual one */
    const char *key;   /* the varied key on the x-axis, or NULL for the SNR */
    bool study;
    size_t unmeasured; /* runs of a study that have no point yet */
    bool pdf;
    bool tells;                     /* logs what the figures had no room for, which the page always says */
    const struct rlab_needs *needs; /* NULL with no target */
} rlab_report;

/* The runs of a report while they are gathered. Starts zeroed, and is freed whether or not a step fails. */
typedef struct {
    RLAB_LIST(rlab_run) list;
    bool study;
    size_t unmeasured;
    rlab_text title; /* of a study that is reported alone */
} rlab_runs;

/* Each path is a folder of --out or a file of JSON results, of a run or a study. Names the runs too. */
bool rlab_runs_load(rlab_runs *runs, const char *const *paths, size_t count, rlab_error *error);

/* Adds the runs of a study. Those that differ only in their SNR become one. */
bool rlab_runs_add_study(rlab_runs *runs, json_t *study, rlab_error *error);

/* Keeps the runs that meet every KEY=VALUE, or for snr_db and ebn0_db the points. A key that is given several
 * times may have any of its values. */
bool rlab_runs_keep(rlab_runs *runs, const char *const *pairs, size_t count, rlab_error *error);

/* Against the SNR, but a study whose runs have one point each is drawn against a varied key. */
rlab_report rlab_runs_report(const rlab_runs *runs);

void rlab_runs_free(rlab_runs *runs);
