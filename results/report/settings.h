/* The settings of a report's runs: which differ, and their table. */
#pragma once

#include "results/report/run.h"

/* Sets the values of up to RLAB_MAX_RUNS separate runs to the settings of the link in which they differ. */
void rlab_settings_find_values(rlab_run *runs, size_t count);

/* The page's section of settings, with those that differ between the runs first. */
void rlab_page_settings(const rlab_run *runs, size_t count, rlab_text *out);
