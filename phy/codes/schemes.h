/* The table of schemes: from a name and its options to a code. */
#pragma once

#include "phy/codes/code.h"

extern const char *const rlab_scheme_names[];

/* Builds the code, and fills in options left at a default that depends on the context. The caller
 * frees `code`, which starts zeroed, whether or not this succeeds. */
bool rlab_code_build(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                     rlab_error *error);

/* What sets a scheme apart, so that nobody need compare its name. */
typedef struct {
    bool bounded;      /* it is built for delays that differ by at most `max_delay` */
    bool dast;         /* a diagonal algebraic code, which has a bound over both hops */
    bool qam_rotation; /* its rotation has full diversity on QAM, but not on 8PSK */
} rlab_scheme_traits;

/* For a scheme that has been built. */
rlab_scheme_traits rlab_scheme_traits_of(const rlab_scheme *scheme);
