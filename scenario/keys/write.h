/* The resolved scenario: every default filled in, in a form that reads back as the same scenario. */
#pragma once

#include "scenario/keys/settings.h"

#include <jansson.h>

/* The section at `base`, such as a whole scenario under rlab_settings. NULL when out of memory. */
json_t *rlab_settings_json(const rlab_setting *table, const void *base);

/* An integer where the number is one, null where it is not finite, and otherwise a real. */
json_t *rlab_json_number(double number);

/* Adds a scenario's JSON as YAML. */
void rlab_yaml_write(rlab_text *text, json_t *scenario);
