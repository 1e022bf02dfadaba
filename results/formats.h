/* The results tree as a table for people, as CSV and as JUnit XML. */
#pragma once

#include "results/results.h"

#include <math.h>

static inline double rlab_json_number_or_nan(json_t *object, const char *key)
{
    return json_is_number(json_object_get(object, key)) ? rlab_json_get(object, key) : NAN;
}

/* Whether the point is of a run with `fec`. */
static inline bool rlab_point_is_framed(json_t *point)
{
    return json_object_get(point, "frames") != NULL;
}

/* Whether the run ended as it was meant to. Under stop.until_stopped, that is by an interrupt. */
bool rlab_results_finished(json_t *results);

/* One point's row, under the heading if it is the first, and then its faults. */
void rlab_table_point(rlab_text *text, json_t *point, bool first);

/* What follows the last row: the transfer, and the expectations. */
void rlab_table_ending(rlab_text *text, json_t *results);

/* Such as "scripted crash of relay 2 at round 100". */
void rlab_fault_name(rlab_text *text, json_t *fault);
/* Such as "not built in: relay-2, policy". Nothing if every node was. */
void rlab_own_nodes_summary(rlab_text *text, json_t *results);
void rlab_transfer_summary(rlab_text *text, json_t *transfer);

/* A cell and the comma after it. A spreadsheet shows it as text, and never runs it as a formula. */
void rlab_csv_text(rlab_text *text, const char *words);

/* A cell, empty unless the number is finite, and `end` after it. */
void rlab_csv_number(rlab_text *text, double number, char end);

void rlab_csv_write(rlab_text *text, json_t *results);
void rlab_junit_write(rlab_text *text, json_t *results);
