/* The runs of a report: results that were read back and checked, each with a name. */
#pragma once

#include "base/file.h"
#include "results/results.h"

/* As many as can each have their own marker and dash. A study may have more, in several panels. */
enum { RLAB_MAX_RUNS = 40 };

typedef struct {
    json_t *results;
    rlab_text label;
    json_t *values; /* see values.h; may be NULL in a report of one run */
} rlab_run;

/* Reads the JSON of a folder of --out, or of a file. `file` gets the name of what was read. NULL on failure.
 */
json_t *rlab_results_read(const char *path, char file[RLAB_PATH], rlab_error *error);

/* Refuses results of a later format, or with none. */
bool rlab_format_check(json_t *results, rlab_error *error);

/* Refuses one run's results unless they hold what a report draws from. */
bool rlab_run_check(json_t *results, rlab_error *error);

void rlab_run_free(rlab_run *run);

/* Names each run by its title or else its folder, and adds its path where that would name two alike. */
void rlab_runs_name(rlab_run *runs, const char *const *paths, size_t count);

static inline json_t *rlab_run_points(const rlab_run *run)
{
    return json_object_get(run->results, "points");
}

static inline json_t *rlab_run_scenario(const rlab_run *run)
{
    return json_object_get(run->results, "scenario");
}

static inline const char *rlab_run_label(const rlab_run *run)
{
    return run->label.at ? run->label.at : "";
}

/* Whether the run had `fec`. It then has a frame error rate in place of a codeword error rate. */
bool rlab_run_is_framed(const rlab_run *run);

/* A field of a point, kept between 0 and 1. It is 0 if the field is missing or `key` is NULL. */
double rlab_share(json_t *counts, const char *key);

static inline const char *rlab_section_name(json_t *parent, const char *key)
{
    return rlab_json_text(json_object_get(parent, key), "name");
}
