/* The axes of a plot: their ranges, their ticks and titles, and where a value lies between them. */
#pragma once

#include "results/draw/lines.h"
#include "results/draw/svg.h"

enum {
    RLAB_GRID_LEFT = 58,
    RLAB_GRID_RIGHT = RLAB_SVG_WIDTH - 18,
    RLAB_GRID_TOP = 20,
    RLAB_GRID_BOTTOM = 280
};

typedef struct {
    double left, right, step;   /* of x */
    double bottom, top, y_step; /* of y; in decades unless `linear` */
    bool linear;
    bool empty;
} rlab_grid;

rlab_grid rlab_grid_fit(const rlab_plot *plot);

/* Places in the figure, kept inside the axes. */
double rlab_grid_across(const rlab_grid *grid, double x);
double rlab_grid_down(const rlab_grid *grid, double y);

/* Whether y lies between the ends of its axis. */
bool rlab_grid_holds(const rlab_grid *grid, double y);

/* Returns the baseline of the first line below the axes' text. */
double rlab_grid_draw(rlab_text *out, const rlab_grid *grid, const rlab_plot *plot);
