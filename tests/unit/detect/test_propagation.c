/* The kernel of expectation propagation, on every vector path, against a plain twin: dense, in double
 * precision. */
#include "tests/unit/seeded.h"

#include <lapacke.h>
#include <string.h>

/* G is a ring, in which each coordinate meets the two on either side. So eliminating them in turn makes fill.
 */
enum { N = 10, ROWS = N + N * N };

static const double NOISE = 0.5;

static rlab_row rows[ROWS]; /* z, then G */

static bool joined(size_t i, size_t j)
{
    return (i + N - j) % N <= 2 || (j + N - i) % N <= 2;
}

static double gram_at(size_t i, size_t j, size_t lane)
{
    return rows[N + i * N + j].lane[lane];
}

static void draw_problem(const rlab_constellation *constellation)
{
    memset(rows, 0, sizeof rows);
    RLAB_EACH_LANE (l) {
        for (size_t i = 0; i < N; i++) {
            rows[i].lane[l] = (float)(constellation->top * (2 * seeded_uniform() - 1));
            for (size_t j = 0; j <= i; j++)
                rows[N + i * N + j].lane[l] = rows[N + j * N + i].lane[l] =
                    i == j ? 1 : (float)(joined(i, j) * (0.4 * seeded_uniform() - 0.2));
        }
    }
}

typedef struct {
    const rlab_constellation *constellation;
    double metric[N][RLAB_MOST_POINTS]; /* [digit's first coordinate][point] */
    double mean[N], variance[N];
} beliefs;

/* For the digit that begins at coordinate i, from g x^2 - 2 h x. */
static void believe(beliefs *b, size_t i, double g, const double *h)
{
    const size_t together = b->constellation->digit_dimensions, points = 1U << b->constellation->digit_bits;
    double total = 0, square = 0, mean[2] = {0}, least = INFINITY;
    for (size_t k = 0; k < points; k++) {
        b->metric[i][k] = 0;
        for (size_t d = 0; d < together; d++)
            b->metric[i][k] += b->constellation->point[k][d] * (g * b->constellation->point[k][d] - 2 * h[d]);
        least = fmin(least, b->metric[i][k]);
    }
    for (size_t k = 0; k < points; k++) {
        const double weight = exp((least - b->metric[i][k]) / NOISE);
        total += weight;
        for (size_t d = 0; d < together; d++) {
            mean[d] += weight * b->constellation->point[k][d];
            square += weight * pow(b->constellation->point[k][d], 2);
        }
    }
    for (size_t d = 0; d < together; d++) {
        b->mean[i + d] = mean[d] / total;
        b->variance[i + d] = (square / total - pow(hypot(mean[0], mean[1]) / total, 2)) / (double)together;
    }
}

static void plain_propagate(beliefs *b, size_t lane, size_t passes)
{
    const size_t last = b->constellation->digit_dimensions - 1;
    double ridge[N], lean[N] = {0};
    for (size_t i = 0; i < N; i++)
        ridge[i] = NOISE / 2 / b->constellation->energy;
    for (size_t pass = 1; pass <= passes; pass++) {
        double loaded[N][N], solved[N][N + 1];
        for (size_t i = 0; i < N; i++) {
            for (size_t j = 0; j < N; j++) {
                loaded[i][j] = gram_at(i, j, lane) + (i == j) * ridge[i];
                solved[i][j] = i == j;
            }
            solved[i][N] = rows[i].lane[lane] + lean[i];
        }
        assert_int_equal(LAPACKE_dposv(LAPACK_ROW_MAJOR, 'L', N, N + 1, *loaded, N, *solved, N + 1), 0);
        for (size_t i = 0; i < N; i += last + 1) {
            const double precision = 2 / (solved[i][i] + solved[i + last][i + last]),
                         g = precision - ridge[i];
            const double h[2] = {solved[i][N] * precision - lean[i],
                                 solved[i + last][N] * precision - lean[i + last]};
            believe(b, i, g, h);
            const double floor = ldexp(fmin(b->constellation->energy, 1), -(int)pass);
            const double fitted = NOISE / 2 / fmax(b->variance[i], floor);
            for (size_t d = 0; d <= last && fitted > g; d++) {
                ridge[i + d] = (ridge[i + d] + fitted - g) / 2;
                lean[i + d] = (lean[i + d] + fitted * b->mean[i + d] - h[d]) / 2;
            }
        }
    }
}

static void plain_cancel(beliefs *b, size_t lane, size_t passes)
{
    const size_t together = b->constellation->digit_dimensions;
    for (size_t i = 0; i < N; i++) {
        b->mean[i] = 0;
        b->variance[i] = b->constellation->energy;
    }
    for (size_t i = 0; i < passes * N; i += together) {
        double h[2] = {0}, noise = NOISE;
        for (size_t d = 0; d < together; d++) {
            const size_t own = i % N + d;
            h[d] = rows[own].lane[lane];
            for (size_t j = 0; j < N; j++) {
                h[d] -= (j != own) * gram_at(own, j, lane) * b->mean[j];
                noise += (j != own) * 2 * pow(gram_at(own, j, lane), 2) * b->variance[j] / (double)together;
            }
        }
        believe(b, i % N, NOISE / noise, (double[]){h[0] * NOISE / noise, h[1] * NOISE / noise});
    }
}

static void run_kernel(const rlab_constellation *constellation, bool ordered, size_t passes, rlab_row *soft)
{
    uint32_t members[N], diagonal[N], start[N + 1] = {0}, neighbour[N * N], gram[N * N];
    for (uint32_t i = 0; i < N; i++) {
        members[i] = i;
        diagonal[i] = N + i * N + i;
        start[i + 1] = start[i];
        for (uint32_t j = ordered ? i + 1 : 0; j < N; j++) {
            if (j == i || !(joined(i, j) || (ordered && j >= N - 2)))
                continue;
            neighbour[start[i + 1]] = j;
            gram[start[i + 1]++] = joined(i, j) ? N + i * N + j : RLAB_NO_ROW;
        }
    }
    const rlab_sparse_group group = {N, ordered, members, members, diagonal, start, neighbour, gram};
    rlab_row workspace[rlab_propagation_rows(&group)], out[N];
    rlab_cpu->propagate(
        &(rlab_detecting){constellation, rows, (float)NOISE, RLAB_ALL_LANES, 0, workspace, out, soft}, &group,
        passes);
}

static void check_lane(const beliefs *b, const rlab_row *soft, size_t lane)
{
    const size_t width = b->constellation->digit_bits;
    for (size_t bit = 0; bit < rlab_constellation_bits(b->constellation, N); bit++) {
        double least[2] = {INFINITY, INFINITY};
        for (size_t k = 0; k < 1U << width; k++) {
            double *known = &least[b->constellation->label[k] >> bit % width & 1];
            *known = fmin(*known, b->metric[bit / width * b->constellation->digit_dimensions][k]);
        }
        const double expected = (least[1] - least[0]) / NOISE;
        assert_near(soft[bit].lane[lane], expected, 5e-3 + 1e-3 * fabs(expected));
    }
}

static void check_soft_values(bool ordered, size_t passes)
{
    for (rlab_modulation m = 0; m < RLAB_MODULATIONS; m++) {
        const rlab_constellation constellation = rlab_constellation_make(m);
        draw_problem(&constellation);
        for (size_t path = 0; use_path(path); path++) {
            rlab_row soft[N * RLAB_MOST_DIGIT_BITS];
            run_kernel(&constellation, ordered, passes, soft);
            RLAB_EACH_LANE (l) {
                beliefs b = {&constellation};
                (ordered ? plain_propagate : plain_cancel)(&b, l, passes);
                check_lane(&b, soft, l);
            }
        }
    }
}

static void one_pass_is_the_mmse_equaliser(void **state)
{
    check_soft_values(true, 1);
}

static void more_passes_refit_each_gaussian(void **state)
{
    check_soft_values(true, 4);
}

static void an_unordered_group_gets_soft_cancellation(void **state)
{
    check_soft_values(false, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_pass_is_the_mmse_equaliser),
        cmocka_unit_test(more_passes_refit_each_gaussian),
        cmocka_unit_test(an_unordered_group_gets_soft_cancellation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
