#include "scenario/keys/write.h"

#include "scenario/yaml/encoding.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

json_t *rlab_json_number(double number)
{
    if (!isfinite(number))
        return json_null();
    return number == floor(number) && fabs(number) < 0x1p53 ? json_integer((json_int_t)number)
                                                            : json_real(number);
}

static json_t *whole_json(const rlab_setting *row, size_t whole)
{
    for (size_t i = 0; row->choices && row->choices[i]; i++)
        if (whole == RLAB_NAMED - i)
            return json_string(row->choices[i]);
    return whole == RLAB_UNSET ? NULL : json_integer((json_int_t)whole);
}

static json_t *series_json(const rlab_series *series)
{
    json_t *list = series->count ? json_array() : NULL;
    for (size_t i = 0; i < series->count; i++)
        json_array_append_new(list, rlab_json_number(series->at[i]));
    return list;
}

static json_t *matrices_json(const rlab_matrix_list *list)
{
    json_t *all = list->count ? json_array() : NULL, *matrix = NULL, *row = NULL;
    for (size_t i = 0; i < list->count * list->rows * list->columns; i++) {
        if (i % (list->rows * list->columns) == 0) {
            matrix = json_array();
            json_array_append_new(all, matrix);
        }
        if (i % list->columns == 0) {
            row = json_array();
            json_array_append_new(matrix, row);
        }
        json_t *re = rlab_json_number(creal(list->at[i]));
        json_array_append_new(
            row, cimag(list->at[i]) == 0 ? re : json_pack("[oo]", re, rlab_json_number(cimag(list->at[i]))));
    }
    return all;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static json_t *list_json(const rlab_setting *row, const void *value)
{
    RLAB_ITEMS(char) items;
    memcpy(&items, value, sizeof items);
    json_t *list = json_array();
    for (size_t i = 0; i < items.count; i++)
        json_array_append_new(list, rlab_settings_json(row->keys, items.at + i * row->size));
    return list;
}

/* NULL for a value that is unset. NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static json_t *value_json(const rlab_setting *row, const void *value)
{
    const rlab_range *range = value;
    switch (row->kind) {
    case RLAB_WHOLE:
        return whole_json(row, *(const size_t *)value);
    case RLAB_NUMBER:
        return isnan(*(const double *)value) ? NULL : rlab_json_number(*(const double *)value);
    case RLAB_FLAG:
        return json_boolean(*(const bool *)value);
    case RLAB_CHOICE:
        return json_string(row->choices[*(const size_t *)value]);
    case RLAB_TEXT:
        return json_string(*(const char *const *)value);
    case RLAB_SECTION:
        return rlab_settings_json(row->keys, value);
    case RLAB_SECTIONS:
        return list_json(row, value);
    case RLAB_SERIES:
        return series_json(value);
    case RLAB_RANGE:
        return range->from == range->to ? rlab_json_number(range->from)
                                        : json_pack("{soso}", "from", rlab_json_number(range->from), "to",
                                                    rlab_json_number(range->to));
    case RLAB_MATRICES:
        return matrices_json(value);
    }
    return NULL;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
json_t *rlab_settings_json(const rlab_setting *table, const void *base)
{
    json_t *section = json_object();
    for (const rlab_setting *row = table; row->name; row++) {
        json_t *value =
            rlab_setting_applies(table, row, base) ? value_json(row, (const char *)base + row->offset) : NULL;
        if (value)
            json_object_set_new(section, row->name, value);
    }
    return section;
}

/* Whether every YAML reader takes these words for text, with no quotes. 16qam is a name, and 0xa a number. */
static bool is_plain(const char *words)
{
    static const char *const reserved[] = {"null", "true", "false", "yes", "no", "on", "off", "y", "n", NULL};
    const size_t length = strspn(words, "abcdefghijklmnopqrstuvwxyz0123456789_-");
    return length && !words[length] && rlab_name_index(reserved, words) < 0 &&
           (isalpha((unsigned char)*words) ||
            (strchr("123456789", *words) && isalpha((unsigned char)words[length - 1])));
}

static void write_string(rlab_text *text, const char *words)
{
    if (is_plain(words)) {
        rlab_text_print(text, "%s", words);
        return;
    }
    rlab_text_add(text, "\"", 1);
    while (*words) {
        rlab_text_add(text, "\\", *words == '"' || *words == '\\');
        words += rlab_yaml_character(text, words);
    }
    rlab_text_add(text, "\"", 1);
}

/* YAML 1.1 readers take 1e-06 for text, and 1.0e-06 for a number. */
static void write_real(rlab_text *text, double number)
{
    rlab_text digits = {0};
    rlab_text_number(&digits, number);
    text->failed = text->failed || digits.failed;
    const size_t split = digits.failed ? 0 : strcspn(digits.at, ".e");
    if (!digits.failed)
        rlab_text_print(text, "%.*s%s%s", (int)split, digits.at, digits.at[split] == 'e' ? ".0" : "",
                        digits.at + split);
    rlab_text_free(&digits);
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static void write_flow(rlab_text *text, json_t *value)
{
    const char *key = NULL, *comma = "";
    json_t *child = NULL;
    size_t i = 0;
    if (json_is_object(value)) {
        rlab_text_add(text, "{", 1);
        json_object_foreach (value, key, child) {
            rlab_text_print(text, "%s%s: ", comma, key);
            write_flow(text, child);
            comma = ", ";
        }
        rlab_text_add(text, "}", 1);
    } else if (json_is_array(value)) {
        rlab_text_add(text, "[", 1);
        json_array_foreach (value, i, child) {
            rlab_text_add(text, ", ", i ? 2 : 0);
            write_flow(text, child);
        }
        rlab_text_add(text, "]", 1);
    } else if (json_is_string(value)) {
        write_string(text, json_string_value(value));
    } else if (json_is_integer(value)) {
        rlab_text_print(text, "%lld", json_integer_value(value));
    } else if (json_is_real(value)) {
        write_real(text, json_real_value(value));
    } else {
        rlab_text_print(text, "%s", json_is_true(value) ? "true" : "false");
    }
}

void rlab_yaml_write(rlab_text *text, json_t *scenario)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (scenario, key, value) {
        const bool items = json_is_object(json_array_get(value, 0));
        rlab_text_print(text, "%s:", key);
        for (size_t i = 0; i < (items ? json_array_size(value) : 1); i++) {
            rlab_text_print(text, "%s", items ? "\n  - " : " ");
            write_flow(text, items ? json_array_get(value, i) : value);
        }
        rlab_text_add(text, "\n", 1);
    }
}
