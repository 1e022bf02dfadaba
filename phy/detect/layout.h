/* Lays out one group of the normal equations in the form that a kernel reads, and has the trace's program put
 * out the entries that it names. */
#pragma once

#include "phy/detect/ordering.h"
#include "phy/simd/groups.h"

typedef struct {
    rlab_trace *trace;
    const rlab_normal *normal;
    const rlab_constellation *constellation;
    rlab_arena *arena; /* holds the layouts, and says whether memory ran out */
    size_t bytes;      /* taken from it so far */
} rlab_layouts;

/* The members of a search in the order that rlab_group asks for. */
typedef struct {
    size_t order[RLAB_MAX_SEARCH], enumerated, pairs;
} rlab_search_order;

/* Leaves as few to enumerate as it can find. For groups of up to RLAB_MAX_SEARCH. */
rlab_search_order rlab_order_for_slicing(const rlab_layouts *layouts, size_t group);

/* With G in full. `search` is NULL for the other methods. */
rlab_group rlab_lay_dense(rlab_layouts *layouts, size_t group, const rlab_search_order *search);

/* With G sparse: in that order of elimination, or unordered when it is NULL. */
rlab_sparse_group rlab_lay_sparse(rlab_layouts *layouts, size_t group, const rlab_ordering *ordering);

/* For elimination in that order, with or without soft values. */
rlab_bucket_tree rlab_lay_buckets(rlab_layouts *layouts, size_t group, const rlab_ordering *ordering,
                                  bool soft);
