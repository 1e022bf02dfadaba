/* Encoding by substitution. A check with one unknown bit gives that bit. When no check has just one, a bit is
 * set aside as a gap and treated as known. The checks that gave nothing then have the sums s = s0 + F g, for
 * the gaps g and a small dense matrix F. So a word is encoded in three steps: substitute with g = 0 to get
 * s0, solve F g = s0, and substitute again. That costs twice the ones of H, and half the square of the gaps.
 */
#include "phy/fec/parity.h"

#include <stdlib.h>

/* A dense matrix over GF(2). */
typedef struct {
    uint64_t *at; /* [row][stride] */
    size_t rows, stride;
} dense;

typedef struct {
    const rlab_checks *checks;
    size_t length, count;
    rlab_arena arena;
    uint32_t *row_start;    /* [check + 1], in checks->bits */
    uint32_t *column_start; /* [bit + 1], in covering */
    uint32_t *covering;     /* the checks of each bit */
    bool *unknown;          /* [bit] */
    bool *used;             /* [check]: it gave a bit */
    uint32_t *open;         /* [check]: its unknown bits */
    rlab_indices gaps;
    rlab_indices substitution, leftover; /* steps: for the bits, and for the sums of the unused checks */
} planner;

static dense dense_make(rlab_arena *arena, size_t rows, size_t columns)
{
    const size_t stride = (columns + 63) / 64;
    return (dense){RLAB_TAKE(arena, uint64_t, rows * stride), rows, stride};
}

static bool dense_has(const dense *matrix, size_t row, size_t column)
{
    return rlab_has(matrix->at[row * matrix->stride + column / 64], column % 64);
}

static void dense_set(dense *matrix, size_t row, size_t column)
{
    matrix->at[row * matrix->stride + column / 64] |= (uint64_t)1 << column % 64;
}

static void add_row(dense *matrix, size_t to, size_t from, size_t first_column)
{
    uint64_t *restrict sum = &matrix->at[to * matrix->stride];
    const uint64_t *restrict term = &matrix->at[from * matrix->stride];
    for (size_t i = first_column / 64, end = matrix->stride; i < end; i++)
        sum[i] ^= term[i];
}

/* One step of Gaussian elimination: gives row `rank` a one in this column, and clears the column in the other
 * rows from `first` on. False if no row from `rank` on has a one there. */
static bool pivot(dense *matrix, size_t rank, size_t column, size_t first)
{
    size_t found = rank;
    while (found < matrix->rows && !dense_has(matrix, found, column))
        found++;
    if (found == matrix->rows)
        return false;
    if (found != rank)
        add_row(matrix, rank, found, column);
    for (size_t row = first; row < matrix->rows; row++)
        if (row != rank && dense_has(matrix, row, column))
            add_row(matrix, row, rank, column);
    return true;
}

static bool index_ones(planner *p)
{
    const rlab_indices *bits = &p->checks->bits;
    p->row_start = RLAB_TAKE(&p->arena, uint32_t, p->count + 1);
    p->column_start = RLAB_TAKE(&p->arena, uint32_t, p->length + 1);
    p->covering = RLAB_TAKE(&p->arena, uint32_t, bits->count);
    p->unknown = RLAB_TAKE(&p->arena, bool, p->length);
    p->used = RLAB_TAKE(&p->arena, bool, p->count);
    p->open = RLAB_TAKE(&p->arena, uint32_t, p->count);
    if (p->arena.failed)
        return false;
    for (size_t i = 0; i < bits->count; i++)
        p->column_start[bits->at[i]]++;
    for (size_t bit = 0; bit < p->length; bit++)
        p->column_start[bit + 1] += p->column_start[bit];
    for (uint32_t row = 0; row < p->count; row++) {
        p->row_start[row + 1] = p->row_start[row] + p->checks->weights.at[row];
        for (size_t i = p->row_start[row]; i < p->row_start[row + 1]; i++)
            p->covering[--p->column_start[bits->at[i]]] = row;
    }
    return true;
}

static void set_unknown(planner *p, size_t bit, bool unknown)
{
    p->unknown[bit] = unknown;
    for (size_t i = p->column_start[bit]; i < p->column_start[bit + 1]; i++)
        p->open[p->covering[i]] += unknown ? 1 : -1U;
}

static bool choose_information(planner *p, rlab_indices *information)
{
    dense reversed = dense_make(&p->arena, p->count, p->length);
    if (!reversed.at)
        return false;
    for (size_t row = 0; row < p->count; row++)
        for (size_t i = p->row_start[row]; i < p->row_start[row + 1]; i++)
            dense_set(&reversed, row, p->length - 1 - p->checks->bits.at[i]);
    for (size_t column = 0, rank = 0; column < p->length; column++) {
        if (pivot(&reversed, rank, column, rank)) {
            set_unknown(p, p->length - 1 - column, true);
            rank++;
        }
    }
    for (uint32_t bit = 0; bit < p->length; bit++)
        if (!p->unknown[bit] && !RLAB_PUSH(*information, bit))
            return false;
    return true;
}

/* The step that sets `target` to the sum of the check's other bits. */
static bool add_check(const planner *p, size_t row, uint32_t target, rlab_indices *steps)
{
    bool good =
        RLAB_PUSH(*steps, target) && RLAB_PUSH(*steps, p->checks->weights.at[row] - (target < p->length));
    for (size_t i = p->row_start[row]; good && i < p->row_start[row + 1]; i++)
        good = p->checks->bits.at[i] == target || RLAB_PUSH(*steps, p->checks->bits.at[i]);
    return good;
}

/* The check with the fewest unknown bits, looking from `from` on; p->count when none has any. */
static size_t easiest_check(const planner *p, size_t from)
{
    size_t best = p->count;
    for (size_t i = 0, row = from; i < p->count; i++, row = row + 1 < p->count ? row + 1 : 0) {
        if (p->open[row] == 1)
            return row;
        if (p->open[row] && (best == p->count || p->open[row] < p->open[best]))
            best = row;
    }
    return best;
}

/* The check's unknown bit that most checks cover. */
static uint32_t heaviest_unknown(const planner *p, size_t row)
{
    uint32_t best = 0, most = 0;
    for (size_t i = p->row_start[row]; i < p->row_start[row + 1]; i++) {
        const uint32_t bit = p->checks->bits.at[i], weight = p->column_start[bit + 1] - p->column_start[bit];
        if (p->unknown[bit] && weight > most)
            best = bit, most = weight;
    }
    return best;
}

static bool substitute(planner *p)
{
    for (size_t row = easiest_check(p, 0); row < p->count; row = easiest_check(p, row)) {
        const uint32_t bit = heaviest_unknown(p, row);
        p->used[row] = p->open[row] == 1;
        if (!(p->used[row] ? add_check(p, row, bit, &p->substitution) : RLAB_PUSH(p->gaps, bit)))
            return false;
        set_unknown(p, bit, false);
    }
    return true;
}

/* Makes [F | I] for the `unused` checks, by encoding one gap in each lane. */
static dense gap_equations(planner *p, size_t unused)
{
    const size_t gaps = p->gaps.count;
    dense equations = dense_make(&p->arena, unused, gaps + unused);
    rlab_mask *word = RLAB_TAKE(&p->arena, rlab_mask, p->length + unused);
    if (p->arena.failed)
        return (dense){0};
    for (size_t first = 0; first < gaps; first += RLAB_TILE) {
        for (size_t g = 0; g < gaps; g++)
            word[p->gaps.at[g]] = g - first < RLAB_TILE ? 1U << (g - first) : 0;
        rlab_parity_run(&p->substitution, word);
        rlab_parity_run(&p->leftover, word);
        for (size_t row = 0; row < unused; row++)
            equations.at[row * equations.stride + first / 64] |= (uint64_t)word[p->length + row]
                                                                 << first % 64;
    }
    for (size_t row = 0; row < unused; row++)
        dense_set(&equations, row, gaps + row);
    return equations;
}

/* Adds the steps that find the gaps. The parity columns are independent, so F's are too. */
static bool solve_gaps(planner *p, rlab_indices *sums)
{
    const size_t gaps = p->gaps.count;
    size_t unused = 0;
    bool good = true;
    for (size_t row = 0; good && row < p->count; row++)
        good = p->used[row] || add_check(p, row, (uint32_t)(p->length + unused++), &p->leftover);
    dense equations = gap_equations(p, unused);
    good = good && equations.at;
    for (size_t g = 0; good && g < gaps; g++)
        good = pivot(&equations, g, g, 0) && RLAB_PUSH(*sums, p->gaps.at[g]) && RLAB_PUSH(*sums, 0);
    good = good && rlab_indices_add(sums, p->substitution.at, p->substitution.count) &&
           rlab_indices_add(sums, p->leftover.at, p->leftover.count);
    for (size_t g = 0; good && g < gaps; g++) {
        good = RLAB_PUSH(*sums, p->gaps.at[g]) && RLAB_PUSH(*sums, 0);
        const size_t first = sums->count;
        for (size_t row = 0; good && row < unused; row++)
            good = !dense_has(&equations, g, gaps + row) || RLAB_PUSH(*sums, (uint32_t)(p->length + row));
        if (good)
            sums->at[first - 1] = (uint32_t)(sums->count - first);
    }
    return good;
}

bool rlab_parity_plan(const rlab_checks *checks, size_t length, rlab_indices *information, rlab_indices *sums)
{
    planner p = {.checks = checks, .length = length, .count = checks->weights.count};
    information->count = sums->count = 0;
    const bool good = index_ones(&p) && choose_information(&p, information) && substitute(&p) &&
                      (!p.gaps.count || solve_gaps(&p, sums)) &&
                      rlab_indices_add(sums, p.substitution.at, p.substitution.count);
    free(p.gaps.at);
    free(p.substitution.at);
    free(p.leftover.at);
    rlab_arena_free(&p.arena);
    return good;
}

void rlab_parity_run(const rlab_indices *sums, rlab_mask *word)
{
    for (size_t at = 0; at < sums->count;) {
        const uint32_t *step = &sums->at[at], count = step[1];
        rlab_mask sum = 0;
        for (size_t i = 0; i < count; i++)
            sum ^= word[step[2 + i]];
        word[step[0]] = sum;
        at += 2 + (size_t)count;
    }
}
