#include "results/report/traffic.h"

#include "results/draw/html.h"
#include "results/draw/plot.h"
#include "results/formats.h"
#include "results/traffic.h"

enum { MOST_FAULTS = 32 };

static void write_number(rlab_text *out, const char *format, double number)
{
    rlab_text_print(out, "<td>");
    if (isfinite(number))
        rlab_text_print(out, format, number);
    rlab_text_print(out, "</td>");
}

/* Takes over the name. */
static void write_row(rlab_text *out, rlab_text name, json_t *tally)
{
    json_t *delay = json_object_get(tally, "delay_ms"), *count = NULL;
    const char *cause = NULL;
    rlab_text causes = {0};
    rlab_text_print(out, "<tr>");
    rlab_html(out, "td", name.at ? name.at : "");
    write_number(out, "%.0f", rlab_json_get(tally, "delivered"));
    write_number(out, "%.3g%%", 100 * rlab_json_number_or_nan(tally, "loss"));
    write_number(out, "%.4g", 1e-6 * rlab_json_number_or_nan(tally, "goodput"));
    write_number(out, "%.4g", rlab_json_number_or_nan(delay, "p50"));
    write_number(out, "%.4g", rlab_json_number_or_nan(delay, "p90"));
    write_number(out, "%.4g", rlab_json_number_or_nan(delay, "p99"));
    json_object_foreach (json_object_get(tally, "dropped_by"), cause, count)
        if (json_number_value(count) > 0)
            rlab_text_print(&causes, "%s%.0f by %s", causes.count ? ", " : "", json_number_value(count),
                            cause);
    rlab_html(out, "td", causes.at ? causes.at : "0");
    rlab_text_print(out, "</tr>\n");
    out->failed = out->failed || name.failed || causes.failed;
    rlab_text_free(&causes);
    rlab_text_free(&name);
}

static rlab_text name_of(const char *words, json_t *fault)
{
    rlab_text name = {0};
    rlab_text_print(&name, "%s", words);
    if (fault) {
        rlab_text_print(&name, "%s", *words ? " the " : "");
        rlab_fault_name(&name, fault);
    }
    return name;
}

static void write_table(rlab_text *out, json_t *traffic)
{
    static const char *const columns[] = {"Packets",         "Delivered",        "Loss",
                                          "Goodput, Mbit/s", "Median delay, ms", "90%, ms",
                                          "99%, ms",         "Dropped",          NULL};
    json_t *faults = json_object_get(traffic, "faults");
    rlab_html_table(out, "numbers traffic", columns);
    write_row(out, name_of("forward", NULL), traffic);
    write_row(out, name_of("reverse", NULL), json_object_get(traffic, "reverse"));
    for (size_t i = 0; i < RLAB_MIN(json_array_size(faults), MOST_FAULTS); i++)
        for (size_t phase = 0; phase < RLAB_PHASES; phase++)
            if (phase != RLAB_WHOLE_RUN)
                write_row(out, name_of(rlab_phase_names[phase], json_array_get(faults, i)),
                          json_object_get(json_array_get(faults, i), rlab_phase_names[phase]));
    rlab_html_table_end(out);
}

/* The plot's axis is of shares, so the goodput is drawn against its own peak. */
static void draw_goodput(rlab_text *out, json_t *traffic)
{
    json_t *timeline = json_object_get(traffic, "timeline"), *item = NULL;
    double peak = 0, end = 0;
    size_t i = 0;
    json_array_foreach (timeline, i, item) {
        peak = fmax(peak, rlab_json_get(item, "goodput"));
        end = rlab_json_get(item, "round") + rlab_json_get(item, "rounds");
    }
    if (!(peak > 0))
        return;
    rlab_plot plot = {"round", "goodput over its peak", true};
    rlab_text label = name_of("forward; the peak is ", NULL);
    rlab_bit_rate_print(&label, peak);
    rlab_plot_line(&plot, RLAB_STEPS, 0, label);
    json_array_foreach (timeline, i, item)
        rlab_plot_sample(&plot,
                         (rlab_sample){rlab_json_get(item, "round"), rlab_json_get(item, "goodput") / peak,
                                       .width = rlab_json_get(item, "rounds")});
    json_array_foreach (json_object_get(traffic, "faults"), i, item) {
        const double from = rlab_json_get(item, "at_round");
        if (i < MOST_FAULTS)
            rlab_plot_span(&plot, from, fmin(end, from + rlab_json_number_or_nan(item, "for_rounds")),
                           name_of("", item));
    }
    rlab_text_print(out, "<figure>");
    rlab_plot_finish(&plot, "Goodput through the run", out);
    rlab_text_print(out, "</figure>\n");
}

void rlab_report_traffic(rlab_text *out, json_t *results)
{
    json_t *traffic = json_object_get(results, "traffic"), *pace = json_object_get(results, "pace");
    if (pace) {
        rlab_text_print(out, "<p>");
        rlab_pace_summary(out, pace);
        rlab_text_print(out, "</p>\n");
    }
    if (!traffic || json_object_get(results, "transfer"))
        return;
    write_table(out, traffic);
    draw_goodput(out, traffic);
}
