/* The report's HTML page. */
#pragma once

#include "results/report/figures.h"

void rlab_page_write(const rlab_report *report, const rlab_figure figures[RLAB_FIGURES], rlab_text *out);
