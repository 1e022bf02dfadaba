/* Loading: from a file to a checked scenario. */
#pragma once

#include "base/options.h"
#include "scenario/scenario.h"
#include "scenario/yaml/tree.h"

/* Reads the file, or standard input for "-", and applies each KEY=VALUE of `sets`, which may be NULL. The
 * caller frees the scenario whether or not this succeeds. */
bool rlab_scenario_load(rlab_scenario *scenario, const char *path, const rlab_word_list *sets,
                        rlab_error *error);

/* Its two steps. `origin` is the file's name in errors, and gives the scenario's folder. */
bool rlab_scenario_read(const char *path, rlab_text *bytes, rlab_error *error);
bool rlab_scenario_parse(rlab_scenario *scenario, const char *bytes, size_t count, const char *origin,
                         const rlab_word_list *sets, rlab_error *error);

/* The two steps of parsing, between which the tree is changed. *guessed says that the file was not Unicode.
 * The scenario starts zeroed but for its arena, and must not outlive the tree. `sets` only amend its title.
 */
bool rlab_scenario_tree(rlab_arena *arena, const char *bytes, size_t count, const char *origin,
                        rlab_tree *root, bool *guessed, rlab_error *error);
bool rlab_scenario_build(rlab_scenario *scenario, const rlab_tree *root, const char *origin, bool guessed,
                         const rlab_word_list *sets, rlab_error *error);

/* Each of `assumed`, which ends in NULL, is KEY=VALUE for a key at the top, and takes the place of its
 * default. */
bool rlab_scenario_parse_assuming(rlab_scenario *scenario, const char *bytes, size_t count,
                                  const char *origin, const rlab_word_list *sets, const char *const *assumed,
                                  rlab_error *error);

/* Adds to the title those of `sets` that change the link. Each has been applied, and so has its =. */
bool rlab_scenario_retitle(rlab_scenario *scenario, const rlab_word_list *sets, rlab_error *error);

void rlab_scenario_free(rlab_scenario *scenario);
void rlab_scenario_warn(const rlab_scenario *scenario);

/* Reads one item of `faults` from YAML, and checks it against the scenario. */
bool rlab_fault_parse(const rlab_scenario *scenario, const char *text, rlab_fault *fault, rlab_error *error);
