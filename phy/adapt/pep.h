/* The pep optimiser, and the vetting of a learner's updates: both search the sphere of the hop's power for
 * code matrices with a lower bound. Neither is in the paper on adjustable code matrices. */
#pragma once

#include "phy/adapt/bound.h"

/* One tile's channel, on which matrices are compared. All matrices are [matrix row]. */
typedef struct {
    const rlab_link *link;
    const rlab_bound *bound;
    rlab_banks banks;
    const rlab_words *chosen; /* NULL, or the one relay that sends */
    const rlab_row *fixed;    /* the fixed matrices of those who send: no search ends on worse */
    rlab_row *workspace;      /* [rlab_pep_rows] */
} rlab_pep_search;

size_t rlab_pep_rows(const rlab_link *link);

/* Improves `matrices` in place. */
void rlab_pep_descend(const rlab_pep_search *search, rlab_row *matrices);

/* Replaces a learner's `matrices` by the best of a few points on the line through them and `in_use`, that one
 * included. */
void rlab_pep_vet(const rlab_pep_search *search, const rlab_row *in_use, rlab_row *matrices);
