#include "results/report/runs.h"

#include "results/report/settings.h"
#include "results/report/values.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_NAMED = 4 };

static const char *const LEVELS[] = {"snr_db", "ebn0_db", NULL};

/* Takes over both trees. */
static bool add_run(rlab_runs *runs, json_t *results, json_t *values, rlab_error *error)
{
    if (results && values && RLAB_PUSH(runs->list, (rlab_run){results, .values = values}))
        return true;
    json_decref(results);
    json_decref(values);
    return RLAB_NO_MEMORY(error);
}

static bool add_member(rlab_runs *runs, size_t first, json_t *member, rlab_error *error)
{
    json_t *points = json_object_get(member, "points"), *given = json_object_get(member, "values");
    if (!json_is_object(given))
        return RLAB_REFUSE(error, "it has no values");
    if (!points || (json_is_array(points) && !json_array_size(points))) {
        runs->unmeasured++;
        return true;
    }
    if (!rlab_run_check(member, error))
        return false;
    json_t *values = json_copy(given);
    for (const char *const *level = LEVELS; *level; level++)
        if (json_is_number(json_object_get(values, *level)))
            json_object_del(values, *level);
    for (size_t r = first; json_object_size(values) < json_object_size(given) && r < runs->list.count; r++) {
        if (json_equal(values, runs->list.at[r].values)) {
            json_decref(values);
            return json_array_extend(rlab_run_points(&runs->list.at[r]), points) == 0 ||
                   RLAB_NO_MEMORY(error);
        }
    }
    json_t *results = json_copy(member);
    json_object_set_new(results, "points", json_copy(points));
    return add_run(runs, results, values, error);
}

bool rlab_runs_add_study(rlab_runs *runs, json_t *study, rlab_error *error)
{
    const size_t first = runs->list.count;
    const double given = (double)json_array_size(json_object_get(study, "runs"));
    json_t *member = NULL;
    size_t i = 0;
    runs->study = true;
    runs->unmeasured += (size_t)fmin(1e9, fmax(0, rlab_json_get(study, "planned") - given));
    if (!rlab_format_check(study, error))
        return false;
    json_array_foreach (json_object_get(study, "runs"), i, member) {
        if (!add_member(runs, first, member, error)) {
            rlab_error_prefix(error, "run %zu: ", i + 1);
            return false;
        }
    }
    if (runs->list.count == first)
        return RLAB_REFUSE(error, "the study has no run with a point");
    const char *title = rlab_json_text(study, "title");
    if (!first)
        rlab_text_print(&runs->title, "%s",
                        *title ? title : rlab_json_text(rlab_run_scenario(runs->list.at), "title"));
    rlab_runs_label(runs->list.at, runs->list.count);
    return true;
}

/* Titles that differ are the user's own names. Where two are alike, a few settings name the runs better. */
static void name_separate_runs(rlab_run *runs, const char *const *paths, size_t count)
{
    bool titles_repeat = false, few = true;
    rlab_settings_find_values(runs, count);
    for (size_t i = 0; i < count; i++) {
        few = few && json_object_size(runs[i].values) <= MOST_NAMED;
        for (size_t j = 0; j < i; j++)
            titles_repeat =
                titles_repeat || strcmp(rlab_json_text(rlab_run_scenario(&runs[i]), "title"),
                                        rlab_json_text(rlab_run_scenario(&runs[j]), "title")) == 0;
    }
    if (titles_repeat && few && rlab_runs_label(runs, count))
        return;
    for (size_t i = 0; i < count; i++)
        rlab_text_free(&runs[i].label);
    rlab_runs_name(runs, paths, count);
}

static bool add_path(rlab_runs *runs, const char *path, rlab_error *error)
{
    char file[RLAB_PATH];
    json_t *tree = rlab_results_read(path, file, error);
    if (!tree)
        return false;
    const bool good = json_object_get(tree, "runs")
                          ? rlab_runs_add_study(runs, tree, error)
                          : rlab_format_check(tree, error) && rlab_run_check(tree, error) &&
                                add_run(runs, json_incref(tree), json_object(), error);
    json_decref(tree);
    if (!good)
        rlab_error_prefix(error, "%s: ", file);
    return good;
}

bool rlab_runs_load(rlab_runs *runs, const char *const *paths, size_t count, rlab_error *error)
{
    for (size_t i = 0; i < count; i++) {
        const size_t first = runs->list.count;
        if (!add_path(runs, paths[i], error))
            return false;
        /* Beside a study, where a run came from is one more varied key. */
        for (size_t r = first; count > 1 && r < runs->list.count; r++) {
            json_t *values = json_object();
            json_object_set_new(values, "run", json_string_nocheck(paths[i]));
            json_object_update(values, runs->list.at[r].values);
            json_decref(runs->list.at[r].values);
            runs->list.at[r].values = values;
        }
    }
    if (count > 1)
        rlab_text_free(&runs->title);
    if (runs->study)
        rlab_runs_label(runs->list.at, runs->list.count);
    else
        name_separate_runs(runs->list.at, paths, count);
    return true;
}

/* Whether any of the pairs that have this key allows the value. A level is matched as a table rounds it. */
static bool allowed(json_t *value, const char *key, const char *const *pairs, size_t count)
{
    const size_t length = strlen(key);
    for (size_t i = 0; i < count; i++) {
        if (strncmp(pairs[i], key, length) != 0 || pairs[i][length] != '=')
            continue;
        const char *words = pairs[i] + length + 1;
        char *end = NULL;
        const double gap = fabs(strtod(words, &end) - json_number_value(value));
        if (rlab_name_index(LEVELS, key) >= 0 ? *words && !*end && gap <= 0.005 : rlab_value_is(value, words))
            return true;
    }
    return false;
}

static void keep_by_key(rlab_runs *runs, const char *key, const char *const *pairs, size_t count)
{
    const bool is_level = rlab_name_index(LEVELS, key) >= 0;
    size_t kept = 0;
    for (rlab_run *run = runs->list.at; run < runs->list.at + runs->list.count; run++) {
        json_t *points = rlab_run_points(run);
        for (size_t i = json_array_size(points); is_level && i-- > 0;)
            if (!allowed(json_object_get(json_array_get(points, i), key), key, pairs, count))
                json_array_remove(points, i);
        if (is_level ? json_array_size(points) > 0
                     : allowed(json_object_get(run->values, key), key, pairs, count))
            runs->list.at[kept++] = *run;
        else
            rlab_run_free(run);
    }
    runs->list.count = kept;
}

static bool is_met(const rlab_runs *runs, const char *key, const char *pair)
{
    for (const rlab_run *run = runs->list.at; run < runs->list.at + runs->list.count; run++) {
        json_t *point = NULL;
        size_t i = 0;
        json_array_foreach (rlab_run_points(run), i, point)
            if (allowed(json_object_get(rlab_name_index(LEVELS, key) >= 0 ? point : run->values, key), key,
                        &pair, 1))
                return true;
    }
    return false;
}

bool rlab_runs_keep(rlab_runs *runs, const char *const *pairs, size_t count, rlab_error *error)
{
    for (size_t i = 0; i < count; i++) {
        const char *key = strndupa(pairs[i], RLAB_MIN(strcspn(pairs[i], "="), 200));
        if (!strchr(pairs[i], '='))
            return RLAB_REFUSE(error, "--only takes KEY=VALUE, not %s", pairs[i]);
        if (rlab_name_index(LEVELS, key) < 0 &&
            !rlab_check_key(runs->list.at, runs->list.count, "varied key", key, LEVELS, error))
            return false;
        if (!is_met(runs, key, pairs[i]))
            return RLAB_REFUSE(error, "--only %s: no run has that value%s", pairs[i],
                               i ? " and meets the --only before it" : "");
        keep_by_key(runs, key, pairs, count);
    }
    if (runs->study)
        rlab_runs_label(runs->list.at, runs->list.count);
    return true;
}

/* Whether the first points of all the runs agree in a field. */
static bool start_alike(const rlab_runs *runs, const char *field)
{
    const double first = rlab_json_get(json_array_get(rlab_run_points(runs->list.at), 0), field);
    for (size_t r = 1; r < runs->list.count; r++)
        if (fabs(rlab_json_get(json_array_get(rlab_run_points(&runs->list.at[r]), 0), field) - first) > 1e-6)
            return false;
    return true;
}

rlab_report rlab_runs_report(const rlab_runs *runs)
{
    rlab_report report = {runs->list.at, runs->list.count, .title = runs->title.count ? runs->title.at : NULL,
                          .study = runs->study, .unmeasured = runs->unmeasured};
    if (runs->study && start_alike(runs, "ebn0_db") && !start_alike(runs, "snr_db"))
        report.axis = RLAB_AXIS_EBN0;
    bool swept = !runs->study;
    for (size_t r = 0; r < report.count; r++)
        swept = swept || json_array_size(rlab_run_points(&report.runs[r])) > 1;
    report.key = swept ? NULL : rlab_likeliest_key(report.runs, report.count);
    return report;
}

void rlab_runs_free(rlab_runs *runs)
{
    for (size_t r = 0; r < runs->list.count; r++)
        rlab_run_free(&runs->list.at[r]);
    free(runs->list.at);
    rlab_text_free(&runs->title);
}
