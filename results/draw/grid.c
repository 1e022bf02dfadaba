#include "results/draw/grid.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double LEFT = RLAB_GRID_LEFT, RIGHT = RLAB_GRID_RIGHT, TOP = RLAB_GRID_TOP,
                    BOTTOM = RLAB_GRID_BOTTOM;

/* 1, 2 or 5 times a power of ten. */
static double round_step(double least)
{
    const double power = pow(10, floor(log10(least))), digit = least / power;
    return power * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
}

static void fit_x(const rlab_plot *plot, rlab_grid *f)
{
    double left = INFINITY, right = -INFINITY;
    for (const rlab_line *line = plot->lines.at; line < plot->lines.at + plot->lines.count; line++) {
        for (size_t j = 0; line->kind != RLAB_THEORY && j < line->samples.count; j++) {
            left = fmin(left, line->samples.at[j].x);
            right = fmax(right, line->samples.at[j].x + line->samples.at[j].width);
        }
    }
    for (size_t i = 0; i < plot->ticks.count; i++) {
        left = fmin(left, plot->ticks.at[i].x);
        right = fmax(right, plot->ticks.at[i].x);
    }
    f->left = isfinite(left) && !plot->whole_x ? left : 0;
    f->right = isfinite(right) ? right : 0;
    if (f->right - f->left < (plot->ticks.count ? 1e-200 : 1e-3)) {
        const double room = fmax(1, fabs(f->right) * 1e-9);
        f->left -= plot->whole_x ? 0 : room;
        f->right += room;
    }
    const double width = fmax(f->right - f->left, f->right * 1e-9);
    const double margin = plot->whole_x ? 0 : plot->named_x ? 0.5 : width / 30;
    f->step = plot->whole_x ? round_step(fmax(1, width / 6)) : round_step(width / 8);
    f->left -= margin;
    f->right += margin;
}

static void fit_decades(const rlab_plot *plot, rlab_grid *f)
{
    double least = INFINITY, most = 0;
    for (const rlab_line *line = plot->lines.at; line < plot->lines.at + plot->lines.count; line++) {
        for (size_t j = 0; line->kind != RLAB_THEORY && j < line->samples.count; j++) {
            const rlab_sample *s = &line->samples.at[j];
            /* A bound hangs below its value, so it needs some room there. */
            const double lowest = s->y > 0 ? s->y : s->high / 2;
            least = lowest > 0 ? fmin(least, lowest) : least;
            most = fmax(most, fmax(s->y, s->high));
        }
    }
    f->empty = isinf(least);
    f->top = f->empty ? 0 : log10(round_step(fmin(1, fmax(1.1 * most, 1e-300))));
    f->bottom = f->empty ? -3 : fmin(floor(log10(least)), floor(f->top) - 1);
}

static void fit_linear(const rlab_plot *plot, rlab_grid *f)
{
    double least = INFINITY, most = -INFINITY;
    for (const rlab_line *line = plot->lines.at; line < plot->lines.at + plot->lines.count; line++) {
        for (size_t j = 0; j < 3 * line->samples.count; j++) {
            const rlab_sample *s = &line->samples.at[j / 3];
            const double y = j % 3 == 0 ? s->y : j % 3 == 1 ? s->low : s->high;
            least = isfinite(y) ? fmin(least, y) : least;
            most = isfinite(y) ? fmax(most, y) : most;
        }
    }
    f->empty = isinf(least);
    const double room = f->empty ? 1 : fmax(0.05, (most - least) / 16);
    least = (f->empty ? 0 : least) - room;
    most = (f->empty ? 0 : most) + room;
    f->y_step = round_step((most - least) / 8);
    f->bottom = least;
    f->top = most;
}

rlab_grid rlab_grid_fit(const rlab_plot *plot)
{
    rlab_grid f = {.linear = plot->linear_y};
    fit_x(plot, &f);
    (f.linear ? fit_linear : fit_decades)(plot, &f);
    return f;
}

double rlab_grid_across(const rlab_grid *f, double x)
{
    return LEFT + (RIGHT - LEFT) * fmin(1, fmax(0, (x - f->left) / (f->right - f->left)));
}

double rlab_grid_down(const rlab_grid *f, double y)
{
    return BOTTOM -
           (BOTTOM - TOP) * fmin(1, fmax(0, ((f->linear ? y : log10(y)) - f->bottom) / (f->top - f->bottom)));
}

bool rlab_grid_holds(const rlab_grid *f, double y)
{
    const double height = f->linear ? y : log10(y);
    return height >= f->bottom && height <= f->top;
}

static void draw_rule(rlab_text *out, const char *colour, double x, double y, char direction, double to)
{
    rlab_text_print(out, "<path stroke=\"%s\" stroke-width=\"0.6\" d=\"M%.1f %.1f%c%.1f\"/>\n", colour, x, y,
                    direction, to);
}

static void draw_round_numbers(rlab_text *out, const rlab_grid *f)
{
    const double first = ceil(f->left / f->step);
    const double unit = f->step >= 1e9 ? 1e9 : f->step >= 1e6 ? 1e6 : f->step >= 1e4 ? 1e3 : 1;
    for (int i = 0; i < 16 && (first + i) * f->step <= f->right; i++) {
        const double x = (first + i) * f->step;
        const char *prefix = x == 0 || unit == 1 ? "" : unit == 1e3 ? "k" : unit == 1e6 ? "M" : "G";
        char words[40];
        snprintf(words, sizeof words, "%s%.7g%s", x < 0 ? "−" : "", fabs(x) / unit, prefix);
        draw_rule(out, "#ccc", rlab_grid_across(f, x), TOP, 'V', BOTTOM);
        rlab_svg_text(out, rlab_grid_across(f, x), BOTTOM + 16, "middle", words);
    }
}

/* A tick that would touch one already drawn goes without its words. But names are slanted to make them fit.
 * Returns the further height that this takes. */
static double draw_ticks(rlab_text *out, const rlab_grid *f, const rlab_plot *plot)
{
    enum { LONGEST = 170 };
    bool taken[RLAB_SVG_WIDTH] = {0};
    double widest = 0;
    for (size_t i = 0; i < plot->ticks.count; i++)
        widest = fmax(widest, rlab_text_width(plot->ticks.at[i].label.at));
    const bool slanted = plot->named_x && widest + 4 > (RIGHT - LEFT) / (double)plot->ticks.count;
    for (const rlab_tick *tick = plot->ticks.at; tick < plot->ticks.at + plot->ticks.count; tick++) {
        const double x = rlab_grid_across(f, tick->x),
                     half = slanted ? 8 : rlab_text_width(tick->label.at) / 2 + 1;
        const size_t from = (size_t)fmax(0, x - half), to = (size_t)fmin(RLAB_SVG_WIDTH, x + half);
        if (!tick->label.at || memchr(taken + from, true, to - from))
            continue;
        memset(taken + from, true, to - from);
        draw_rule(out, "#ccc", x, TOP, 'V', BOTTOM);
        if (slanted) {
            rlab_text_print(out, "<g transform=\"rotate(-45 %.1f %.0f)\">", x + 4, BOTTOM + 12);
            rlab_svg_clipped(out, x + 4, BOTTOM + 12, "end", tick->label.at,
                             fmin(LONGEST, (x - 6) * M_SQRT2));
            rlab_text_print(out, "</g>\n");
        } else {
            rlab_svg_text(out, fmin(x, RLAB_SVG_WIDTH - half), BOTTOM + 16, "middle", tick->label.at);
        }
    }
    return slanted ? fmin(widest, LONGEST) / M_SQRT2 : 0;
}

static void draw_linear(rlab_text *out, const rlab_grid *f)
{
    const double first = ceil(f->bottom / f->y_step);
    for (int i = 0; !f->empty && i < 16 && (first + i) * f->y_step <= f->top; i++) {
        const double y = (first + i) * f->y_step;
        char words[40];
        snprintf(words, sizeof words, "%s%.6g", y < 0 ? "−" : "", fabs(y));
        draw_rule(out, "#ccc", LEFT, rlab_grid_down(f, y), 'H', RIGHT);
        rlab_svg_text(out, LEFT - 4, rlab_grid_down(f, y) + 4.5, "end", words);
    }
}

static void draw_decades(rlab_text *out, const rlab_grid *f)
{
    const int decades = (int)(f->top - f->bottom), stride = 1 + decades / 13;
    for (int decade = (int)floor(f->top); decade >= (int)f->bottom; decade -= stride) {
        const double y = rlab_grid_down(f, pow(10, decade));
        for (int digit = 2; decades <= 7 && decade + log10(digit) < f->top && digit < 10; digit++)
            draw_rule(out, "#ececec", LEFT, rlab_grid_down(f, digit * pow(10, decade)), 'H', RIGHT);
        /* A short axis has too few decades to read a value from. */
        for (int digit = 2; decades < 2 && decade + log10(digit) < f->top + 1e-9 && digit <= 5; digit += 3)
            rlab_text_print(out,
                            "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"end\" font-size=\"11\">%d</text>\n",
                            LEFT - 4, rlab_grid_down(f, digit * pow(10, decade)) + 4, digit);
        draw_rule(out, "#ccc", LEFT, y, 'H', RIGHT);
        rlab_text_print(
            out,
            "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"end\">10<tspan dy=\"-5\" font-size=\"10\">%s%d</tspan>"
            "</text>\n",
            LEFT - 4, y + 5, decade < 0 ? "−" : "", abs(decade));
    }
}

static void draw_spans(rlab_text *out, const rlab_grid *f, const rlab_plot *plot)
{
    double taken = -INFINITY;
    for (size_t i = 0; i < plot->spans.count; i++) {
        const rlab_span *span = &plot->spans.at[i];
        const double from = rlab_grid_across(f, span->from),
                     width = fmax(1, rlab_grid_across(f, span->to) - from);
        rlab_text_print(
            out,
            "<rect class=\"fault\" x=\"%.1f\" y=\"%.0f\" width=\"%.1f\" height=\"%.0f\" fill=\"#a85a00\" "
            "fill-opacity=\"0.17\"/>\n",
            from, TOP, width, BOTTOM - TOP);
        if (!span->label.count)
            continue;
        /* Faults that begin together get their numbers side by side. */
        taken = fmin(fmax(from, taken + 11), RLAB_SVG_WIDTH - 5);
        draw_rule(out, "#000", from, TOP - 3, 'V', BOTTOM);
        rlab_text_print(out, "<text x=\"%.1f\" y=\"%.0f\" text-anchor=\"middle\">%zu</text>\n", taken,
                        TOP - 6, i + 1);
    }
}

double rlab_grid_draw(rlab_text *out, const rlab_grid *f, const rlab_plot *plot)
{
    double y = BOTTOM + 35;
    (f->linear ? draw_linear : draw_decades)(out, f);
    rlab_text_print(out, "<g transform=\"rotate(-90)\">");
    rlab_svg_text(out, -(TOP + BOTTOM) / 2, 14, "middle", plot->y_title);
    rlab_text_print(out, "</g>\n");
    if (plot->ticks.count)
        y += draw_ticks(out, f, plot);
    else
        draw_round_numbers(out, f);
    draw_spans(out, f, plot);
    if (plot->heading.count)
        rlab_svg_clipped(out, (LEFT + RIGHT) / 2, TOP - 6, "middle", plot->heading.at, RIGHT - LEFT + 30);
    if (!*plot->x_title)
        return y + 5;
    rlab_svg_clipped(out, (LEFT + RIGHT) / 2, y, "middle", plot->x_title, RIGHT - LEFT);
    return y + 25;
}
