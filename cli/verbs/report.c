#include "results/report/report.h"

#include "base/file.h"
#include "base/log.h"
#include "cli/verbs/verbs.h"
#include "results/report/needed.h"
#include "results/report/values.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

typedef struct {
    const char *out, *title, *axis, *snr_as;
    rlab_word_list labels, paths, only, over;
    double ber, fer;
    bool force, pdf;
} choices;

static bool check_choices(const choices *c, rlab_error *error)
{
    if (c->snr_as && rlab_name_index(rlab_axis_names, c->snr_as) < 0)
        return rlab_refuse_name(error, "axis", c->snr_as, rlab_axis_names);
    if (c->snr_as && c->axis && rlab_name_index(rlab_axis_names, c->axis) >= 0)
        return RLAB_REFUSE(error, "--x-axis %s already says how to measure the SNR; leave out --snr-as",
                           c->axis);
    if (c->ber > 0 && c->fer > 0)
        return RLAB_REFUSE(error, "give --target-ber or --target-fer, not both");
    if (c->over.count && c->ber + c->fer == 0)
        return RLAB_REFUSE(error, "--gain-over needs --target-ber or --target-fer");
    if (c->paths.count > RLAB_MAX_RUNS)
        return RLAB_REFUSE(error, "a report tells up to %d runs apart, not %zu", RLAB_MAX_RUNS,
                           c->paths.count);
    return true;
}

static const char *folder_of(const choices *c)
{
    struct stat status;
    const bool one_folder =
        c->paths.count == 1 && stat(c->paths.at[0], &status) == 0 && S_ISDIR(status.st_mode);
    return c->out ? c->out : one_folder ? c->paths.at[0] : "report";
}

static bool lies_on(rlab_axis axis, const rlab_run *run)
{
    json_t *point = NULL;
    size_t i = 0;
    json_array_foreach (rlab_run_points(run), i, point)
        if (isfinite(rlab_axis_at(axis, run->results, point)))
            return true;
    return false;
}

static bool gather(const choices *c, rlab_runs *runs, rlab_error *error)
{
    if (!rlab_runs_load(runs, c->paths.at, c->paths.count, error) ||
        !rlab_runs_keep(runs, c->only.at, c->only.count, error))
        return false;
    if (c->labels.count && c->labels.count != runs->list.count)
        return RLAB_REFUSE(error, "give one --label for each run, or none: there are %zu for %zu",
                           c->labels.count, runs->list.count);
    for (size_t i = 0; i < c->labels.count; i++) {
        rlab_text_free(&runs->list.at[i].label);
        rlab_text_print(&runs->list.at[i].label, "%s", c->labels.at[i]);
    }
    return true;
}

static bool choose_axes(const choices *c, rlab_report *report, rlab_error *error)
{
    const char *axis = !c->axis                          ? NULL
                       : strcmp(c->axis, "snr_db") == 0  ? "snr"
                       : strcmp(c->axis, "ebn0_db") == 0 ? "ebn0"
                                                         : c->axis;
    const bool is_snr = axis && rlab_name_index(rlab_axis_names, axis) >= 0;
    if (axis && !is_snr && !rlab_check_key(report->runs, report->count, "axis", axis, rlab_axis_names, error))
        return false;
    if (axis || c->labels.count)
        report->key = is_snr ? NULL : axis;
    if (report->key && c->labels.count)
        return RLAB_REFUSE(error, "--label names a run, but against %s a curve joins several; leave it out",
                           axis);
    if (is_snr || c->snr_as)
        report->axis = (rlab_axis)rlab_name_index(rlab_axis_names, is_snr ? axis : c->snr_as);
    for (const rlab_run *run = report->runs; run < report->runs + report->count; run++) {
        if (rlab_axis_is_nominal(report->axis, run->results))
            rlab_log("warning: %s: %s", rlab_run_label(run), rlab_nominal_axis_note);
        if (!lies_on(report->axis, run))
            return RLAB_REFUSE(error, "%s has no finite %s; choose another --x-axis", rlab_run_label(run),
                               rlab_axis_names[report->axis]);
    }
    return true;
}

static bool make_report(const choices *c, const rlab_runs *runs, rlab_needs *needs, rlab_error *error)
{
    rlab_report report = rlab_runs_report(runs);
    report.title = c->title ? c->title : report.title;
    report.pdf = c->pdf;
    report.tells = true;
    report.needs = needs->target > 0 ? needs : NULL;
    const char *folder = folder_of(c);
    if (!choose_axes(c, &report, error) ||
        (report.needs && !rlab_needs_find(needs, &report, c->over.at, c->over.count, error)) ||
        !rlab_folder_make(folder, error) || !rlab_report_write(&report, folder, c->force, error))
        return false;
    rlab_text table = {0};
    if (report.needs)
        rlab_needs_table(&report, &table);
    printf("%s%s/report.html\n", table.at ? table.at : "", folder);
    rlab_text_free(&table);
    return true;
}

int rlab_verb_report(int argc, char **argv)
{
    choices c = {0};
    const rlab_option rows[] = {
        {"out", "DIR", "where to write (default: the run's folder, or ./report for several)", .text = &c.out},
        {"x-axis", "AXIS", "snr (the default), ebn0, total-power, received-snr, or a varied key",
         .text = &c.axis},
        {"snr-as", "AXIS", "with a varied key on the x-axis: which of those four measures the SNR",
         .text = &c.snr_as},
        {"only", "KEY=VALUE", "keep only these runs, or with snr_db these points; may be repeated",
         .list = &c.only},
        {"target-ber", "RATE", "give the SNR that each run needs for this bit error rate", .number = &c.ber,
         .least = 1e-30, .most = 1},
        {"target-fer", "RATE", "the same for a frame error rate", .number = &c.fer, .least = 1e-30,
         .most = 1},
        {"gain-over", "KEY=VALUE",
         "with a target: the gain over the runs with this value, or over a run's label", .list = &c.over},
        {"pdf", NULL, "also write each figure as PDF", .flag = &c.pdf},
        {"title", "TEXT", "the page's heading", .text = &c.title},
        {"label", "TEXT", "a run's name, once for each run in order (default: its title, or what differs)",
         .list = &c.labels},
        {"force", NULL, "also replace files that were edited, or are not from a report", .flag = &c.force},
    };
    const rlab_command command = {
        "relaylab report DIR... [OPTION]...",
        "Writes report.html, a page that needs no other file and no network, with its figures as SVG files "
        "and its BER\n"
        "curves as ber.csv. Each DIR is a folder of `relaylab run --out`, or a file saved from --json, of a "
        "run\nor of a study.",
        "  relaylab report out/late --x-axis ebn0\n"
        "  relaylab report out/late out/in-step --label late --label 'in step' --out out/both\n"
        "  relaylab report out/study --x-axis relays.2.delay --target-ber 1e-3 --gain-over scheme=alamouti "
        "--pdf\n",
        rows,
        RLAB_COUNT(rows),
        1,
        RLAB_MAX_WORDS};
    int status = 0;
    if (!rlab_options_parse(&command, argc, argv, &c.paths, &status))
        return status;
    rlab_error error;
    rlab_runs runs = {0};
    rlab_needs needs = {.of_frames = c.fer > 0, .target = c.ber + c.fer};
    const bool good =
        check_choices(&c, &error) && gather(&c, &runs, &error) && make_report(&c, &runs, &needs, &error);
    rlab_runs_free(&runs);
    free(needs.runs);
    return good ? RLAB_EXIT_DONE : rlab_log_error(&error);
}
