/* Results: one JSON tree, from which the table, the CSV, the JUnit file and the report are all made.
 * docs/results.md gives its fields. */
#pragma once

#include "results/counts/point.h"

#include <jansson.h>

enum { RLAB_RESULTS_FORMAT = 1 };

/* With no points yet. `mode` says how the nodes ran. */
json_t *rlab_results_create(const rlab_scenario *scenario, const char *mode);

/* Adds a point that has been run, with its events. Returns the point's tree, which `results` owns. */
json_t *rlab_results_add(json_t *results, const rlab_scenario *scenario, const rlab_point *point);

/* A fault with its id and origin. */
json_t *rlab_episode_json(const rlab_episode *episode);

/* Judges the scenario's expectations into results["expectations"]. Returns how many were missed. */
size_t rlab_results_judge(json_t *results, const rlab_scenario *scenario);

static inline double rlab_json_get(json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

/* A new, empty list under the key, which the object owns. */
static inline json_t *rlab_json_list(json_t *object, const char *key)
{
    json_t *list = json_array();
    return json_object_set_new(object, key, list) == 0 ? list : NULL;
}

/* Empty when there is no such string. */
static inline const char *rlab_json_text(json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

/* Adds the tree as JSON text, and a line end. */
void rlab_json_write(rlab_text *text, json_t *tree, size_t flags);
