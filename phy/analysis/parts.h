/* Parts: the groups of digits that can be studied apart, over a list of delay profiles.
 *
 * Where the cross terms between groups vanish, E E^H is the sum of the groups' own, each positive
 * semidefinite. The least rank and determinant are then met within one group, and ML decides each group by
 * itself. This is the "divide-and-conquer" of Liu, Zhang and Ching's section 3.4, found numerically for any
 * code. Long codes repeat a few small groups, so each distinct one is kept once. */
#pragma once

#include "phy/analysis/layout.h"
#include "phy/analysis/profiles.h"

typedef struct {
    rlab_layout layout; /* with its own coordinates, rows and columns, numbered as they first appear */
    size_t digits;
    size_t copies;     /* over all profiles */
    size_t profile;    /* the first that has it */
    uint32_t *members; /* [digit]: its place in the codeword there */
} rlab_part;

/* Starts zeroed. */
typedef struct {
    RLAB_LIST(rlab_part *) list; /* in the order of their profiles */
    size_t profiles;             /* how many of the list were laid out */
    rlab_search_size costliest;  /* among those */
    rlab_arena arena;
} rlab_parts;

/* About how many profiles `work` operations lay out; at least 1. */
size_t rlab_profiles_affordable(const rlab_link *link, double work);

/* Lays out profiles until about `work` operations are spent, and at least one. `gain` is as for
 * rlab_layout_fill. False when out of memory. */
bool rlab_parts_collect(rlab_parts *parts, const rlab_subject *subject, const rlab_profiles *profiles,
                        const double *gain, double work);
void rlab_parts_free(rlab_parts *parts);
