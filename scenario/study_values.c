#include "scenario/study_values.h"

#include "scenario/keys/write.h"
#include "scenario/yaml/encoding.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static json_t *scalar_json(const char *text)
{
    char *end = NULL;
    const long long whole = strtoll(text, &end, 10);
    if (*text && !*end)
        return json_integer(whole);
    const double number = strtod(text, &end);
    if (*text && !*end && !text[strspn(text, "0123456789+-.eE")] && isfinite(number))
        return rlab_json_number(number);
    if (strcmp(text, "true") == 0 || strcmp(text, "false") == 0)
        return json_boolean(*text == 't');
    return json_string(text);
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the tree, which is bounded */
json_t *rlab_study_value(const rlab_tree *node)
{
    if (node->kind == RLAB_TREE_NULL)
        return json_null();
    if (node->kind == RLAB_TREE_SCALAR)
        return scalar_json(node->text);
    json_t *all = node->kind == RLAB_TREE_MAP ? json_object() : json_array();
    for (const rlab_tree *child = node->children; child < node->children + node->count; child++) {
        if (node->kind == RLAB_TREE_MAP)
            json_object_set_new(all, child->key, rlab_study_value(child));
        else
            json_array_append_new(all, rlab_study_value(child));
    }
    return all;
}

static void write_words(rlab_text *text, const char *words, bool quoted)
{
    rlab_text_add(text, "\"", quoted);
    while (*words) {
        rlab_text_add(text, "\\", quoted && (*words == '"' || *words == '\\'));
        words += rlab_yaml_character(text, words);
    }
    rlab_text_add(text, "\"", quoted);
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the tree, which is bounded */
static void write_value(rlab_text *text, json_t *value, bool quoted)
{
    const char *key = NULL;
    json_t *child = NULL;
    size_t i = 0;
    if (json_is_object(value)) {
        rlab_text_add(text, "{", 1);
        json_object_foreach (value, key, child) {
            rlab_text_add(text, ", ", i++ ? 2 : 0);
            write_words(text, key, quoted);
            rlab_text_add(text, ": ", 2);
            write_value(text, child, quoted);
        }
        rlab_text_add(text, "}", 1);
    } else if (json_is_array(value)) {
        rlab_text_add(text, "[", 1);
        json_array_foreach (value, i, child) {
            rlab_text_add(text, ", ", i ? 2 : 0);
            write_value(text, child, quoted);
        }
        rlab_text_add(text, "]", 1);
    } else if (json_is_string(value)) {
        write_words(text, json_string_value(value), quoted);
    } else if (json_is_integer(value)) {
        rlab_text_print(text, "%lld", json_integer_value(value));
    } else if (json_is_real(value)) {
        rlab_text_number(text, json_real_value(value));
    } else {
        rlab_text_print(text, "%s", json_is_true(value) ? "true" : json_is_false(value) ? "false" : "null");
    }
}

void rlab_study_value_text(rlab_text *text, json_t *value)
{
    write_value(text, value, false);
}

void rlab_study_name(rlab_text *text, json_t *values)
{
    const char *key = NULL, *comma = "";
    json_t *value = NULL;
    json_object_foreach (values, key, value) {
        rlab_text_print(text, "%s%s=", comma, key);
        write_value(text, value, false);
        comma = ", ";
    }
    rlab_text_print(text, "%s", *comma ? "" : "nothing varied");
}

void rlab_study_yaml(rlab_text *text, json_t *study)
{
    json_t *run = NULL;
    size_t i = 0;
    if (json_is_string(json_object_get(study, "title"))) {
        rlab_text_print(text, "title: ");
        write_value(text, json_object_get(study, "title"), true);
        rlab_text_add(text, "\n", 1);
    }
    rlab_text_print(text, "runs:\n");
    json_array_foreach (json_object_get(study, "runs"), i, run) {
        rlab_text lines = {0};
        rlab_text_print(text, "  - values: ");
        write_value(text, json_object_get(run, "values"), true);
        rlab_text_print(text, "\n    scenario:\n");
        rlab_yaml_write(&lines, json_object_get(run, "scenario"));
        for (const char *line = lines.at; !lines.failed && line && *line; line += strcspn(line, "\n") + 1)
            rlab_text_print(text, "      %.*s\n", (int)strcspn(line, "\n"), line);
        text->failed = text->failed || lines.failed;
        rlab_text_free(&lines);
    }
}
