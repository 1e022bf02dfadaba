#include "results/report/figures.h"

#include "results/formats.h"
#include "results/report/plot.h"
#include "results/report/theory.h"

#include <math.h>
#include <string.h>

enum { THEORY_STEPS = 120, LEARNING_LINES = 8, NUMBERED_FAULTS = 9 };

bool rlab_run_is_framed(const rlab_run *run)
{
    return rlab_point_is_framed(json_array_get(rlab_run_points(run), 0));
}

void rlab_point_name(rlab_text *out, const rlab_report *report, const rlab_run *run, json_t *point)
{
    rlab_text_print(out, "SNR %g dB", rlab_json_get(point, "snr_db"));
    if (report->count > 1)
        rlab_text_print(out, ": %s", rlab_run_label(run));
}

bool rlab_point_shown(const rlab_report *report, const rlab_run *run, size_t point, const char *key,
                      size_t room)
{
    size_t sharing = 0;
    for (size_t r = 0; r < report->count; r++)
        sharing += json_object_get(json_array_get(rlab_run_points(&report->runs[r]), 0), key) != NULL;
    const size_t count = json_array_size(rlab_run_points(run)),
                 share = RLAB_MAX(1, room / RLAB_MAX(1, sharing));
    if (!json_object_get(json_array_get(rlab_run_points(run), point), key))
        return false;
    for (size_t i = 0; i < share; i++)
        if ((2 * i + 1) * count / (2 * share) == point)
            return true;
    return false;
}

static const char *x_title(const rlab_report *report)
{
    for (size_t r = 0; r < report->count; r++)
        if (rlab_axis_is_nominal(report->axis, report->runs[r].results))
            return "Nominal received SNR (dB)";
    return rlab_axis_title(report->axis);
}

/* A rate, by its fields in a point. */
typedef struct {
    const char *value, *low, *high;
    bool of_frames, of_codewords; /* which runs have it */
} rate;

static double share_at(json_t *point, const char *key)
{
    return key ? fmin(1, fmax(0, rlab_json_get(point, key))) : 0;
}

static void add_rates(rlab_plot *plot, const rlab_report *report, rate drawn)
{
    for (size_t r = 0; r < report->count; r++) {
        const rlab_run *run = &report->runs[r];
        rlab_text label = {0};
        json_t *point = NULL;
        size_t i = 0;
        if (!(rlab_run_is_framed(run) ? drawn.of_frames : drawn.of_codewords))
            continue;
        rlab_text_print(&label, "%s", rlab_run_label(run));
        rlab_plot_line(plot, RLAB_MEASURED, r, label);
        json_array_foreach (rlab_run_points(run), i, point)
            rlab_plot_sample(plot, (rlab_sample){rlab_axis_at(report->axis, run->results, point),
                                                 share_at(point, drawn.value), share_at(point, drawn.low),
                                                 share_at(point, drawn.high)});
    }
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
    rlab_text label = {0};
    rlab_text_print(&label, "closed form");
    if (report->count > 1)
        rlab_text_print(&label, ": %s", rlab_run_label(run));
    rlab_plot_line(plot, RLAB_THEORY, 0, label);
    for (size_t step = 0; step <= THEORY_STEPS; step++) {
        const double snr_db = from - margin + (to - from + 2 * margin) * (double)step / THEORY_STEPS;
        rlab_plot_sample(plot, (rlab_sample){snr_db + shift, rlab_theory_ber(&theory, snr_db)});
    }
}

void rlab_draw_ber(const rlab_report *report, rlab_text *out)
{
    rlab_plot plot = {x_title(report), "Bit error rate"};
    add_rates(&plot, report, (rate){"ber", "ber_low", "ber_high", true, true});
    for (size_t r = 0; r < report->count; r++)
        add_theory(&plot, report, &report->runs[r]);
    rlab_plot_finish(&plot, report->title ? report->title : plot.y_title, out);
}

void rlab_draw_cer(const rlab_report *report, rlab_text *out)
{
    rlab_plot plot = {x_title(report), "Codeword error rate"};
    add_rates(&plot, report, (rate){"codeword_error_rate", .of_codewords = true});
    if (plot.lines.count || plot.failed)
        rlab_plot_finish(&plot, plot.y_title, out);
}

void rlab_draw_fer(const rlab_report *report, rlab_text *out)
{
    rlab_plot plot = {x_title(report), "Frame error rate"};
    add_rates(&plot, report, (rate){"fer", "fer_low", "fer_high", .of_frames = true});
    if (plot.lines.count || plot.failed)
        rlab_plot_finish(&plot, plot.y_title, out);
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

static void mark_faults(rlab_plot *plot, json_t *point)
{
    json_t *fault = NULL;
    size_t i = 0;
    json_array_foreach (json_object_get(point, "faults"), i, fault) {
        if (!json_is_true(json_object_get(fault, "fired")))
            continue;
        const double from = rlab_json_get(fault, "at_round");
        const double length =
            json_object_get(fault, "for_rounds") ? rlab_json_get(fault, "for_rounds") : INFINITY;
        rlab_text label = {0};
        if (plot->spans.count < NUMBERED_FAULTS)
            rlab_fault_name(&label, fault);
        rlab_plot_span(plot, from, from + length, label);
    }
}

static void draw_timeline(const rlab_report *report, const rlab_run *run, json_t *point, rlab_text *out)
{
    rlab_plot plot = {"Round", "Bit error rate", .whole_x = true};
    rlab_text label = {0};
    json_t *bin = NULL;
    size_t i = 0;
    rlab_point_name(&label, report, run, point);
    rlab_plot_line(&plot, RLAB_STEPS, 0, label);
    json_array_foreach (json_object_get(point, "timeline"), i, bin)
        rlab_plot_sample(&plot, (rlab_sample){rlab_json_get(bin, "round"), rlab_json_get(bin, "ber"),
                                              .width = rlab_json_get(bin, "rounds")});
    mark_faults(&plot, point);
    rlab_plot_finish(&plot, "Bit error rate by round, with the faults marked", out);
}

void rlab_draw_timelines(const rlab_report *report, rlab_text out[RLAB_MAX_TIMELINES])
{
    size_t drawn = 0;
    for (const rlab_run *run = report->runs; run < report->runs + report->count; run++) {
        json_t *point = NULL;
        size_t i = 0;
        json_array_foreach (rlab_run_points(run), i, point)
            if (json_object_get(point, "timeline") && drawn < RLAB_MAX_TIMELINES)
                draw_timeline(report, run, point, &out[drawn++]);
    }
}

void rlab_list_ber(const rlab_report *report, rlab_text *out)
{
    static const char *const columns[] = {"snr_db", "bits", "bit_errors", "ber", "ber_low", "ber_high"};
    static const char *const frame_columns[] = {"frames",  "frame_errors", "fer",
                                                "fer_low", "fer_high",     "raw_ber"};
    size_t frame_count = 0;
    for (size_t r = 0; r < report->count; r++)
        frame_count = rlab_run_is_framed(&report->runs[r]) ? RLAB_COUNT(frame_columns) : frame_count;
    rlab_text_print(out, "run,label,x_db,");
    for (size_t c = 0; c < RLAB_COUNT(columns); c++)
        rlab_text_print(out, "%s,", columns[c]);
    rlab_text_print(out, "closed_form");
    for (size_t c = 0; c < frame_count; c++)
        rlab_text_print(out, ",%s", frame_columns[c]);
    rlab_text_print(out, "\n");
    for (size_t r = 0; r < report->count; r++) {
        const rlab_run *run = &report->runs[r];
        const rlab_theory theory = rlab_theory_of(run);
        json_t *point = NULL;
        size_t i = 0;
        json_array_foreach (rlab_run_points(run), i, point) {
            rlab_text_print(out, "%zu,", r + 1);
            rlab_csv_text(out, rlab_run_label(run));
            rlab_csv_number(out, rlab_axis_at(report->axis, run->results, point), ',');
            for (size_t c = 0; c < RLAB_COUNT(columns); c++)
                rlab_csv_number(out, rlab_json_get(point, columns[c]), ',');
            rlab_csv_number(out, rlab_theory_ber(&theory, rlab_json_get(point, "snr_db")),
                            frame_count ? ',' : '\n');
            for (size_t c = 0; c < frame_count; c++)
                rlab_csv_number(out, rlab_json_number_or_nan(point, frame_columns[c]),
                                c + 1 < frame_count ? ',' : '\n');
        }
    }
}
