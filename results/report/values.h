/* A run's values: the keys, as --set takes them, in which it differs from the other runs of its report. */
#pragma once

#include "results/report/run.h"

/* Adds a value as a legend shows it. */
void rlab_value_text(rlab_text *out, json_t *value);

/* Whether `words` spell the value, or the name of a section. */
bool rlab_value_is(json_t *value, const char *words);

/* Adds such as "alamouti, relays.2.delay = 1": those of `values` whose keys are in `keys` or, if not
 * `inside`, those whose keys are not. */
void rlab_values_text(rlab_text *out, json_t *values, json_t *keys, bool inside);

/* Adds a comma and a cell for each key that any of the runs has: the value of `run`, or with NULL the
 * heading. */
void rlab_values_csv(rlab_text *out, const rlab_run *runs, size_t count, const rlab_run *run);

/* Takes from `common` each key that has another value in `values`, or none. */
void rlab_values_keep_common(json_t *common, json_t *values);

/* A new list of the values that the key takes, in the order of the runs. A NULL key gives their labels. */
json_t *rlab_key_values(const rlab_run *runs, size_t count, const char *key);
bool rlab_all_numbers(json_t *list);

/* The varied key that takes the most numbers, or else the last. NULL if there is none. */
const char *rlab_likeliest_key(const rlab_run *runs, size_t count);

/* Refuses a key that is not among the values of every run. The error offers the keys, and the NULL-ended
 * `others`. */
bool rlab_check_key(const rlab_run *runs, size_t count, const char *what, const char *key,
                    const char *const *others, rlab_error *error);

/* Labels each run by the values that not all runs share. False if that leaves two alike, or one empty. */
bool rlab_runs_label(rlab_run *runs, size_t count);
