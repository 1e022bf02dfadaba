#include "results/report/figures.h"

#include "results/draw/plot.h"
#include "results/formats.h"
#include "results/report/theory.h"
#include "results/report/timeline.h"
#include "results/report/values.h"

#include <math.h>
#include <string.h>

enum { THEORY_STEPS = 120, LEARNING_LINES = 8 };

void rlab_point_name(rlab_text *out, const rlab_report *report, const rlab_run *run, json_t *point)
{
    rlab_text_print(out, "SNR %g dB", rlab_json_get(point, "snr_db"));
    if (report->count > 1)
        rlab_text_print(out, ": %s", rlab_run_label(run));
}

static bool first_point_has(const rlab_run *run, const char *key)
{
    return json_object_get(json_array_get(rlab_run_points(run), 0), key) != NULL;
}

bool rlab_point_shown(const rlab_report *report, const rlab_run *run, size_t point, const char *key,
                      size_t room)
{
    size_t sharing = 0;
    for (const rlab_run *other = report->runs; other < report->runs + report->count; other++) {
        if (other == run && sharing >= RLAB_MAX_RUNS)
            return false;
        sharing += first_point_has(other, key);
    }
    const size_t count = json_array_size(rlab_run_points(run)),
                 share = RLAB_MAX(1, room / RLAB_MAX(1, sharing));
    if (!json_object_get(json_array_get(rlab_run_points(run), point), key))
        return false;
    for (size_t i = 0; i < share; i++)
        if ((2 * i + 1) * count / (2 * share) == point)
            return true;
    return false;
}

/* `fields` name a rate and the ends of its interval. */
static void add_rate(rlab_plot *plot, const rlab_curve *curve, const char *const fields[3])
{
    for (const rlab_member *m = curve->members.at; m < curve->members.at + curve->members.count; m++)
        if (json_is_number(json_object_get(m->point, fields[0])))
            rlab_plot_sample(plot,
                             (rlab_sample){m->x, rlab_share(m->point, fields[0]),
                                           rlab_share(m->point, fields[1]), rlab_share(m->point, fields[2])});
}

static bool curve_has(const rlab_curve *curve, const char *key)
{
    for (size_t i = 0; i < curve->members.count; i++)
        if (json_object_get(curve->members.at[i].point, key))
            return true;
    return false;
}

/* Where the closed form holds, every axis is the SNR plus a constant, which the points give. */
static void add_theory(rlab_plot *plot, const rlab_report *report, const rlab_run *run)
{
    const rlab_theory theory = rlab_theory_of(run);
    if (!theory.exact)
        return;
    double from = INFINITY, to = -INFINITY, shift = 0;
    json_t *point = NULL;
    size_t i = 0;
    json_array_foreach (rlab_run_points(run), i, point) {
        from = fmin(from, rlab_json_get(point, "snr_db"));
        to = fmax(to, rlab_json_get(point, "snr_db"));
        shift += (rlab_axis_at(report->axis, run->results, point) - rlab_json_get(point, "snr_db")) /
                 (double)json_array_size(rlab_run_points(run));
    }
    const double margin = from == to ? 1 : 0;
    rlab_plot_line(plot, RLAB_THEORY, 0, (rlab_text){0});
    for (size_t step = 0; step <= THEORY_STEPS; step++) {
        const double snr_db = from - margin + (to - from + 2 * margin) * (double)step / THEORY_STEPS;
        rlab_plot_sample(plot, (rlab_sample){snr_db + shift, rlab_theory_ber(&theory, snr_db)});
    }
}

static void add_bits(const rlab_chart *chart, const rlab_curve *curve, size_t style, rlab_text label,
                     rlab_plot *plot)
{
    rlab_plot_line(plot, RLAB_MEASURED, style, label);
    add_rate(plot, curve, (const char *const[]){"ber", "ber_low", "ber_high"});
    if (!chart->key)
        add_theory(plot, chart->report, curve->members.at[0].run);
}

/* The errors of frames or of codewords, as the chart's context names them, over the outage probability. */
static void add_words(const rlab_chart *chart, const rlab_curve *curve, size_t style, rlab_text label,
                      rlab_plot *plot)
{
    rlab_plot_line(plot, RLAB_MEASURED, style, label);
    add_rate(plot, curve, chart->context);
    if (!curve_has(curve, "outage"))
        return;
    rlab_plot_line(plot, RLAB_LIMIT, style, (rlab_text){0});
    add_rate(plot, curve, (const char *const[]){"outage", NULL, NULL});
}

static bool is_uncoded(const rlab_run *run)
{
    return !rlab_run_is_framed(run);
}

void rlab_draw_rates(const rlab_report *report, rlab_figure figures[RLAB_FIGURES])
{
    static const char *const codewords[] = {"codeword_error_rate", NULL, NULL};
    static const char *const frames[] = {"fer", "fer_low", "fer_high"};
    const rlab_chart charts[] = {
        [RLAB_BER_FIGURE] = {report, report->title, "Bit error rate", report->key, .add = add_bits},
        [RLAB_CER_FIGURE] = {report, NULL, "Codeword error rate", report->key, .has = is_uncoded,
                             .add = add_words, .context = codewords},
        [RLAB_FER_FIGURE] = {report, NULL, "Frame error rate", report->key, .has = rlab_run_is_framed,
                             .add = add_words, .context = frames},
    };
    for (size_t i = 0; i < RLAB_COUNT(charts); i++)
        rlab_chart_draw(&charts[i], &figures[i]);
}

void rlab_draw_learning(const rlab_report *report, rlab_text *out)
{
    rlab_plot plot = {"Codeword in the fading block", "Bit error rate", .whole_x = true};
    for (const rlab_run *run = report->runs; run < report->runs + report->count; run++) {
        json_t *point = NULL, *step = NULL;
        size_t i = 0, j = 0;
        json_array_foreach (rlab_run_points(run), i, point) {
            if (!rlab_point_shown(report, run, i, "learning_curve", LEARNING_LINES))
                continue;
            rlab_text label = {0};
            rlab_point_name(&label, report, run, point);
            rlab_plot_line(&plot, RLAB_TRACE, plot.lines.count, label);
            json_array_foreach (json_object_get(point, "learning_curve"), j, step)
                rlab_plot_sample(&plot,
                                 (rlab_sample){rlab_json_get(step, "position"), rlab_json_get(step, "ber")});
        }
    }
    if (plot.lines.count || plot.failed)
        rlab_plot_finish(&plot, "Learning curve", out);
}

void rlab_draw_timelines(const rlab_report *report, rlab_text out[RLAB_MAX_TIMELINES])
{
    size_t drawn = 0;
    for (const rlab_run *run = report->runs; run < report->runs + report->count; run++) {
        json_t *point = NULL;
        size_t i = 0;
        json_array_foreach (rlab_run_points(run), i, point) {
            if (!json_object_get(point, "timeline") || drawn == RLAB_MAX_TIMELINES)
                continue;
            rlab_text name = {0};
            rlab_point_name(&name, report, run, point);
            rlab_draw_timeline(run, point, name.at ? name.at : "", &out[drawn++]);
            rlab_text_free(&name);
        }
    }
}

void rlab_list_ber(const rlab_report *report, rlab_text *out)
{
    enum { ALWAYS = 7 };
    static const char *const all[] = {"snr_db",       "bits",     "bit_errors",  "ber",
                                      "ber_low",      "ber_high", "closed_form", "frames",
                                      "frame_errors", "fer",      "fer_low",     "fer_high",
                                      "raw_ber",      "outage",   "outage_low",  "outage_high"};
    const char *columns[RLAB_COUNT(all)];
    size_t count = 0;
    rlab_text_print(out, "run,label,x_db");
    for (size_t c = 0; c < RLAB_COUNT(all); c++) {
        bool wanted = c < ALWAYS;
        for (size_t r = 0; r < report->count; r++)
            wanted = wanted || first_point_has(&report->runs[r], all[c]);
        if (wanted)
            rlab_text_print(out, ",%s", columns[count++] = all[c]);
    }
    const size_t valued = report->study || report->key ? report->count : 0;
    rlab_values_csv(out, report->runs, valued, NULL);
    for (const rlab_run *run = report->runs; run < report->runs + report->count; run++) {
        const rlab_theory theory = rlab_theory_of(run);
        json_t *point = NULL;
        size_t i = 0;
        json_array_foreach (rlab_run_points(run), i, point) {
            rlab_text_print(out, "\n%td,", run - report->runs + 1);
            rlab_csv_text(out, rlab_run_label(run));
            for (size_t c = 0; c <= count; c++) {
                const double number = c == 0        ? rlab_axis_at(report->axis, run->results, point)
                                      : c == ALWAYS ? rlab_theory_ber(&theory, rlab_json_get(point, "snr_db"))
                                                    : rlab_json_number_or_nan(point, columns[c - 1]);
                rlab_text_print(out, "%s", c ? "," : "");
                if (isfinite(number))
                    rlab_text_number(out, number);
            }
            rlab_values_csv(out, report->runs, valued, run);
        }
    }
    rlab_text_print(out, "\n");
}
