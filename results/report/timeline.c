#include "results/report/timeline.h"

#include "results/draw/svg.h"
#include "results/formats.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NUMBERED_FAULTS = 9, MOST_DECADES_NAMED = 5, MOST_TICKS = 6 };
static const double LEFT = 84, RIGHT = RLAB_SVG_WIDTH - 18, TOP = 8, ROW = 17, BAR = 13, GAP = 14,
                    RATE_HEIGHT = 130, GOODPUT_HEIGHT = 76, KEY_TEXT = 48;
static const char DOWN[] = "#a3231a", HURT[] = "#f0b860", UP[] = "#d7e8df";

typedef struct {
    rlab_text svg;
    json_t *results, *point;
    double rounds;
    double y; /* where the next part begins */
} drawing;

typedef struct {
    char text[32];
} row_name;

static double across(const drawing *d, double round)
{
    return LEFT + (RIGHT - LEFT) * fmin(1, round / d->rounds);
}

static void draw_box(drawing *d, const char *kind, double from, double to, double y, double height,
                     const char *paint)
{
    rlab_text_print(&d->svg,
                    "<rect class=\"%s\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\"/>\n",
                    kind, from, y, fmax(1, to - from), height, paint);
}

static void draw_span(drawing *d, const char *kind, json_t *fault, double y, double height, const char *paint)
{
    const double from = rlab_json_get(fault, "at_round");
    const double length =
        json_object_get(fault, "for_rounds") ? rlab_json_get(fault, "for_rounds") : INFINITY;
    draw_box(d, kind, across(d, from), across(d, from + length), y, height, paint);
}

static bool fired(json_t *fault)
{
    return json_is_true(json_object_get(fault, "fired"));
}

static bool is_down(json_t *fault)
{
    return strcmp(rlab_json_text(fault, "kind"), "crash") == 0 ||
           strcmp(rlab_json_text(fault, "kind"), "policy-loss") == 0;
}

/* As in the results' events: the direct link is the source's, and all feedback is the destination's. */
static row_name row_of(json_t *fault)
{
    row_name row;
    const char *other = strcmp(rlab_json_text(fault, "kind"), "policy-loss") == 0 ? "policy"
                        : strcmp(rlab_json_text(fault, "link"), "direct") == 0    ? "source"
                                                                                  : "destination";
    if (json_object_get(fault, "relay"))
        snprintf(row.text, sizeof row.text, "relay-%.0f", rlab_json_get(fault, "relay"));
    else
        snprintf(row.text, sizeof row.text, "%s", other);
    return row;
}

/* The first faults get their numbers, side by side where they begin together. */
static void draw_numbers(drawing *d, const char *node)
{
    json_t *fault = NULL;
    size_t i = 0, number = 0;
    double taken = 0;
    json_array_foreach (json_object_get(d->point, "faults"), i, fault) {
        number += fired(fault);
        if (number > NUMBERED_FAULTS || !fired(fault) || strcmp(row_of(fault).text, node) != 0)
            continue;
        const double from = across(d, rlab_json_get(fault, "at_round")) + 2;
        taken = fabs(from - taken) < 8 ? taken + 8 : from;
        rlab_text_print(&d->svg,
                        "<text x=\"%.1f\" y=\"%.1f\" font-size=\"11\" stroke=\"#fff\" stroke-width=\"2.5\" "
                        "paint-order=\"stroke\">%zu</text>\n",
                        fmin(taken, RLAB_SVG_WIDTH - 9), d->y + BAR - 2.5, number);
    }
}

/* The loss of the source or the destination costs no round, so it is only a tick. */
static void draw_row(drawing *d, const char *node)
{
    json_t *item = NULL;
    size_t i = 0;
    const bool is_end = strcmp(node, "source") == 0 || strcmp(node, "destination") == 0;
    rlab_text_print(&d->svg, "<g class=\"node\">\n");
    rlab_svg_text(&d->svg, LEFT - 5, d->y + BAR - 2, "end", node);
    draw_box(d, "up", LEFT, RIGHT, d->y, BAR, UP);
    for (int down = 0; down < 2; down++)
        json_array_foreach (json_object_get(d->point, "faults"), i, item)
            if (fired(item) && is_down(item) == down && strcmp(row_of(item).text, node) == 0)
                draw_span(d, "fault", item, d->y, BAR, down ? DOWN : HURT);
    json_array_foreach (json_object_get(d->results, "events"), i, item) {
        const double x = across(d, rlab_json_get(item, "round"));
        if (is_end && rlab_json_get(item, "snr_db") == rlab_json_get(d->point, "snr_db") &&
            strcmp(rlab_json_text(item, "node"), node) == 0 &&
            strcmp(rlab_json_text(item, "event"), "lost") == 0)
            draw_box(d, "outage", x - 1, x + 1, d->y, BAR, DOWN);
    }
    draw_numbers(d, node);
    rlab_text_print(&d->svg, "</g>\n");
    d->y += ROW;
}

static void draw_rows(drawing *d, json_t *scenario)
{
    json_t *policy = json_object_get(scenario, "policy");
    draw_row(d, "source");
    for (size_t k = 0; k < RLAB_MIN(json_array_size(json_object_get(scenario, "relays")), RLAB_MAX_RELAYS);
         k++) {
        row_name row;
        snprintf(row.text, sizeof row.text, "relay-%zu", k + 1);
        draw_row(d, row.text);
    }
    draw_row(d, "destination");
    if (json_is_string(json_object_get(policy, "command")) ||
        json_is_true(json_object_get(policy, "external")))
        draw_row(d, "policy");
    d->y -= ROW - BAR;
}

/* 1, 2 or 5 times a power of ten. */
static double tick_step(const drawing *d)
{
    const double least = fmax(1, d->rounds / MOST_TICKS), power = pow(10, floor(log10(least)));
    return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

static void draw_level(drawing *d, double y)
{
    rlab_text_print(&d->svg, "<path stroke=\"#ccc\" stroke-width=\"0.6\" d=\"M%.0f %.1fH%.0f\"/>\n", LEFT, y,
                    RIGHT);
}

/* Moves down to the panel's foot. */
static void open_panel(drawing *d, const char *title, double height)
{
    json_t *fault = NULL;
    size_t i = 0;
    d->y += GAP;
    json_array_foreach (json_object_get(d->point, "faults"), i, fault)
        if (fired(fault))
            draw_span(d, "shade", fault, d->y, height, "#f3e5d4");
    for (int tick = 1; tick * tick_step(d) < d->rounds; tick++)
        rlab_text_print(&d->svg, "<path stroke=\"#ccc\" stroke-width=\"0.6\" d=\"M%.1f %.1fv%.0f\"/>\n",
                        across(d, tick * tick_step(d)), d->y, height);
    rlab_text_print(&d->svg,
                    "<path fill=\"none\" stroke=\"#000\" d=\"M%.0f %.1fH%.0fv%.0fH%.0fz\"/>\n<g "
                    "transform=\"rotate(-90)\">",
                    LEFT, d->y, RIGHT, height, LEFT);
    rlab_svg_text(&d->svg, -d->y - height / 2, 28, "middle", title);
    rlab_text_print(&d->svg, "</g>\n");
    d->y += height;
}

/* A bin's value, placed on a panel: its height above the foot is (of(value) - low) * scale. */
typedef struct {
    const char *key;
    double (*of)(double value);
    double low, scale;
} measure;

/* A bin with no value, or with none that has a place, leaves a gap. */
static void draw_steps(drawing *d, measure m, size_t style)
{
    json_t *bin = NULL;
    size_t i = 0;
    double reached = NAN;
    rlab_text_print(
        &d->svg,
        "<path class=\"%s\" fill=\"none\" stroke=\"%s\" stroke-width=\"1.4\" stroke-linejoin=\"round\" d=\"",
        m.key, rlab_svg_colour(style));
    json_array_foreach (json_object_get(d->point, "timeline"), i, bin) {
        const double from = rlab_json_get(bin, "round"), value = m.of(fmin(1, rlab_json_get(bin, m.key)));
        if (!json_is_number(json_object_get(bin, m.key)) || !isfinite(value))
            continue;
        const char move = from == reached ? 'L' : 'M';
        reached = from + rlab_json_get(bin, "rounds");
        rlab_text_print(&d->svg, "%c%.1f %.1fH%.1f", move, across(d, from), d->y - (value - m.low) * m.scale,
                        across(d, reached));
    }
    rlab_text_print(&d->svg, "\"/>\n");
}

static void draw_error_rate(drawing *d)
{
    json_t *bin = NULL;
    size_t i = 0;
    double least = 1, most = 0;
    json_array_foreach (json_object_get(d->point, "timeline"), i, bin) {
        const double ber = rlab_json_get(bin, "ber");
        least = ber > 0 ? fmin(least, ber) : least;
        most = fmax(most, ber);
    }
    const int high = most > 0 ? (int)ceil(log10(most)) : 0,
              low = RLAB_MIN((int)floor(log10(least)), high - 1);
    const measure rate = {"ber", log10, low, RATE_HEIGHT / (high - low)};
    open_panel(d, "Bit error rate", RATE_HEIGHT);
    for (int decade = high; decade >= low; decade -= 1 + (high - low) / MOST_DECADES_NAMED) {
        const double y = d->y - (decade - low) * rate.scale;
        if (decade > low && decade < high)
            draw_level(d, y);
        rlab_text_print(&d->svg,
                        "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"end\">10<tspan dy=\"-5\" "
                        "font-size=\"10\">%s%d</tspan></text>\n",
                        LEFT - 4, y + 5, decade < 0 ? "−" : "", abs(decade));
    }
    draw_steps(d, rate, 0);
    if (most == 0)
        rlab_svg_text(&d->svg, (LEFT + RIGHT) / 2, d->y - RATE_HEIGHT / 2, "middle", "no errors seen");
}

/* goodput = bits_per_sample x the share of the bits that came in codewords, or frames, with no error. Results
 * of the first release lack that share. */
static void draw_goodput(drawing *d)
{
    json_t *bins = json_object_get(d->point, "timeline");
    const double headroom = 1.1;
    const measure share = {"delivery", fabs, 0, GOODPUT_HEIGHT / headroom};
    if (!json_object_get(json_array_get(bins, json_array_size(bins) - 1), share.key))
        return;
    open_panel(d, "Goodput", GOODPUT_HEIGHT);
    rlab_text_print(&d->svg, "<g transform=\"rotate(-90)\" font-size=\"11\">");
    rlab_svg_text(&d->svg, GOODPUT_HEIGHT / 2 - d->y, 42, "middle", "bits a sample");
    rlab_text_print(&d->svg, "</g>\n");
    for (int half = 0; half <= 2; half++) {
        char words[32];
        snprintf(words, sizeof words, "%.2f", rlab_json_get(d->results, "bits_per_sample") * half / 2);
        rlab_svg_text(&d->svg, LEFT - 4, d->y - share.scale * half / 2 + 4, "end", words);
        if (half)
            draw_level(d, d->y - share.scale * half / 2);
    }
    draw_steps(d, share, 1);
}

static void draw_rounds(drawing *d)
{
    static const char *const prefixes[] = {"", "k", "M", "G"};
    const double step = tick_step(d);
    const size_t thousands = step < 1e4 ? 0 : RLAB_MIN((size_t)log10(step) / 3, RLAB_COUNT(prefixes) - 1);
    for (int tick = 0; tick * step <= d->rounds; tick++) {
        char words[40];
        snprintf(words, sizeof words, "%.7g%s", tick * step / pow(1e3, (double)thousands),
                 prefixes[tick ? thousands : 0]);
        rlab_svg_text(&d->svg, across(d, tick * step), d->y + 16, "middle", words);
    }
    rlab_svg_text(&d->svg, (LEFT + RIGHT) / 2, d->y + 35, "middle", "Round");
    d->y += 58;
}

static void draw_legend(drawing *d, const char *name)
{
    static const struct {
        const char *paint, *words;
        double x;
    } keys[] = {{UP, "up", 16}, {DOWN, "down", 84}, {HURT, "another fault", 170}};
    json_t *fault = NULL;
    size_t i = 0, number = 0;
    d->y = rlab_svg_paragraph(&d->svg, keys[0].x, d->y, name);
    for (size_t k = 0; k < RLAB_COUNT(keys); k++) {
        draw_box(d, "key", keys[k].x, keys[k].x + 22, d->y - BAR + 2, BAR, keys[k].paint);
        rlab_svg_text(&d->svg, keys[k].x + 28, d->y, "start", keys[k].words);
    }
    d->y += RLAB_SVG_LINE;
    json_array_foreach (json_object_get(d->point, "faults"), i, fault) {
        if (!fired(fault) || ++number > NUMBERED_FAULTS)
            continue;
        rlab_text words = {0};
        rlab_fault_name(&words, fault);
        rlab_text_print(&d->svg, "<text x=\"%.0f\" y=\"%.1f\" text-anchor=\"end\">%zu</text>\n",
                        KEY_TEXT - 10, d->y, number);
        d->y = rlab_svg_paragraph(&d->svg, KEY_TEXT, d->y, words.at ? words.at : "");
        d->svg.failed = d->svg.failed || words.failed;
        rlab_text_free(&words);
    }
}

void rlab_draw_timeline(const rlab_run *run, json_t *point, const char *name, rlab_text *out)
{
    drawing d = {.results = run->results, .point = point, .rounds = rlab_json_get(point, "rounds"), .y = TOP};
    draw_rows(&d, rlab_run_scenario(run));
    draw_error_rate(&d);
    draw_goodput(&d);
    draw_rounds(&d);
    draw_legend(&d, name);
    rlab_svg_close(out, &d.svg, "Each node's faults, the bit error rate and the goodput, by round", d.y - 8);
}
