/* The key reference, for a terminal and for the docs. */
#include "scenario/keys/schema.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { PATH = 96, WIDTH = 100, INDENT = 4 };

typedef struct {
    rlab_text *out;
    bool markdown;
    const char *quote; /* around what is to be typed */
} page;

/* As a scenario would spell it: 4096, 0.5, 1e13. */
static void add_number(rlab_text *text, double number)
{
    const double power = number == 0 ? 0 : floor(log10(fabs(number))), digits = number / pow(10, power);
    if (fabs(power) >= 6 && fabs(digits * 10 - round(digits * 10)) < 1e-9)
        rlab_text_print(text, "%ge%.0f", digits, power);
    else
        rlab_text_number(text, number);
}

static void add_values(const page *p, rlab_text *text, const rlab_setting *row)
{
    static const char *const kinds[] = {
        [RLAB_WHOLE] = "a whole number",
        [RLAB_NUMBER] = "a number",
        [RLAB_FLAG] = "true or false",
        [RLAB_CHOICE] = "one of",
        [RLAB_TEXT] = "text",
        [RLAB_SECTION] = "a section",
        [RLAB_SECTIONS] = "a list of sections",
        [RLAB_SERIES] = "a number, a list or {from, to, step}",
        [RLAB_RANGE] = "a number or {from, to}",
        [RLAB_MATRICES] = "a list of matrices",
    };
    rlab_text_print(text, "%s", kinds[row->kind]);
    if (row->kind == RLAB_SECTION && rlab_settings_named(row->keys))
        rlab_text_print(text, ", or its name alone");
    for (size_t i = 0; row->kind == RLAB_CHOICE && row->choices[i]; i++)
        rlab_text_print(text, "%s %s%s%s", i ? "," : "", p->quote, row->choices[i], p->quote);
    if (row->least == row->most)
        return;
    rlab_text_print(text, ", ");
    add_number(text, row->least);
    rlab_text_print(text, " to ");
    add_number(text, row->most);
    rlab_text_print(text, "%s", row->kind == RLAB_SECTIONS ? " of them" : "");
    for (size_t i = 0; row->kind == RLAB_WHOLE && row->choices && row->choices[i]; i++)
        rlab_text_print(text, ", or %s%s%s", p->quote, row->choices[i], p->quote);
}

static void add_meaning(const page *p, rlab_text *text, const rlab_setting *table, const rlab_setting *row)
{
    size_t named = 0;
    for (size_t i = 0; row->only && table->choices[i]; i++)
        if (rlab_setting_is_for(row, table->choices[i]))
            rlab_text_print(text, "%s%s%s%s", named++ ? ", " : "for ", p->quote, table->choices[i], p->quote);
    rlab_text_print(text, "%s%s", named ? ": " : "", row->help);
}

static void add_wrapped(rlab_text *out, const rlab_text *words)
{
    for (const char *rest = words->at; rest && *rest; rest += *rest == ' ') {
        size_t length = strnlen(rest, WIDTH - INDENT);
        for (size_t end = length; rest[length] && rest[length] != ' ' && end > 0; end--)
            length = rest[end] == ' ' ? end : length;
        rlab_text_print(out, "%*s%.*s\n", INDENT, "", (int)length, rest);
        rest += length;
    }
}

static void add_key(const page *p, const rlab_setting *table, const rlab_setting *row, const char *path)
{
    rlab_text words = {0};
    const char *quote = row->fallback ? p->quote : "";
    const char *fallback = row->fallback ? row->fallback : row->required ? "required" : "";
    if (p->markdown) {
        rlab_text_print(p->out, "| `%s` | ", path);
        add_values(p, p->out, row);
        rlab_text_print(p->out, " | %s%s%s | ", quote, fallback, quote);
        add_meaning(p, p->out, table, row);
        rlab_text_print(p->out, " |\n");
        return;
    }
    rlab_text_print(p->out, "%s\n", path);
    add_meaning(p, &words, table, row);
    add_wrapped(p->out, &words);
    words.count = 0;
    add_values(p, &words, row);
    rlab_text_print(&words, "%s%s%s", *fallback ? "; " : "", row->fallback ? "default " : "", fallback);
    add_wrapped(p->out, &words);
    p->out->failed = p->out->failed || words.failed;
    rlab_text_free(&words);
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static void add_keys(const page *p, const rlab_setting *table, const char *prefix)
{
    for (const rlab_setting *row = table; row->name; row++) {
        char path[PATH], inner[PATH];
        snprintf(path, sizeof path, "%.60s%s", prefix, row->name);
        add_key(p, table, row, path);
        snprintf(inner, sizeof inner, "%.60s.%s", path, row->kind == RLAB_SECTIONS ? "N." : "");
        if (row->keys)
            add_keys(p, row->keys, inner);
    }
}

void rlab_schema_text(rlab_text *text, bool markdown)
{
    if (markdown)
        rlab_text_print(text, "| Key | Values | Default | Meaning |\n|---|---|---|---|\n");
    add_keys(&(page){text, markdown, markdown ? "`" : ""}, rlab_settings, "");
    for (const rlab_study_key *key = rlab_study_keys; key < rlab_study_keys + RLAB_COUNT(rlab_study_keys);
         key++) {
        if (markdown)
            rlab_text_print(text, "| `%s` | %s |  | %s |\n", key->name, key->values, key->help);
        else
            rlab_text_print(text, "%s\n%*s%s\n%*s%s\n", key->name, INDENT, "", key->help, INDENT, "",
                            key->values);
    }
}
