#include "results/store/store_study.h"

#include "base/log.h"
#include "results/files.h"
#include "results/report/report.h"
#include "results/study.h"
#include "scenario/keys/write.h"
#include "scenario/load.h"
#include "scenario/study.h"
#include "scenario/study_values.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

bool rlab_study_run_folder(char path[RLAB_PATH], const char *folder, size_t run, rlab_error *error)
{
    char name[32];
    snprintf(name, sizeof name, RLAB_RUNS_FOLDER "/%zu", run + 1);
    return rlab_path_join(path, folder, name, error);
}

/* The stored study is read again, so that it gains the defaults of keys that came after it. */
static bool check_same(const char *folder, json_t *now, rlab_error *error)
{
    char path[RLAB_PATH];
    rlab_text bytes = {0};
    rlab_study_plan plan = {0};
    bool good = rlab_path_join(path, folder, RLAB_SCENARIO_FILE, error) &&
                rlab_file_read_plain(path, RLAB_MAX_SCENARIO, &bytes, error) &&
                rlab_study_read(&plan, &bytes, path, NULL, error);
    if (good && !plan.count)
        good =
            RLAB_REFUSE(error, "%s holds a single run, and this is a study; choose another folder", folder);
    const char *key = plan.count == json_array_size(now) ? NULL : "vary";
    for (size_t i = 0; good && !key && i < plan.count; i++) {
        rlab_scenario scenario;
        good = rlab_study_scenario(&plan, i, &scenario, error);
        json_t *then = good ? rlab_settings_json(rlab_settings, &scenario) : NULL;
        key = rlab_store_difference(then, json_object_get(json_array_get(now, i), "scenario"));
        json_decref(then);
        rlab_scenario_free(&scenario);
    }
    if (good && key)
        good = RLAB_REFUSE(error,
                           "the study in %s has another '%s'; resume it with %s, or choose another folder",
                           folder, key, path);
    rlab_study_free(&plan);
    rlab_text_free(&bytes);
    return good;
}

/* Removes what a run writes, and nothing else. */
static void clear(const char *folder)
{
    char path[RLAB_PATH];
    rlab_error ignored;
    for (const char *const *name = rlab_run_files; *name; name++)
        if (rlab_path_join(path, folder, *name, &ignored))
            unlink(path);
    rlab_report_remove(folder);
}

static bool refuse_taken(const char *folder, const char *name, rlab_error *error)
{
    return RLAB_REFUSE(
        error,
        "%s/%s exists; --resume goes on with a study there, and --force replaces it; or choose "
        "another folder",
        folder, name);
}

/* Every number that a study could have is tried, since an earlier one may have been larger. */
static bool make_room(const char *folder, bool replace, rlab_error *error)
{
    for (const char *const *name = rlab_run_files; !replace && *name; name++)
        if (rlab_folder_has(folder, *name))
            return refuse_taken(folder, *name, error);
    for (size_t run = 0; run < RLAB_MAX_STUDY_RUNS; run++) {
        char path[RLAB_PATH];
        struct stat status;
        if (!rlab_study_run_folder(path, folder, run, error))
            return false;
        if (lstat(path, &status) != 0)
            continue;
        if (!S_ISDIR(status.st_mode))
            return RLAB_REFUSE(error, "%s is in the way of a run's folder; move it", path);
        if (replace)
            clear(path);
        if (rmdir(path) != 0 && !replace)
            return refuse_taken(folder, RLAB_RUNS_FOLDER, error);
    }
    if (replace)
        clear(folder);
    return rlab_report_check_room(folder, error);
}

bool rlab_study_store_open(rlab_store *store, const char *folder, rlab_store_mode mode, json_t *resolved,
                           rlab_error *error)
{
    char first[RLAB_PATH];
    if (!rlab_store_lock(store, folder, error))
        return false;
    if (mode == RLAB_STORE_RESUME && rlab_folder_has(folder, RLAB_SCENARIO_FILE))
        return check_same(folder, rlab_study_runs(resolved), error);
    if (!make_room(folder, mode == RLAB_STORE_REPLACE, error))
        return false;
    if (mode == RLAB_STORE_RESUME)
        rlab_note("%s has no study, so this one starts from the beginning", folder);
    return rlab_study_run_folder(first, folder, 0, error) && rlab_folder_make(first, error) &&
           rlab_store_save(store, RLAB_SCENARIO_FILE, rlab_study_yaml, resolved, error);
}

/* A run's replay.yaml, as JSON. */
static json_t *read_replay(const char *folder, size_t run, rlab_error *error)
{
    char home[RLAB_PATH], path[RLAB_PATH];
    rlab_text bytes = {0};
    rlab_scenario scenario = {0};
    const bool good = rlab_study_run_folder(home, folder, run, error) &&
                      rlab_path_join(path, home, RLAB_REPLAY_FILE, error) &&
                      rlab_file_read_plain(path, RLAB_MAX_SCENARIO, &bytes, error) &&
                      rlab_scenario_parse(&scenario, bytes.at, bytes.count, path, NULL, error);
    json_t *replay = good ? rlab_settings_json(rlab_settings, &scenario) : NULL;
    rlab_scenario_free(&scenario);
    rlab_text_free(&bytes);
    return replay;
}

static bool save_replay(const rlab_store *store, json_t *study, rlab_error *error)
{
    json_t *replay = json_pack("{sO*}", "title", json_object_get(study, "title")), *run = NULL;
    json_t *runs = rlab_json_list(replay, "runs");
    bool good = true;
    size_t i = 0;
    json_array_foreach (rlab_study_runs(study), i, run) {
        json_t *scenario =
            good ? read_replay(store->folder, (size_t)rlab_json_get(run, "number") - 1, error) : NULL;
        good = scenario != NULL;
        json_array_append_new(
            runs, json_pack("{sO so}", "values", json_object_get(run, "values"), "scenario", scenario));
    }
    good = good && rlab_store_save(store, RLAB_REPLAY_FILE, rlab_study_yaml, replay, error);
    json_decref(replay);
    return good;
}

bool rlab_study_store_write(rlab_store *store, json_t *study, rlab_error *error)
{
    return rlab_store_save(store, RLAB_RESULTS_FILE, rlab_store_json, study, error) &&
           rlab_store_save(store, RLAB_CSV_FILE, rlab_study_csv, study, error) &&
           rlab_store_save(store, RLAB_JUNIT_FILE, rlab_study_junit, study, error) &&
           rlab_report_study(study, store->folder, error) && save_replay(store, study, error);
}

void rlab_study_store_close(rlab_store *store, bool unused)
{
    char first[RLAB_PATH];
    rlab_error ignored;
    if (unused && rlab_study_run_folder(first, store->folder, 0, &ignored) && rmdir(first) == 0 &&
        unlinkat(store->lock, RLAB_RUNS_FOLDER, AT_REMOVEDIR) == 0)
        unlinkat(store->lock, RLAB_SCENARIO_FILE, 0);
    rlab_store_close(store, false);
}
