/* The values of a study's varied keys, as JSON and in words, and the resolved study as YAML. */
#pragma once

#include "scenario/yaml/tree.h"

#include <jansson.h>

/* A scalar becomes a number or a flag if it reads as one. */
json_t *rlab_study_value(const rlab_tree *node);

/* Adds a value as a scenario would spell it, with no quotes: 4, golden or {name: rician, k: 3}. */
void rlab_study_value_text(rlab_text *text, json_t *value);

/* Adds a run's name, such as "scheme=golden, relays.2.delay=1". */
void rlab_study_name(rlab_text *text, json_t *values);

/* Adds the form with `runs`, of a tree with a title and runs that each have `values` and a `scenario`. */
void rlab_study_yaml(rlab_text *text, json_t *study);
