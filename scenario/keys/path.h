/* Paths into a tree, such as relays.2.delay. Items of a list count from 1. */
#pragma once

#include "scenario/yaml/tree.h"

/* Puts the path and its place in front of the error, and is false. A key that was left out has no place, so
 * that of the first key which the error mentions stands in, or else the file's name alone. */
bool rlab_path_blame(const rlab_tree *root, const char *path, rlab_error *error);

/* Applies one KEY=VALUE, whose value is YAML. A value of null removes the key or item. Nodes shared
 * through an alias are left as they were. */
bool rlab_path_assign(rlab_arena *arena, rlab_tree *root, const char *assignment, rlab_error *error);
