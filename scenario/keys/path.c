#include "scenario/keys/path.h"

#include "base/utf8.h"
#include "scenario/keys/bind.h"
#include "scenario/keys/values.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { NAME = 64, ORIGIN = 128 };

/* A place in the tree, and what the table of keys expects there. */
typedef struct {
    rlab_arena *arena;
    const char *origin;
    rlab_tree *node, *parent;
    const rlab_setting *row;   /* NULL at the top, and inside a value */
    const rlab_setting *table; /* of the keys that may come next; NULL unless this is a section */
    bool added;                /* the path has added an item to a list */
    rlab_error *error;
} cursor;

/* Takes the next name off the path; false at its end. */
static bool next_name(const char **path, char name[NAME])
{
    *path += **path == '.';
    const size_t length = strcspn(*path, ".=");
    snprintf(name, NAME, "%.*s", (int)RLAB_MIN(length, NAME), *path);
    *path += length;
    return length > 0;
}

static bool is_number(const char *name)
{
    return !name[strspn(name, "0123456789")];
}

static const rlab_tree *step(const rlab_tree *node, const char *name)
{
    if (node->kind != RLAB_TREE_LIST)
        return rlab_tree_child(node, name);
    const size_t number = is_number(name) ? strtoul(name, NULL, 10) : 0;
    return number >= 1 && number <= node->count ? &node->children[number - 1] : NULL;
}

/* The node at the path, or else its nearest ancestor that exists. */
static const rlab_tree *nearest(const rlab_tree *root, const char *path)
{
    char name[NAME];
    while (next_name(&path, name) && step(root, name))
        root = step(root, name);
    return root;
}

bool rlab_path_blame(const rlab_tree *root, const char *path, rlab_error *error)
{
    static const char letters[] = "abcdefghijklmnopqrstuvwxyz0123456789_.";
    const rlab_tree *blamed = nearest(root, path);
    for (const char *word = error->text; blamed == root && *word; word += strcspn(word, letters)) {
        char mentioned[NAME];
        const size_t length = strspn(word, letters);
        snprintf(mentioned, sizeof mentioned, "%.*s", (int)length, word);
        blamed = nearest(root, mentioned);
        word += length;
    }
    rlab_error_prefix(error, "%s: ", path);
    return rlab_tree_blame(blamed == root ? &(rlab_tree){.origin = root->origin} : blamed, error);
}

/* Writes out a shorthand, with its parts in `parts`: a bare name as {name: ...}, a count as its items, one
 * number of a series as a list, and one of a range as {from, to}. */
static bool expand(const cursor *c, const char *name, rlab_tree *node, rlab_tree parts[2])
{
    const bool named = c->table && rlab_settings_named(c->table);
    const bool series = c->row && c->row->kind == RLAB_SERIES && is_number(name);
    const bool listed = c->row && c->row->kind == RLAB_SECTIONS;
    const bool ranged = c->row && c->row->kind == RLAB_RANGE && !is_number(name);
    if (node->kind == RLAB_TREE_NULL)
        node->kind = listed || (!c->table && is_number(name)) ? RLAB_TREE_LIST : RLAB_TREE_MAP;
    if (listed && !rlab_count_expand(c->arena, c->row, node, c->error))
        return false;
    if (node->kind != RLAB_TREE_SCALAR)
        return true;
    if (!named && !series && !ranged)
        return RLAB_REFUSE(c->error, "%s is a single value, so it has no '%s'",
                           node->key ? node->key : "this", name);
    parts[0] = parts[1] = *node;
    parts[0].key = ranged ? "from" : "name";
    parts[1].key = "to";
    *node = (rlab_tree){series ? RLAB_TREE_LIST : RLAB_TREE_MAP, node->key, .children = parts,
                        .count = ranged ? 2 : 1, .origin = c->origin};
    return true;
}

/* A key that was left out starts as its default, so that a path can go on into that. */
static bool start_child(const cursor *c, const rlab_setting *row, const char *name, rlab_tree *child)
{
    *child = (rlab_tree){.origin = c->origin};
    if (row && row->fallback &&
        !rlab_tree_parse(c->arena, row->fallback, strlen(row->fallback), c->origin, false, child, c->error))
        return false;
    child->key = rlab_tree_string(c->arena, name, strlen(name));
    return child->key || RLAB_NO_MEMORY(c->error);
}

/* Each node on the way gets children of its own, since an alias may share the old ones. */
static bool descend(cursor *c, const char *name)
{
    const rlab_setting *row = c->table ? rlab_setting_find(c->table, name) : NULL;
    if (c->table && !row)
        return rlab_refuse_stranger(c->table, name, c->error);
    rlab_tree *node = c->node, parts[2], full = *node;
    if (!expand(c, name, &full, parts))
        return false;
    rlab_tree *children = RLAB_TAKE(c->arena, rlab_tree, full.count + 1);
    if (!children)
        return RLAB_NO_MEMORY(c->error);
    for (size_t i = 0; i < full.count; i++)
        children[i] = full.children[i];
    *node = full;
    node->children = children;
    const rlab_tree *found = step(node, name);
    const size_t at = found ? (size_t)(found - children) : node->count;
    if (!found && node->kind == RLAB_TREE_LIST && !(is_number(name) && strtoul(name, NULL, 10) == at + 1))
        return RLAB_REFUSE(c->error, "%s lists %zu item%s, numbered from 1, so it has no '%s'",
                           node->key ? node->key : "this", node->count, node->count == 1 ? "" : "s", name);
    if (!found && !start_child(c, row, name, &children[node->count++]))
        return false;
    c->added = c->added || (!found && node->kind == RLAB_TREE_LIST);
    const bool item = c->row && c->row->kind == RLAB_SECTIONS;
    c->table = item ? c->row->keys : row && row->kind == RLAB_SECTION ? row->keys : NULL;
    c->row = row;
    c->parent = node;
    c->node = &children[at];
    return true;
}

/* Text is taken as it is, unless it is quoted: as YAML, "Run #2" would lose its end. */
static bool read_value(const cursor *c, const char *text, rlab_tree *value)
{
    if (!c->row || c->row->kind != RLAB_TEXT || strchr("\"'", *text) || strcmp(text, "null") == 0 ||
        !text[strspn(text, " \t")])
        return rlab_tree_parse(c->arena, text, strlen(text), c->origin, false, value, c->error);
    *value = (rlab_tree){RLAB_TREE_SCALAR, .text = rlab_tree_string(c->arena, text, strlen(text)),
                         .origin = c->origin};
    if (!rlab_is_utf8(text))
        (void)RLAB_REFUSE(c->error, "the text is not UTF-8");
    else if (value->text || RLAB_NO_MEMORY(c->error))
        return true;
    return rlab_tree_blame(value, c->error);
}

bool rlab_path_leads(const char *path, const char *to)
{
    path += *path == '.';
    to += *to == '.';
    const size_t length = strcspn(path, "=");
    return strncmp(path, to, length) == 0 && strchr(".=", to[length]);
}

/* The keys under `vary` are paths themselves, so all that follows "vary." is one name. */
static bool follow_vary(cursor *c, const char *path, const char *equals)
{
    const char *rest = path + (*path == '.') + strlen(RLAB_VARY_KEY);
    char name[NAME];
    c->table = NULL;
    if (!descend(c, RLAB_VARY_KEY))
        return false;
    if (rest == equals)
        return true;
    snprintf(name, sizeof name, "%.*s", (int)(equals - rest - 1), rest + 1);
    c->added = !rlab_tree_child(c->node, name);
    return descend(c, name);
}

static bool follow(cursor *c, const char *path, const char *equals)
{
    char name[NAME];
    if (equals && strcspn(path, "[]") < (size_t)(equals - path))
        return RLAB_REFUSE(c->error, "items are numbered from 1 and follow a dot, as in relays.2.delay=1");
    if (equals && rlab_path_leads(RLAB_VARY_KEY, path))
        return follow_vary(c, path, equals);
    while (equals && next_name(&path, name))
        if (!descend(c, name))
            return false;
    return (path == equals && c->parent && equals[-1] != '.') ||
           RLAB_REFUSE(c->error, "write KEY=VALUE, as in --set relays.2.delay=1");
}

/* YAML also reads a comment as null, and the nothing that a shell variable gives when it was never set. */
static bool check_removal(const cursor *c, const char *text)
{
    text += strspn(text, " \t");
    if (*text != '~' && strncasecmp(text, "null", 4) != 0 && !(c->row && rlab_may_be_empty(c->row)))
        return RLAB_REFUSE(c->error, "the value is missing; null removes a key, and brings back its default");
    return !c->added || RLAB_REFUSE(c->error, "the list has no such item, so there is nothing to remove");
}

static void remove_child(rlab_tree *parent, const rlab_tree *child)
{
    const size_t at = (size_t)(child - parent->children);
    memmove(&parent->children[at], child + 1, (--parent->count - at) * sizeof *child);
}

/* The points are given as snr_db or as ebn0_db, so setting either takes the other away. */
static void put(const cursor *c, const rlab_tree *root, rlab_tree value)
{
    const char *key = c->parent == root ? c->node->key : "";
    const char *rival = strcmp(key, "snr_db") == 0    ? "ebn0_db"
                        : strcmp(key, "ebn0_db") == 0 ? "snr_db"
                                                      : NULL;
    value.key = c->node->key;
    *c->node = value;
    if (value.kind == RLAB_TREE_NULL)
        remove_child(c->parent, c->node);
    else if (rival && rlab_tree_child(root, rival))
        remove_child(c->parent, rlab_tree_child(root, rival));
}

bool rlab_path_put(rlab_arena *arena, rlab_tree *root, const char *path, const rlab_tree *value,
                   rlab_error *error)
{
    cursor c = {arena, value->origin, root, .table = rlab_settings, .error = error};
    if (!follow(&c, path, path + strlen(path)) ||
        (value->kind == RLAB_TREE_NULL && !check_removal(&c, "null")))
        return rlab_tree_blame(value, error);
    put(&c, root, *value);
    return true;
}

bool rlab_path_assign(rlab_arena *arena, rlab_tree *root, const char *assignment, rlab_error *error)
{
    const char *equals = strchr(assignment, '=');
    char *origin = RLAB_TAKE(arena, char, ORIGIN);
    if (!origin)
        return RLAB_NO_MEMORY(error);
    snprintf(origin, ORIGIN, "--set %s", assignment);
    cursor c = {arena, origin, root, .table = rlab_settings, .error = error};
    rlab_tree value;
    if (!follow(&c, assignment, equals))
        return rlab_tree_blame(&(rlab_tree){.origin = origin}, error);
    if (!read_value(&c, equals + 1, &value))
        return false;
    if (value.kind == RLAB_TREE_NULL && !check_removal(&c, equals + 1))
        return rlab_tree_blame(&(rlab_tree){.origin = origin}, error);
    put(&c, root, value);
    return true;
}
