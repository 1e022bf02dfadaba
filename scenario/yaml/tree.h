/* A YAML document as a tree that remembers its lines, with aliases and merge keys resolved. */
#pragma once

#include "base/text.h"

/* Of a scenario: its bytes, its values with aliases expanded, and its levels. 100,000 faults fit. */
enum { RLAB_MAX_SCENARIO = 16 << 20, RLAB_MAX_VALUES = 1 << 20, RLAB_MAX_DEPTH = 16 };

typedef enum { RLAB_TREE_NULL, RLAB_TREE_SCALAR, RLAB_TREE_LIST, RLAB_TREE_MAP } rlab_tree_kind;

/* Lives in an arena. An alias shares its anchor's children. */
typedef struct rlab_tree {
    rlab_tree_kind kind;
    const char *key;  /* in its parent, when that is a map */
    const char *text; /* of a scalar */
    struct rlab_tree *children;
    size_t count;
    const char *origin;    /* a file's name, or an option */
    size_t line;           /* from 1; 0 when the origin has no lines */
    size_t weight, height; /* nodes and levels, with aliases expanded; long text weighs more */
} rlab_tree;

/* `text` is UTF-8, and a NUL follows it. With `numbered`, nodes and errors carry their lines. */
bool rlab_tree_parse(rlab_arena *arena, const char *text, size_t count, const char *origin, bool numbered,
                     rlab_tree *root, rlab_error *error);

/* NULL when `node` is NULL, is not a map, or lacks the key. */
const rlab_tree *rlab_tree_child(const rlab_tree *node, const char *key);

/* Puts the node's place in front of the error, and is false. */
bool rlab_tree_blame(const rlab_tree *node, rlab_error *error);

/* A copy in the arena; NULL when out of memory. */
char *rlab_tree_string(rlab_arena *arena, const char *text, size_t count);
