/* What a search gives out: a JSON tree, and from it the text and the files. docs/explore.md gives its fields.
 */
#pragma once

#include "cli/explore/search.h"

/* Makes the folder. Refuses one that has any of the files, unless `force`, and never lets the scenario be
 * lost. */
bool rlab_summary_prepare(const char *folder, const char *scenario, bool force, rlab_error *error);

/* Prints the summary, and writes the files if there is a folder. `ending` is NULL for a search that finished.
 */
bool rlab_summary_give(const rlab_search *search, const rlab_error *ending, const char *folder, bool json,
                       rlab_error *error);
