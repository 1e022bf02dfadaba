#include "scenario/yaml/tree.h"

#include "scenario/yaml/syntax.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_KEYS = 64,
    MOST_ANCHORS = 1024,
    MOST_DOCUMENTS = 1 << 18,
    BYTES_A_VALUE = 32,
    RECENT_TEXTS = 256
};

typedef struct {
    const char *name;
    rlab_tree node;
} anchor;

typedef RLAB_LIST(rlab_tree) node_list;

typedef struct {
    yaml_parser_t parser;
    yaml_event_t event;
    rlab_arena *arena;
    const char *text, *origin;
    size_t count, values;
    const char *recent[RECENT_TEXTS]; /* by their hashes */
    bool numbered;
    RLAB_LIST(anchor) anchors;
    rlab_error *error;
} reader;

char *rlab_tree_string(rlab_arena *arena, const char *text, size_t count)
{
    char *copy = RLAB_TAKE(arena, char, count + 1);
    return copy ? memcpy(copy, text, count) : NULL;
}

bool rlab_tree_blame(const rlab_tree *node, rlab_error *error)
{
    if (node->line)
        rlab_error_prefix(error, "%s:%zu: ", node->origin, node->line);
    else
        rlab_error_prefix(error, "%s: ", node->origin);
    return false;
}

const rlab_tree *rlab_tree_child(const rlab_tree *node, const char *key)
{
    for (size_t i = 0; node && node->kind == RLAB_TREE_MAP && i < node->count; i++)
        if (strcmp(node->children[i].key, key) == 0)
            return &node->children[i];
    return NULL;
}

static rlab_tree node_at(const reader *r, size_t line)
{
    return (rlab_tree){.origin = r->origin, .line = r->numbered ? line + 1 : 0, .weight = 1};
}

#define REFUSE_AT(r, node, ...)                                                                              \
    ((void)RLAB_REFUSE((r)->error, __VA_ARGS__), rlab_tree_blame(node, (r)->error))

static bool refuse_syntax(reader *r)
{
    if (r->parser.error == YAML_MEMORY_ERROR)
        return RLAB_NO_MEMORY(r->error);
    const rlab_tree place = node_at(r, rlab_syntax_explain(&r->parser, r->text, r->count, r->error));
    return rlab_tree_blame(&place, r->error);
}

static bool next_event(reader *r)
{
    yaml_event_delete(&r->event);
    return yaml_parser_parse(&r->parser, &r->event) || refuse_syntax(r);
}

/* A long list repeats the same few keys and names, so they share their copies. */
static const char *keep_text(reader *r, const char *text)
{
    size_t hash = 0;
    for (const char *c = text; *c; c++)
        hash = 31 * hash + (unsigned char)*c;
    const char **recent = &r->recent[hash % RECENT_TEXTS];
    if (!*recent || strcmp(*recent, text) != 0)
        *recent = rlab_tree_string(r->arena, text, strlen(text));
    return *recent;
}

static bool read_scalar(reader *r, rlab_tree *node)
{
    static const char *const nulls[] = {"", "~", "null", "Null", "NULL", NULL};
    const char *value = (const char *)r->event.data.scalar.value;
    if (strlen(value) != r->event.data.scalar.length)
        return REFUSE_AT(r, node, "a value holds a NUL character");
    const bool null =
        r->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE && rlab_name_index(nulls, value) >= 0;
    node->kind = null ? RLAB_TREE_NULL : RLAB_TREE_SCALAR;
    node->weight += strlen(value) / BYTES_A_VALUE;
    node->text = keep_text(r, value);
    return node->text || RLAB_NO_MEMORY(r->error);
}

/* An anchor is listed only once its node is complete, so a cycle finds nothing. */
static bool read_alias(reader *r, rlab_tree *node)
{
    const char *name = (const char *)r->event.data.alias.anchor;
    for (size_t i = r->anchors.count; i-- > 0;) {
        if (strcmp(r->anchors.at[i].name, name) == 0) {
            const size_t line = node->line;
            *node = r->anchors.at[i].node;
            node->line = line;
            return true;
        }
    }
    return REFUSE_AT(
        r, node, "the alias *%.60s has no finished anchor before it; a value cannot contain itself", name);
}

static const rlab_tree *find_key(const node_list *list, const char *key)
{
    return rlab_tree_child(&(rlab_tree){.kind = RLAB_TREE_MAP, .children = list->at, .count = list->count},
                           key);
}

static bool add_child(reader *r, node_list *list, const rlab_tree *child)
{
    if (++r->values >= RLAB_MAX_VALUES)
        return REFUSE_AT(r, child, "there are more than %d values", RLAB_MAX_VALUES);
    if (child->key && list->count >= MOST_KEYS)
        return REFUSE_AT(r, child, "more than %d keys in one place", MOST_KEYS);
    return RLAB_PUSH(*list, *child) || RLAB_NO_MEMORY(r->error);
}

/* Replaces the key << by those keys of its maps that the list lacks. */
static bool merge(reader *r, node_list *list)
{
    const rlab_tree *found = find_key(list, "<<");
    if (!found)
        return true;
    const rlab_tree merged = *found;
    list->at[found - list->at] = list->at[list->count - 1];
    list->count--;
    const bool many = merged.kind == RLAB_TREE_LIST;
    for (size_t i = 0; i < (many ? merged.count : 1); i++) {
        const rlab_tree *map = many ? &merged.children[i] : &merged;
        if (map->kind != RLAB_TREE_MAP)
            return REFUSE_AT(r, &merged, "the merge key << takes a map, or a list of maps");
        for (size_t j = 0; j < map->count; j++)
            if (!find_key(list, map->children[j].key) && !add_child(r, list, &map->children[j]))
                return false;
    }
    return true;
}

static bool read_node(reader *r, rlab_tree *node, size_t depth);

/* NOLINTNEXTLINE(misc-no-recursion): at most RLAB_MAX_DEPTH deep */
static bool read_pair(reader *r, const node_list *list, rlab_tree *child, size_t depth)
{
    rlab_tree key;
    if (!read_node(r, &key, depth))
        return false;
    if (!key.text)
        return REFUSE_AT(r, &key, "a key must be a plain name");
    const rlab_tree *earlier = find_key(list, key.text);
    /* Keys that are digits come from a number such as 1,000,000, which binding explains. */
    if (earlier && !isdigit((unsigned char)*key.text))
        return REFUSE_AT(r, &key, "duplicate key '%.60s', already given on line %zu", key.text,
                         RLAB_MAX(earlier->line, 1));
    if (!next_event(r) || !read_node(r, child, depth))
        return false;
    child->key = key.text;
    child->line = key.line;
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): at most RLAB_MAX_DEPTH deep */
static bool read_children(reader *r, rlab_tree *node, node_list *list, size_t depth)
{
    const bool map = node->kind == RLAB_TREE_MAP;
    node->height = 1;
    while (depth < RLAB_MAX_DEPTH && depth + node->height <= RLAB_MAX_DEPTH) {
        if (!next_event(r))
            return false;
        if (r->event.type == YAML_MAPPING_END_EVENT || r->event.type == YAML_SEQUENCE_END_EVENT)
            return !map || merge(r, list);
        rlab_tree child;
        if (!(map ? read_pair(r, list, &child, depth + 1) : read_node(r, &child, depth + 1)) ||
            !add_child(r, list, &child))
            return false;
        node->weight += child.weight;
        node->height = RLAB_MAX(node->height, child.height + 1);
        if (node->weight > RLAB_MAX_VALUES)
            return REFUSE_AT(r, node, "aliases expand this to more than %d values", RLAB_MAX_VALUES);
    }
    return REFUSE_AT(r, node, "nested more than %d deep", RLAB_MAX_DEPTH);
}

/* NOLINTNEXTLINE(misc-no-recursion): at most RLAB_MAX_DEPTH deep */
static bool read_collection(reader *r, rlab_tree *node, size_t depth)
{
    node_list list = {0};
    node->kind = r->event.type == YAML_MAPPING_START_EVENT ? RLAB_TREE_MAP : RLAB_TREE_LIST;
    bool good = read_children(r, node, &list, depth);
    node->children = good ? RLAB_TAKE(r->arena, rlab_tree, list.count) : NULL;
    good = good && (node->children || RLAB_NO_MEMORY(r->error));
    for (; good && node->count < list.count; node->count++)
        node->children[node->count] = list.at[node->count];
    free(list.at);
    return good;
}

/* The table of keys decides each value's type, so only the tags that change nothing are allowed. */
static bool check_tag(reader *r, const rlab_tree *node)
{
    static const char *const harmless[] = {
        YAML_STR_TAG,  YAML_INT_TAG, YAML_FLOAT_TAG, YAML_BOOL_TAG,
        YAML_NULL_TAG, YAML_SEQ_TAG, YAML_MAP_TAG,   "tag:yaml.org,2002:merge",
        NULL};
    const char *tag = (const char *)r->event.data.scalar.tag;
    return !tag || rlab_name_index(harmless, tag) >= 0 ||
           REFUSE_AT(r, node, "the tag '%.60s' means nothing in a scenario; remove it, or quote the text",
                     tag);
}

/* Reads the node that the current event starts. NOLINTNEXTLINE(misc-no-recursion): as above */
static bool read_node(reader *r, rlab_tree *node, size_t depth)
{
    *node = node_at(r, r->event.start_mark.line);
    if (r->event.type == YAML_ALIAS_EVENT)
        return read_alias(r, node);
    /* Every event that can have an anchor and a tag has them first. */
    if (!check_tag(r, node))
        return false;
    const char *label = (const char *)r->event.data.scalar.anchor;
    const char *name = label ? rlab_tree_string(r->arena, label, strlen(label)) : NULL;
    if (!(r->event.type == YAML_SCALAR_EVENT ? read_scalar(r, node) : read_collection(r, node, depth)))
        return false;
    if (label && r->anchors.count == MOST_ANCHORS)
        return REFUSE_AT(r, node, "more than %d anchors", MOST_ANCHORS);
    return !label || (name && RLAB_PUSH(r->anchors, (anchor){name, *node})) || RLAB_NO_MEMORY(r->error);
}

/* Documents that hold nothing, as a stray --- makes, are passed over. */
static bool read_stream(reader *r, rlab_tree *root)
{
    *root = node_at(r, 0);
    for (size_t documents = 0; next_event(r);) {
        if (r->event.type == YAML_STREAM_END_EVENT)
            return true;
        if (r->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        rlab_tree document;
        if (!next_event(r) || !read_node(r, &document, 0))
            return false;
        if (++documents > MOST_DOCUMENTS)
            return REFUSE_AT(r, &document, "more than %d documents; a file holds one scenario",
                             MOST_DOCUMENTS);
        if (document.kind != RLAB_TREE_NULL && root->kind != RLAB_TREE_NULL)
            return REFUSE_AT(r, &document, "a second document starts here; a file holds one scenario");
        if (document.kind != RLAB_TREE_NULL)
            *root = document;
    }
    return false;
}

/* libyaml compares each %TAG directive with all before it, so a file of them would take it many seconds.
 * These are all of its line breaks. */
static bool has_tag_directive(const char *text)
{
    static const char *const starts[] = {"\n%TAG", "\r%TAG", "\xc2\x85%TAG", "\u2028%TAG", "\u2029%TAG"};
    for (size_t i = 0; i < RLAB_COUNT(starts); i++)
        if (strstr(text, starts[i]))
            return true;
    return false;
}

bool rlab_tree_parse(rlab_arena *arena, const char *text, size_t count, const char *origin, bool numbered,
                     rlab_tree *root, rlab_error *error)
{
    reader r = {
        .arena = arena, .text = text, .count = count, .origin = origin, .numbered = numbered, .error = error};
    if (has_tag_directive(text))
        return RLAB_REFUSE(error, "%s: a scenario has no use for %%TAG directives; remove them", origin);
    if (!yaml_parser_initialize(&r.parser))
        return RLAB_NO_MEMORY(error);
    yaml_parser_set_input_string(&r.parser, (const unsigned char *)text, count);
    const bool good = read_stream(&r, root);
    yaml_event_delete(&r.event);
    yaml_parser_delete(&r.parser);
    free(r.anchors.at);
    return good;
}
