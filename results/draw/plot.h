/* A plot of error rates on a log axis, or of decibels on a linear one, with its legend below. */
#pragma once

#include "results/draw/lines.h"

/* Each takes over its label. Samples go to the last line, in any order, and are dropped unless x is finite.
 */
void rlab_plot_line(rlab_plot *plot, rlab_line_kind kind, size_t style, rlab_text label);
void rlab_plot_span(rlab_plot *plot, double from, double to, rlab_text label);
void rlab_plot_tick(rlab_plot *plot, double x, rlab_text label);
void rlab_plot_sample(rlab_plot *plot, rlab_sample sample);

void rlab_samples_sort(rlab_sample *samples, size_t count);

/* Adds the plot to `out` as an svg element, and frees it. */
void rlab_plot_finish(rlab_plot *plot, const char *title, rlab_text *out);
