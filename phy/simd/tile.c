#include "phy/simd/tile.h"

#include <string.h>

static rlab_words spread(rlab_mask mask)
{
    rlab_words wide;
    RLAB_EACH_LANE (l)
        wide.lane[l] = rlab_has(mask, l);
    return wide;
}

void rlab_rows_blend(rlab_row *restrict to, const rlab_row *restrict from, size_t rows, rlab_mask mask)
{
    if (mask == RLAB_ALL_LANES) {
        memcpy(to, from, rows * sizeof *to);
        return;
    }
    const rlab_words chosen = spread(mask);
    for (size_t i = 0; i < rows; i++) {
        RLAB_EACH_LANE (l) {
            const float old = to[i].lane[l], fresh = from[i].lane[l];
            to[i].lane[l] = chosen.lane[l] ? fresh : old;
        }
    }
}

void rlab_rows_keep(rlab_row *to, size_t rows, rlab_mask mask)
{
    if (mask == RLAB_ALL_LANES)
        return;
    const rlab_words kept = spread(mask);
    for (size_t i = 0; i < rows; i++) {
        RLAB_EACH_LANE (l) {
            const float old = to[i].lane[l];
            to[i].lane[l] = kept.lane[l] ? old : 0;
        }
    }
}

void rlab_rows_rotate(rlab_row *to, const rlab_row *from, size_t count, float re, float im)
{
    for (size_t i = 0; i < 2 * count; i += 2) {
        const rlab_row x = from[i], y = from[i + 1];
        RLAB_EACH_LANE (l) {
            to[i].lane[l] = x.lane[l] * re - y.lane[l] * im;
            to[i + 1].lane[l] = x.lane[l] * im + y.lane[l] * re;
        }
    }
}

rlab_row rlab_rows_energy(const rlab_row *from, size_t rows)
{
    rlab_row sum = {0};
    for (size_t i = 0; i < rows; i++)
        RLAB_EACH_LANE (l)
            sum.lane[l] += from[i].lane[l] * from[i].lane[l];
    return sum;
}

rlab_mask rlab_rows_nonzero(const rlab_row *from, size_t rows)
{
    const rlab_row energy = rlab_rows_energy(from, rows);
    rlab_mask lanes = 0;
    RLAB_EACH_LANE (l)
        lanes |= (rlab_mask)(energy.lane[l] > 0) << l;
    return lanes;
}
