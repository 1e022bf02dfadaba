/* What a plot is made of. */
#pragma once

#include "base/text.h"

/* On a log axis a y of 0 cannot be drawn: it breaks the line, and shows as an upper bound at `high` if that
 * is above 0. On a linear axis the same goes for NaN, and an end of the interval may be infinite. */
typedef struct {
    double x, y;
    double low, high; /* the interval; both 0 for none */
    double width;     /* of a step, from x */
} rlab_sample;

typedef enum {
    RLAB_MEASURED, /* a marker on every sample */
    RLAB_TRACE,    /* many samples, and a few markers */
    RLAB_STEPS,    /* each sample holds over its width; no markers */
    RLAB_THEORY,   /* a pale band behind the others, which does not stretch the y axis */
    RLAB_LIMIT,    /* the outage probability: a thin line with small markers */
} rlab_line_kind;

typedef struct {
    rlab_line_kind kind;
    size_t style;
    rlab_text label; /* with none, the line is not in the legend */
    RLAB_LIST(rlab_sample) samples;
} rlab_line;

/* A shaded stretch of the x axis. Those with a label are numbered. */
typedef struct {
    double from, to;
    rlab_text label;
} rlab_span;

typedef struct {
    double x;
    rlab_text label;
} rlab_tick;

/* Starts zeroed but for the titles. `failed` stays set once memory ran out. */
typedef struct {
    const char *x_title, *y_title;
    bool whole_x; /* the x axis counts from 0 */
    RLAB_LIST(rlab_line) lines;
    RLAB_LIST(rlab_span) spans;
    bool failed;
    bool linear_y;
    bool named_x;               /* the ticks are names, at 0, 1, 2 and so on */
    RLAB_LIST(rlab_tick) ticks; /* with none, the x axis has round numbers */
    rlab_text heading;          /* what all the curves share */
} rlab_plot;
