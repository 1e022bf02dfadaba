/* Scenario files as editors and programs save them, brought to the UTF-8 that libyaml reads. */
#pragma once

#include "base/text.h"

/* Reads UTF-8, UTF-16 and UTF-32, with or without a byte-order mark. A byte that is not UTF-8 is taken
 * for Windows-1252, and sets *guessed. `out` starts empty and ends in a NUL. */
bool rlab_to_utf8(const char *bytes, size_t count, rlab_text *out, bool *guessed, rlab_error *error);

/* If the text is JSON, respells the few forms that libyaml refuses or misreads. Lines keep their numbers. */
bool rlab_json_to_yaml(rlab_text *text, rlab_error *error);

/* Adds one character so that a double-quoted YAML string keeps it. Quotes and backslashes are left as they
 * are. Returns its bytes. */
size_t rlab_yaml_character(rlab_text *out, const char *text);
