#include "phy/detect/exhaustive.h"

#include <cblas.h>
#include <math.h>

enum { CHUNK = 1024 };

struct rlab_exhaustive {
    const rlab_constellation *constellation;
    rlab_row *features; /* [feature]: for each coordinate, z and then its row of G up to the diagonal */
    float *table;       /* [candidate][feature] */
    rlab_row *metrics;  /* [candidate] */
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

void rlab_exhaustive_run(rlab_exhaustive *search, const rlab_group *group, const rlab_row *rows,
                         rlab_row *out)
{
    const size_t n = group->count, features = feature_count(n);
    const size_t candidates =
        (size_t)1 << (n / search->constellation->digit_dimensions * search->constellation->digit_bits);
    rlab_row *feature = search->features, best;
    for (size_t i = 0; i < n; i++) {
        *feature++ = rows[group->matched[i]];
        for (size_t j = 0; j <= i; j++)
            *feature++ = group->gram[i * n + j] == RLAB_NO_ROW ? (rlab_row){0} : rows[group->gram[i * n + j]];
    }
    rlab_words winner = {0};
    rlab_row_fill(&best, INFINITY);
    for (size_t first = 0; first < candidates; first += CHUNK) {
        const size_t count = RLAB_MIN(candidates - first, (size_t)CHUNK);
        fill_table(search, n, first, count);
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)count, RLAB_TILE, (int)features, 1,
                    search->table, (int)features, (const float *)search->features, RLAB_TILE, 0,
                    (float *)search->metrics, RLAB_TILE);
        for (size_t c = 0; c < count; c++) {
            RLAB_EACH_LANE (l) {
                const float metric = search->metrics[c].lane[l];
                winner.lane[l] = metric < best.lane[l] ? (uint32_t)(first + c) : winner.lane[l];
                best.lane[l] = metric < best.lane[l] ? metric : best.lane[l];
            }
        }
    }
    for (size_t i = 0; i < n; i++)
        RLAB_EACH_LANE (l)
            out[group->members[i]].lane[l] = coordinate(search->constellation, n, winner.lane[l], i);
}
