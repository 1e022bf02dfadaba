/* The report's part on a run's packets. */
#pragma once

#include "base/text.h"

#include <jansson.h>

/* Adds a table of each way and of each fault's phases, and a figure of the goodput over the rounds. Nothing
 * if the results have neither `traffic` nor `pace`. */
void rlab_report_traffic(rlab_text *out, json_t *results);
