/* Exact detection of small groups, in every lane at once: the slicer, and a full search that slices what it
 * can.
 *
 * Choosing x_i in the metric x'Gx - 2z'x adds x_i (G_ii x_i - 2 z_i), and leaves the same problem in the
 * other coordinates, with z_j - G_ij x_i for z_j. Coordinates that are orthogonal to each other need no
 * search: once the rest are chosen, each takes the level nearest to z_j / G_jj. Nor does a lone pair of
 * signs. Every lane tries the same candidates in the same order, so there are no branches, and the first of
 * equal candidates wins. */
#include "phy/simd/kernels/digit.h"

/* The odd integer within +-top that minimises gram * x^2 - 2 * matched * x. Ties go to the lower. */
INLINE vf nearest_level(vf matched, vf gram, float top)
{
    if (top == 1)
        return pick_below(splat(0), matched, splat(1), splat(-1));
    const vf x = smaller(larger(matched / gram, splat(-top)), splat(top));
    return top - 2 * __builtin_convertvector(__builtin_convertvector((top + 1 - x) * 0.5F, vi), vf);
}

INLINE void slice_to(float top, rlab_detecting job, const rlab_single *singles, size_t count)
{
    for (const rlab_single *single = singles; single < singles + count; single++) {
        const rlab_single own = *single;
        for (size_t t = 0; t <= job.later_tiles; t++) {
            const rlab_row *rows = &job.rows[t * job.rows_stride];
            vf *level = FLOATS(&job.out[t * job.out_stride + own.member]);
            EACH_PART(p)
            level[p] = nearest_level(FLOATS(&rows[own.matched])[p], FLOATS(&rows[own.gram])[p], top);
        }
    }
}

/* With two levels the soft value is ((G - 2z) - (G + 2z)) / noise. With more, every level's metric is formed
 * in registers, and each bit takes the least of either half. */
INLINE void slice_softly(const rlab_detecting *job, const rlab_single *singles, size_t count, size_t tile,
                         digit_shape shape)
{
    const float scale = 1 / job->noise;
    const rlab_row *rows = &job->rows[tile * job->rows_stride];
    rlab_row *soft = &job->soft[tile * job->soft_stride];
    for (const rlab_single *single = singles; single < singles + count; single++) {
        rlab_row *bits = &soft[(size_t)single->member * shape.bits];
        for (size_t p = 0; p < PARTS; p++) {
            const vf matched[2] = {FLOATS(&rows[single->matched])[p]};
            const vf gram[2] = {shape.bits == 1 ? splat(0) : FLOATS(&rows[single->gram])[p]};
            vf metric[RLAB_MOST_POINTS];
            lone_metrics(shape, gram, matched, metric);
            write_soft(shape, metric, scale, bits, p);
        }
    }
}

void KERNEL(slice)(const rlab_detecting *job, const rlab_single *singles, size_t count)
{
    const float top = job->constellation->top;
    if (top == 1)
        slice_to(1, *job, singles, count);
    else
        slice_to(top, *job, singles, count);
    for (size_t tile = 0; job->soft && tile <= job->later_tiles; tile++)
        WITH_SHAPE(job->constellation, slice_softly, job, singles, count, tile);
}

/* NOLINTBEGIN(clang-analyzer-core.NullDereference): a group is never empty, so `gram` is filled */

/* The search tree's state. Level i holds what is left of z once coordinates 0 to i-1 are chosen. */
typedef struct {
    const rlab_constellation *constellation;
    size_t count, enumerated, paired; /* the last is where the pairs end */
    const rlab_row *gram[RLAB_MAX_SEARCH][RLAB_MAX_SEARCH];
    rlab_row left[RLAB_MAX_SEARCH + 1][RLAB_MAX_SEARCH];
    rlab_row metric[RLAB_MAX_SEARCH + 1];
    rlab_row best;
    rlab_words best_leaf;
} tree;

/* Makes level i + 1 from level i, for coordinate i at x. */
INLINE void choose(tree *t, size_t i, const vf x[PARTS])
{
    EACH_PART(p)
    FLOATS(&t->metric[i + 1])
    [p] = FLOATS(&t->metric[i])[p] + x[p] * (x[p] * FLOATS(t->gram[i][i])[p] - 2 * FLOATS(&t->left[i][i])[p]);
    for (size_t j = i + 1; j < t->count; j++) {
        const rlab_row *gram = t->gram[i][j];
        EACH_PART(p) FLOATS(&t->left[i + 1][j])[p] = FLOATS(&t->left[i][j])[p] - x[p] * FLOATS(gram)[p];
    }
}

/* Chooses the last enumerated coordinate, slices the rest, and keeps the leaf where it is the best. */
INLINE void try_leaf(tree *t, float x, uint32_t leaf, float top)
{
    const size_t i = t->enumerated - 1;
    vf metric[PARTS];
    EACH_PART(p)
    metric[p] = FLOATS(&t->metric[i])[p] + x * (x * FLOATS(t->gram[i][i])[p] - 2 * FLOATS(&t->left[i][i])[p]);
    for (size_t j = i + 1; j < t->count; j++) {
        EACH_PART(p)
        {
            const vf left = FLOATS(&t->left[i][j])[p] - x * FLOATS(t->gram[i][j])[p];
            const vf gram = FLOATS(t->gram[j][j])[p], level = nearest_level(left, gram, top);
            metric[p] += level * (level * gram - 2 * left);
        }
    }
    EACH_PART(p)
    {
        const vf best = FLOATS(&t->best)[p];
        FLOATS(&t->best)[p] = smaller(metric[p], best);
        WORDS(&t->best_leaf)
        [p] = (vu)pick_below(metric[p], best, (vf)(leaf + (vu){0}), (vf)WORDS(&t->best_leaf)[p]);
    }
}

/* Counts through the leaves. A leaf's number holds the index of each digit's point, the first digit highest,
 * so its trailing zeros tell the highest digit that changed since the leaf before. Only the levels from there
 * down are made again. */
INLINE void walk(tree *t, float top)
{
    const uint32_t width = t->constellation->digit_bits, labels = 1U << width;
    const size_t paired = t->constellation->digit_dimensions - 1, last = t->enumerated - 1;
    const size_t digits = t->enumerated >> paired;
    for (uint32_t leaf = 0; leaf < 1U << (width * digits); leaf++) {
        const size_t changed =
            leaf ? digits - 1 -
                       (width == 1 ? (uint32_t)__builtin_ctz(leaf) : (uint32_t)__builtin_ctz(leaf) / width)
                 : 0;
        for (size_t i = changed << paired; i < last; i++) {
            const uint32_t k = leaf >> (width * (digits - 1 - (i >> paired))) & (labels - 1);
            vf x[PARTS];
            EACH_PART(p) x[p] = splat(t->constellation->point[k][i & paired]);
            choose(t, i, x);
        }
        try_leaf(t, t->constellation->point[leaf & (labels - 1)][paired], leaf, top);
    }
}

enum { MOST_SIGNS = 3 };

/* sums[c] = z_j + other * z_(j+1), as each choice c of the `signs` signs from `first` on leaves them. The
 * first sign is highest in c. */
INLINE void spread(const tree *t, size_t first, size_t signs, size_t j, int other, size_t p, vf *sums)
{
    sums[0] = FLOATS(&t->left[first][j])[p];
    if (other)
        sums[0] += (float)other * FLOATS(&t->left[first][j + 1])[p];
    UNROLL for (size_t a = 0; a < signs; a++)
    {
        vf gram = FLOATS(t->gram[first + a][j])[p];
        if (other)
            gram += (float)other * FLOATS(t->gram[first + a][j + 1])[p];
        UNROLL for (size_t c = (size_t)1 << a; c-- > 0;)
        {
            sums[2 * c + 1] = sums[c] - gram;
            sums[2 * c] = sums[c] + gram;
        }
    }
}

/* Where every coordinate is +-1, the last few are tried together, in registers. G_ii x_i^2 is then the same
 * for all candidates and drops out. Each sign doubles the list of metrics: a metric m becomes m + 2z and m -
 * 2z, for what the earlier signs left of that coordinate's z. A sliced coordinate takes the sign of its z,
 * and so adds -2|z|. A pair joined by g takes equal signs or opposite ones, and adds
 * -2 max(|z_1 + z_2|, |z_1 - z_2| + 2g), and a 2g that is the same for all. */
INLINE void try_signs(tree *t, size_t signs, uint32_t first_leaf)
{
    const size_t i = t->enumerated - signs;
    for (size_t p = 0; p < PARTS; p++) {
        vf metric[1 << MOST_SIGNS], left[1 << MOST_SIGNS];
        metric[0] = FLOATS(&t->metric[i])[p];
        UNROLL for (size_t a = 0; a < signs; a++)
        {
            spread(t, i, a, i + a, 0, p, left);
            UNROLL for (size_t c = (size_t)1 << a; c-- > 0;)
            {
                metric[2 * c + 1] = metric[c] - 2 * left[c];
                metric[2 * c] = metric[c] + 2 * left[c];
            }
        }
        for (size_t j = t->enumerated; j < t->paired; j += 2) {
            const vf twice_g = 2 * FLOATS(t->gram[j][j + 1])[p];
            vf across[1 << MOST_SIGNS];
            spread(t, i, signs, j, 1, p, left);
            spread(t, i, signs, j, -1, p, across);
            UNROLL for (size_t c = 0; c < (size_t)1 << signs; c++) metric[c] -=
                2 * larger(absolute(left[c]), absolute(across[c]) + twice_g);
        }
        for (size_t j = t->paired; j < t->count; j++) {
            spread(t, i, signs, j, 0, p, left);
            UNROLL for (size_t c = 0; c < (size_t)1 << signs; c++) metric[c] -= 2 * absolute(left[c]);
        }
        vf best = FLOATS(&t->best)[p], leaf = (vf)WORDS(&t->best_leaf)[p];
        UNROLL for (uint32_t c = 0; c < 1U << signs; c++)
        {
            leaf = pick_below(metric[c], best, (vf)(first_leaf + c + (vu){0}), leaf);
            best = smaller(metric[c], best);
        }
        FLOATS(&t->best)[p] = best;
        WORDS(&t->best_leaf)[p] = (vu)leaf;
    }
}

/* As `walk`, over all but the last `signs` of the enumerated coordinates. */
INLINE void walk_signs(tree *t, size_t signs)
{
    const size_t outer = t->enumerated - signs;
    for (uint32_t branch = 0; branch < 1U << outer; branch++) {
        for (size_t bit = branch ? (size_t)__builtin_ctz(branch) + 1 : outer; bit-- > 0;) {
            vf x[PARTS];
            EACH_PART(p) x[p] = splat(t->constellation->point[branch >> bit % 32 & 1][0]);
            choose(t, outer - 1 - bit, x);
        }
        try_signs(t, signs, branch << signs);
    }
}

/* Writes each lane's best leaf, and slices the rest from what that leaves of their z. */
static void write_best(tree *t, const rlab_group *group, rlab_row *out)
{
    const rlab_constellation *constellation = t->constellation;
    const uint32_t labels = 1U << constellation->digit_bits;
    const size_t paired = constellation->digit_dimensions - 1, digits = t->enumerated >> paired;
    for (size_t i = 0; i < t->enumerated; i++) {
        const size_t shift = constellation->digit_bits * (digits - 1 - (i >> paired));
        vf x[PARTS] = {0}, *to = FLOATS(&out[group->members[i]]);
        vu k[PARTS];
        EACH_PART(p) k[p] = WORDS(&t->best_leaf)[p] >> shift & (labels - 1);
        for (uint32_t label = 0; label < labels; label++) {
            EACH_PART(p) x[p] = pick(k[p] == label, splat(constellation->point[label][i & paired]), x[p]);
        }
        EACH_PART(p) to[p] = x[p];
    }
    for (size_t j = t->enumerated; j < t->count; j++) {
        vf left[PARTS];
        EACH_PART(p) left[p] = FLOATS(&t->left[0][j])[p];
        for (size_t i = 0; i < t->enumerated; i++) {
            EACH_PART(p) left[p] -= FLOATS(&out[group->members[i]])[p] * FLOATS(t->gram[i][j])[p];
        }
        EACH_PART(p) FLOATS(&t->left[t->enumerated][j])[p] = left[p];
    }
    for (size_t j = t->enumerated; j < t->paired; j += 2) {
        EACH_PART(p)
        {
            const vf first = FLOATS(&t->left[t->enumerated][j])[p],
                     second = FLOATS(&t->left[t->enumerated][j + 1])[p];
            const vf g = FLOATS(t->gram[j][j + 1])[p];
            const vf times =
                pick_below(absolute(first + second) - g, absolute(first - second) + g, splat(-1), splat(1));
            const vf x = nearest_level(first + times * second, g, 1);
            FLOATS(&out[group->members[j]])[p] = x;
            FLOATS(&out[group->members[j + 1]])[p] = times * x;
        }
    }
    for (size_t j = t->paired; j < t->count; j++) {
        EACH_PART(p)
        FLOATS(&out[group->members[j]])
        [p] = nearest_level(FLOATS(&t->left[t->enumerated][j])[p], FLOATS(t->gram[j][j])[p],
                            constellation->top);
    }
}

void KERNEL(search)(const rlab_detecting *job, const rlab_group *group)
{
    static const rlab_row zero;
    const rlab_constellation *constellation = job->constellation;
    const rlab_row *rows = job->rows;
    tree t;
    t.constellation = constellation;
    t.count = group->count;
    t.enumerated = group->enumerated;
    t.paired = t.enumerated + 2 * (size_t)group->pairs;
    for (size_t i = 0; i < t.count; i++) {
        EACH_PART(p) FLOATS(&t.left[0][i])[p] = FLOATS(&rows[group->matched[i]])[p];
        for (size_t j = i; j < t.count; j++) {
            const uint32_t row = group->gram[i * t.count + j];
            t.gram[i][j] = row == RLAB_NO_ROW ? &zero : &rows[row];
        }
    }
    EACH_PART(p)
    {
        FLOATS(&t.metric[0])[p] = splat(0);
        FLOATS(&t.best)[p] = splat(INFINITY);
        WORDS(&t.best_leaf)[p] = (vu){0};
    }
    if (constellation->digit_bits > 1)
        walk(&t, constellation->top);
    else if (t.enumerated >= MOST_SIGNS)
        walk_signs(&t, MOST_SIGNS);
    else if (t.enumerated == 2)
        walk_signs(&t, 2);
    else
        walk_signs(&t, 1);
    write_best(&t, group, job->out);
}

/* NOLINTEND(clang-analyzer-core.NullDereference) */
