/* The table of schemes: from a name and its options to a code. */
#pragma once

#include "phy/codes/code.h"

extern const char *const rlab_scheme_names[];

/* Builds the code, and fills in options left at a default that depends on the context. The caller
 * frees `code`, which starts zeroed, whether or not this succeeds. */
bool rlab_code_build(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                     rlab_error *error);
