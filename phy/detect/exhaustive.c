#include "phy/detect/exhaustive.h"

#include "base/blas.h"

#include <cblas.h>
#include <math.h>

enum { CHUNK = 1024 };

struct rlab_exhaustive {
    const rlab_constellation *constellation;
    rlab_row *features; /* [feature]: for each coordinate, z and then its row of G up to the diagonal */
    float *table;       /* [candidate][feature] */
    rlab_row *metrics;  /* [candidate] */
    rlab_row least[RLAB_MOST_EXHAUSTED_BITS][2]; /* [bit][its value] */
    size_t table_size, table_first;
};

static size_t feature_count(size_t n)
{
    return n * (n + 3) / 2;
}

rlab_exhaustive *rlab_exhaustive_create(rlab_arena *arena, const rlab_constellation *constellation,
                                        size_t largest)
{
    rlab_exhaustive *search = RLAB_TAKE(arena, rlab_exhaustive, 1);
    if (!search)
        return NULL;
    search->constellation = constellation;
    search->features = RLAB_TAKE(arena, rlab_row, feature_count(largest));
    search->table = RLAB_TAKE(arena, float, feature_count(largest) * CHUNK);
    search->metrics = RLAB_TAKE(arena, rlab_row, CHUNK);
    arena->failed = arena->failed || !rlab_blas_reserve();
    return search;
}

static float coordinate(const rlab_constellation *constellation, size_t n, size_t candidate, size_t i)
{
    const size_t dimensions = constellation->digit_dimensions, later_digits = (n - 1 - i) / dimensions;
    return constellation->point[candidate >> (later_digits * constellation->digit_bits) &
                                ((1U << constellation->digit_bits) - 1)][i % dimensions];
}

static void fill_table(rlab_exhaustive *search, size_t n, size_t first, size_t count)
{
    if (search->table_size == n && search->table_first == first)
        return;
    search->table_size = n;
    search->table_first = first;
    float *entry = search->table, x[RLAB_MOST_EXHAUSTED_BITS];
    for (size_t candidate = first; candidate < first + count; candidate++) {
        for (size_t i = 0; i < n; i++) {
            x[i] = coordinate(search->constellation, n, candidate, i);
            *entry++ = -2 * x[i];
            for (size_t j = 0; j < i; j++)
                *entry++ = 2 * x[i] * x[j];
            *entry++ = x[i] * x[i];
        }
    }
}

/* Lowers each bit's least metric by the `count` candidates from `first` on. */
static void note_bits(rlab_exhaustive *search, size_t bits, size_t first, size_t count)
{
    const size_t width = search->constellation->digit_bits;
    for (size_t bit = 0; bit < bits; bit++) {
        const size_t later_bits = bits - width - bit / width * width;
        for (size_t c = 0; c < count; c++) {
            const uint32_t label =
                search->constellation->label[(first + c) >> later_bits & ((1U << width) - 1)];
            rlab_row *least = &search->least[bit][label >> bit % width & 1];
            const rlab_row metric = search->metrics[c];
            RLAB_EACH_LANE (l)
                least->lane[l] = RLAB_MIN(metric.lane[l], least->lane[l]);
        }
    }
}

static void write_soft(const rlab_exhaustive *search, const rlab_detecting *job, const rlab_group *group,
                       size_t bits)
{
    const size_t width = search->constellation->digit_bits,
                 together = search->constellation->digit_dimensions;
    for (size_t bit = 0; bit < bits; bit++) {
        rlab_row *soft = &job->soft[group->members[bit / width * together] / together * width + bit % width];
        RLAB_EACH_LANE (l) {
            const float value = (search->least[bit][1].lane[l] - search->least[bit][0].lane[l]) / job->noise;
            soft->lane[l] = isnan(value) ? 0 : fminf(fmaxf(value, -RLAB_SOFT_LIMIT), RLAB_SOFT_LIMIT);
        }
    }
}

void rlab_exhaustive_run(rlab_exhaustive *search, const rlab_detecting *job, const rlab_group *group)
{
    const size_t n = group->count, features = feature_count(n);
    const size_t bits = rlab_constellation_bits(search->constellation, n), candidates = (size_t)1 << bits;
    const rlab_row *rows = job->rows;
    rlab_row *feature = search->features, best;
    for (size_t i = 0; i < n; i++) {
        *feature++ = rows[group->matched[i]];
        for (size_t j = 0; j <= i; j++)
            *feature++ = group->gram[i * n + j] == RLAB_NO_ROW ? (rlab_row){0} : rows[group->gram[i * n + j]];
    }
    rlab_words winner = {0};
    rlab_row_fill(&best, INFINITY);
    for (size_t bit = 0; bit < bits; bit++)
        search->least[bit][0] = search->least[bit][1] = best;
    for (size_t first = 0; first < candidates; first += CHUNK) {
        const size_t count = RLAB_MIN(candidates - first, (size_t)CHUNK);
        fill_table(search, n, first, count);
        rlab_blas_enter();
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)count, RLAB_TILE, (int)features, 1,
                    search->table, (int)features, (const float *)search->features, RLAB_TILE, 0,
                    (float *)search->metrics, RLAB_TILE);
        rlab_blas_leave();
        for (size_t c = 0; c < count; c++) {
            RLAB_EACH_LANE (l) {
                const float metric = search->metrics[c].lane[l];
                winner.lane[l] = metric < best.lane[l] ? (uint32_t)(first + c) : winner.lane[l];
                best.lane[l] = metric < best.lane[l] ? metric : best.lane[l];
            }
        }
        if (job->soft)
            note_bits(search, bits, first, count);
    }
    if (job->soft)
        write_soft(search, job, group, bits);
    for (size_t i = 0; i < n; i++)
        RLAB_EACH_LANE (l)
            job->out[group->members[i]].lane[l] = coordinate(search->constellation, n, winner.lane[l], i);
}
