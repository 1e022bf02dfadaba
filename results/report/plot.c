#include "results/report/plot.h"

#include "results/report/svg.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const double LEFT = 58, RIGHT = RLAB_SVG_WIDTH - 18, TOP = 20, BOTTOM = 280, KEY = 16, KEY_TEXT = 58;
static const char BAND[] = "<path class=\"theory\" fill=\"none\" stroke=\"#c4c4c4\" stroke-width=\"5\" d=\"";

typedef struct {
    double left, right, step; /* of x */
    double bottom, top;       /* of y, in decades */
    bool empty;
} frame;

void rlab_plot_line(rlab_plot *plot, rlab_line_kind kind, size_t style, rlab_text label)
{
    plot->failed = plot->failed || label.failed || !RLAB_PUSH(plot->lines, (rlab_line){kind, style, label});
    if (plot->failed)
        rlab_text_free(&label);
}

void rlab_plot_span(rlab_plot *plot, double from, double to, rlab_text label)
{
    plot->failed = plot->failed || label.failed || !RLAB_PUSH(plot->spans, (rlab_span){from, to, label});
    if (plot->failed)
        rlab_text_free(&label);
}

void rlab_plot_sample(rlab_plot *plot, rlab_sample sample)
{
    if (!plot->failed && isfinite(sample.x) && isfinite(sample.y))
        plot->failed = !RLAB_PUSH(plot->lines.at[plot->lines.count - 1].samples, sample);
}

static int by_x(const void *a, const void *b)
{
    const double first = ((const rlab_sample *)a)->x, second = ((const rlab_sample *)b)->x;
    return (first > second) - (first < second);
}

/* 1, 2 or 5 times a power of ten. */
static double round_step(double least)
{
    const double power = pow(10, floor(log10(least))), digit = least / power;
    return power * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
}

static frame fit(const rlab_plot *plot)
{
    double left = INFINITY, right = -INFINITY, least = INFINITY, most = 0;
    for (size_t i = 0; i < plot->lines.count; i++) {
        const rlab_line *line = &plot->lines.at[i];
        for (size_t j = 0; line->kind != RLAB_THEORY && j < line->samples.count; j++) {
            const rlab_sample *s = &line->samples.at[j];
            /* A bound hangs below its value, so it needs some room there. */
            const double lowest = s->y > 0 ? s->y : s->high / 2;
            left = fmin(left, s->x);
            right = fmax(right, s->x + s->width);
            least = lowest > 0 ? fmin(least, lowest) : least;
            most = fmax(most, fmax(s->y, s->high));
        }
    }
    frame f = {isfinite(left) && !plot->whole_x ? left : 0, isfinite(right) ? right : 0, .bottom = -3,
               .empty = isinf(least)};
    if (!f.empty) {
        f.top = log10(round_step(fmin(1, fmax(1.1 * most, 1e-300))));
        f.bottom = fmin(floor(log10(least)), floor(f.top) - 1);
    }
    if (f.right - f.left < 1e-3) {
        f.left -= !plot->whole_x;
        f.right += 1;
    }
    const double width = fmax(f.right - f.left, f.right * 1e-9);
    f.step = plot->whole_x ? round_step(fmax(1, width / 6)) : round_step(width / 8);
    if (!plot->whole_x) {
        f.left -= width / 30;
        f.right += width / 30;
    }
    return f;
}

static double across(const frame *f, double x)
{
    return LEFT + (RIGHT - LEFT) * fmin(1, fmax(0, (x - f->left) / (f->right - f->left)));
}

static double down(const frame *f, double y)
{
    return BOTTOM - (BOTTOM - TOP) * fmin(1, fmax(0, (log10(y) - f->bottom) / (f->top - f->bottom)));
}

static void draw_rule(rlab_text *out, const char *colour, double x, double y, char direction, double to)
{
    rlab_text_print(out, "<path stroke=\"%s\" stroke-width=\"0.6\" d=\"M%.1f %.1f%c%.1f\"/>\n", colour, x, y,
                    direction, to);
}

static void draw_x_axis(rlab_text *out, const frame *f, const char *title)
{
    const double first = ceil(f->left / f->step);
    const double unit = f->step >= 1e9 ? 1e9 : f->step >= 1e6 ? 1e6 : f->step >= 1e4 ? 1e3 : 1;
    for (int i = 0; i < 16 && (first + i) * f->step <= f->right; i++) {
        const double x = (first + i) * f->step;
        const char *prefix = x == 0 || unit == 1 ? "" : unit == 1e3 ? "k" : unit == 1e6 ? "M" : "G";
        char words[40];
        snprintf(words, sizeof words, "%s%.7g%s", x < 0 ? "−" : "", fabs(x) / unit, prefix);
        draw_rule(out, "#ccc", across(f, x), TOP, 'V', BOTTOM);
        rlab_svg_text(out, across(f, x), BOTTOM + 16, "middle", words);
    }
    rlab_svg_text(out, (LEFT + RIGHT) / 2, BOTTOM + 35, "middle", title);
}

static void draw_y_axis(rlab_text *out, const frame *f, const char *title)
{
    const int decades = (int)(f->top - f->bottom), stride = 1 + decades / 13;
    for (int decade = (int)floor(f->top); decade >= (int)f->bottom; decade -= stride) {
        const double y = down(f, pow(10, decade));
        for (int digit = 2; decades <= 7 && decade + log10(digit) < f->top && digit < 10; digit++)
            draw_rule(out, "#ececec", LEFT, down(f, digit * pow(10, decade)), 'H', RIGHT);
        /* A short axis has too few decades to read a value from. */
        for (int digit = 2; decades < 2 && decade + log10(digit) < f->top + 1e-9 && digit <= 5; digit += 3)
            rlab_text_print(out,
                            "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"end\" font-size=\"11\">%d</text>\n",
                            LEFT - 4, down(f, digit * pow(10, decade)) + 4, digit);
        draw_rule(out, "#ccc", LEFT, y, 'H', RIGHT);
        rlab_text_print(
            out,
            "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"end\">10<tspan dy=\"-5\" font-size=\"10\">%s%d</tspan>"
            "</text>\n",
            LEFT - 4, y + 5, decade < 0 ? "−" : "", abs(decade));
    }
    rlab_text_print(out, "<g transform=\"rotate(-90)\">");
    rlab_svg_text(out, -(TOP + BOTTOM) / 2, 14, "middle", title);
    rlab_text_print(out, "</g>\n");
}

static void draw_spans(rlab_text *out, const frame *f, const rlab_plot *plot)
{
    double taken = -INFINITY;
    for (size_t i = 0; i < plot->spans.count; i++) {
        const rlab_span *span = &plot->spans.at[i];
        const double from = across(f, span->from), width = fmax(1, across(f, span->to) - from);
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

static void draw_path(rlab_text *out, const frame *f, const rlab_line *line)
{
    bool joined = false;
    if (line->kind == RLAB_THEORY)
        rlab_text_print(out, "%s", BAND);
    else
        rlab_svg_line(out, line->style);
    for (size_t i = 0; i < line->samples.count; i++) {
        const rlab_sample *s = &line->samples.at[i];
        const bool shown = s->y > 0 && log10(s->y) >= f->bottom && log10(s->y) <= f->top;
        if (line->kind == RLAB_STEPS && i)
            joined = joined && s[-1].x + s[-1].width >= s->x;
        if (shown)
            rlab_text_print(out, "%c%.1f %.1f", joined ? 'L' : 'M', across(f, s->x), down(f, s->y));
        if (shown && line->kind == RLAB_STEPS)
            rlab_text_print(out, "H%.1f", across(f, s->x + s->width));
        joined = shown;
    }
    rlab_text_print(out, "\"/>\n");
}

/* An interval from 0: a dotted line from its upper end to an arrow at `foot`. It has no marker, since its
 * upper end often lies above a neighbour that has errors, and must not read as a point of the curve. */
static void draw_bound(rlab_text *out, const char *colour, double x, double y, double foot)
{
    rlab_text_print(
        out,
        "<path class=\"bound\" fill=\"none\" stroke=\"%s\" stroke-dasharray=\"1.5 2.5\" d=\"M%.1f "
        "%.1fV%.1f\"/>\n"
        "<path fill=\"none\" stroke=\"%s\" stroke-width=\"1.2\" d=\"M%.1f %.1fh6M%.1f %.1fl3.5 5l3.5-5\"/>\n",
        colour, x, y, foot, colour, x - 3, y, x - 3.5, foot - 5);
}

/* A trace has a marker now and then, and wherever a sample has no neighbour to be joined to. */
static bool has_marker(const rlab_line *line, size_t i)
{
    const rlab_sample *at = line->samples.at;
    const size_t count = line->samples.count, stride = 1 + count / 9;
    const bool alone = (i == 0 || at[i - 1].y == 0) && (i + 1 == count || at[i + 1].y == 0);
    if (line->kind != RLAB_TRACE)
        return line->kind == RLAB_MEASURED;
    return alone || (i + line->style * stride / 4) % stride == 0;
}

static void draw_samples(rlab_text *out, const frame *f, const rlab_line *line)
{
    const char *colour = rlab_svg_colour(line->style);
    for (size_t i = 0; i < line->samples.count; i++) {
        const rlab_sample *s = &line->samples.at[i];
        const double x = across(f, s->x);
        if (s->y == 0 && s->high > 0) {
            draw_bound(out, colour, x, down(f, s->high), BOTTOM);
        } else if (s->y > 0) {
            /* An interval that runs off the plot has no lower cap. */
            if (s->high > 0)
                rlab_text_print(
                    out,
                    "<path class=\"interval\" fill=\"none\" stroke=\"%s\" d=\"M%.1f %.1fh6m-3 0V%.1f%s\"/>\n",
                    colour, x - 3, down(f, s->high), down(f, s->low),
                    log10(s->low) >= f->bottom ? "m-3 0h6" : "");
            if (has_marker(line, i))
                rlab_svg_marker(out, line->style, x, down(f, s->y));
        }
    }
}

static bool has_bound(const rlab_plot *plot)
{
    for (size_t i = 0; i < plot->lines.count; i++)
        for (size_t j = 0; j < plot->lines.at[i].samples.count; j++)
            if (plot->lines.at[i].samples.at[j].y == 0 && plot->lines.at[i].samples.at[j].high > 0)
                return true;
    return false;
}

/* Returns the figure's height. */
static double draw_legend(rlab_text *out, const rlab_plot *plot)
{
    double y = BOTTOM + 60;
    for (size_t i = 0; i < plot->lines.count; i++) {
        const rlab_line *line = &plot->lines.at[i];
        if (!line->label.count)
            continue;
        if (line->kind == RLAB_THEORY)
            rlab_text_print(out, "%s", BAND);
        else
            rlab_svg_line(out, line->style);
        rlab_text_print(out, "M%.0f %.1fh36\"/>\n", KEY, y - 4.5);
        if (line->kind == RLAB_MEASURED || line->kind == RLAB_TRACE)
            rlab_svg_marker(out, line->style, KEY + 18, y - 4.5);
        y = rlab_svg_paragraph(out, KEY_TEXT, y, line->label.at);
    }
    if (has_bound(plot)) {
        draw_bound(out, "#000", KEY + 18, y - 11, y + 3);
        y = rlab_svg_paragraph(out, KEY_TEXT, y, "no errors seen: the rate is below the bar");
    }
    for (size_t i = 0; i < plot->spans.count && plot->spans.at[i].label.count; i++) {
        rlab_text_print(out, "<text x=\"%.0f\" y=\"%.1f\" text-anchor=\"end\">%zu</text>\n", KEY_TEXT - 10, y,
                        i + 1);
        y = rlab_svg_paragraph(out, KEY_TEXT, y, plot->spans.at[i].label.at);
    }
    return y - 8;
}

void rlab_plot_finish(rlab_plot *plot, const char *title, rlab_text *out)
{
    rlab_text body = {.failed = plot->failed};
    const frame f = fit(plot);
    draw_y_axis(&body, &f, plot->y_title);
    draw_x_axis(&body, &f, plot->x_title);
    draw_spans(&body, &f, plot);
    for (size_t i = 0; i < plot->lines.count; i++) {
        rlab_line *line = &plot->lines.at[i];
        if (line->samples.count)
            qsort(line->samples.at, line->samples.count, sizeof *line->samples.at, by_x);
        if (line->kind == RLAB_THEORY)
            draw_path(&body, &f, line);
    }
    rlab_text_print(&body, "<path fill=\"none\" stroke=\"#000\" d=\"M%.0f %.0fH%.0fV%.0fH%.0fz\"/>\n", LEFT,
                    TOP, RIGHT, BOTTOM, LEFT);
    for (size_t i = 0; i < plot->lines.count; i++) {
        if (plot->lines.at[i].kind == RLAB_THEORY)
            continue;
        draw_path(&body, &f, &plot->lines.at[i]);
        draw_samples(&body, &f, &plot->lines.at[i]);
    }
    if (f.empty)
        rlab_svg_text(&body, (LEFT + RIGHT) / 2, (TOP + BOTTOM) / 2, "middle", "no errors seen");
    rlab_svg_close(out, &body, title, draw_legend(&body, plot));

    for (size_t i = 0; i < plot->lines.count; i++) {
        rlab_text_free(&plot->lines.at[i].label);
        free(plot->lines.at[i].samples.at);
    }
    for (size_t i = 0; i < plot->spans.count; i++)
        rlab_text_free(&plot->spans.at[i].label);
    free(plot->lines.at);
    free(plot->spans.at);
}
