/* The likely cause of a YAML syntax error, in the writer's terms. */
#pragma once

#include "base/error.h"

#include <stddef.h>
#include <yaml.h>

/* Sets the error for a parser that failed on `text`, which ends in a NUL. Returns the line at fault,
 * from 0. */
size_t rlab_syntax_explain(const yaml_parser_t *parser, const char *text, size_t count, rlab_error *error);
