#include "results/report/values.h"

#include "results/formats.h"
#include "scenario/keys/settings.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_OFFERED = 64 };

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the JSON reader allows */
void rlab_value_text(rlab_text *out, json_t *value)
{
    const char *key = NULL, *name = rlab_json_text(value, "name");
    json_t *item = NULL;
    size_t i = 0;
    if (json_is_string(value)) {
        rlab_text_print(out, "%s", json_string_value(value));
    } else if (json_is_number(value)) {
        rlab_text_print(out, "%.10g", json_number_value(value));
    } else if (json_is_array(value)) {
        rlab_text_print(out, "[");
        json_array_foreach (value, i, item) {
            rlab_text_print(out, "%s", i ? ", " : "");
            rlab_value_text(out, item);
        }
        rlab_text_print(out, "]");
    } else if (json_is_object(value)) {
        rlab_text_print(out, "%s", name);
        json_object_foreach (value, key, item) {
            if (*name && strcmp(key, "name") == 0)
                continue;
            rlab_text_print(out, "%s%s: ", i++ ? ", " : *name ? " {" : "{", key);
            rlab_value_text(out, item);
        }
        rlab_text_print(out, "%s", i ? "}" : *name ? "" : "{}");
    } else {
        rlab_text_print(out, "%s", json_is_true(value) ? "true" : json_is_false(value) ? "false" : "none");
    }
}

bool rlab_value_is(json_t *value, const char *words)
{
    char *end = NULL;
    const double number = strtod(words, &end);
    if (!value || !*words)
        return false;
    if (json_is_number(value) && !*end && number == json_number_value(value))
        return true;
    rlab_text text = {0};
    rlab_value_text(&text, value);
    const bool same = text.at && strcmp(text.at, words) == 0;
    rlab_text_free(&text);
    return same || strcmp(rlab_json_text(value, "name"), words) == 0;
}

static bool is_setting(const char *key)
{
    for (const rlab_setting *row = rlab_settings; row->name; row++)
        if (strcmp(row->name, key) == 0)
            return true;
    return strchr(key, '.') != NULL;
}

static void add_pair(rlab_text *out, const char *key, json_t *value)
{
    /* The values of these keys say what they are, and so do the names in a group of variants. */
    static const char *const plain[] = {"scheme", "scheme.name", "modulation", "forwarding", "title", NULL};
    const bool is_snr = strcmp(key, "snr_db") == 0, is_level = is_snr || strcmp(key, "ebn0_db") == 0;
    if (is_level)
        rlab_text_print(out, "%s ", is_snr ? "SNR" : "Eb/N0");
    else if (rlab_name_index(plain, key) < 0 && is_setting(key))
        rlab_text_print(out, "%s = ", strncmp(key, "channel.", 8) == 0 ? key + 8 : key);
    rlab_value_text(out, value);
    rlab_text_print(out, "%s", is_level ? " dB" : "");
}

void rlab_values_text(rlab_text *out, json_t *values, json_t *keys, bool inside)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (values, key, value) {
        if ((json_object_get(keys, key) != NULL) != inside)
            continue;
        rlab_text_print(out, "%s", out->count ? ", " : "");
        add_pair(out, key, value);
    }
}

static void add_cell(rlab_text *out, const char *key, json_t *value)
{
    static const char *const taken[] = {"run",  "label", "axis", "rate",   "target", "over",   "note",
                                        "bits", "ber",   "fer",  "frames", "outage", "snr_db", NULL};
    rlab_text words = {0};
    if (key)
        rlab_text_print(&words, "%s%s", rlab_name_index(taken, key) >= 0 ? "vary." : "", key);
    else if (value)
        rlab_value_text(&words, value);
    rlab_text_print(out, ",");
    if (json_is_number(value))
        rlab_csv_number(out, json_number_value(value), ',');
    else
        rlab_csv_text(out, words.at ? words.at : "");
    if (!out->failed)
        out->at[--out->count] = 0;
    rlab_text_free(&words);
}

void rlab_values_csv(rlab_text *out, const rlab_run *runs, size_t count, const rlab_run *run)
{
    json_t *keys = json_object(), *value = NULL;
    const char *key = NULL;
    for (size_t r = 0; r < count; r++)
        json_object_update_missing(keys, runs[r].values);
    json_object_foreach (keys, key, value)
        add_cell(out, run ? NULL : key, run ? json_object_get(run->values, key) : NULL);
    json_decref(keys);
}

void rlab_values_keep_common(json_t *common, json_t *values)
{
    const char *key = NULL;
    json_t *value = NULL;
    void *next = NULL;
    json_object_foreach_safe(common, next, key, value)
    {
        if (!json_equal(value, json_object_get(values, key)))
            json_object_del(common, key);
    }
}

json_t *rlab_key_values(const rlab_run *runs, size_t count, const char *key)
{
    json_t *list = json_array();
    for (const rlab_run *run = runs; run < runs + count; run++) {
        json_t *value =
            key ? json_incref(json_object_get(run->values, key)) : json_string_nocheck(rlab_run_label(run));
        size_t i = key ? 0 : json_array_size(list);
        while (i < json_array_size(list) && !json_equal(json_array_get(list, i), value))
            i++;
        if (value && i == json_array_size(list))
            json_array_append(list, value);
        json_decref(value);
    }
    return list;
}

bool rlab_all_numbers(json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        if (!json_is_number(json_array_get(list, i)))
            return false;
    return true;
}

static bool all_have(const rlab_run *runs, size_t count, const char *key)
{
    for (size_t r = 0; r < count; r++)
        if (!json_object_get(runs[r].values, key))
            return false;
    return true;
}

const char *rlab_likeliest_key(const rlab_run *runs, size_t count)
{
    const char *key = NULL, *best = NULL;
    json_t *value = NULL;
    size_t most = 0;
    json_object_foreach (runs[0].values, key, value) {
        json_t *list = rlab_key_values(runs, count, key);
        const size_t score = rlab_all_numbers(list) && strcmp(key, "seed") != 0 ? json_array_size(list) : 0;
        if (json_array_size(list) > 1 && score >= most && all_have(runs, count, key)) {
            best = key;
            most = score;
        }
        json_decref(list);
    }
    return best;
}

bool rlab_check_key(const rlab_run *runs, size_t count, const char *what, const char *key,
                    const char *const *others, rlab_error *error)
{
    const char *names[MOST_OFFERED + 1] = {0}, *name = NULL;
    json_t *value = NULL;
    size_t offered = 0;
    if (all_have(runs, count, key))
        return true;
    while (others && *others)
        names[offered++] = *others++;
    json_object_foreach (runs[0].values, name, value)
        if (offered < MOST_OFFERED && all_have(runs, count, name))
            names[offered++] = name;
    return offered ? rlab_refuse_name(error, what, key, names)
                   : RLAB_REFUSE(error, "%s is not a key that these runs vary", key);
}

bool rlab_runs_label(rlab_run *runs, size_t count)
{
    json_t *common = count > 1 ? json_copy(runs[0].values) : NULL, *seen = json_object();
    for (size_t r = 0; r < count; r++)
        rlab_values_keep_common(common, runs[r].values);
    for (size_t r = 0; r < count; r++) {
        rlab_text_free(&runs[r].label);
        rlab_values_text(&runs[r].label, runs[r].values, common, false);
        if (runs[r].label.count)
            json_object_set_new_nocheck(seen, runs[r].label.at, json_true());
    }
    const bool apart = json_object_size(seen) == count;
    json_decref(common);
    json_decref(seen);
    return apart;
}
