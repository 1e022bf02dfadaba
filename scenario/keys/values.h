/* Single values, as people write them. An error gives the cause; the caller adds the place and the key. */
#pragma once

#include "scenario/keys/settings.h"
#include "scenario/yaml/tree.h"

/* Reads any kind of setting but a section or a list of them. On an error, *blamed is the node at fault. */
bool rlab_value_read(rlab_arena *arena, const rlab_setting *row, const rlab_tree *node, void *value,
                     const rlab_tree **blamed, rlab_error *error);

/* Whether an empty text is the same as leaving the key out. */
bool rlab_may_be_empty(const rlab_setting *row);

/* Whether a number may stand for that many items with their defaults, as in `relays: 4`. */
bool rlab_may_be_counted(const rlab_setting *row);

/* Turns such a number into its list, and leaves any other node as it is. */
bool rlab_count_expand(rlab_arena *arena, const rlab_setting *row, rlab_tree *node, rlab_error *error);

/* Refuses a key that is none of `names`, with its likely cause. */
bool rlab_refuse_key(const char *key, const char *const *names, rlab_error *error);

/* "a list", "a map" and so on, for errors. */
const char *rlab_tree_words(const rlab_tree *node);
