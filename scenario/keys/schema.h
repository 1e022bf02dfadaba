/* The table of keys, described for editors and for people. */
#pragma once

#include "scenario/keys/settings.h"

#include <jansson.h>

/* A draft-07 JSON Schema. It judges each key by itself, and takes names in their listed spelling. NULL
 * when out of memory. */
json_t *rlab_schema_json(void);

/* Adds every key with its type, range, default and meaning, as a list for a terminal or a Markdown table. */
void rlab_schema_text(rlab_text *text, bool markdown);
