/* A find in words. */
#pragma once

#include "cli/explore/search.h"

/* Adds one sentence: what the faults are, what they do, and what was expected. */
void rlab_find_explain(rlab_text *text, const rlab_search *search);
