#include "scenario/load.h"

#include "base/file.h"
#include "base/log.h"
#include "base/utf8.h"
#include "scenario/keys/bind.h"
#include "scenario/keys/path.h"
#include "scenario/rules/resolve.h"
#include "scenario/yaml/encoding.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* In code pages such as Shift JIS, the second byte of a character can look like a backslash or a bracket. */
static void blame_encoding(rlab_error *error)
{
    static const char label[] = "bad YAML: ";
    const rlab_error cause = *error;
    const char *found = strstr(cause.text, label);
    rlab_error_set(
        error, cause.code, "%.*s%s. The file is not UTF-8, which may be the cause; save it as UTF-8",
        found ? (int)(found - cause.text) : 0, cause.text, found ? found + strlen(label) : cause.text);
}

bool rlab_scenario_tree(rlab_arena *arena, const char *bytes, size_t count, const char *origin,
                        rlab_tree *root, bool *guessed, rlab_error *error)
{
    rlab_text text = {0};
    origin = strcmp(origin, "-") == 0 ? "standard input" : origin;
    const bool good = (rlab_to_utf8(bytes, count, &text, guessed, error) ||
                       rlab_tree_blame(&(rlab_tree){.origin = origin}, error)) &&
                      rlab_json_to_yaml(&text, error) &&
                      rlab_tree_parse(arena, text.at, text.count, origin, true, root, error);
    rlab_text_free(&text);
    if (!good && *guessed)
        blame_encoding(error);
    if (good && root->kind == RLAB_TREE_NULL)
        return RLAB_REFUSE(error, "%s: the scenario is empty; {} gives the defaults", origin);
    if (good && root->kind != RLAB_TREE_MAP)
        return RLAB_REFUSE(
            error,
            "%s:%zu: a scenario is keys with values, each with a colon and a space, as in 'scheme: alamouti'",
            origin, root->line);
    return good;
}

/* A title such as "Alamouti" labels the curve, and must not stand alone over --set scheme=golden. */
bool rlab_scenario_retitle(rlab_scenario *scenario, const rlab_word_list *sets, rlab_error *error)
{
    enum { LONGEST_VALUE = 40 };
    static const char *const same_link[] = {"seed",    "snr_db",        "stop",    "lanes",       "expect",
                                            "network", "max_memory_mb", "traffic", RLAB_VARY_KEY, "ebn0_db",
                                            NULL};
    rlab_text title = {0};
    bool retitled = !scenario->title;
    for (size_t i = 0; sets && !retitled && i < sets->count; i++) {
        const char *change = sets->at[i] + (*sets->at[i] == '.'), *value = strchr(change, '=') + 1;
        char key[32];
        snprintf(key, sizeof key, "%.*s", (int)strcspn(change, ".="), change);
        retitled = strcmp(key, "title") == 0;
        if (rlab_name_index(same_link, key) >= 0 || !rlab_is_utf8(change))
            continue;
        if (!title.count)
            rlab_text_print(&title, "%s, but with", scenario->title);
        rlab_text_print(&title, " %.*s%s", (int)(value - change), change,
                        strlen(value) > LONGEST_VALUE ? "..." : value);
    }
    bool good = !title.failed;
    if (good && title.count && !retitled) {
        scenario->title = rlab_tree_string(&scenario->arena, title.at, title.count);
        good = scenario->title != NULL;
    }
    rlab_text_free(&title);
    return good || RLAB_NO_MEMORY(error);
}

/* A pipe, or a name for an open descriptor, has no folder of its own. */
static const char *folder_of(rlab_arena *arena, const char *origin)
{
    static const char *const descriptors[] = {"/dev", "/dev/fd", "/proc/self/fd", NULL};
    const char *slash = strrchr(origin, '/');
    struct stat status;
    if (!slash || stat(origin, &status) != 0 || !S_ISREG(status.st_mode))
        return ".";
    const char *folder = rlab_tree_string(arena, origin, RLAB_MAX((size_t)(slash - origin), 1));
    return folder && rlab_name_index(descriptors, folder) >= 0 ? "." : folder;
}

static bool assume(rlab_arena *arena, rlab_tree *root, const char *assumed, rlab_error *error)
{
    char key[RLAB_SETTING_PATH];
    snprintf(key, sizeof key, "%.*s", (int)strcspn(assumed, "="), assumed);
    return rlab_tree_child(root, key) || rlab_path_assign(arena, root, assumed, error);
}

static bool check_single(const rlab_tree *root, rlab_error *error)
{
    const rlab_tree *vary = rlab_tree_child(root, RLAB_VARY_KEY),
                    *runs = rlab_tree_child(root, RLAB_RUNS_KEY);
    if (!vary && !runs)
        return true;
    (void)RLAB_REFUSE(
        error, "this is a study, which only relaylab run, check and analyze take; for one scenario, %s",
        vary ? "add --set vary=null, and give the varied keys with --set"
             : "use a file from the study's folder runs/");
    return rlab_tree_blame(vary ? vary : runs, error);
}

/* The table prints two decimals of a point's SNR, and a fault or an expectation may name it by those. */
static void name_point(double *named, double snr_db)
{
    *named = fabs(*named - snr_db) < 0.00501 ? snr_db : *named;
}

/* Eb/N0 = SNR * (energy of a payload bit), which only the resolved link knows. From here on there is only
 * snr_db. */
static bool convert_points(rlab_scenario *scenario, rlab_verdict *verdict)
{
    const rlab_setting *row = rlab_setting_find(rlab_settings, "snr_db");
    for (size_t i = 0; i < scenario->ebn0_db.count; i++) {
        const double ebn0_db = scenario->ebn0_db.at[i],
                     snr_db = ebn0_db - 10 * log10(rlab_link_bit_energy(&scenario->link));
        if (!(snr_db >= row->least && snr_db <= row->most))
            return RLAB_REJECT(verdict, "ebn0_db",
                               "%g is an SNR of %.4g dB here, which must be from %g to %g", ebn0_db, snr_db,
                               row->least, row->most);
        scenario->snr_db.at[i] = snr_db;
        for (size_t k = 0; k < scenario->faults.count; k++)
            name_point(&scenario->faults.at[k].snr_db, snr_db);
        for (size_t k = 0; k < scenario->expect.count; k++)
            name_point(&scenario->expect.at[k].snr_db, snr_db);
    }
    scenario->ebn0_db = (rlab_series){0};
    return true;
}

static bool resolve(rlab_scenario *scenario, const rlab_tree *root, rlab_verdict *verdict)
{
    if (scenario->ebn0_db.count && rlab_tree_child(root, "snr_db"))
        return RLAB_REJECT(verdict, "ebn0_db", "snr_db gives the points too; remove one of the two");
    if (scenario->ebn0_db.count)
        scenario->snr_db = scenario->ebn0_db;
    return rlab_scenario_resolve(scenario, verdict) && convert_points(scenario, verdict);
}

bool rlab_scenario_build(rlab_scenario *scenario, const rlab_tree *root, const char *origin, bool guessed,
                         const rlab_word_list *sets, rlab_error *error)
{
    scenario->folder = folder_of(&scenario->arena, origin);
    if (!scenario->folder)
        return RLAB_NO_MEMORY(error);
    if (!check_single(root, error) || !rlab_bind(&scenario->arena, rlab_settings, root, scenario, error))
        return false;
    rlab_verdict verdict = {.error = error};
    if (!resolve(scenario, root, &verdict) || !rlab_scenario_check(scenario, &verdict) ||
        !rlab_scenario_size(scenario, &verdict))
        return rlab_path_blame(root, verdict.key, error);
    rlab_scenario_advise(scenario);
    if (guessed)
        rlab_scenario_doubt_text(scenario);
    return rlab_scenario_retitle(scenario, sets, error) &&
           (!scenario->warnings.failed || RLAB_NO_MEMORY(error));
}

bool rlab_scenario_parse_assuming(rlab_scenario *scenario, const char *bytes, size_t count,
                                  const char *origin, const rlab_word_list *sets, const char *const *assumed,
                                  rlab_error *error)
{
    *scenario = (rlab_scenario){0};
    rlab_tree root;
    bool guessed = false,
         good = rlab_scenario_tree(&scenario->arena, bytes, count, origin, &root, &guessed, error);
    for (size_t i = 0; good && sets && i < sets->count; i++)
        good = rlab_path_assign(&scenario->arena, &root, sets->at[i], error);
    for (; good && assumed && *assumed; assumed++)
        good = assume(&scenario->arena, &root, *assumed, error);
    return good && rlab_scenario_build(scenario, &root, origin, guessed, sets, error);
}

bool rlab_scenario_parse(rlab_scenario *scenario, const char *bytes, size_t count, const char *origin,
                         const rlab_word_list *sets, rlab_error *error)
{
    return rlab_scenario_parse_assuming(scenario, bytes, count, origin, sets, NULL, error);
}

bool rlab_scenario_read(const char *path, rlab_text *bytes, rlab_error *error)
{
    if (strcmp(path, "-") != 0)
        return rlab_file_read(path, RLAB_MAX_SCENARIO, bytes, error);
    if (isatty(STDIN_FILENO))
        rlab_log("reading the scenario from the terminal; Ctrl-D ends it");
    return rlab_input_read(RLAB_MAX_SCENARIO, bytes, error);
}

bool rlab_scenario_load(rlab_scenario *scenario, const char *path, const rlab_word_list *sets,
                        rlab_error *error)
{
    *scenario = (rlab_scenario){0};
    rlab_text file = {0};
    const bool good = rlab_scenario_read(path, &file, error) &&
                      rlab_scenario_parse(scenario, file.at, file.count, path, sets, error);
    rlab_text_free(&file);
    return good;
}

void rlab_scenario_free(rlab_scenario *scenario)
{
    rlab_link_free(&scenario->link);
    rlab_text_free(&scenario->warnings);
    rlab_arena_free(&scenario->arena);
}

void rlab_scenario_warn(const rlab_scenario *scenario)
{
    for (const char *line = scenario->warnings.at; line && *line; line += strcspn(line, "\n") + 1)
        rlab_log("warning: %.*s", (int)strcspn(line, "\n"), line);
}

bool rlab_fault_parse(const rlab_scenario *scenario, const char *text, rlab_fault *fault, rlab_error *error)
{
    rlab_arena arena = {0};
    rlab_tree root;
    *fault = (rlab_fault){0};
    const bool good = rlab_tree_parse(&arena, text, strlen(text), "the fault", false, &root, error) &&
                      rlab_bind(&arena, rlab_fault_settings, &root, fault, error) &&
                      rlab_fault_check(scenario, fault, error);
    rlab_arena_free(&arena);
    return good;
}
