/* The report's table of settings. */
#pragma once

#include "results/report/runs.h"

/* The page's section of settings, with those that differ between the runs first. */
void rlab_page_settings(const rlab_report *report, rlab_text *out);
