/* Plain passes over rows. Each is one vector operation for each part of a row, and a mask of lanes is spread
 * into vectors once, before the pass. */
#include "phy/simd/kernels/vector.h"

#include <string.h>

void KERNEL(blend)(rlab_row *to, const rlab_row *from, size_t rows, rlab_mask mask)
{
    if (mask == RLAB_ALL_LANES) {
        memcpy(to, from, rows * sizeof *to);
        return;
    }
    for (size_t i = 0; i < rows; i++)
        EACH_PART(p) FLOATS(to + i)[p] = pick(lanes_of(mask, p), FLOATS(from + i)[p], FLOATS(to + i)[p]);
}

void KERNEL(keep)(rlab_row *to, size_t rows, rlab_mask mask)
{
    for (size_t i = 0; i < rows && mask != RLAB_ALL_LANES; i++)
        EACH_PART(p) WORDS(to + i)[p] &= (vu)lanes_of(mask, p);
}

void KERNEL(scale)(rlab_row *to, const rlab_row *from, size_t rows, const rlab_row *by, rlab_mask mask)
{
    const rlab_row own = *by;
    for (size_t i = 0; i < rows; i++) {
        EACH_PART(p)
        {
            const vf factor = FLOATS(&own)[p],
                     product = (vf)((vi)(FLOATS(from + i)[p] * factor) & (factor != 0));
            FLOATS(to + i)[p] = pick(lanes_of(mask, p), product, FLOATS(to + i)[p]);
        }
    }
}

rlab_mask KERNEL(between)(const rlab_row *row, float low, float high)
{
    rlab_mask lanes = 0;
    EACH_PART(p) lanes |= top_bits((vu)((FLOATS(row)[p] > low) & (FLOATS(row)[p] < high))) << p * WIDTH;
    return lanes;
}

void KERNEL(rotate)(rlab_row *to, const rlab_row *from, size_t count, float re, float im)
{
    for (size_t i = 0; i < 2 * count; i += 2) {
        EACH_PART(p)
        {
            const vf x = FLOATS(from + i)[p], y = FLOATS(from + i + 1)[p];
            FLOATS(to + i)[p] = x * re - y * im;
            FLOATS(to + i + 1)[p] = x * im + y * re;
        }
    }
}

/* Each vector of a row keeps its own sum, so that the additions overlap. */
INLINE void add_squares(const rlab_row *in, size_t rows, vf sums[PARTS])
{
    for (size_t i = 0; i < rows; i++)
        EACH_PART(p) sums[p] += FLOATS(in + i)[p] * FLOATS(in + i)[p];
}

void KERNEL(lane_energy)(const rlab_row *from, size_t rows, float out[RLAB_TILE])
{
    typedef vf unaligned __attribute__((aligned(sizeof(float))));
    vf sums[PARTS] = {0};
    add_squares(from, rows, sums);
    EACH_PART(p)((unaligned *)out)[p] = sums[p];
}

void KERNEL(energy)(const rlab_row *in, size_t rows, size_t tiles, rlab_mask mask, float *out)
{
    for (size_t tile = 0; tile < tiles; tile++, in += rows) {
        vf sums[PARTS] = {0};
        add_squares(in, rows, sums);
        if (mask != RLAB_ALL_LANES)
            EACH_PART(p) sums[p] = (vf)(lanes_of(mask, p) & (vi)sums[p]);
        UNROLL for (size_t p = 1; p < PARTS; p++) sums[0] += sums[p];
        out[tile] = sum_floats(sums[0]);
    }
}

/* Even and odd lanes are squared apart, into 64 bits. */
uint64_t KERNEL(squares)(const rlab_words *numbers, size_t rows)
{
    vq sums = {0};
    for (size_t i = 0; i < rows; i++) {
        EACH_PART(p)
        {
            const vq pair = (vq)WORDS(numbers + i)[p];
            sums += wide_product(pair, pair) + wide_product(pair >> 32, pair >> 32);
        }
    }
    uint64_t sum = 0;
    UNROLL for (size_t i = 0; i < WIDTH / 2; i++) sum += sums[i];
    return sum;
}
