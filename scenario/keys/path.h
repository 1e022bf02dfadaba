/* Paths into a tree, such as relays.2.delay. Items of a list count from 1. */
#pragma once

#include "scenario/yaml/tree.h"

/* The node at the path, or else its nearest ancestor that exists. */
const rlab_tree *rlab_path_nearest(const rlab_tree *root, const char *path);

/* Applies one KEY=VALUE, whose value is YAML. A value of null removes the key or item. Nodes shared
 * through an alias are left as they were. */
bool rlab_path_assign(rlab_arena *arena, rlab_tree *root, const char *assignment, rlab_error *error);
