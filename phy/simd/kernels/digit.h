/* What the detection kernels share: one digit's points, and the step from their metrics to its outputs. */
#pragma once

#include "phy/simd/kernels/vector.h"

/* A digit's form, as constants, so that the loops over its points unroll and stay in registers. */
typedef struct {
    uint32_t bits, dimensions;
    const float (*circle)[2]; /* the points, when there are two dimensions */
} digit_shape;

/* Calls an inline function with the constellation's shape as its last argument: one copy for each shape. */
#define WITH_SHAPE(constellation, function, ...)                                                             \
    ((constellation)->digit_dimensions == 2                                                                  \
         ? function(__VA_ARGS__, (digit_shape){3, 2, (constellation)->point})                                \
     : (constellation)->digit_bits == 1 ? function(__VA_ARGS__, (digit_shape){1, 1})                         \
     : (constellation)->digit_bits == 2 ? function(__VA_ARGS__, (digit_shape){2, 1})                         \
     : (constellation)->digit_bits == 3 ? function(__VA_ARGS__, (digit_shape){3, 1})                         \
                                        : function(__VA_ARGS__, (digit_shape){RLAB_MOST_DIGIT_BITS, 1}))

INLINE size_t point_count(digit_shape shape)
{
    return (size_t)1 << shape.bits;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): they declare the name */
#define EACH_POINT(k, shape) UNROLL for (size_t k = 0; k < point_count(shape); k++)
#define EACH_DIMENSION(d, shape) UNROLL for (size_t d = 0; d < (shape).dimensions; d++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* constellation->point[k][d] */
INLINE float point_at(digit_shape shape, size_t k, size_t d)
{
    return shape.dimensions == 2 ? shape.circle[k][d] : (float)(2 * (int)k + 1 - (int)point_count(shape));
}

INLINE vf entry_at(const rlab_row *rows, uint32_t row, size_t part)
{
    return row == RLAB_NO_ROW ? splat(0) : FLOATS(&rows[row])[part];
}

/* metric[k] = the sum over dimensions of gram x^2 - 2 matched x, at point k. */
INLINE void lone_metrics(digit_shape shape, const vf *gram, const vf *matched, vf *metric)
{
    EACH_POINT (k, shape) {
        metric[k] = splat(0);
        EACH_DIMENSION (d, shape) {
            const float x = point_at(shape, k, d);
            metric[k] += x * x * gram[d] - 2 * x * matched[d];
        }
    }
}

/* Keeps a soft value within the limit, and makes a NaN zero. */
INLINE vf bounded(vf soft)
{
    const vf kept = smaller(larger(soft, splat(-RLAB_SOFT_LIMIT)), splat(RLAB_SOFT_LIMIT));
    return pick_below(splat(-1), absolute(soft), kept, splat(0));
}

/* From the least metric of each of a digit's points to soft [bit of the digit]. Point k's label is Gray. */
INLINE void write_soft(digit_shape shape, const vf *metric, float scale, rlab_row *soft, size_t part)
{
    UNROLL for (size_t b = 0; b < shape.bits; b++)
    {
        vf least[2] = {metric[0], metric[(size_t)1 << b]};
        EACH_POINT (k, shape) {
            const size_t value = (k ^ k >> 1) >> b & 1;
            least[value] = smaller(metric[k], least[value]);
        }
        FLOATS(&soft[b])[part] = bounded((least[1] - least[0]) * scale);
    }
}

/* Writes the point of least metric, the first of equals, to the rows `members`. */
INLINE void write_point(digit_shape shape, const vf *metric, const uint32_t *members, rlab_row *out,
                        size_t part)
{
    vf least = splat(INFINITY), x[2];
    EACH_DIMENSION (d, shape)
        x[d] = splat(point_at(shape, 0, d));
    EACH_POINT (k, shape) {
        EACH_DIMENSION (d, shape)
            x[d] = pick_below(metric[k], least, splat(point_at(shape, k, d)), x[d]);
        least = smaller(metric[k], least);
    }
    EACH_DIMENSION (d, shape)
        FLOATS(&out[members[d]])[part] = x[d];
}

/* The soft rows of the digit that a coordinate belongs to. */
INLINE rlab_row *soft_rows(const rlab_detecting *job, digit_shape shape, uint32_t member)
{
    return &job->soft[(size_t)member / shape.dimensions * shape.bits];
}

/* For a vector of lanes that nobody wants: the first point, and no opinion on any bit. */
INLINE void leave_undecided(const rlab_detecting *job, const uint32_t *members, size_t count, size_t part)
{
    const digit_shape shape = {job->constellation->digit_bits, job->constellation->digit_dimensions};
    for (size_t i = 0; i < count; i++) {
        FLOATS(&job->out[members[i]])[part] = splat(job->constellation->point[0][i % shape.dimensions]);
        for (size_t b = 0; b < shape.bits && job->soft; b++)
            FLOATS(&soft_rows(job, shape, members[i])[b])[part] = splat(0);
    }
}
