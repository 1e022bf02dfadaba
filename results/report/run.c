#include "results/report/run.h"

#include "base/file.h"
#include "results/files.h"
#include "results/formats.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { LARGEST_FILE = 1 << 30 };

/* What the report draws from. A row is a number in a range, or else a list of objects that hold `items`. */
typedef struct field {
    const char *name;
    double least, most;
    const struct field *items;
    bool optional;
} field;

#define MOST 1e30
static const field position[] = {{"position", 0, MOST}, {"ber", 0, 1}, {0}};
static const field bin[] = {{"round", 0, MOST}, {"rounds", 1, MOST}, {"ber", 0, 1}, {0}};
static const field fault[] = {{"at_round", 0, MOST}, {"for_rounds", 0, MOST, .optional = true}, {0}};
static const field point[] = {
    {"snr_db", -1000, 1000},
    {"ebn0_db", -1000, 1000},
    {"bits", 1, MOST},
    {"bit_errors", 0, MOST},
    {"ber", 0, 1},
    {"ber_low", 0, 1},
    {"ber_high", 0, 1},
    {"codeword_error_rate", 0, 1},
    {"rounds", 1, MOST},
    {"learning_curve", .items = position, .optional = true},
    {"timeline", .items = bin, .optional = true},
    {"faults", .items = fault, .optional = true},
    {0},
};
static const field top[] = {{"points", .items = point}, {0}};

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the tables */
static bool check_fields(json_t *object, const field *table, rlab_error *error)
{
    for (const field *row = table; row->name; row++) {
        json_t *value = json_object_get(object, row->name);
        const double number = json_number_value(value);
        if (!value && row->optional)
            continue;
        if (!value)
            return RLAB_REFUSE(error, "%s is missing", row->name);
        if (!row->items && !(json_is_number(value) && number >= row->least && number <= row->most))
            return RLAB_REFUSE(error, "%s is not a number from %g to %g", row->name, row->least, row->most);
        if (row->items && !json_is_array(value))
            return RLAB_REFUSE(error, "%s is not a list", row->name);
        for (size_t i = 0; row->items && i < json_array_size(value); i++) {
            if (!check_fields(json_array_get(value, i), row->items, error)) {
                rlab_error_prefix(error, "%s[%zu].", row->name, i);
                return false;
            }
        }
    }
    return true;
}

static const char FOREIGN[] =
    "these are not the results of `relaylab run`, which have a format and a scenario";

bool rlab_format_check(json_t *results, rlab_error *error)
{
    const json_int_t format = json_integer_value(json_object_get(results, "format"));
    if (format > RLAB_RESULTS_FORMAT)
        return RLAB_REFUSE(error,
                           "it has format %lld, and this relaylab reads format %d; use a later relaylab",
                           format, RLAB_RESULTS_FORMAT);
    return format >= 1 || RLAB_REFUSE(error, "%s", FOREIGN);
}

bool rlab_run_check(json_t *results, rlab_error *error)
{
    if (!json_is_object(json_object_get(results, "scenario")))
        return RLAB_REFUSE(error, "%s", FOREIGN);
    return check_fields(results, top, error) &&
           (json_array_size(json_object_get(results, "points")) || RLAB_REFUSE(error, "it has no points"));
}

static bool parse(json_t **results, const rlab_text *text, rlab_error *error)
{
    json_error_t cause;
    const size_t mark = strncmp(text->at, "\ufeff", 3) == 0 ? 3 : 0;
    *results = json_loadb(text->at + mark, text->count - mark, JSON_REJECT_DUPLICATES, &cause);
    if (*results)
        return true;
    if (json_error_code(&cause) == json_error_premature_end_of_input)
        return RLAB_REFUSE(error, "it is cut short, at line %d", cause.line);
    return RLAB_REFUSE(error, "it is not JSON: line %d: %s", cause.line, cause.text);
}

/* Only a pipe that is itself the argument is read, so a stray one in a folder cannot hold the report up. */
static bool find_in_folder(char file[RLAB_PATH], const char *folder, rlab_error *error)
{
    struct stat status;
    const bool begun = rlab_folder_has(folder, RLAB_JOURNAL_FILE);
    return rlab_path_join(file, folder, RLAB_RESULTS_FILE, error) &&
           ((stat(file, &status) == 0 && S_ISREG(status.st_mode)) ||
            RLAB_REFUSE(error, "%s has no " RLAB_RESULTS_FILE "; %s", folder,
                        begun ? "its run is still going, or was killed and needs --resume"
                              : "give a folder that `relaylab run --out` wrote"));
}

json_t *rlab_results_read(const char *path, char file[RLAB_PATH], rlab_error *error)
{
    struct stat status;
    snprintf(file, RLAB_PATH, "%s", path);
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode) && !find_in_folder(file, path, error))
        return NULL;
    rlab_text text = {0};
    json_t *results = NULL;
    if (rlab_file_read(file, LARGEST_FILE, &text, error) && !parse(&results, &text, error))
        rlab_error_prefix(error, "%s: ", file);
    rlab_text_free(&text);
    return results;
}

bool rlab_run_is_framed(const rlab_run *run)
{
    return rlab_point_is_framed(json_array_get(rlab_run_points(run), 0));
}

double rlab_share(json_t *counts, const char *key)
{
    return key ? fmin(1, fmax(0, rlab_json_get(counts, key))) : 0;
}

void rlab_run_free(rlab_run *run)
{
    json_decref(run->results);
    json_decref(run->values);
    rlab_text_free(&run->label);
}

void rlab_runs_name(rlab_run *runs, const char *const *paths, size_t count)
{
    bool alike[RLAB_MAX_RUNS] = {0};
    for (size_t i = 0; i < count; i++) {
        const char *title = rlab_json_text(rlab_run_scenario(&runs[i]), "title");
        char *whole = realpath(paths[i], NULL);
        rlab_text_print(&runs[i].label, "%s", *title ? title : basename(whole ? whole : paths[i]));
        free(whole);
        for (size_t j = 0; j < i; j++)
            if (strcmp(rlab_run_label(&runs[i]), rlab_run_label(&runs[j])) == 0)
                alike[i] = alike[j] = true;
    }
    for (size_t i = 0; i < count; i++)
        if (alike[i])
            rlab_text_print(&runs[i].label, " (%s)", paths[i]);
}
