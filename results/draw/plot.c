#include "results/draw/plot.h"

#include "results/draw/grid.h"

#include <math.h>
#include <stdlib.h>

enum { KEY = 16, KEY_TEXT = 58, HALF = (RLAB_SVG_WIDTH - KEY) / 2 };
static const char BAND[] = "<path class=\"theory\" fill=\"none\" stroke=\"#c4c4c4\" stroke-width=\"5\" d=\"";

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

void rlab_plot_tick(rlab_plot *plot, double x, rlab_text label)
{
    plot->failed = plot->failed || label.failed || !RLAB_PUSH(plot->ticks, (rlab_tick){x, label});
    if (plot->failed)
        rlab_text_free(&label);
}

void rlab_plot_sample(rlab_plot *plot, rlab_sample sample)
{
    if (!plot->failed && isfinite(sample.x) && (plot->linear_y || isfinite(sample.y)))
        plot->failed = !RLAB_PUSH(plot->lines.at[plot->lines.count - 1].samples, sample);
}

static int by_x(const void *a, const void *b)
{
    const double first = ((const rlab_sample *)a)->x, second = ((const rlab_sample *)b)->x;
    return (first > second) - (first < second);
}

void rlab_samples_sort(rlab_sample *samples, size_t count)
{
    if (count)
        qsort(samples, count, sizeof *samples, by_x);
}

/* Up to the quote that begins the path's data. */
static void open_path(rlab_text *out, rlab_line_kind kind, size_t style)
{
    if (kind == RLAB_THEORY)
        rlab_text_print(out, "%s", BAND);
    else if (kind == RLAB_LIMIT)
        rlab_text_print(out, "<path class=\"limit\" fill=\"none\" stroke=\"%s\" stroke-width=\"0.7\" d=\"",
                        rlab_svg_colour(style));
    else
        rlab_svg_line(out, style);
}

static void draw_path(rlab_text *out, const rlab_grid *f, const rlab_line *line)
{
    bool joined = false;
    open_path(out, line->kind, line->style);
    for (size_t i = 0; i < line->samples.count; i++) {
        const rlab_sample *s = &line->samples.at[i];
        const bool shown = rlab_grid_holds(f, s->y);
        if (line->kind == RLAB_STEPS && i)
            joined = joined && s[-1].x + s[-1].width >= s->x;
        if (shown)
            rlab_text_print(out, "%c%.1f %.1f", joined ? 'L' : 'M', rlab_grid_across(f, s->x),
                            rlab_grid_down(f, s->y));
        if (shown && line->kind == RLAB_STEPS)
            rlab_text_print(out, "H%.1f", rlab_grid_across(f, s->x + s->width));
        joined = shown;
    }
    rlab_text_print(out, "\"/>\n");
}

/* An open interval: a dotted line from its one end to an arrow at `tip`. It has no marker, since that end
 * often lies beyond a measured neighbour, and must not read as a point of the curve. */
static void draw_bound(rlab_text *out, const char *colour, double x, double y, double tip)
{
    const int head = tip < y ? -5 : 5;
    rlab_text_print(
        out,
        "<path class=\"bound\" fill=\"none\" stroke=\"%s\" stroke-dasharray=\"1.5 2.5\" d=\"M%.1f "
        "%.1fV%.1f\"/>\n"
        "<path fill=\"none\" stroke=\"%s\" stroke-width=\"1.2\" d=\"M%.1f %.1fh6M%.1f %.1fl3.5 %dl3.5 "
        "%d\"/>\n",
        colour, x, y, tip, colour, x - 3, y, x - 3.5, tip - head, head, -head);
}

static bool is_bound(bool linear, const rlab_sample *s)
{
    return linear ? isnan(s->y) && isfinite(s->low) != isfinite(s->high) : s->y == 0 && s->high > 0;
}

/* A trace has a marker now and then, and wherever a sample has no neighbour to be joined to. */
static bool has_marker(const rlab_line *line, size_t i)
{
    const rlab_sample *at = line->samples.at;
    const size_t count = line->samples.count, stride = 1 + count / 9;
    const bool alone = (i == 0 || at[i - 1].y == 0) && (i + 1 == count || at[i + 1].y == 0);
    if (line->kind != RLAB_TRACE)
        return line->kind == RLAB_MEASURED || line->kind == RLAB_LIMIT;
    return alone || (i + line->style * stride / 4) % stride == 0;
}

/* A limit has its curve's marker at half the size, so that the two are still a pair in grey. */
static void draw_marker(rlab_text *out, rlab_line_kind kind, size_t style, double x, double y)
{
    rlab_svg_marker(out, style, x, y, kind == RLAB_LIMIT ? 0.5 : 1);
}

/* An end that runs off the plot has no cap. */
static void draw_interval(rlab_text *out, const rlab_grid *f, const char *colour, const rlab_sample *s)
{
    const bool capped = rlab_grid_holds(f, s->high);
    rlab_text_print(out, "<path class=\"interval\" fill=\"none\" stroke=\"%s\" d=\"M%.1f %.1f%sV%.1f%s\"/>\n",
                    colour, rlab_grid_across(f, s->x) - (capped ? 3 : 0), rlab_grid_down(f, s->high),
                    capped ? "h6m-3 0" : "", rlab_grid_down(f, s->low),
                    rlab_grid_holds(f, s->low) ? "m-3 0h6" : "");
}

static void draw_samples(rlab_text *out, const rlab_grid *f, const rlab_line *line)
{
    const char *colour = rlab_svg_colour(line->style);
    for (size_t i = 0; i < line->samples.count; i++) {
        const rlab_sample *s = &line->samples.at[i];
        const double x = rlab_grid_across(f, s->x);
        if (is_bound(f->linear, s) && isfinite(s->high))
            draw_bound(out, colour, x, rlab_grid_down(f, s->high), RLAB_GRID_BOTTOM);
        else if (is_bound(f->linear, s))
            draw_bound(out, colour, x, rlab_grid_down(f, s->low), RLAB_GRID_TOP);
        else if (f->linear ? s->low < s->high && (isfinite(s->y) || isfinite(s->low))
                           : s->y > 0 && s->high > 0)
            draw_interval(out, f, colour, s);
        if ((f->linear ? isfinite(s->y) : s->y > 0) && has_marker(line, i))
            draw_marker(out, line->kind, line->style, x, rlab_grid_down(f, s->y));
    }
}

static bool has_bound(const rlab_plot *plot)
{
    for (size_t i = 0; i < plot->lines.count; i++)
        for (size_t j = 0; j < plot->lines.at[i].samples.count; j++)
            if (is_bound(plot->linear_y, &plot->lines.at[i].samples.at[j]))
                return true;
    return false;
}

/* Returns the baseline of the next entry. */
static double draw_entry(rlab_text *out, const rlab_line *line, const char *words, double left, double y)
{
    open_path(out, line->kind, line->style);
    rlab_text_print(out, "M%.0f %.1fh36\"/>\n", left + KEY, y - 4.5);
    if (line->kind != RLAB_THEORY && line->kind != RLAB_STEPS)
        draw_marker(out, line->kind, line->style, left + KEY + 18, y - 4.5);
    return rlab_svg_paragraph(out, left + KEY_TEXT, y, words);
}

/* In two columns, if there are several labels and all are short. */
static double draw_labels(rlab_text *out, const rlab_plot *plot, double top)
{
    size_t count = 0, drawn = 0;
    double widest = 0, y = top, bottom = top;
    for (size_t i = 0; i < plot->lines.count; i++) {
        count += plot->lines.at[i].label.count > 0;
        widest = fmax(widest, rlab_text_width(plot->lines.at[i].label.at));
    }
    const size_t rows = count > 3 && widest <= HALF - KEY_TEXT + 6 ? (count + 1) / 2 : count;
    for (const rlab_line *line = plot->lines.at; line < plot->lines.at + plot->lines.count; line++) {
        if (!line->label.count)
            continue;
        y = draw_entry(out, line, line->label.at, drawn < rows ? 0 : HALF, drawn == rows ? top : y);
        bottom = fmax(bottom, y);
        drawn++;
    }
    return bottom;
}

/* Returns the figure's height. */
static double draw_legend(rlab_text *out, const rlab_plot *plot, double y)
{
    static const struct {
        rlab_line_kind kind;
        const char *words;
    } shared[] = {{RLAB_THEORY, "closed form"}, {RLAB_LIMIT, "outage probability"}};
    y = draw_labels(out, plot, y);
    for (size_t k = 0; k < RLAB_COUNT(shared); k++) {
        size_t i = 0;
        while (i < plot->lines.count && plot->lines.at[i].kind != shared[k].kind)
            i++;
        if (i < plot->lines.count)
            y = draw_entry(out, &plot->lines.at[i], shared[k].words, 0, y);
    }
    if (has_bound(plot)) {
        draw_bound(out, "#000", KEY + 18, y - 11, y + 3);
        y = rlab_svg_paragraph(out, KEY_TEXT, y,
                               plot->linear_y ? "not measured: it lies beyond the bar"
                                              : "no errors seen: the rate is below the bar");
    }
    for (size_t i = 0; i < plot->spans.count && plot->spans.at[i].label.count; i++) {
        rlab_text_print(out, "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%zu</text>\n", KEY_TEXT - 10, y,
                        i + 1);
        y = rlab_svg_paragraph(out, KEY_TEXT, y, plot->spans.at[i].label.at);
    }
    return y - 8;
}

void rlab_plot_finish(rlab_plot *plot, const char *title, rlab_text *out)
{
    rlab_text body = {.failed = plot->failed || plot->heading.failed};
    const rlab_grid f = rlab_grid_fit(plot);
    const double below = rlab_grid_draw(&body, &f, plot);
    for (size_t i = 0; i < plot->lines.count; i++) {
        rlab_line *line = &plot->lines.at[i];
        rlab_samples_sort(line->samples.at, line->samples.count);
        if (line->kind == RLAB_THEORY)
            draw_path(&body, &f, line);
    }
    rlab_text_print(&body, "<path fill=\"none\" stroke=\"#000\" d=\"M%d %dH%dV%dH%dz\"/>\n", RLAB_GRID_LEFT,
                    RLAB_GRID_TOP, RLAB_GRID_RIGHT, RLAB_GRID_BOTTOM, RLAB_GRID_LEFT);
    for (size_t i = 0; i < plot->lines.count; i++) {
        if (plot->lines.at[i].kind == RLAB_THEORY)
            continue;
        draw_path(&body, &f, &plot->lines.at[i]);
        draw_samples(&body, &f, &plot->lines.at[i]);
    }
    if (f.empty)
        rlab_svg_text(&body, (RLAB_GRID_LEFT + RLAB_GRID_RIGHT) / 2.0,
                      (RLAB_GRID_TOP + RLAB_GRID_BOTTOM) / 2.0, "middle",
                      f.linear ? "nothing measured" : "no errors seen");
    rlab_svg_close(out, &body, title, draw_legend(&body, plot, below));

    for (size_t i = 0; i < plot->lines.count; i++) {
        rlab_text_free(&plot->lines.at[i].label);
        free(plot->lines.at[i].samples.at);
    }
    for (size_t i = 0; i < plot->ticks.count; i++)
        rlab_text_free(&plot->ticks.at[i].label);
    rlab_text_free(&plot->heading);
    for (size_t i = 0; i < plot->spans.count; i++)
        rlab_text_free(&plot->spans.at[i].label);
    free(plot->spans.at);
    free(plot->lines.at);
    free(plot->ticks.at);
}
