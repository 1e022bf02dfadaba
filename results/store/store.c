#include "results/store/store.h"

#include "base/file.h"
#include "base/log.h"
#include "phy/simd/kernels.h"
#include "results/files.h"
#include "results/formats.h"
#include "results/report/report.h"
#include "scenario/keys/write.h"
#include "scenario/load.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

void rlab_store_json(rlab_text *text, json_t *results)
{
    rlab_json_write(text, results, JSON_INDENT(1));
}

/* The forms of the results. */
static const struct {
    const char *name;
    void (*write)(rlab_text *text, json_t *tree);
} forms[] = {
    {RLAB_RESULTS_FILE, rlab_store_json},
    {RLAB_CSV_FILE, rlab_csv_write},
    {RLAB_JUNIT_FILE, rlab_junit_write},
};

bool rlab_store_save(const rlab_store *store, const char *name, void (*write)(rlab_text *, json_t *),
                     json_t *tree, rlab_error *error)
{
    rlab_text text = {0};
    write(&text, tree);
    const bool good = rlab_file_replace(store->folder, name, &text, error);
    rlab_text_free(&text);
    return good;
}

static bool is_first_release(json_t *header)
{
    json_t *scenario = json_object_get(header, "scenario");
    return scenario && !json_object_get(scenario, RLAB_LATER_KEY);
}

/* Reads a scenario as the release that wrote `header` did. The first release chose fewer lanes for a short
 * run, and under df it knew nothing of the first hops. */
static bool parse_as_begun(rlab_scenario *scenario, const rlab_text *text, const char *origin,
                           const rlab_word_list *sets, json_t *header, rlab_error *error)
{
    if (!rlab_scenario_parse(scenario, text->at, text->count, origin, sets, error))
        return false;
    if (!is_first_release(header))
        return true;
    char lanes[48];
    const char *assumed[3] = {0};
    size_t count = 0;
    const double had = rlab_json_get(json_object_get(header, "scenario"), "lanes");
    snprintf(lanes, sizeof lanes, "lanes=%.0f", had);
    if (had >= 1 && had < (double)RLAB_MIN(scenario->link.lanes, RLAB_TILE))
        assumed[count++] = lanes;
    if (rlab_link_reports_first_hop(&scenario->link))
        assumed[count++] = RLAB_LATER_KEY "=second-hop";
    if (!count)
        return true;
    rlab_scenario_free(scenario);
    return rlab_scenario_parse_assuming(scenario, text->at, text->count, origin, sets, assumed, error);
}

bool rlab_store_parse_scenario(rlab_scenario *scenario, const rlab_text *bytes, const char *path,
                               const rlab_word_list *sets, const char *resumed, rlab_error *error)
{
    json_t *header = resumed ? rlab_journal_header(resumed) : NULL;
    const bool good = parse_as_begun(scenario, bytes, path, sets, header, error);
    json_decref(header);
    return good;
}

bool rlab_store_load_scenario(rlab_scenario *scenario, const char *path, const rlab_word_list *sets,
                              const char *resumed, rlab_error *error)
{
    rlab_text text = {0};
    *scenario = (rlab_scenario){0};
    const bool good = rlab_scenario_read(path, &text, error) &&
                      rlab_store_parse_scenario(scenario, &text, path, sets, resumed, error);
    rlab_text_free(&text);
    return good;
}

const char *rlab_store_difference(json_t *then, json_t *now)
{
    static const char *const free_to_change[] = {"title", "network", "max_memory_mb", NULL};
    for (const rlab_setting *row = rlab_settings; row->name; row++) {
        json_t *a = json_object_get(then, row->name), *b = json_object_get(now, row->name);
        if (a != b && !json_equal(a, b) && rlab_name_index(free_to_change, row->name) < 0)
            return row->name;
    }
    return NULL;
}

static void tell_of_first_release(const rlab_link *link)
{
    static const char mixed[] =
        "its counts will mix the two, so for results to publish start again with --force";
    if (link->selection_rule == RLAB_BY_SECOND_HOP)
        rlab_log(
            "the run began with the first release, and finishes under that one's selection_rule: second-hop");
    if (link->pilots)
        rlab_log("warning: the run began before the test for silence with pilots was corrected; %s", mixed);
    if (link->adaptation == RLAB_PEP)
        rlab_log("warning: the run began before code_matrix: pep was corrected; %s", mixed);
}

/* The stored scenario is read again, so that it gains the defaults of keys that came after it. */
static bool check_same(const rlab_store *store, json_t *now, rlab_error *error)
{
    rlab_scenario stored;
    rlab_text text = {0};
    json_t *header = rlab_journal_record(&store->journal, 0);
    rlab_yaml_write(&text, json_object_get(header, "scenario"));
    bool good = parse_as_begun(&stored, &text, "the journal's scenario", NULL, header, error);
    json_t *then = good ? rlab_settings_json(rlab_settings, &stored) : NULL;
    const char *key = good ? rlab_store_difference(then, now) : NULL;
    if (key)
        good = RLAB_REFUSE(
            error,
            "the run in %s has another '%s'; resume it with %s/scenario.yaml, or choose another folder",
            store->folder, key, store->folder);
    if (good && is_first_release(header))
        tell_of_first_release(&stored.link);
    if (good && strcmp(rlab_json_text(header, "vector_path"), rlab_cpu->name) != 0)
        rlab_log("warning: the run began on the %s path and goes on on %s, so its counts may differ a little "
                 "from an unbroken run's",
                 rlab_json_text(header, "vector_path"), rlab_cpu->name);
    json_decref(header);
    json_decref(then);
    rlab_scenario_free(&stored);
    rlab_text_free(&text);
    return good;
}

/* A file cannot take a folder's place, and the run should not find that out at its end. */
static bool check_no_folders(const rlab_store *store, rlab_error *error)
{
    struct stat status;
    for (const char *const *name = rlab_run_files; *name; name++)
        if (fstatat(store->lock, *name, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISDIR(status.st_mode))
            return RLAB_REFUSE(error, "%s/%s is a folder, where the run would write a file; move it",
                               store->folder, *name);
    return true;
}

static bool make_room(rlab_store *store, rlab_store_mode mode, json_t *resolved, rlab_error *error)
{
    if (mode == RLAB_STORE_RESUME && !rlab_journal_read(&store->journal, store->folder, error))
        return false;
    if (store->journal.lines.count)
        return check_same(store, resolved, error) && rlab_report_check_room(store->folder, error);
    for (const char *const *name = rlab_run_files; *name; name++) {
        if (mode == RLAB_STORE_REPLACE)
            unlinkat(store->lock, *name, 0);
        else if (rlab_folder_has(store->folder, *name))
            return RLAB_REFUSE(error, "%s/%s exists%s; choose another folder, or --force to replace it",
                               store->folder, *name,
                               mode == RLAB_STORE_RESUME ? ", with no journal to resume from"
                                                         : ", and --resume would go on with its run");
    }
    if (mode == RLAB_STORE_REPLACE)
        rlab_report_remove(store->folder);
    if (!rlab_report_check_room(store->folder, error))
        return false;
    if (mode == RLAB_STORE_RESUME)
        rlab_note("%s has no journal, so the run starts from the beginning", store->folder);
    return true;
}

bool rlab_store_lock(rlab_store *store, const char *folder, rlab_error *error)
{
    if (!rlab_folder_make(folder, error))
        return false;
    store->folder = folder;
    store->lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->lock < 0)
        return RLAB_REFUSE(error, "cannot open the folder %s: %s", folder, strerror(errno));
    /* A run that was just killed may hold the lock for a moment more. */
    for (int tries = 0; flock(store->lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK; tries++) {
        if (tries == 50)
            return RLAB_REFUSE(error, "another run is writing to %s", folder);
        usleep(20000);
    }
    return check_no_folders(store, error);
}

bool rlab_store_open(rlab_store *store, const char *folder, rlab_store_mode mode,
                     const rlab_scenario *scenario, rlab_error *error)
{
    json_t *resolved = rlab_settings_json(rlab_settings, scenario);
    const bool good = rlab_store_lock(store, folder, error) && make_room(store, mode, resolved, error) &&
                      rlab_journal_start(&store->journal, folder, scenario, error) &&
                      rlab_store_save(store, RLAB_SCENARIO_FILE, rlab_yaml_write, resolved, error);
    json_decref(resolved);
    return good;
}

static bool save_report(const rlab_store *store, json_t *results, rlab_error *error)
{
    rlab_run run = {json_incref(results)};
    rlab_runs_name(&run, &store->folder, 1);
    const bool good = rlab_report_write(&(rlab_report){&run, 1}, store->folder, false, error);
    rlab_run_free(&run);
    return good;
}

bool rlab_store_write(rlab_store *store, json_t *results, json_t *replay, rlab_error *error)
{
    bool good = true;
    for (size_t i = 0; good && i < RLAB_COUNT(forms); i++)
        good = rlab_store_save(store, forms[i].name, forms[i].write, results, error);
    return good && rlab_store_save(store, RLAB_REPLAY_FILE, rlab_yaml_write, replay, error) &&
           save_report(store, results, error);
}

void rlab_store_close(rlab_store *store, bool unused)
{
    if (unused && store->journal.folder && store->journal.lines.count == 1) {
        unlinkat(store->lock, RLAB_JOURNAL_FILE, 0);
        unlinkat(store->lock, RLAB_SCENARIO_FILE, 0);
    }
    rlab_journal_close(&store->journal);
    if (store->lock > 0)
        close(store->lock);
}
