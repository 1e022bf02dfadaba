#include "phy/fec/checks.h"

#include <stdlib.h>
#include <string.h>

bool rlab_indices_add(rlab_indices *list, const void *values, size_t count)
{
    if (!RLAB_RESERVE(*list, list->count + count))
        return false;
    if (count)
        memcpy(&list->at[list->count], values, count * sizeof *list->at);
    list->count += count;
    return true;
}

bool rlab_checks_validate(const rlab_checks *checks, size_t length, size_t *heaviest, rlab_error *error)
{
    const size_t count = checks->weights.count;
    if (!length || length > RLAB_MAX_MATRIX_SIDE || !count || count > RLAB_MAX_MATRIX_SIDE)
        return RLAB_REFUSE(error, "the matrix has %zu columns and %zu rows; each must be from 1 to %d",
                           length, count, RLAB_MAX_MATRIX_SIDE);
    size_t ones = 0;
    for (size_t row = 0; row < count; row++)
        ones += checks->weights.at[row];
    if (ones != checks->bits.count)
        return RLAB_REFUSE(error, "the rows' weights sum to %zu, but they list %zu columns", ones,
                           checks->bits.count);
    if (!ones || ones > RLAB_MAX_MATRIX_ONES)
        return RLAB_REFUSE(error, "the matrix has %zu ones, and must have from 1 to %d", ones,
                           RLAB_MAX_MATRIX_ONES);
    uint8_t covered[RLAB_MAX_MATRIX_SIDE] = {0};
    const uint32_t *bit = checks->bits.at;
    *heaviest = 0;
    for (size_t row = 0; row < count; row++) {
        for (size_t i = 0; i < checks->weights.at[row]; i++, bit++) {
            if (*bit >= length || (i && *bit <= bit[-1]))
                return RLAB_REFUSE(error, "row %zu must list its columns in rising order, none past %zu",
                                   row + 1, length);
            if (++covered[*bit] > RLAB_MAX_COLUMN_WEIGHT)
                return RLAB_REFUSE(error, "column %u has more ones than the limit of %d", *bit + 1,
                                   RLAB_MAX_COLUMN_WEIGHT);
            *heaviest = RLAB_MAX(*heaviest, covered[*bit]);
        }
    }
    return true;
}

void rlab_checks_free(rlab_checks *checks)
{
    free(checks->weights.at);
    free(checks->bits.at);
    *checks = (rlab_checks){0};
}
