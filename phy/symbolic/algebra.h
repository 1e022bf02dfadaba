/* Linear algebra on traced values. Zeros cost nothing, so dense loops give sparse programs. */
#pragma once

#include "phy/symbolic/trace.h"

/* A sparse vector or matrix under construction: products are added under keys, in any order. */
typedef struct {
    uint64_t key;
    size_t order;
    rlab_value a, b;
} rlab_piece;

typedef RLAB_LIST(rlab_piece) rlab_sparse;

void rlab_sparse_add(rlab_trace *trace, rlab_sparse *sparse, uint64_t key, rlab_value a, rlab_value b);

/* Leaves one piece for each key whose sum is not zero, ascending, with the sum in `a`. */
void rlab_sparse_sum(rlab_trace *trace, rlab_sparse *sparse, bool real_part);

/* Overwrites the lower triangle of the Hermitian `matrix` [n][n] with its Cholesky factor L, and the
 * diagonal with the inverse of L's. No pivot falls below `floor`, which must be a true lower bound. */
void rlab_cholesky(rlab_trace *trace, rlab_value *matrix, size_t n, double floor);

/* Each overwrites x [n], whose entries are `stride` apart: by L^-1 x, and by (L L^H)^-1 x. */
void rlab_forward_solve(rlab_trace *trace, const rlab_value *factor, size_t n, rlab_value *x, size_t stride);
void rlab_solve(rlab_trace *trace, const rlab_value *factor, size_t n, rlab_value *x, size_t stride);

/* Disjoint sets over 0..n-1, listed in the order of their least members. */
typedef struct {
    size_t count;
    uint32_t *parent;
    uint32_t *members; /* [n], set after set, ascending in each */
    uint32_t *start;   /* [count + 1] into members */
    uint32_t *set;     /* [n]: the set of each */
    uint32_t *place;   /* [n]: its place within that set */
} rlab_sets;

/* Memory belongs to the trace. Join, then list; only then are the public fields valid. */
bool rlab_sets_begin(rlab_trace *trace, rlab_sets *sets, size_t n);
void rlab_sets_join(rlab_sets *sets, size_t a, size_t b);
void rlab_sets_list(rlab_sets *sets, size_t n);
