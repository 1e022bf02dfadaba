/* Binding: fills a struct from a tree, by a table of settings. */
#pragma once

#include "scenario/keys/settings.h"
#include "scenario/yaml/tree.h"

/* `base` starts zeroed, and what it points to afterwards lives in the arena. */
bool rlab_bind(rlab_arena *arena, const rlab_setting *table, const rlab_tree *node, void *base,
               rlab_error *error);

/* Refuses a key that the table lacks, with the nearest that it has, and the sections that do have it. */
bool rlab_refuse_stranger(const rlab_setting *table, const char *key, rlab_error *error);
