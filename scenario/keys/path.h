/* Paths into a tree, such as relays.2.delay. Items of a list count from 1. */
#pragma once

#include "scenario/yaml/tree.h"

/* The keys that make a file a study. They are in no table, since a study's runs never have them. */
#define RLAB_VARY_KEY "vary"
#define RLAB_RUNS_KEY "runs"

/* Whether `path` is `to`, or leads to it as relays does to relays.2.delay. Either may go on with =VALUE. */
bool rlab_path_leads(const char *path, const char *to);

/* Puts the path and its place in front of the error, and is false. A key that was left out has no place, so
 * that of the first key which the error mentions stands in, or else the file's name alone. */
bool rlab_path_blame(const rlab_tree *root, const char *path, rlab_error *error);

/* Applies one KEY=VALUE, whose value is YAML. A value of null removes the key or item. Nodes shared
 * through an alias are left as they were. */
bool rlab_path_assign(rlab_arena *arena, rlab_tree *root, const char *assignment, rlab_error *error);

/* The same for a value that is already a tree. */
bool rlab_path_put(rlab_arena *arena, rlab_tree *root, const char *path, const rlab_tree *value,
                   rlab_error *error);
