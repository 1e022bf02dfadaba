/* Loading: from a file to a checked scenario. */
#pragma once

#include "base/options.h"
#include "scenario/scenario.h"

/* Reads the file, or standard input for "-", and applies each KEY=VALUE of `sets`, which may be NULL. The
 * caller frees the scenario whether or not this succeeds. */
bool rlab_scenario_load(rlab_scenario *scenario, const char *path, const rlab_word_list *sets,
                        rlab_error *error);

/* Its two steps. `origin` is the file's name in errors, and gives the scenario's folder. */
bool rlab_scenario_read(const char *path, rlab_text *bytes, rlab_error *error);
bool rlab_scenario_parse(rlab_scenario *scenario, const char *bytes, size_t count, const char *origin,
                         const rlab_word_list *sets, rlab_error *error);

/* `assumed` is KEY=VALUE for a key at the top, and takes the place of its default. */
bool rlab_scenario_parse_assuming(rlab_scenario *scenario, const char *bytes, size_t count,
                                  const char *origin, const rlab_word_list *sets, const char *assumed,
                                  rlab_error *error);

void rlab_scenario_free(rlab_scenario *scenario);
void rlab_scenario_warn(const rlab_scenario *scenario);

/* Reads one item of `faults` from YAML, and checks it against the scenario. */
bool rlab_fault_parse(const rlab_scenario *scenario, const char *text, rlab_fault *fault, rlab_error *error);
