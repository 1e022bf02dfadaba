#include "results/report/page.h"

#include "results/draw/html.h"
#include "results/formats.h"
#include "results/report/needed.h"
#include "results/report/settings.h"
#include "results/report/theory.h"
#include "results/report/traffic.h"

#include <math.h>
#include <string.h>

#define COLUMNS(...) ((const char *const[]){__VA_ARGS__, NULL})

enum { MOST_FAULT_ROWS = 100, MOST_NAMED = 6 };

static const char HEAD[] =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src "
    "'unsafe-inline'\">\n";

/* The same for a text that was built, which this frees. */
static void html_built(rlab_text *out, const char *tag, rlab_text *words)
{
    rlab_html(out, tag, words->at ? words->at : "");
    out->failed = out->failed || words->failed;
    rlab_text_free(words);
}

/* `notices` maps each sentence to the labels of the runs that have it. This frees the words. */
static void notice(json_t *notices, const rlab_run *run, rlab_text *words)
{
    if (words->at && !json_object_get(notices, words->at))
        json_object_set_new_nocheck(notices, words->at, json_array());
    json_array_append_new(json_object_get(notices, words->at), json_string_nocheck(rlab_run_label(run)));
    rlab_text_free(words);
}

/* Whatever a reader must know before trusting the curves. */
static void gather_notices(json_t *notices, const rlab_report *report, const rlab_run *run)
{
    rlab_text words = {0};
    json_t *item = NULL;
    size_t i = 0, missed = 0;
    double cut = 0;
    if (!rlab_results_finished(run->results)) {
        rlab_text_print(&words, "The run did not finish (%s). %s", rlab_json_text(run->results, "status"),
                        rlab_json_text(run->results, "error"));
        notice(notices, run, &words);
    }
    json_array_foreach (json_object_get(run->results, "expectations"), i, item)
        missed += !json_is_true(json_object_get(item, "passed"));
    if (missed) {
        rlab_text_print(&words, "%zu expectation%s missed.", missed, missed > 1 ? "s were" : " was");
        notice(notices, run, &words);
    }
    json_array_foreach (rlab_run_points(run), i, item)
        cut += rlab_json_get(item, "cut_searches");
    if (cut > 0) {
        rlab_text_print(&words,
                        "%.0f searches were cut short or inexact, and may have missed the ML decision.", cut);
        notice(notices, run, &words);
    }
    if (json_array_size(json_object_get(run->results, "own_nodes"))) {
        rlab_text_print(&words, "These nodes were ");
        rlab_own_nodes_summary(&words, run->results);
        notice(notices, run, &words);
    }
    if (rlab_axis_is_nominal(report->axis, run->results)) {
        rlab_text_print(&words, "%s", rlab_nominal_axis_note);
        notice(notices, run, &words);
    }
    json_array_foreach (json_object_get(run->results, "warnings"), i, item) {
        rlab_text_print(&words, "Warning: %s.", json_is_string(item) ? json_string_value(item) : "");
        notice(notices, run, &words);
    }
}

static void write_notices(rlab_text *out, const rlab_report *report)
{
    json_t *notices = json_object(), *labels = NULL;
    const char *words = NULL;
    if (report->unmeasured)
        rlab_text_print(
            out, "<p class=\"notice\">%zu of the study's runs measured nothing, and are missing here.</p>\n",
            report->unmeasured);
    for (size_t r = 0; r < report->count; r++)
        gather_notices(notices, report, &report->runs[r]);
    json_object_foreach (notices, words, labels) {
        const size_t count = json_array_size(labels),
                     named = count < report->count ? RLAB_MIN(count, MOST_NAMED) : 0;
        rlab_text_print(out, "<p class=\"notice\">");
        for (size_t i = 0; i < named; i++) {
            rlab_html(out, "b", json_string_value(json_array_get(labels, i)));
            rlab_text_print(out, "%s", i + 1 < count ? "; " : ": ");
        }
        if (named && named < count)
            rlab_text_print(out, "and %zu more: ", count - named);
        rlab_html(out, "span", words);
        rlab_text_print(out, "</p>\n");
    }
    out->failed = out->failed || !notices;
    json_decref(notices);
}

/* The caption goes under the first panel. */
static void write_figure(rlab_text *out, const rlab_figure *figure, const char *caption)
{
    for (size_t i = 0; i < RLAB_MAX_PANELS && figure->panels[i].count; i++) {
        rlab_text words = {0};
        rlab_text_print(out, "<figure>\n%s", figure->panels[i].at);
        if (caption && i == 0) {
            rlab_text_print(&words, "%s ", caption);
            rlab_figure_omissions(&words, figure);
            html_built(out, "figcaption", &words);
        }
        rlab_text_print(out, "</figure>\n");
    }
}

static void write_needs(rlab_text *out, const rlab_report *report, const rlab_figure *figures)
{
    if (!report->needs)
        return;
    rlab_text_print(out, "<h2 id=\"needed\">For the target error rate</h2>\n<div class=\"figures\">\n");
    write_figure(
        out, &figures[RLAB_NEEDED_FIGURE],
        "Read between the two points around the target, and never beyond them. Bars are 95% intervals.");
    write_figure(out, &figures[RLAB_GAIN_FIGURE],
                 "How much less each run needs than the one it is compared with.");
    rlab_text_print(out, "</div>\n");
    rlab_needs_html(report, out);
}

static void write_curves(rlab_text *out, const rlab_figure *figures)
{
    rlab_text_print(out, "<h2 id=\"rates\">Error rates</h2>\n<div class=\"figures\">\n");
    write_figure(out, &figures[RLAB_FER_FIGURE],
                 "The share of frames with a wrong bit after decoding, with 95% intervals.");
    write_figure(out, &figures[RLAB_BER_FIGURE],
                 "Bars are 95% intervals, taken over fading blocks. A narrow one hides behind its marker.");
    write_figure(out, &figures[RLAB_CER_FIGURE],
                 "The share of codewords with a wrong bit. Points with no errors are left out.");
    rlab_text_print(out, "</div>\n");
    if (!figures[RLAB_LEARNING_FIGURE].panels[0].count && !figures[RLAB_SELECTION_FIGURE].panels[0].count)
        return;
    rlab_text_print(out, "<h2 id=\"adaptation\">Adaptation</h2>\n<div class=\"figures\">\n");
    write_figure(out, &figures[RLAB_LEARNING_FIGURE],
                 "The learning curve, warm-up included. A gap is a position with no errors. A long sweep is "
                 "thinned to a few points.");
    write_figure(out, &figures[RLAB_SELECTION_FIGURE],
                 "The share of codewords for which each relay or source antenna was selected. A long sweep "
                 "is thinned to a few points.");
    rlab_text_print(out, "</div>\n");
}

static void rate_cell(rlab_text *out, json_t *counts, const char *key)
{
    if (rlab_json_get(counts, "bits") == 0 || !json_is_number(json_object_get(counts, key)))
        rlab_text_print(out, "<td>–</td>");
    else if (rlab_json_get(counts, key) == 0)
        rlab_text_print(out, "<td>0</td>");
    else
        rlab_text_print(out, "<td>%.2e</td>", rlab_json_get(counts, key));
}

static void interval_cell(rlab_text *out, double low, double high)
{
    rlab_text_print(out, low > 0 ? "<td>%.2e" : "<td>%.0f", low);
    rlab_text_print(out, " to %.2e</td>", high);
}

static void write_fault(rlab_text *out, json_t *point, json_t *fault)
{
    rlab_text name = {0};
    rlab_fault_name(&name, fault);
    if (!json_is_true(json_object_get(fault, "fired")))
        rlab_text_print(&name, ": never fired");
    rlab_text_print(out, "<tr><td>%g</td>", rlab_json_get(point, "snr_db"));
    html_built(out, "td", &name);
    for (rlab_phase phase = RLAB_BEFORE; phase < RLAB_PHASES; phase++)
        rate_cell(out, json_object_get(fault, rlab_phase_names[phase]),
                  rlab_point_is_framed(point) ? "fer" : "ber");
    if (json_is_number(json_object_get(fault, "recovery_rounds")))
        rlab_text_print(out, "<td>%.0f</td></tr>\n", rlab_json_get(fault, "recovery_rounds"));
    else
        rlab_text_print(out, "<td>–</td></tr>\n");
}

static void write_fault_table(rlab_text *out, const rlab_report *report, const rlab_run *run)
{
    json_t *point = NULL, *fault = NULL;
    size_t i = 0, j = 0, rows = 0;
    double unlisted = 0;
    json_array_foreach (rlab_run_points(run), i, point) {
        unlisted += rlab_json_get(point, "faults_unlisted");
        json_array_foreach (json_object_get(point, "faults"), j, fault) {
            if (rows == 0 && report->count > 1)
                rlab_html(out, "h3", rlab_run_label(run));
            if (rows == 0)
                rlab_html_table(out, "numbers faults",
                                COLUMNS("SNR dB", "Fault",
                                        rlab_point_is_framed(point) ? "FER before" : "BER before", "during",
                                        "after", "Rounds to recover"));
            if (rows++ < MOST_FAULT_ROWS)
                write_fault(out, point, fault);
            else
                unlisted++;
        }
    }
    if (rows)
        rlab_html_table_end(out);
    if (unlisted > 0)
        rlab_text_print(out, "<p class=\"note\">%.0f more faults are not listed.</p>\n", unlisted);
}

static void write_faults(rlab_text *out, const rlab_report *report, const rlab_figure *timelines)
{
    if (!timelines->panels[0].count)
        return;
    rlab_text_print(out,
                    "<h2 id=\"faults\">Faults</h2>\n<p class=\"note\">Each node has a row, and rounds with a "
                    "fault are shaded below. A gap in the error rate is a stretch with no errors, or a "
                    "warm-up. Goodput counts the bits of codewords, or frames, with no error.");
    if (timelines->panels[RLAB_MAX_TIMELINES - 1].count)
        rlab_text_print(out, " Only the first %d points with faults are drawn.", RLAB_MAX_TIMELINES);
    rlab_text_print(out, "</p>\n<div class=\"figures\">\n");
    write_figure(out, timelines, NULL);
    rlab_text_print(out, "</div>\n");
    for (size_t r = 0; r < report->count; r++)
        write_fault_table(out, report, &report->runs[r]);
}

static void write_expectations(rlab_text *out, const rlab_report *report)
{
    bool begun = false;
    for (const rlab_run *run = report->runs; run < report->runs + report->count; run++) {
        json_t *verdicts = json_object_get(run->results, "expectations"), *verdict = NULL;
        size_t i = 0;
        if (!json_array_size(verdicts))
            continue;
        if (!begun)
            rlab_html(out, "h2 id=\"expectations\"", "Expectations");
        begun = true;
        if (report->count > 1)
            rlab_html(out, "h3", rlab_run_label(run));
        rlab_html_table(out, "expectations", COLUMNS("Verdict", "Expected", "Found"));
        json_array_foreach (verdicts, i, verdict) {
            const bool passed = json_is_true(json_object_get(verdict, "passed"));
            rlab_text_print(out, passed ? "<tr><td>met</td>" : "<tr class=\"missed\"><td>MISSED</td>");
            rlab_html(out, "td", rlab_json_text(verdict, "name"));
            rlab_html(out, "td", rlab_json_text(verdict, "message"));
            rlab_text_print(out, "</tr>\n");
        }
        rlab_html_table_end(out);
    }
}

static void write_point(rlab_text *out, json_t *point, const rlab_theory *theory)
{
    rlab_text_print(out, "<tr><td>%g</td>", rlab_json_get(point, "snr_db"));
    if (rlab_point_is_framed(point)) {
        rate_cell(out, point, "fer");
        interval_cell(out, rlab_json_get(point, "fer_low"), rlab_json_get(point, "fer_high"));
        rlab_text_print(out, "<td>%.0f</td>", rlab_json_get(point, "frames"));
        rate_cell(out, point, "raw_ber");
    }
    rate_cell(out, point, "ber");
    interval_cell(out, rlab_json_get(point, "ber_low"), rlab_json_get(point, "ber_high"));
    rlab_text_print(out, "<td>%.2f</td><td>%.0f</td><td>%.0f</td><td>%.3f</td>",
                    rlab_json_get(point, "ebn0_db"), rlab_json_get(point, "bits"),
                    rlab_json_get(point, "bit_errors"), rlab_relays_metered(point));
    rlab_html(out, "td", rlab_json_text(point, "stopped"));
    if (json_object_get(point, "outage"))
        rate_cell(out, point, "outage");
    if (theory->exact)
        rlab_text_print(out, "<td>%.2e</td>", rlab_theory_ber(theory, rlab_json_get(point, "snr_db")));
    rlab_text_print(out, "</tr>\n");
}

static void write_points(rlab_text *out, const rlab_report *report, const rlab_run *run)
{
    const rlab_theory theory = rlab_theory_of(run);
    json_t *point = NULL, *transfer = json_object_get(run->results, "transfer");
    size_t i = 0;
    rlab_text words = {0};
    if (report->count > 1)
        rlab_html(out, "h3", rlab_run_label(run));
    rlab_text_print(&words, "relaylab %s, %s, %s. Bits a sample: %.4g.",
                    rlab_json_text(run->results, "version"), rlab_json_text(run->results, "mode"),
                    rlab_json_text(run->results, "vector_path"),
                    rlab_json_get(run->results, "bits_per_sample"));
    html_built(out, "p class=\"note\"", &words);
    if (transfer) {
        rlab_text_print(&words, "File ");
        rlab_transfer_summary(&words, transfer);
        html_built(out, "p", &words);
    }
    const char *outage = json_object_get(json_array_get(rlab_run_points(run), 0), "outage") ? "Outage" : NULL;
    const char *exact = theory.exact ? "Closed form" : NULL;
    rlab_html_table(out, "numbers points",
                    rlab_run_is_framed(run)
                        ? COLUMNS("SNR dB", "FER", "95% interval", "Frames", "Raw BER", "BER", "95% interval",
                                  "Eb/N0 dB", "Bits", "Errors", "Relay power", "Stopped", outage)
                        : COLUMNS("SNR dB", "BER", "95% interval", "Eb/N0 dB", "Bits", "Errors",
                                  "Relay power", "Stopped", outage ? outage : exact, outage ? exact : NULL));
    json_array_foreach (rlab_run_points(run), i, point)
        write_point(out, point, &theory);
    rlab_html_table_end(out);
    rlab_report_traffic(out, run->results);
}

void rlab_page_write(const rlab_report *report, const rlab_figure figures[RLAB_FIGURES], rlab_text *out)
{
    const char *title = report->title        ? report->title
                        : report->count == 1 ? rlab_run_label(report->runs)
                                             : "A comparison of runs";
    rlab_text_print(out, "%s<style>\n%s</style>\n", HEAD, rlab_page_style);
    rlab_html(out, "title", title);
    rlab_text_print(out, "\n</head>\n<body>\n<main>\n");
    rlab_html(out, "h1", title);
    write_notices(out, report);
    write_needs(out, report, figures);
    write_curves(out, figures);
    write_faults(out, report, &figures[RLAB_TIMELINE_FIGURE]);
    write_expectations(out, report);
    rlab_html(out, "h2 id=\"points\"", "Points");
    for (size_t r = 0; r < report->count; r++)
        write_points(out, report, &report->runs[r]);
    rlab_page_settings(report->runs, report->count, out);
    rlab_text_print(out, "</main>\n</body>\n</html>\n");
}
