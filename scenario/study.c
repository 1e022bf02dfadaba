#include "scenario/study.h"

#include "scenario/keys/bind.h"
#include "scenario/keys/path.h"
#include "scenario/keys/values.h"
#include "scenario/load.h"
#include "scenario/study_values.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { WORD = 64 };

#define REFUSE_AT(node, error, ...) ((void)RLAB_REFUSE(error, __VA_ARGS__), rlab_tree_blame(node, error))

static bool has_variants(const rlab_tree *varied)
{
    return varied->kind == RLAB_TREE_MAP;
}

static bool is_path(const char *a, const char *b)
{
    return rlab_path_leads(a, b) && rlab_path_leads(b, a);
}

/* snr_db and ebn0_db replace each other. */
static bool sets_the_same(const char *a, const char *b)
{
    const bool both_points =
        (is_path(a, "snr_db") && is_path(b, "ebn0_db")) || (is_path(a, "ebn0_db") && is_path(b, "snr_db"));
    return both_points || is_path(a, b);
}

/* Turns {from, to, step} into its list. The values are rounded to 12 digits, so that 3 * 0.1 is 0.3. */
static bool expand_range(rlab_arena *arena, rlab_tree *varied, rlab_error *error)
{
    static const rlab_setting row = {RLAB_VARY_KEY, RLAB_SERIES, .least = -1e15, .most = 1e15};
    const rlab_tree *blamed = varied;
    rlab_series series = {0};
    if (!rlab_value_read(arena, &row, varied, &series, &blamed, error)) {
        rlab_error_prefix(error, "vary.%s: ", varied->key);
        return rlab_tree_blame(blamed, error);
    }
    rlab_tree *items = RLAB_TAKE(arena, rlab_tree, series.count);
    char *digits = RLAB_TAKE(arena, char, series.count *WORD);
    if (!items || !digits)
        return RLAB_NO_MEMORY(error);
    for (size_t i = 0; i < series.count; i++) {
        snprintf(&digits[i * WORD], WORD, "%.12g", series.at[i]);
        items[i] = (rlab_tree){RLAB_TREE_SCALAR, .text = &digits[i * WORD], .origin = varied->origin,
                               .line = varied->line};
    }
    varied->kind = RLAB_TREE_LIST;
    varied->children = items;
    varied->count = series.count;
    return true;
}

static bool check_variants(const rlab_tree *group, rlab_error *error)
{
    if (group->key[strspn(group->key, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-")] ||
        !*group->key)
        return REFUSE_AT(group, error,
                         "vary: a group of variants has a name of letters, digits, _ and -, not '%.60s'",
                         group->key);
    for (const rlab_tree *variant = group->children; variant < group->children + group->count; variant++) {
        if (variant->kind != RLAB_TREE_MAP && variant->kind != RLAB_TREE_NULL)
            return REFUSE_AT(
                variant, error,
                "vary.%s: '%s' is no key of a scenario, so it names a group of variants, and each is keys "
                "with values, as in %.60s: {selection: relay}",
                group->key, group->key, variant->key);
        for (size_t i = 0; i < variant->count; i++)
            if (rlab_path_leads(RLAB_VARY_KEY, variant->children[i].key))
                return REFUSE_AT(&variant->children[i], error, "a variant cannot have a vary of its own");
    }
    return true;
}

static bool read_varied(rlab_arena *arena, rlab_tree *varied, rlab_error *error)
{
    char top[WORD];
    snprintf(top, sizeof top, "%.*s", (int)strcspn(varied->key, ".["), varied->key);
    const bool is_key = rlab_setting_find(rlab_settings, top) != NULL;
    if (!is_key && (!has_variants(varied) || rlab_tree_child(varied, "from")))
        return rlab_refuse_stranger(rlab_settings, top, error) || rlab_tree_blame(varied, error);
    if (is_key && rlab_tree_child(varied, "from") && !expand_range(arena, varied, error))
        return false;
    if (is_key && varied->kind != RLAB_TREE_LIST)
        return REFUSE_AT(
            varied, error, "vary.%s: expected a list of values or {from, to, step}, but found %s%s",
            varied->key, rlab_tree_words(varied),
            has_variants(varied) ? "; variants go under a name that is no key, such as variant" : "");
    if (!varied->count)
        return REFUSE_AT(varied, error, "vary.%s: give at least one value", varied->key);
    return is_key || check_variants(varied, error);
}

/* --set on a varied key, or on a group of variants, keeps that one value. */
static bool narrow(rlab_arena *arena, rlab_tree *varied, const char *set, rlab_error *error)
{
    const char *text = strchr(set, '=') + 1;
    rlab_tree *one = RLAB_TAKE(arena, rlab_tree, 1);
    if (!one)
        return RLAB_NO_MEMORY(error);
    if (has_variants(varied) && !rlab_tree_child(varied, text))
        return RLAB_REFUSE(error, "--set %s: vary.%s has no such variant; its first is '%s'", set,
                           varied->key, varied->children->key);
    if (!text[strspn(text, " \t")])
        return RLAB_REFUSE(error, "--set %s: the value is missing", set);
    if (has_variants(varied))
        *one = *rlab_tree_child(varied, text);
    else if (!rlab_tree_parse(arena, text, strlen(text), "--set", false, one, error))
        return false;
    varied->children = one;
    varied->count = 1;
    return true;
}

/* Whether one of the values of `varied` sets a key that passes the test. */
static bool any_change(const rlab_tree *varied, bool (*test)(const char *, const char *), const char *path)
{
    if (!has_variants(varied))
        return test(path, varied->key);
    for (const rlab_tree *variant = varied->children; variant < varied->children + varied->count; variant++)
        for (size_t i = 0; i < variant->count; i++)
            if (test(path, variant->children[i].key))
                return true;
    return false;
}

/* A key that two of them set would have one value in the run, and another in its name. */
static bool check_apart(const rlab_tree *a, const rlab_tree *b, rlab_error *error)
{
    const char *shared = !has_variants(a) && any_change(b, sets_the_same, a->key) ? a->key : NULL;
    for (size_t v = 0; has_variants(a) && v < a->count; v++)
        for (size_t i = 0; i < a->children[v].count; i++)
            if (any_change(b, sets_the_same, a->children[v].children[i].key))
                shared = a->children[v].children[i].key;
    return !shared || REFUSE_AT(b, error, "vary: both %s and %s set %s; leave it to one of them", a->key,
                                b->key, shared);
}

static bool check_distinct(const rlab_tree *varied, rlab_error *error)
{
    json_t *values = has_variants(varied) ? NULL : rlab_study_value(varied);
    bool good = true;
    for (size_t i = 0; good && i < json_array_size(values); i++)
        for (size_t j = 0; good && j < i; j++)
            good = !json_equal(json_array_get(values, i), json_array_get(values, j)) ||
                   REFUSE_AT(&varied->children[i], error, "vary.%s: values %zu and %zu are the same",
                             varied->key, j + 1, i + 1);
    json_decref(values);
    return good;
}

static bool count_runs(rlab_study_plan *plan, const rlab_tree *node, double count, rlab_error *error)
{
    if (count > RLAB_MAX_STUDY_RUNS)
        return REFUSE_AT(node, error,
                         "%s: the study has %.15g runs, and the most is %d; vary less, or split it",
                         node->key, count, RLAB_MAX_STUDY_RUNS);
    plan->count = (size_t)count;
    return true;
}

static bool read_vary(rlab_study_plan *plan, const rlab_tree *vary, rlab_error *error)
{
    if (vary->kind != RLAB_TREE_MAP)
        return REFUSE_AT(
            vary, error,
            "vary: expected keys with lists of values, as in {scheme: [alamouti, golden]}, but found %s",
            rlab_tree_words(vary));
    if (vary->count > RLAB_MAX_VARIED)
        return REFUSE_AT(vary, error, "vary: there are %zu keys, and the most is %d", vary->count,
                         RLAB_MAX_VARIED);
    double count = 1;
    for (size_t k = 0; k < vary->count; k++) {
        rlab_tree *varied = &plan->varied[plan->varied_count++];
        *varied = vary->children[k];
        if (!read_varied(&plan->arena, varied, error))
            return false;
        const rlab_tree whole = *varied;
        size_t kept = 0;
        for (size_t i = 0; i < plan->sets.count; i++) {
            const char *set = plan->sets.at[i];
            if (!strchr(set, '=') || !sets_the_same(set, varied->key)) {
                plan->sets.at[kept++] = set;
                continue;
            }
            if (!is_path(set, varied->key))
                return RLAB_REFUSE(error, "--set %s: the study varies %s, which gives the points too", set,
                                   varied->key);
            *varied = whole;
            if (!narrow(&plan->arena, varied, set, error))
                return false;
        }
        plan->sets.count = kept;
        count *= (double)varied->count;
    }
    bool good = count_runs(plan, vary, count, error);
    for (size_t k = 0; k < plan->varied_count; k++) {
        good = good && check_distinct(&plan->varied[k], error);
        for (size_t j = 0; j < k; j++)
            good = good && check_apart(&plan->varied[j], &plan->varied[k], error);
    }
    return good && rlab_path_assign(&plan->arena, &plan->base, RLAB_VARY_KEY "=null", error);
}

static bool is_map(const rlab_tree *node)
{
    return node && node->kind == RLAB_TREE_MAP;
}

static bool read_runs(rlab_study_plan *plan, const rlab_tree *runs, rlab_error *error)
{
    static const char *const beside[] = {RLAB_RUNS_KEY, "title", "$schema", NULL};
    if (runs->kind != RLAB_TREE_LIST || !runs->count)
        return REFUSE_AT(runs, error,
                         "runs: expected a list of runs, as relaylab writes it; to make a study, use vary");
    for (const rlab_tree *key = plan->base.children; key < plan->base.children + plan->base.count; key++)
        if (rlab_name_index(beside, key->key) < 0)
            return REFUSE_AT(key, error, "%s: beside runs there is only a title; --set changes every run",
                             key->key);
    const rlab_tree *first = rlab_tree_child(runs->children, "values");
    for (const rlab_tree *run = runs->children; run < runs->children + runs->count; run++) {
        const rlab_tree *values = rlab_tree_child(run, "values");
        bool good = run->count == 2 && is_map(values) && is_map(rlab_tree_child(run, "scenario")) &&
                    values->count == first->count;
        for (size_t k = 0; good && k < values->count; k++)
            good = rlab_tree_child(first, values->children[k].key) != NULL;
        if (!good)
            return REFUSE_AT(run, error,
                             "runs: each has a scenario, and values with the same keys as the others'");
    }
    for (size_t i = 0; i < plan->sets.count; i++)
        for (size_t k = 0; k < first->count; k++)
            if (rlab_path_leads(plan->sets.at[i], first->children[k].key))
                return RLAB_REFUSE(error,
                                   "--set %s: the runs are named by their %s, so it cannot be changed here",
                                   plan->sets.at[i], first->children[k].key);
    plan->runs = runs;
    return count_runs(plan, runs, (double)runs->count, error);
}

bool rlab_study_read(rlab_study_plan *plan, const rlab_text *bytes, const char *origin,
                     const rlab_word_list *sets, rlab_error *error)
{
    plan->origin = origin;
    bool good =
        rlab_scenario_tree(&plan->arena, bytes->at, bytes->count, origin, &plan->base, &plan->guessed, error);
    for (size_t i = 0; good && sets && i < sets->count; i++) {
        if (rlab_path_leads(RLAB_VARY_KEY, sets->at[i]))
            good = rlab_path_assign(&plan->arena, &plan->base, sets->at[i], error);
        else
            plan->sets.at[plan->sets.count++] = sets->at[i];
    }
    if (!good)
        return false;
    const rlab_tree *vary = rlab_tree_child(&plan->base, RLAB_VARY_KEY),
                    *runs = rlab_tree_child(&plan->base, RLAB_RUNS_KEY);
    return runs ? read_runs(plan, runs, error) : !vary || read_vary(plan, vary, error);
}

void rlab_study_free(rlab_study_plan *plan)
{
    rlab_arena_free(&plan->arena);
}

static const rlab_tree *value_in(const rlab_study_plan *plan, size_t run, size_t k)
{
    for (size_t later = k + 1; later < plan->varied_count; later++)
        run /= plan->varied[later].count;
    return &plan->varied[k].children[run % plan->varied[k].count];
}

static size_t depth_of(const char *path)
{
    size_t dots = 0;
    for (; *path; path++)
        dots += *path == '.';
    return RLAB_MIN(dots, RLAB_MAX_DEPTH);
}

/* Shorter paths go first, so that a value of `relays` does not wipe out one of `relays.2.delay`. */
static bool put_values(const rlab_study_plan *plan, size_t run, rlab_arena *arena, rlab_tree *root,
                       rlab_error *error)
{
    bool good = true;
    for (size_t depth = 0; depth <= RLAB_MAX_DEPTH; depth++) {
        for (size_t k = 0; k < plan->varied_count; k++) {
            const rlab_tree *varied = &plan->varied[k], *value = value_in(plan, run, k);
            for (size_t i = 0; good && i < (has_variants(varied) ? value->count : 1); i++) {
                const rlab_tree *change = has_variants(varied) ? &value->children[i] : value;
                const char *path = has_variants(varied) ? change->key : varied->key;
                good = depth_of(path) != depth || rlab_path_put(arena, root, path, change, error);
            }
        }
    }
    return good;
}

static bool is_above(const char *path, const char *inner)
{
    return rlab_path_leads(path, inner) && !rlab_path_leads(inner, path);
}

/* For the same reason, a --set above a varied key goes before the values. Any other goes after them. */
static bool put_sets(const rlab_study_plan *plan, bool early, rlab_arena *arena, rlab_tree *root,
                     rlab_error *error)
{
    for (size_t i = 0; i < plan->sets.count; i++) {
        bool above = false;
        for (size_t k = 0; k < plan->varied_count; k++)
            above = above || any_change(&plan->varied[k], is_above, plan->sets.at[i]);
        if (above == early && !rlab_path_assign(arena, root, plan->sets.at[i], error))
            return false;
    }
    return true;
}

static json_t *values_of(const rlab_study_plan *plan, size_t run)
{
    if (plan->runs)
        return rlab_study_value(rlab_tree_child(&plan->runs->children[run], "values"));
    json_t *values = json_object();
    for (size_t k = 0; k < plan->varied_count; k++) {
        const rlab_tree *value = value_in(plan, run, k);
        json_object_set_new(values, plan->varied[k].key,
                            rlab_study_value(has_variants(&plan->varied[k])
                                                 ? &(rlab_tree){RLAB_TREE_SCALAR, .text = value->key}
                                                 : value));
    }
    return values;
}

json_t *rlab_study_heading(const rlab_study_plan *plan, size_t run)
{
    rlab_text name = {0};
    json_t *values = values_of(plan, run);
    rlab_study_name(&name, values);
    json_t *heading =
        json_pack("{sI ss so}", "number", (json_int_t)run + 1, "name", name.at, "values", values);
    rlab_text_free(&name);
    return heading;
}

bool rlab_study_blame(const rlab_study_plan *plan, size_t run, rlab_error *error)
{
    json_t *heading = rlab_study_heading(plan, run);
    const char *name = json_string_value(json_object_get(heading, "name"));
    rlab_error_prefix(error, "run %zu (%.300s): ", run + 1, name ? name : "");
    json_decref(heading);
    return false;
}

/* So that a run's folder is labelled truly when it is drawn alone. */
static bool entitle(const rlab_study_plan *plan, size_t run, rlab_scenario *scenario, rlab_error *error)
{
    rlab_text title = {0};
    json_t *values = values_of(plan, run);
    rlab_text_print(&title, "%s%s", scenario->title ? scenario->title : "", scenario->title ? "; " : "");
    rlab_study_name(&title, values);
    scenario->title = title.failed ? NULL : rlab_tree_string(&scenario->arena, title.at, title.count);
    json_decref(values);
    rlab_text_free(&title);
    return scenario->title || RLAB_NO_MEMORY(error);
}

bool rlab_study_scenario(const rlab_study_plan *plan, size_t run, rlab_scenario *scenario, rlab_error *error)
{
    *scenario = (rlab_scenario){0};
    rlab_arena *arena = &scenario->arena;
    rlab_tree root = plan->runs ? *rlab_tree_child(&plan->runs->children[run], "scenario") : plan->base;
    return (put_sets(plan, true, arena, &root, error) && put_values(plan, run, arena, &root, error) &&
            put_sets(plan, false, arena, &root, error) &&
            rlab_scenario_build(scenario, &root, plan->origin, plan->guessed, &plan->sets, error) &&
            (plan->runs || entitle(plan, run, scenario, error))) ||
           rlab_study_blame(plan, run, error);
}

json_t *rlab_study_title(const rlab_study_plan *plan)
{
    rlab_scenario bare = {0};
    rlab_tree root = plan->base;
    rlab_error ignored;
    for (size_t i = 0; i < plan->sets.count; i++)
        if (rlab_path_leads("title", plan->sets.at[i]))
            rlab_path_assign(&bare.arena, &root, plan->sets.at[i], &ignored);
    const rlab_tree *given = rlab_tree_child(&root, "title");
    bare.title = given && given->kind == RLAB_TREE_SCALAR && *given->text ? given->text : NULL;
    json_t *title = rlab_scenario_retitle(&bare, &plan->sets, &ignored) ? json_string(bare.title) : NULL;
    rlab_arena_free(&bare.arena);
    return title;
}
