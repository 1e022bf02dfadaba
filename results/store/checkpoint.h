/* A point's whole state at a block boundary, as the journal stores it. */
#pragma once

#include "results/results.h"

/* Adds the record as one line of JSON. It takes `more`, an object of further fields. */
void rlab_checkpoint_write(rlab_text *text, const rlab_point *point, json_t *more);

/* `point` starts zeroed, and the caller frees it either way. False for a record that does not fit. */
bool rlab_checkpoint_read(json_t *record, const rlab_scenario *scenario, rlab_point *point);
