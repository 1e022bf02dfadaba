/* What the detection kernels are handed: groups of coordinates, each with the metric x'Gx - 2z'x to minimise.
 *
 * G and z lie in rows that a program has just filled, and a group names those rows. */
#pragma once

#include "phy/math/constellation.h"
#include "phy/simd/tile.h"

#define RLAB_NO_ROW UINT32_MAX /* stands for an entry of G that is always zero */

/* No soft value is larger than this, or NaN. */
#define RLAB_SOFT_LIMIT 1e12F

/* What is the same for every group of a codeword.
 *
 * A kernel writes a valid point for each of its members in every lane. The soft value of a bit is
 * (the least metric with that bit 1 - the least with it 0) / noise. Bit b of the digit that coordinate c
 * belongs to has the row (c / digit_dimensions) * digit_bits + b, which is the order of `modulate`. */
typedef struct {
    const rlab_constellation *constellation;
    const rlab_row *rows;
    float noise;      /* the variance of a complex sample */
    rlab_mask mask;   /* the lanes that must be decided well */
    size_t max_nodes; /* that one lane's sphere search may visit */
    rlab_row *workspace;
    rlab_row *out;  /* [coordinate] */
    rlab_row *soft; /* [bit], or NULL when only decisions are wanted */
    size_t later_tiles, rows_stride, out_stride, soft_stride; /* for `slice` alone; the strides are in rows */
} rlab_detecting;

/* A coordinate that is a group by itself. */
typedef struct {
    uint32_t member, matched, gram;
} rlab_single;

enum { RLAB_MAX_SEARCH = 32, RLAB_SPHERE_LEVEL = 7 };

/* A group with G in full. For `search`, the first `enumerated` coordinates are tried in full; the rest are
 * orthogonal to each other, and are sliced. Where a digit is one bit, the rest may begin with `pairs` pairs,
 * whose two are joined to each other and to no other of the rest. */
typedef struct {
    uint32_t count, enumerated;
    const uint32_t *members; /* [count]: the output row of each coordinate */
    const uint32_t *matched; /* [count]: the row of z */
    const uint32_t *gram;    /* [count][count]: the row of G */
    uint32_t pairs;
} rlab_group;

/* A group with G's nonzero entries alone. A coordinate's place is its turn in an order of elimination, and
 * the two of an 8PSK digit stay side by side.
 *
 * When `ordered`, a place lists the neighbours that it has when its turn comes: the later places that G joins
 * it to, and those that eliminating the earlier ones joined it to. Otherwise it lists all of its neighbours
 * in G. */
typedef struct {
    uint32_t count;
    bool ordered;
    const uint32_t *members, *matched, *diagonal; /* [place]: the output row, and the rows of z and G */
    const uint32_t *start;                        /* [place + 1]: its first entry */
    const uint32_t *neighbour;                    /* [entry]: a place, ascending */
    const uint32_t *gram;                         /* [entry]: the row of G */
} rlab_sparse_group;

/* One digit's step in min-sum elimination. Its message has an entry for each choice of its neighbours'
 * points, the earliest neighbour in the lowest bits. Its children are the digits whose earliest neighbour it
 * is. */
typedef struct {
    uint32_t message; /* where its entries begin, among those of all messages */
    uint32_t choice;  /* the same for its best point at each entry */
    uint32_t children;
    /* [entry of its message][child]: the child's entry for that choice, with this digit at its first point.
     * The entries for its other points follow that one. */
    const uint32_t *reads;
} rlab_bucket;

typedef struct {
    rlab_sparse_group group;    /* ordered and connected */
    const rlab_bucket *buckets; /* [digit] */
    /* The room for messages and for best points, in entries. Where no soft values are wanted, a message may
     * take the room of one that has been read. Otherwise each follows the one before. */
    uint32_t entries, choices;
} rlab_bucket_tree;

/* The workspace of each kernel, in rows. A vector is half a row or less, on every path. */
static inline size_t rlab_sphere_rows(size_t count)
{
    return count * (RLAB_SPHERE_LEVEL + count + 2);
}

static inline size_t rlab_elimination_rows(const rlab_bucket_tree *tree, bool soft)
{
    return (soft ? tree->entries : tree->entries / 2 + 1) + tree->choices / 8 + 1 + tree->group.count;
}

static inline size_t rlab_propagation_rows(const rlab_sparse_group *group)
{
    return 5 * (size_t)group->count + (group->ordered ? group->start[group->count] : 0);
}
