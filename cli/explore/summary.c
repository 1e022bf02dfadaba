#include "cli/explore/summary.h"

#include "base/file.h"
#include "base/log.h"
#include "cli/explore/explain.h"
#include "results/files.h"
#include "results/formats.h"
#include "scenario/keys/write.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char SMALLEST_FILE[] = "smallest.yaml", SUMMARY_FILE[] = "explore.json";

static const struct {
    const char *key, *words;
} traits[RLAB_TRAITS] = {
    [RLAB_TRIES_ALONE] = {"alone", "one fault alone"},
    [RLAB_TRIES_OVERLAP] = {"overlapping", "faults that overlap"},
    [RLAB_TRIES_ONE_ROUND] = {"one_round", "a fault of one round"},
    [RLAB_TRIES_LONG] = {"long", "a long fault"},
    [RLAB_TRIES_BLOCK_EDGE] = {"block_edge", "a start or an end at a block's edge"},
    [RLAB_TRIES_MID_BLOCK] = {"mid_block", "an end in the middle of a block"},
    [RLAB_TRIES_FEEDBACK] = {"feedback_in_flight", "a start with feedback in flight"},
    [RLAB_TRIES_RECOVERY] = {"in_recovery", "a start in another's recovery"},
};

bool rlab_summary_prepare(const char *folder, const char *scenario, bool force, rlab_error *error)
{
    const char *const names[] = {SMALLEST_FILE, SUMMARY_FILE, RLAB_JUNIT_FILE};
    struct stat own, other;
    const bool known = (strcmp(scenario, "-") == 0 ? fstat(STDIN_FILENO, &own) : stat(scenario, &own)) == 0;
    if (rlab_folder_has(folder, RLAB_JOURNAL_FILE) && rlab_folder_has(folder, RLAB_JUNIT_FILE))
        return RLAB_REFUSE(error, "%s holds a run, whose %s would be lost; give --out another folder", folder,
                           RLAB_JUNIT_FILE);
    for (size_t i = 0; i < RLAB_COUNT(names); i++) {
        char path[RLAB_PATH];
        if (!rlab_path_join(path, folder, names[i], error))
            return false;
        if (lstat(path, &other) != 0)
            continue;
        if (known && own.st_dev == other.st_dev && own.st_ino == other.st_ino)
            return RLAB_REFUSE(
                error, "the search would write over its own scenario, %s; give --out another folder", path);
        if (S_ISDIR(other.st_mode))
            return RLAB_REFUSE(error, "%s is a folder, and in the way; give --out another folder", path);
        if (!force)
            return RLAB_REFUSE(error, "%s exists; give --out another folder, or --force to replace it", path);
    }
    return rlab_folder_make(folder, error);
}

static void put(json_t *object, const char *key, size_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

static json_t *coverage_json(const rlab_search *s)
{
    const rlab_space *space = s->space;
    json_t *kinds = json_object(), *shapes = json_object(), *points = json_array();
    for (const rlab_kind_range *range = space->kinds; range < space->kinds + space->kind_count; range++)
        put(kinds, rlab_fault_names[range->kind], s->by_kind[range->kind]);
    for (size_t i = 0; i < RLAB_TRAITS; i++)
        put(shapes, traits[i].key, s->by_trait[i]);
    for (size_t i = 0; s->calm && i < space->sites.count; i++) {
        const rlab_fault_site *site = &space->sites.at[i];
        json_t *point = json_pack("{so}", "snr_db", rlab_json_number(*site->scenario.snr_db.at));
        put(point, "trials", s->by_site[i]);
        put(point, "first_round", site->first);
        put(point, "last_round", site->end - 1);
        json_array_append_new(points, point);
    }
    size_t tried = 0;
    for (size_t i = 0; s->by_target && i < space->targets.count; i++)
        tried += s->by_target[i] > 0;
    json_t *coverage = json_pack("{so so so}", "kinds", kinds, "shapes", shapes, "points", points);
    put(coverage, "targets", space->targets.count);
    put(coverage, "targets_tried", tried);
    put(coverage, "most_at_once", s->most_at_once);
    return coverage;
}

/* A command starts in the folder that relaylab was run from, and must do so again from any other. Where that
 * folder is gone, as on another machine, it starts where it is run. */
static void anchor_command(json_t *node)
{
    char folder[RLAB_PATH];
    const char *command = rlab_json_text(node, "command");
    if (!*command || strncmp(command, "cd '/", strlen("cd '/")) == 0 || !getcwd(folder, sizeof folder))
        return;
    rlab_text text = {0};
    rlab_text_print(&text, "cd '");
    for (const char *c = folder; *c; c++)
        rlab_text_print(&text, *c == '\'' ? "%c\\''" : "%c", *c);
    rlab_text_print(&text, "' 2>/dev/null; %s", command);
    json_t *anchored = text.failed ? NULL : json_string(text.at);
    if (anchored)
        json_object_set_new(node, "command", anchored);
    rlab_text_free(&text);
}

static json_t *scenario_json(const rlab_search *s, const rlab_schedule *schedule)
{
    rlab_staging staging;
    rlab_schedule_stage(s->space, schedule, s->find.reseed, &staging);
    json_t *scenario = rlab_settings_json(rlab_settings, &staging.scenario), *section = NULL;
    const char *key = NULL;
    json_object_foreach (scenario, key, section) {
        anchor_command(section);
        for (size_t i = 0; i < json_array_size(section); i++)
            anchor_command(json_array_get(section, i));
    }
    return scenario;
}

static json_t *find_json(const rlab_search *s, json_t *smallest)
{
    rlab_text sentence = {0};
    rlab_find_explain(&sentence, s);
    json_t *drawn = scenario_json(s, &s->drawn);
    json_t *find =
        json_pack("{sI ss? ss so so sO sO sO sb}", "trial", (json_int_t)s->done, "explanation", sentence.at,
                  "check", s->find.check.name, "measured", rlab_json_number(s->find.check.measured), "snr_db",
                  rlab_json_number(*s->space->sites.at[s->drawn.site].scenario.snr_db.at), "seed",
                  json_object_get(smallest, "seed"), "faults", json_object_get(smallest, "faults"), "drawn",
                  json_object_get(drawn, "faults"), "smallest", s->find.smallest);
    json_decref(drawn);
    rlab_text_free(&sentence);
    return find;
}

static json_t *summary_json(const rlab_search *s, const rlab_error *ending, json_t *smallest)
{
    const bool interrupted = ending && ending->code == RLAB_EXIT_INTERRUPTED;
    json_t *tree = json_pack("{si ss ss ss}", "format", 1, "version", rlab_version, "status",
                             interrupted ? "interrupted"
                             : ending    ? "failed"
                                         : "done",
                             "mode", s->crew->networked ? "processes" : "in-process");
    if (ending && !interrupted)
        json_object_set_new(tree, "error", json_string(ending->text));
    put(tree, "trials", s->done);
    put(tree, "trials_planned", s->planned);
    put(tree, "chance_misses", s->by_chance);
    put(tree, "trials_unmeasured", s->unmeasured);
    json_object_set_new(tree, "coverage", coverage_json(s));
    json_object_set(tree, "warnings", s->warnings);
    json_object_set_new(tree, "found", s->found ? find_json(s, smallest) : json_null());
    return tree;
}

/* A case for the check with no fault, and one for each kind that was tried, which fails if the find has it.
 */
static void write_junit(rlab_text *text, const rlab_search *s, json_t *summary)
{
    json_t *suite = json_copy(summary), *cases = rlab_json_list(suite, "expectations");
    json_object_set_new(suite, "scenario", json_pack("{ss*}", "title", s->space->scenario->title));
    if (s->calm)
        json_array_append_new(cases,
                              json_pack("{ss sb}", "name", "expect holds with no fault", "passed", true));
    for (size_t kind = 0; rlab_fault_names[kind]; kind++) {
        bool blamed = false;
        for (size_t i = 0; s->found && i < s->find.schedule.count; i++)
            blamed = blamed || s->space->targets.at[s->find.schedule.at[i].target].kind == kind;
        if (s->by_kind[kind])
            json_array_append_new(
                cases, json_pack("{so sb ss}", "name",
                                 json_sprintf("expect holds under %s faults", rlab_fault_names[kind]),
                                 "passed", !blamed, "message",
                                 rlab_json_text(json_object_get(summary, "found"), "explanation")));
    }
    rlab_junit_write(text, suite);
    json_decref(suite);
}

/* An earlier search's find would pass for this one's. */
static bool remove_find(const char *folder, rlab_error *error)
{
    char path[RLAB_PATH];
    return rlab_path_join(path, folder, SMALLEST_FILE, error) &&
           (unlink(path) == 0 || errno == ENOENT ||
            RLAB_FAIL(error, "cannot remove %s: %s", path, strerror(errno)));
}

static bool write_files(const rlab_search *s, json_t *summary, json_t *smallest, const char *folder,
                        rlab_error *error)
{
    rlab_text yaml = {0}, json = {0}, junit = {0};
    if (smallest) {
        rlab_text_print(&yaml, "# ");
        for (const char *c = rlab_json_text(json_object_get(summary, "found"), "explanation"); *c; c++)
            rlab_text_add(&yaml, *c >= ' ' && *c <= '~' ? c : "?", 1);
        rlab_text_print(&yaml, "\n");
        rlab_yaml_write(&yaml, smallest);
    }
    rlab_json_write(&json, summary, JSON_INDENT(1));
    write_junit(&junit, s, summary);
    const bool good =
        (smallest ? rlab_file_replace(folder, SMALLEST_FILE, &yaml, error) : remove_find(folder, error)) &&
        rlab_file_replace(folder, SUMMARY_FILE, &json, error) &&
        rlab_file_replace(folder, RLAB_JUNIT_FILE, &junit, error);
    rlab_text_free(&yaml);
    rlab_text_free(&json);
    rlab_text_free(&junit);
    return good;
}

static void tell_coverage(rlab_text *text, const rlab_search *s, json_t *coverage)
{
    const char *kind = NULL;
    json_t *item = NULL;
    size_t i = 0;
    rlab_text_print(text, "%zu trial%s, %s, tried %.0f of %.0f targets, up to %zu at once.\n", s->done,
                    s->done > 1 ? "s" : "", s->crew->networked ? "through real processes" : "in-process",
                    rlab_json_get(coverage, "targets_tried"), rlab_json_get(coverage, "targets"),
                    s->most_at_once);
    json_array_foreach (json_object_get(coverage, "points"), i, item)
        rlab_text_print(text, "%8.0f at %g dB, in rounds %.0f to %.0f\n", rlab_json_get(item, "trials"),
                        rlab_json_get(item, "snr_db"), rlab_json_get(item, "first_round"),
                        rlab_json_get(item, "last_round"));
    json_object_foreach (json_object_get(coverage, "kinds"), kind, item)
        rlab_text_print(text, "%8.0f with %s\n", json_number_value(item), kind);
    for (i = 0; i < RLAB_TRAITS; i++)
        if (s->by_trait[i])
            rlab_text_print(text, "%8zu with %s\n", s->by_trait[i], traits[i].words);
}

static void tell_find(rlab_text *text, json_t *find, const rlab_error *ending, const char *folder)
{
    json_t *faults = json_pack("{sO}", "faults", json_object_get(find, "faults"));
    rlab_text_print(text, "\nFOUND in trial %.0f%s. %s\n\n", rlab_json_get(find, "trial"),
                    ending ? ", and not fully shrunk" : "", rlab_json_text(find, "explanation"));
    rlab_yaml_write(text, faults);
    if (folder)
        rlab_text_print(text, "\nTo see it again: relaylab run %s/%s\n", folder, SMALLEST_FILE);
    else
        rlab_text_print(text, "\nWith --out DIR, this is written as a scenario that fails again: DIR/%s\n",
                        SMALLEST_FILE);
    json_decref(faults);
}

bool rlab_summary_give(const rlab_search *search, const rlab_error *ending, const char *folder, bool json,
                       rlab_error *error)
{
    json_t *smallest = search->found ? scenario_json(search, &search->find.schedule) : NULL;
    json_t *summary = summary_json(search, ending, smallest);
    const bool whole = json_object_get(summary, "found") || RLAB_NO_MEMORY(error);
    /* A search that never began leaves the folder fit for another try. */
    const bool stored =
        whole && (!folder || !search->calm || write_files(search, summary, smallest, folder, error));
    rlab_text text = {0};
    if (json)
        rlab_json_write(&text, summary, JSON_INDENT(1));
    else if (search->done)
        tell_coverage(&text, search, json_object_get(summary, "coverage"));
    if (!json && search->found)
        tell_find(&text, json_object_get(summary, "found"), ending, stored ? folder : NULL);
    else if (!json && search->done)
        rlab_text_print(&text, "\nNo faults were found that break the link%s.\n", ending ? " so far" : "");
    rlab_progress_clear();
    if (text.count)
        fwrite(text.at, 1, text.count, stdout);
    const bool good = stored && (!text.failed || RLAB_NO_MEMORY(error)) && rlab_output_flush(error);
    rlab_text_free(&text);
    json_decref(summary);
    json_decref(smallest);
    return good;
}
