/* What a verb prints on standard output. Whether it got there is checked once, as the program ends. */
#pragma once

#include "base/text.h"

#include <jansson.h>

/* Frees the text. */
bool rlab_print_text(rlab_text *text, rlab_error *error);

/* Takes the tree, which is NULL if memory ran out. Its numbers get `digits` digits, or with 0 all that they
 * have. */
bool rlab_print_json(json_t *tree, int digits, rlab_error *error);
