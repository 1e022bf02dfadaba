#include "scenario/keys/bind.h"

#include "scenario/keys/values.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { PATH = 128 };

typedef struct {
    rlab_arena *arena;
    rlab_error *error;
} binder;

static bool blame(const binder *b, const rlab_tree *node, const char *path)
{
    if (*path)
        rlab_error_prefix(b->error, "%s: ", path);
    return rlab_tree_blame(node, b->error);
}

#define REFUSE_AT(b, node, path, ...) ((void)RLAB_REFUSE((b)->error, __VA_ARGS__), blame(b, node, path))

/* Adds the places that do have this key, for one that slipped in or out of its indentation. */
static void add_homes(const char *key, rlab_error *error)
{
    rlab_text homes = {0};
    if (rlab_setting_find(rlab_settings, key))
        rlab_text_print(&homes, "at the top");
    for (const rlab_setting *section = rlab_settings; section->name; section++)
        if (section->keys && rlab_setting_find(section->keys, key))
            rlab_text_print(&homes, "%sunder %s", homes.count ? " or " : "", section->name);
    const rlab_error cause = *error;
    const size_t split = strcspn(cause.text, "(");
    if (homes.count && strcmp(key, "name") != 0)
        (void)RLAB_REFUSE(error, "%.*s(that key belongs %s; here, %s", (int)split, cause.text, homes.at,
                          cause.text + split + (cause.text[split] != 0));
    rlab_text_free(&homes);
}

bool rlab_refuse_stranger(const rlab_setting *table, const char *key, rlab_error *error)
{
    const char *names[RLAB_MAX_SETTINGS + 2] = {0};
    size_t count = 0;
    for (; count < RLAB_MAX_SETTINGS && table[count].name; count++)
        names[count] = table[count].name;
    names[count] = table == rlab_settings ? "vary" : NULL;
    rlab_refuse_key(key, names, error);
    add_homes(key, error);
    return false;
}

static bool check_keys(const binder *b, const rlab_setting *table, const rlab_tree *node, const char *path)
{
    for (size_t i = 0; i < node->count; i++) {
        const rlab_tree *child = &node->children[i];
        /* Editors find a JSON file's schema under this key. */
        const bool for_editors = table == rlab_settings && strcmp(child->key, "$schema") == 0;
        if (!for_editors && !rlab_setting_find(table, child->key))
            return rlab_refuse_stranger(table, child->key, b->error) || blame(b, child, path);
    }
    return true;
}

static bool bind_section(const binder *b, const rlab_setting *table, const rlab_tree *node, char *base,
                         const char *path);

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static bool bind_list(const binder *b, const rlab_setting *row, const rlab_tree *node, char *value,
                      const char *path)
{
    if (node->kind != RLAB_TREE_LIST && node->kind != RLAB_TREE_NULL)
        return REFUSE_AT(b, node, path, "expected a list, each item starting with '- ', but found %s",
                         rlab_tree_words(node));
    if ((double)node->count < row->least || (double)node->count > row->most)
        return REFUSE_AT(b, node, path, "there are %zu, and there must be from %g to %g", node->count,
                         row->least, row->most);
    const RLAB_ITEMS(char) items = {rlab_arena_take(b->arena, node->count, row->size), node->count};
    memcpy(value, &items, sizeof items);
    bool good = items.at || RLAB_NO_MEMORY(b->error);
    for (size_t i = 0; good && i < items.count; i++) {
        char inner[PATH];
        snprintf(inner, sizeof inner, "%.90s.%zu", path, i + 1);
        good = bind_section(b, row->keys, &node->children[i], items.at + i * row->size, inner);
    }
    return good;
}

/* `node` is NULL when the key was not given. NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static bool bind_value(const binder *b, const rlab_setting *row, const rlab_tree *node,
                       const rlab_tree *parent, char *value, const char *path)
{
    rlab_tree fallback = {.origin = parent->origin, .line = parent->line};
    if (!node && row->fallback &&
        !rlab_tree_parse(b->arena, row->fallback, strlen(row->fallback), "the default", false, &fallback,
                         b->error))
        return false;
    const rlab_tree *given = node ? node : &fallback, *blamed = given;
    if (row->kind == RLAB_SECTION && node && node->kind == RLAB_TREE_NULL && rlab_settings_named(row->keys))
        return REFUSE_AT(b, node, path, "expected a name, such as %s, but found nothing",
                         row->keys->fallback);
    if (row->kind == RLAB_SECTION)
        return bind_section(b, row->keys, given, value, path);
    if (row->kind == RLAB_SECTIONS) {
        rlab_tree list = *given;
        return (rlab_count_expand(b->arena, row, &list, b->error) || blame(b, given, path)) &&
               bind_list(b, row, &list, value, path);
    }
    if (node || row->fallback)
        return rlab_value_read(b->arena, row, given, value, &blamed, b->error) || blame(b, blamed, path);
    if (row->kind == RLAB_WHOLE)
        *(size_t *)value = RLAB_UNSET;
    if (row->kind == RLAB_NUMBER)
        *(double *)value = NAN;
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static bool bind_section(const binder *b, const rlab_setting *table, const rlab_tree *node, char *base,
                         const char *path)
{
    const bool bare = node->kind == RLAB_TREE_SCALAR && rlab_settings_named(table);
    if (!bare && node->kind != RLAB_TREE_MAP && node->kind != RLAB_TREE_NULL)
        return REFUSE_AT(b, node, path, "expected keys with values, as in {%s: ...}, but found %s",
                         table->name, rlab_tree_words(node));
    if (!check_keys(b, table, node, path))
        return false;
    for (const rlab_setting *row = table; row->name; row++) {
        const bool is_name = bare && row == table, applies = rlab_setting_applies(table, row, base);
        const rlab_tree *child = is_name ? node : rlab_tree_child(node, row->name);
        char inner[PATH];
        snprintf(inner, sizeof inner, "%.90s%s%s", path, *path && !is_name ? "." : "",
                 is_name ? "" : row->name);
        if (child && !applies)
            return REFUSE_AT(b, child, inner, "this has no meaning for %s; it is for:%.*s",
                             table->choices[*(size_t *)(base + table->offset)], (int)strlen(row->only) - 1,
                             row->only);
        if (!child && applies && row->required)
            return REFUSE_AT(b, node, path, "the key '%s' is missing: %s", row->name, row->help);
        if (!bind_value(b, row, child, node, base + row->offset, inner))
            return false;
    }
    return true;
}

bool rlab_bind(rlab_arena *arena, const rlab_setting *table, const rlab_tree *node, void *base,
               rlab_error *error)
{
    return bind_section(&(binder){arena, error}, table, node, base, "");
}
