#include "results/files.h"

#include "base/file.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

const char *const rlab_run_files[] = {
    RLAB_RESULTS_FILE,  RLAB_CSV_FILE,     RLAB_JUNIT_FILE, RLAB_REPLAY_FILE,
    RLAB_SCENARIO_FILE, RLAB_JOURNAL_FILE, RLAB_PCAP_FILE,  NULL};

static const char *const report_files[RLAB_TIMELINE_FILES + 1] = {
    [RLAB_PAGE_FILE] = "report.html",
    [RLAB_CURVES_FILE] = "ber.csv",
    [RLAB_BER_FILE] = "ber.svg",
    [RLAB_CER_FILE] = "cer.svg",
    [RLAB_FER_FILE] = "fer.svg",
    [RLAB_LEARNING_FILE] = "learning.svg",
    [RLAB_SELECTION_FILE] = "selection.svg",
};

rlab_file_name rlab_report_file_name(size_t file)
{
    rlab_file_name name;
    if (file < RLAB_TIMELINE_FILES)
        snprintf(name.text, sizeof name.text, "%s", report_files[file]);
    else
        snprintf(name.text, sizeof name.text, "timeline-%zu.svg", file - RLAB_TIMELINE_FILES + 1);
    return name;
}

rlab_file_name rlab_capture_file_name(const char *link, const char *part)
{
    const char *colon = strchr(link, ':');
    rlab_file_name name;
    snprintf(name.text, sizeof name.text, "capture-%.*s%s%.20s.sigmf-%.4s",
             (int)RLAB_MIN(strcspn(link, ":"), 20), link, colon ? "-to-" : "", colon ? colon + 1 : "", part);
    return name;
}

bool rlab_is_capture_file(const char *name)
{
    return fnmatch("capture-@(source|relays|relay-+([0-9]))?(-to-@(destination|relay-+([0-9]))).sigmf-@(data|"
                   "meta)",
                   name, FNM_EXTMATCH) == 0;
}

bool rlab_folder_has(const char *folder, const char *name)
{
    char path[RLAB_PATH];
    struct stat status;
    rlab_error ignored;
    return rlab_path_join(path, folder, name, &ignored) && lstat(path, &status) == 0;
}

static bool is_written(const char *name)
{
    return rlab_name_index(rlab_run_files, name) >= 0 || rlab_name_index(report_files, name) >= 0 ||
           fnmatch("timeline-+([0-9]).svg", name, FNM_EXTMATCH) == 0 || rlab_is_capture_file(name);
}

/* The path from the root, with no links as far as it exists. */
static void locate(const char *path, rlab_text *place)
{
    char known[RLAB_PATH], found[RLAB_PATH];
    snprintf(known, sizeof known, "%s%s", *path == '/' ? "" : "./", path);
    size_t length = strlen(known);
    const char *whole = strdupa(known);
    while (length && !realpath(known, found)) {
        length = (size_t)(strrchr(known, '/') - known);
        known[length] = 0;
    }
    rlab_text_print(place, "%s", length && found[1] ? found : "");
    for (const char *name = whole + length; *(name += strspn(name, "/")); name += strcspn(name, "/"))
        if (*name != '.' || strcspn(name, "/") > 1)
            rlab_text_print(place, "/%.*s", (int)strcspn(name, "/"), name);
}

/* Whether the path leads to one of the files that a run writes in the folder. */
static bool is_in_the_way(const char *folder, const char *path)
{
    rlab_text home = {0}, file = {0};
    locate(folder, &home);
    locate(path, &file);
    const bool inside = !home.failed && !file.failed && strncmp(file.at, home.at, home.count) == 0 &&
                        file.at[home.count] == '/';
    const bool found = inside && is_written(file.at + home.count + 1);
    rlab_text_free(&home);
    rlab_text_free(&file);
    return found;
}

bool rlab_files_check_apart(const char *folder, const char *scenario, const char *send, const char *receive,
                            rlab_error *error)
{
    /* Beside a journal or a study's runs, the scenario is an earlier run's own. */
    const bool begun = folder && (rlab_folder_has(folder, RLAB_JOURNAL_FILE) ||
                                  rlab_folder_has(folder, RLAB_RUNS_FOLDER "/1"));
    const struct {
        const char *path, *what;
    } given[] = {
        {begun ? NULL : scenario, "its own scenario"},
        {send, "the file of --send"},
        {receive, "the file of --receive"},
    };
    for (size_t i = 0; folder && i < RLAB_COUNT(given); i++)
        if (given[i].path && is_in_the_way(folder, given[i].path))
            return RLAB_REFUSE(error, "the run would write over %s, %s; give --out another folder",
                               given[i].what, given[i].path);
    return true;
}
