/* The report: one HTML page that needs nothing else, its figures as SVG and PDF, and its numbers as CSV. */
#pragma once

#include "results/report/runs.h"

/* Replaces the report in `folder`, and removes the earlier one's other figures. Without `force`, it writes
 * nothing if that would replace a file that no report wrote, or one that was edited since. */
bool rlab_report_write(const rlab_report *report, const char *folder, bool force, rlab_error *error);

/* Writes the usual report of a study's results, which it borrows. A study that measured nothing has none. */
bool rlab_report_study(json_t *study, const char *folder, rlab_error *error);

/* Refuses a folder in which rlab_report_write could be refused, or would replace a report of other runs. */
bool rlab_report_check_room(const char *folder, rlab_error *error);

/* Removes the earlier report, and whatever else has the name of a file that a run's own report writes. */
void rlab_report_remove(const char *folder);
