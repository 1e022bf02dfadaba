#include "results/report/settings.h"

#include "results/draw/html.h"
#include "scenario/keys/write.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_VALUE = 2000 };

/* Keys as --set takes them, but that each key of the relays has one row.
 * NOLINTNEXTLINE(misc-no-recursion): as deep as the JSON reader allows */
static void flatten_section(json_t *flat, const char *name, json_t *section)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (section, key, value) {
        json_t *path = strcmp(key, "name") == 0 ? json_string(name) : json_sprintf("%s.%s", name, key);
        if (path && json_object_get(value, "name"))
            flatten_section(flat, json_string_value(path), value);
        else
            json_object_set(flat, json_string_value(path), value);
        json_decref(path);
    }
}

static bool all_equal(json_t *const *values, size_t count)
{
    for (size_t i = 1; i < count; i++)
        if (!json_equal(values[0], values[i]))
            return false;
    return true;
}

/* One value where the relays agree, and otherwise a list. */
static json_t *relay_values(json_t *relays, const char *key)
{
    const size_t count = RLAB_MIN(json_array_size(relays), RLAB_MAX_RELAYS);
    json_t *values[RLAB_MAX_RELAYS] = {0};
    for (size_t k = 0; k < count; k++)
        values[k] = json_object_get(json_array_get(relays, k), key);
    if (all_equal(values, count))
        return json_incref(values[0]);
    json_t *list = json_array();
    for (size_t k = 0; k < count; k++)
        json_array_append_new(list, values[k] ? json_incref(values[k]) : json_string("none"));
    return list;
}

static void flatten_relays(json_t *flat, json_t *relays)
{
    json_t *columns = json_object(), *relay = NULL, *value = NULL;
    const char *key = NULL;
    size_t k = 0;
    json_array_foreach (relays, k, relay)
        json_object_foreach (relay, key, value)
            if (!json_object_get(columns, key))
                json_object_set_new(columns, key, relay_values(relays, key));
    json_object_set_new(flat, "relays", json_integer((json_int_t)json_array_size(relays)));
    flatten_section(flat, "relays", columns);
    json_decref(columns);
}

static json_t *flatten(json_t *scenario)
{
    json_t *flat = json_object(), *value = NULL;
    const char *key = NULL;
    json_object_foreach (scenario, key, value) {
        if (strcmp(key, "replay_of") == 0)
            continue;
        if (strcmp(key, "relays") == 0)
            flatten_relays(flat, value);
        else if (json_is_object(value))
            flatten_section(flat, key, value);
        else
            json_object_set(flat, key, value);
    }
    return flat;
}

static void write_value(rlab_text *out, json_t *value)
{
    if (!value || json_is_string(value)) {
        rlab_html(out, "td", value ? json_string_value(value) : "–");
        return;
    }
    rlab_text yaml = {0};
    json_t *nameless = json_pack("{sO}", "", value);
    rlab_yaml_write(&yaml, nameless);
    json_decref(nameless);
    if (yaml.count > LONGEST_VALUE) {
        for (yaml.count = LONGEST_VALUE; (yaml.at[yaml.count] & 0xc0) == 0x80;)
            yaml.count--;
        rlab_text_print(&yaml, "…");
    }
    rlab_html(out, "td", yaml.at ? yaml.at + strspn(yaml.at, ": \n") : "");
    out->failed = out->failed || yaml.failed;
    rlab_text_free(&yaml);
}

static bool differs(json_t *const *flat, size_t count, const char *key)
{
    for (size_t r = 1; r < count; r++) {
        json_t *first = json_object_get(flat[0], key), *other = json_object_get(flat[r], key);
        if (first != other && !json_equal(first, other))
            return true;
    }
    return false;
}

/* A narrow page may break a key after its dots. */
static void write_key(rlab_text *out, const char *key)
{
    rlab_text escaped = {0};
    rlab_text_escape(&escaped, key);
    rlab_text_print(out, "<th scope=\"row\">");
    for (size_t i = 0; i < escaped.count; i++)
        rlab_text_print(out, "%c%s", escaped.at[i], escaped.at[i] == '.' ? "<wbr>" : "");
    rlab_text_print(out, "</th>");
    out->failed = out->failed || escaped.failed;
    rlab_text_free(&escaped);
}

/* The keys of all the runs, with those of one section together. */
static json_t *all_keys(json_t *const *flat, size_t count)
{
    json_t *keys = json_object(), *value = NULL;
    const char *key = NULL;
    for (const rlab_setting *section = rlab_settings; section->name; section++)
        for (size_t r = 0, length = strlen(section->name); r < count; r++)
            json_object_foreach (flat[r], key, value)
                if (strcspn(key, ".") == length && strncmp(key, section->name, length) == 0)
                    json_object_set(keys, key, value);
    for (size_t r = 0; r < count; r++)
        json_object_update_missing(keys, flat[r]);
    return keys;
}

/* A row for each key that differs or, with `alike`, for each that does not. */
static void write_rows(rlab_text *out, json_t *keys, json_t *const *flat, size_t count, bool alike)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (keys, key, value) {
        if (differs(flat, count, key) == alike)
            continue;
        rlab_text_print(out, "<tr>");
        write_key(out, key);
        for (size_t r = 0; r < (alike ? 1 : count); r++)
            write_value(out, json_object_get(flat[r], key));
        rlab_text_print(out, "</tr>\n");
    }
    rlab_html_table_end(out);
}

/* A key that only some runs have, such as an option of one scheme, counts only if it differs among those. */
static bool differs_where_given(json_t *const *flat, size_t count, const char *key)
{
    json_t *given[RLAB_MAX_RUNS] = {0};
    size_t having = 0;
    for (size_t r = 0; r < count; r++)
        if (json_object_get(flat[r], key))
            given[having++] = flat[r];
    const char *dot = strrchr(key, '.');
    const bool explained = dot && differs(flat, count, strndupa(key, RLAB_MIN((size_t)(dot - key), 200)));
    return explained ? differs(given, having, key) : differs(flat, count, key);
}

static json_t *relay_value(const rlab_run *run, size_t relay, const char *key)
{
    return json_object_get(json_array_get(json_object_get(rlab_run_scenario(run), "relays"), relay), key);
}

/* Names the one relay whose `key` differs, as in relays.2.delay. False if it is not just one. */
static bool set_one_relay(rlab_run *runs, size_t count, const char *key)
{
    size_t differing = 0, which = 0;
    for (size_t k = 0; k < RLAB_MAX_RELAYS; k++) {
        json_t *values[RLAB_MAX_RUNS] = {0};
        for (size_t r = 0; r < count; r++)
            values[r] = relay_value(&runs[r], k, key);
        for (size_t r = 1; r < count; r++) {
            if (values[r] != values[0] && !json_equal(values[r], values[0])) {
                differing++;
                which = k;
                break;
            }
        }
    }
    char path[128];
    snprintf(path, sizeof path, "relays.%zu.%.80s", which + 1, key);
    for (size_t r = 0; differing == 1 && r < count; r++)
        json_object_set(runs[r].values, path, relay_value(&runs[r], which, key));
    return differing == 1;
}

/* Whether a key says nothing of the link, or only follows from another that differs. */
static bool goes_unsaid(json_t *const *flat, size_t count, const char *key)
{
    static const char *const aside[] = {"title",   "snr_db", "ebn0_db",       "stop", "expect",
                                        "network", "lanes",  "max_memory_mb", NULL};
    if (strcmp(key, "guard") == 0)
        return differs(flat, count, "relays.delay") || differs(flat, count, "scheme");
    return rlab_name_index(aside, strndupa(key, RLAB_MIN(strcspn(key, "."), 200))) >= 0;
}

void rlab_settings_find_values(rlab_run *runs, size_t count)
{
    json_t *flat[RLAB_MAX_RUNS] = {0}, *value = NULL;
    const char *key = NULL;
    for (size_t r = 0; r < count; r++) {
        flat[r] = flatten(rlab_run_scenario(&runs[r]));
        json_object_clear(runs[r].values);
    }
    json_t *keys = all_keys(flat, count);
    json_object_foreach (keys, key, value) {
        if (goes_unsaid(flat, count, key) || !differs_where_given(flat, count, key) ||
            (strncmp(key, "relays.", 7) == 0 && !differs(flat, count, "relays") &&
             set_one_relay(runs, count, key + 7)))
            continue;
        for (size_t r = 0; r < count; r++)
            json_object_set(runs[r].values, key, json_object_get(flat[r], key));
    }
    for (size_t r = 0; r < count; r++)
        json_decref(flat[r]);
    json_decref(keys);
}

static void write_differences(const rlab_run *runs, size_t count, json_t *keys, json_t *const *flat,
                              rlab_text *out)
{
    const char *columns[RLAB_MAX_RUNS + 2] = {"Setting"};
    char numbers[RLAB_MAX_RUNS][16];
    if (count > RLAB_MAX_RUNS) {
        rlab_html(out, "p",
                  "The runs are too many to set side by side. The study's scenario.yaml has each in full.");
        return;
    }
    rlab_text_print(out, "<h3>What differs</h3>\n<ol>");
    for (size_t r = 0; r < count; r++) {
        rlab_html(out, "li", rlab_run_label(&runs[r]));
        snprintf(numbers[r], sizeof numbers[r], "Run %u", (unsigned)r + 1);
        columns[1 + r] = numbers[r];
    }
    rlab_text_print(out, "</ol>");
    rlab_html_table(out, "settings differs", columns);
    write_rows(out, keys, flat, count, false);
}

void rlab_page_settings(const rlab_run *runs, size_t count, rlab_text *out)
{
    json_t **flat = calloc(count, sizeof(json_t *)), *value = NULL;
    const char *key = NULL;
    if (!flat) {
        out->failed = true;
        return;
    }
    for (size_t r = 0; r < count; r++) {
        flat[r] = flatten(rlab_run_scenario(&runs[r]));
        if (strcmp(rlab_json_text(flat[r], "title"), rlab_run_label(&runs[r])) == 0)
            json_object_del(flat[r], "title");
    }
    json_t *keys = all_keys(flat, count);
    bool any = false;
    json_object_foreach (keys, key, value)
        any = any || differs(flat, count, key);
    rlab_html(out, "h2 id=\"settings\"", "Settings");
    if (any)
        write_differences(runs, count, keys, flat, out);
    if (count > 1)
        rlab_html(out, "h3", "The same in every run");
    rlab_html_table(out, "settings", (const char *const[]){"Setting", "Value", NULL});
    write_rows(out, keys, flat, count, true);
    for (size_t r = 0; r < count; r++)
        json_decref(flat[r]);
    free(flat);
    json_decref(keys);
}
