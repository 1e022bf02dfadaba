#include "results/report/report.h"

#include "base/file.h"
#include "base/log.h"
#include "cli/verbs/verbs.h"

#include <math.h>
#include <stdio.h>
#include <sys/stat.h>

typedef struct {
    const char *out, *title, *axis;
    rlab_word_list labels, paths;
    bool force;
} choices;

static bool check_choices(const choices *c, rlab_error *error)
{
    if (rlab_name_index(rlab_axis_names, c->axis) < 0)
        return rlab_refuse_name(error, "axis", c->axis, rlab_axis_names);
    if (c->paths.count > RLAB_MAX_RUNS)
        return RLAB_REFUSE(error, "a report tells up to %d runs apart, not %zu", RLAB_MAX_RUNS,
                           c->paths.count);
    if (c->labels.count && c->labels.count != c->paths.count)
        return RLAB_REFUSE(error, "give one --label for each run, or none: there are %zu for %zu",
                           c->labels.count, c->paths.count);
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

static bool make_report(const choices *c, rlab_run *runs, rlab_error *error)
{
    const rlab_axis axis = (rlab_axis)rlab_name_index(rlab_axis_names, c->axis);
    for (size_t i = 0; i < c->paths.count; i++) {
        if (!rlab_run_load(&runs[i], c->paths.at[i], error))
            return false;
        if (rlab_axis_is_nominal(axis, runs[i].results))
            rlab_log("warning: %s: %s", c->paths.at[i], rlab_nominal_axis_note);
        if (!lies_on(axis, &runs[i]))
            return RLAB_REFUSE(error, "%s has no finite %s; choose another --x-axis", c->paths.at[i],
                               c->axis);
    }
    for (size_t i = 0; i < c->labels.count; i++)
        rlab_text_print(&runs[i].label, "%s", c->labels.at[i]);
    if (!c->labels.count)
        rlab_runs_name(runs, c->paths.at, c->paths.count);
    const rlab_report report = {runs, c->paths.count, axis, c->title};
    const char *folder = folder_of(c);
    if (!rlab_folder_make(folder, error) || !rlab_report_write(&report, folder, c->force, error))
        return false;
    printf("%s/report.html\n", folder);
    return true;
}

int rlab_verb_report(int argc, char **argv)
{
    choices c = {.axis = "snr"};
    const rlab_option rows[] = {
        {"out", "DIR", "where to write (default: the run's folder, or ./report for several)", .text = &c.out},
        {"x-axis", "AXIS", "snr (the default), ebn0, total-power or received-snr", .text = &c.axis},
        {"title", "TEXT", "the page's heading", .text = &c.title},
        {"label", "TEXT", "a run's name, once for each run in order (default: its title or folder)",
         .list = &c.labels},
        {"force", NULL, "also replace files that were edited, or are not from a report", .flag = &c.force},
    };
    const rlab_command command = {
        "relaylab report DIR... [OPTION]...",
        "Writes report.html, a page that needs no other file and no network, with its figures as SVG files "
        "and its BER\n"
        "curves as ber.csv. Each DIR is a folder of `relaylab run --out`, or a file saved from --json.",
        "  relaylab report out/late --x-axis ebn0\n"
        "  relaylab report out/late out/in-step --label late --label 'in step' --out out/both\n",
        rows,
        RLAB_COUNT(rows),
        1,
        RLAB_MAX_WORDS};
    int status = 0;
    if (!rlab_options_parse(&command, argc, argv, &c.paths, &status))
        return status;
    rlab_error error;
    rlab_run runs[RLAB_MAX_RUNS] = {0};
    const bool good = check_choices(&c, &error) && make_report(&c, runs, &error);
    for (size_t i = 0; i < RLAB_MAX_RUNS; i++)
        rlab_run_free(&runs[i]);
    return good ? RLAB_EXIT_DONE : rlab_log_error(&error);
}
