/* The alist format for sparse matrices. After the numbers of columns and rows, and their largest weights, it
 * has each column's weight, each row's weight, each column's rows and each row's columns, counted from 1. */
#pragma once

#include "phy/fec/checks.h"

/* Fills empty `checks`, which the caller frees, and the number of columns. Lists may be padded with zeros,
 * and # or % starts a comment. An error begins with `origin` and the line. */
bool rlab_alist_parse(const char *text, size_t count, const char *origin, rlab_checks *checks, size_t *length,
                      rlab_error *error);
