/* Expectation propagation (EP): near-ML detection at a cost that is fixed beforehand.
 *
 * Each coordinate's constellation is stood in for by a Gaussian, which adds ridge_i x^2 - 2 lean_i x to the
 * metric. With s = noise / 2, a pass solves the problem as a linear one, and then refits each Gaussian:
 *
 *     S = (G + diag(ridge))^-1,   u = S (z + lean)
 *     g_i = 1 / S_ii - ridge_i,   h_i = u_i / S_ii - lean_i     what all the rest say of x_i: g_i x^2 - 2 h_i
 * x m_i, v_i = the mean and variance of the points, weighted by exp(-(g_i x^2 - 2 h_i x) / noise) ridge_i <-
 * s / v_i - g_i,   lean_i <- s m_i / v_i - h_i    damped, and skipped if that ridge is not positive
 *
 * The last pass slices g and h, for decisions and soft values. The first starts from ridge = s / (a
 * coordinate's mean square) and lean = 0, so by itself it is the linear MMSE equaliser with its bias removed.
 *
 * The trick: only the diagonal of S is needed. It follows from the sparse factors L D L' without leaving
 * their pattern of entries, so a pass costs the length times the square of the width, with no branch on any
 * lane. */
#include "phy/simd/kernels/digit.h"

/* Of each diagonal entry, added to keep a singular G positive through float rounding, however small the
 * noise. */
static const float LOADING = 1e-6F;

/* The share of its new value that a Gaussian takes. */
static const float DAMPING = 0.5F;

/* No variance falls below this share of a coordinate's mean square, halved at each pass. So a wrong point
 * that looks sure early on can still be given up. */
static const float FIRST_FLOOR = 0.5F;

typedef struct {
    const rlab_detecting *job;
    const rlab_sparse_group *group;
    rlab_row *ridge, *lean; /* [place] */
    rlab_row *pivot;        /* [place]: D, then 1 / D, then S_ii */
    rlab_row *solved;       /* [place]: z + lean, then u */
    rlab_row *column;       /* [neighbour of one place] */
    rlab_row *lower;        /* [entry]: G, then L, then S */
} solver;

/* to -= a * b */
INLINE void subtract_product(rlab_row *to, const rlab_row *a, const rlab_row *b)
{
    EACH_PART(p) FLOATS(to)[p] -= FLOATS(a)[p] * FLOATS(b)[p];
}

INLINE vf loaded_ridge(const solver *s, size_t i, size_t p)
{
    return FLOATS(&s->ridge[i])[p] + LOADING * entry_at(s->job->rows, s->group->diagonal[i], p);
}

static void load(const solver *s)
{
    const rlab_sparse_group *group = s->group;
    const rlab_row *rows = s->job->rows;
    for (size_t i = 0; i < group->count; i++) {
        EACH_PART(p) FLOATS(&s->pivot[i])[p] = entry_at(rows, group->diagonal[i], p) + loaded_ridge(s, i, p);
        EACH_PART(p) FLOATS(&s->solved[i])[p] = FLOATS(&rows[group->matched[i]])[p] + FLOATS(&s->lean[i])[p];
    }
    for (size_t e = 0; e < group->start[group->count]; e++)
        EACH_PART(p) FLOATS(&s->lower[e])[p] = entry_at(rows, group->gram[e], p);
}

/* Factors, and solves for u. A place's neighbours past a are all among those of a, so one walk finds them. */
static void factor_and_solve(const solver *s)
{
    const uint32_t *start = s->group->start, *neighbour = s->group->neighbour;
    rlab_row *lower = s->lower, *pivot = s->pivot, *solved = s->solved;
    for (size_t i = 0; i < s->group->count; i++) {
        const size_t end = start[i + 1];
        EACH_PART(p) FLOATS(&pivot[i])[p] = 1 / larger(FLOATS(&pivot[i])[p], loaded_ridge(s, i, p));
        for (size_t a = start[i]; a < end; a++) {
            rlab_row weight;
            EACH_PART(p) FLOATS(&weight)[p] = FLOATS(&lower[a])[p] * FLOATS(&pivot[i])[p];
            subtract_product(&pivot[neighbour[a]], &weight, &lower[a]);
            subtract_product(&solved[neighbour[a]], &weight, &solved[i]);
            for (size_t b = a + 1, e = start[neighbour[a]]; b < end; b++, e++) {
                while (neighbour[e] != neighbour[b])
                    e++;
                subtract_product(&lower[e], &weight, &lower[b]);
            }
            lower[a] = weight;
        }
    }
    for (size_t i = s->group->count; i-- > 0;) {
        EACH_PART(p) FLOATS(&solved[i])[p] *= FLOATS(&pivot[i])[p];
        for (size_t a = start[i]; a < start[i + 1]; a++)
            subtract_product(&solved[i], &lower[a], &solved[neighbour[a]]);
    }
}

/* From the last place back, over its neighbours a and b: S_ai = -sum of S_ab L_bi, S_ii = 1 / D_i - sum of
 * L_ai S_ai. This is Takahashi's recurrence. */
static void invert(const solver *s)
{
    const uint32_t *start = s->group->start, *neighbour = s->group->neighbour;
    rlab_row *lower = s->lower, *pivot = s->pivot, *column = s->column;
    for (size_t i = s->group->count; i-- > 0;) {
        const size_t first = start[i], end = start[i + 1];
        for (size_t a = first; a < end; a++)
            column[a - first] = (rlab_row){0};
        for (size_t a = first; a < end; a++) {
            rlab_row sum = column[a - first];
            const rlab_row weight = lower[a];
            subtract_product(&sum, &pivot[neighbour[a]], &weight);
            for (size_t b = a + 1, e = start[neighbour[a]]; b < end; b++, e++) {
                while (neighbour[e] != neighbour[b])
                    e++;
                subtract_product(&sum, &lower[e], &lower[b]);
                subtract_product(&column[b - first], &lower[e], &weight);
            }
            subtract_product(&pivot[i], &weight, &sum);
            lower[a] = sum;
        }
    }
}

/* What the rest say of one digit, [dimension]. Both of an 8PSK point have the same g. */
typedef struct {
    vf g[2], h[2];
} evidence;

/* The mean [dimension] of a digit's points under their metrics. Returns the variance of each coordinate. */
INLINE vf weigh_points(const vf *metric, vf noise, vf *mean, digit_shape shape)
{
    vf least = metric[0], weight[RLAB_MOST_POINTS], total = {0}, spread = {0};
    EACH_POINT (k, shape)
        least = smaller(metric[k], least);
    const vf scale = 1 / noise;
    for (size_t k = 0; k < point_count(shape); k++) {
        weight[k] = exponential(larger((least - metric[k]) * scale, splat(-30)));
        total += weight[k];
    }
    EACH_DIMENSION (d, shape) {
        mean[d] = splat(0);
        EACH_POINT (k, shape)
            mean[d] += weight[k] * point_at(shape, k, d);
        mean[d] /= total;
        EACH_POINT (k, shape)
            spread += weight[k] * (point_at(shape, k, d) - mean[d]) * (point_at(shape, k, d) - mean[d]);
    }
    return spread / (total * (float)shape.dimensions);
}

/* Where nothing is heard of a digit, or rounding has left a NaN, the rest say nothing. */
INLINE evidence hear_rest(const solver *s, size_t i, size_t p, digit_shape shape)
{
    const float share = 1 / (float)shape.dimensions;
    vf inverse = {0}, ridge = {0}, strength = {0};
    EACH_DIMENSION (d, shape) {
        inverse += share * FLOATS(&s->pivot[i + d])[p];
        ridge += share * loaded_ridge(s, i + d, p);
        strength += share * entry_at(s->job->rows, s->group->diagonal[i + d], p);
    }
    const vf precision = 1 / inverse;
    evidence rest;
    EACH_DIMENSION (d, shape) {
        const vf h = FLOATS(&s->solved[i + d])[p] * precision - FLOATS(&s->lean[i + d])[p];
        rest.g[d] = smaller(larger(precision - ridge, splat(0)), strength);
        rest.h[d] = pick((strength > 0) & (absolute(h) < INFINITY), h, splat(0));
    }
    return rest;
}

/* Where all points have the same size, g adds the same to each, and would only round h away. */
INLINE void score_points(const evidence *rest, vf *metric, digit_shape shape)
{
    const vf none[2] = {0};
    lone_metrics(shape, shape.bits == 1 || shape.dimensions == 2 ? none : rest->g, rest->h, metric);
}

INLINE void conclude(const solver *s, size_t i, size_t p, const vf *metric, digit_shape shape)
{
    const rlab_detecting *job = s->job;
    write_point(shape, metric, &s->group->members[i], job->out, p);
    if (job->soft)
        write_soft(shape, metric, 1 / job->noise, soft_rows(job, shape, s->group->members[i]), p);
}

/* Refits every Gaussian, or on the last pass writes the outputs. */
INLINE void refit(const solver *s, float floor, bool last, digit_shape shape)
{
    for (size_t i = 0; i < s->group->count; i += shape.dimensions) {
        for (size_t p = 0; p < PARTS; p++) {
            const evidence rest = hear_rest(s, i, p, shape);
            vf metric[RLAB_MOST_POINTS], mean[2];
            score_points(&rest, metric, shape);
            if (last) {
                conclude(s, i, p, metric, shape);
                continue;
            }
            const vf variance = weigh_points(metric, splat(s->job->noise), mean, shape);
            const vf precision = 0.5F * s->job->noise / larger(variance, splat(floor));
            const vf step = pick_below(rest.g[0], precision, splat(DAMPING), splat(0));
            EACH_DIMENSION (d, shape) {
                vf *ridge = &FLOATS(&s->ridge[i + d])[p], *lean = &FLOATS(&s->lean[i + d])[p];
                *ridge += step * (precision - rest.g[d] - *ridge);
                *lean += step * (precision * mean[d] - rest.h[d] - *lean);
            }
        }
    }
}

/* For a group too wide even to factor, soft interference cancellation. Each digit in turn takes its
 * neighbours' means out of z, and counts their variances as noise:
 *
 *     h_i = z_i - sum of G_ij m_j,   noise_i = noise + 2 (sum of G_ij^2 v_j) / G_ii. */
INLINE void cancel(const solver *s, bool last, digit_shape shape)
{
    const rlab_sparse_group *group = s->group;
    const rlab_row *rows = s->job->rows;
    rlab_row *means = s->lean, *variances = s->pivot;
    for (size_t i = 0; i < group->count; i += shape.dimensions) {
        for (size_t p = 0; p < PARTS; p++) {
            evidence rest;
            vf metric[RLAB_MOST_POINTS], mean[2], doubt = {0}, strength = splat(1e-30F);
            EACH_DIMENSION (d, shape) {
                strength += rest.g[d] = entry_at(rows, group->diagonal[i + d], p);
                rest.h[d] = FLOATS(&rows[group->matched[i + d]])[p];
                for (size_t e = group->start[i + d]; e < group->start[i + d + 1]; e++) {
                    const vf gram = entry_at(rows, group->gram[e], p);
                    rest.h[d] -= gram * FLOATS(&means[group->neighbour[e]])[p];
                    doubt += gram * gram * FLOATS(&variances[group->neighbour[e]])[p];
                }
            }
            score_points(&rest, metric, shape);
            const vf trust = s->job->noise / (s->job->noise + 2 * doubt / strength);
            EACH_POINT (k, shape)
                metric[k] *= trust;
            const vf variance = weigh_points(metric, splat(s->job->noise), mean, shape);
            EACH_DIMENSION (d, shape) {
                FLOATS(&means[i + d])[p] = mean[d];
                FLOATS(&variances[i + d])[p] = variance;
            }
            if (last)
                conclude(s, i, p, metric, shape);
        }
    }
}

void KERNEL(propagate)(const rlab_detecting *job, const rlab_sparse_group *group, size_t passes)
{
    const size_t n = group->count;
    const rlab_constellation *constellation = job->constellation;
    rlab_row *rows = job->workspace;
    const solver s = {job, group, rows, rows + n, rows + 2 * n, rows + 3 * n, rows + 4 * n, rows + 5 * n};
    for (size_t i = 0; i < n; i++) {
        rlab_row_fill(&s.ridge[i], job->noise / (2 * constellation->energy));
        rlab_row_fill(&s.lean[i], 0);
        rlab_row_fill(&s.pivot[i], constellation->energy);
    }
    /* One pass with no soft values decides by the signs or the angle of u, which S does not change. */
    const bool needs_inverse = passes > 1 || job->soft || constellation->top > 1;
    float floor = FIRST_FLOOR * RLAB_MIN(constellation->energy, 1);
    for (size_t pass = 1; pass <= passes; pass++) {
        if (!group->ordered) {
            WITH_SHAPE(constellation, cancel, &s, pass == passes);
            continue;
        }
        load(&s);
        factor_and_solve(&s);
        if (needs_inverse)
            invert(&s);
        WITH_SHAPE(constellation, refit, &s, floor, pass == passes);
        floor /= 2;
    }
}
