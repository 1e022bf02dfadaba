/* Min-sum elimination, also called bucket elimination: exact detection at a cost linear in the code's length.
 *
 * The metric x'Gx - 2z'x is a sum of terms in one or two digits. Digit v takes the terms that are left with
 * it, and the messages of its children. Minimising over v leaves a message, a table over its neighbours'
 * points x_N:
 *
 *     cost_v(x_v, x_N) = x_v (G_vv x_v - 2 z_v) + 2 x_v sum over N of G_vj x_j + sum over children c of
 * message_c message_v(x_N)   = the least cost_v over x_v
 *
 * Going back from the last digit, each takes its best point given its neighbours', which is the ML decision.
 * For soft values the pass back finds total_v(x_N), the least whole metric for each x_N. The least whole
 * metric at (x_v, x_N) is then cost_v - message_v + total_v, and its minima give v's bits and its children's
 * totals.
 *
 * The trick: the tables have the same layout in every lane, so an entry is a vector, and where it reads its
 * children was worked out beforehand. The sum over N is split into a small table for the first few neighbours
 * and one number for the rest, so an entry costs a few additions and no multiplication by G. Best points are
 * kept as bytes and messages reuse their room, so that the work stays in the cache. */
#include "phy/simd/kernels/digit.h"

enum { NEAR_BITS = 5 }; /* the small table has at most 2^5 entries */

typedef struct {
    const rlab_detecting *job;
    const rlab_bucket_tree *tree;
    size_t part;
    vi *chosen;            /* [digit]: the index of its point */
    uint8_t *choices;      /* [entry][lane]: the index of the best point */
    vf *messages, *totals; /* [entry] */
} eliminator;

/* One digit's terms. Its neighbours' coordinates are the last `width * dimensions` entries of each of its
 * own. */
typedef struct {
    const rlab_bucket *bucket;
    size_t width;            /* neighbouring digits */
    const uint32_t *gram[2]; /* [dimension][width * dimensions] */
} terms;

/* Also fills own [point] with the terms in that digit alone. From them it takes the first entry of each
 * child's message, which is the same for all candidates, so that sums stay small along a code of any length.
 */
INLINE terms open_digit(const eliminator *e, size_t digit, vf *own, digit_shape shape)
{
    const rlab_sparse_group *group = &e->tree->group;
    const rlab_row *rows = e->job->rows;
    const size_t first = digit * shape.dimensions, last = first + shape.dimensions - 1;
    const size_t entries = group->start[last + 1] - group->start[last];
    terms t = {&e->tree->buckets[digit], entries / shape.dimensions};
    vf gram[2], matched[2], offset = {0};
    EACH_DIMENSION (d, shape) {
        t.gram[d] = &group->gram[group->start[first + d + 1] - entries];
        gram[d] = shape.bits == 1 ? splat(0) : entry_at(rows, group->diagonal[first + d], e->part);
        matched[d] = FLOATS(&rows[group->matched[first + d]])[e->part];
    }
    lone_metrics(shape, gram, matched, own);
    for (size_t c = 0; c < t.bucket->children; c++)
        offset += e->messages[t.bucket->reads[c]];
    EACH_POINT (k, shape) {
        own[k] -= offset;
        if (shape.dimensions == 2)
            own[k] += 2 * point_at(shape, k, 0) * point_at(shape, k, 1) *
                      entry_at(rows, group->gram[group->start[first]], e->part);
    }
    return t;
}

/* 2 G_vj x_j, for dimension d of this digit and neighbour j at its point k. */
INLINE vf pull(const eliminator *e, const terms *t, size_t d, size_t j, size_t k, digit_shape shape)
{
    vf sum = {0};
    EACH_DIMENSION (other, shape)
        sum += 2 * point_at(shape, k, other) *
               entry_at(e->job->rows, t->gram[d][j * shape.dimensions + other], e->part);
    return sum;
}

/* The summed pull of the first `count` neighbours, for each choice of their points. */
INLINE void tabulate(const eliminator *e, const terms *t, size_t d, size_t count, vf *table,
                     digit_shape shape)
{
    table[0] = splat(0);
    for (size_t j = 0, size = 1; j < count; j++, size <<= shape.bits) {
        for (size_t k = point_count(shape); k-- > 0;) {
            const vf shift = pull(e, t, d, j, k, shape);
            for (size_t i = 0; i < size; i++)
                table[k * size + i] = table[i] + shift;
        }
    }
}

/* Goes through a digit's costs. On the way out, with `least` NULL, it writes the message and the best points.
 * On the way back it lowers the children's totals, and least [point]. */
INLINE void sweep(const eliminator *e, const terms *t, const vf *own, size_t children, vf *least,
                  digit_shape shape)
{
    const size_t near = RLAB_MIN(t->width, NEAR_BITS / shape.bits), size = (size_t)1 << near * shape.bits;
    const uint32_t *reads = t->bucket->reads;
    vf *messages = e->messages, *totals = e->totals, table[2][1 << NEAR_BITS];
    EACH_DIMENSION (d, shape)
        tabulate(e, t, d, near, table[d], shape);
    size_t entry = t->bucket->message;
    uint8_t *choice = &e->choices[(size_t)t->bucket->choice * WIDTH];
    for (size_t far = 0; far < (size_t)1 << (t->width - near) * shape.bits; far++) {
        vf base[RLAB_MOST_POINTS], cost[RLAB_MOST_POINTS];
        EACH_POINT (k, shape)
            base[k] = own[k];
        EACH_DIMENSION (d, shape) {
            vf sum = {0};
            for (size_t j = near, left = far; j < t->width; j++, left >>= shape.bits)
                sum += pull(e, t, d, j, left % point_count(shape), shape);
            EACH_POINT (k, shape)
                base[k] += point_at(shape, k, d) * sum;
        }
        for (size_t i = 0; i < size; i++, entry++, reads += children) {
            EACH_POINT (k, shape) {
                cost[k] = base[k];
                EACH_DIMENSION (d, shape)
                    cost[k] += point_at(shape, k, d) * table[d][i];
            }
            for (size_t c = 0; c < children; c++) {
                const vf *child = &messages[reads[c]];
                EACH_POINT (k, shape)
                    cost[k] += child[k];
            }
            if (!least) {
                vf message = cost[0], best = {0};
                UNROLL for (size_t k = 1; k < point_count(shape); k++)
                {
                    best = pick_below(cost[k], message, (vf)((int32_t)k + (vi){0}), best);
                    message = smaller(cost[k], message);
                }
                messages[entry] = message;
                store_bytes(choice, (vi)best);
                choice += WIDTH;
                continue;
            }
            const vf rest = totals[entry] - messages[entry];
            EACH_POINT (k, shape) {
                cost[k] += rest;
                least[k] = smaller(cost[k], least[k]);
            }
            for (size_t c = 0; c < children; c++) {
                vf *total = &totals[reads[c]];
                EACH_POINT (k, shape)
                    total[k] = smaller(cost[k], total[k]);
            }
        }
    }
}

/* With two points the loop over children would cost as much as the sums, so the usual counts are constants.
 */
INLINE void sweep_digit(const eliminator *e, const terms *t, const vf *own, vf *least, digit_shape shape)
{
    const size_t children = t->bucket->children;
    if (shape.bits == 1 && children == 0)
        sweep(e, t, own, 0, least, shape);
    else if (shape.bits == 1 && children == 1)
        sweep(e, t, own, 1, least, shape);
    else if (shape.bits == 1 && children == 2)
        sweep(e, t, own, 2, least, shape);
    else
        sweep(e, t, own, children, least, shape);
}

/* Each lane looks up the digit's best point at its own neighbours' decisions. */
INLINE void decide(const eliminator *e, size_t digit, digit_shape shape)
{
    const rlab_sparse_group *group = &e->tree->group;
    const size_t first = digit * shape.dimensions, last = first + shape.dimensions - 1;
    const uint8_t *choices = &e->choices[(size_t)e->tree->buckets[digit].choice * WIDTH];
    vi entry = {0}, index;
    for (size_t j = group->start[last + 1]; j > group->start[last]; j -= shape.dimensions)
        entry = entry << shape.bits | e->chosen[group->neighbour[j - 1] / shape.dimensions];
    UNROLL for (size_t i = 0; i < WIDTH; i++) index[i] = choices[(size_t)entry[i] * WIDTH + i];
    e->chosen[digit] = index;
    EACH_DIMENSION (d, shape) {
        vf x = splat(point_at(shape, 0, d));
        EACH_POINT (k, shape)
            x = pick(index == (int32_t)k, splat(point_at(shape, k, d)), x);
        FLOATS(&e->job->out[group->members[first + d]])[e->part] = x;
    }
}

INLINE void eliminate(const eliminator *e, digit_shape shape)
{
    const rlab_detecting *job = e->job;
    const size_t digits = e->tree->group.count / shape.dimensions;
    vf own[RLAB_MOST_POINTS], least[RLAB_MOST_POINTS];
    for (size_t digit = 0; digit < digits; digit++) {
        const terms t = open_digit(e, digit, own, shape);
        sweep_digit(e, &t, own, NULL, shape);
    }
    /* The last digit has no neighbours, so the last entry is its whole message. Totals count from the ML
     * point. */
    for (size_t entry = 0; entry < e->tree->entries && job->soft; entry++)
        e->totals[entry] = splat(entry + 1 < e->tree->entries ? INFINITY : 0);
    for (size_t digit = digits; digit-- > 0;) {
        if (job->soft) {
            const terms t = open_digit(e, digit, own, shape);
            EACH_POINT (k, shape)
                least[k] = splat(INFINITY);
            sweep_digit(e, &t, own, least, shape);
            write_soft(shape, least, 1 / job->noise,
                       soft_rows(job, shape, e->tree->group.members[digit * shape.dimensions]), e->part);
        }
        decide(e, digit, shape);
    }
}

void KERNEL(eliminate)(const rlab_detecting *job, const rlab_bucket_tree *tree)
{
    rlab_row *choices = &job->workspace[tree->group.count];
    eliminator e = {
        job, tree, 0, (vi *)job->workspace, (uint8_t *)choices, (vf *)&choices[tree->choices / 8 + 1]};
    e.totals = e.messages + tree->entries;
    for (; e.part < PARTS; e.part++) {
        if (any_lane(lanes_of(job->mask, e.part)))
            WITH_SHAPE(job->constellation, eliminate, &e);
        else
            leave_undecided(job, tree->group.members, tree->group.count, e.part);
    }
}
