/* Between bits and coordinates, and the count of bit errors. */
#include "phy/simd/kernels/vector.h"

/* One bit a digit, as in BPSK and QPSK: it is the coordinate's sign bit, or the opposite. */
INLINE vu level_of_zero(const rlab_constellation *constellation)
{
    return (vu)splat(constellation->point[constellation->label[0]][0]);
}

INLINE void modulate_signs(vu zero, const rlab_words *bits, rlab_row *out, size_t digits)
{
    for (size_t first = 0; first < digits; first += 32, bits++) {
        vu word[PARTS];
        EACH_PART(p) word[p] = WORDS(bits)[p];
        for (size_t at = first; at < RLAB_MIN(first + 32, digits); at++) {
            EACH_PART(p) WORDS(&out[at])[p] = word[p] << 31 ^ zero;
            EACH_PART(p) word[p] >>= 1;
        }
    }
}

INLINE void demodulate_signs(vu zero, const rlab_row *in, rlab_words *bits, size_t digits)
{
    for (size_t first = 0; first < digits; first += 32, bits++) {
        vu word[PARTS] = {0};
        for (size_t at = RLAB_MIN(first + 32, digits); at-- > first;)
            EACH_PART(p) word[p] = word[p] << 1 | (WORDS(&in[at])[p] ^ zero) >> 31;
        EACH_PART(p) WORDS(bits)[p] = word[p];
    }
}

/* A digit has at most 16 points, so a chain of compares and blends stands in for a table lookup in each lane.
 * A label may straddle two words, and then takes its high bits from the second. */
static void modulate_labels(const rlab_constellation *constellation, const rlab_words *bits, rlab_row *out,
                            size_t digits)
{
    const uint32_t width = constellation->digit_bits, labels = 1U << width,
                   dimensions = constellation->digit_dimensions;
    for (size_t digit = 0, at = 0; digit < digits; digit++, at += width) {
        const uint32_t shift = at % 32;
        vu label[PARTS];
        EACH_PART(p) label[p] = WORDS(&bits[at / 32])[p] >> shift;
        if (shift + width > 32)
            EACH_PART(p) label[p] |= WORDS(&bits[at / 32 + 1])[p] << (32 - shift);
        for (uint32_t d = 0; d < dimensions; d++, out++) {
            vf value[PARTS];
            EACH_PART(p) value[p] = splat(constellation->point[0][d]);
            for (uint32_t k = 1; k < labels; k++) {
                EACH_PART(p)
                value[p] = pick((label[p] & (labels - 1)) == constellation->label[k],
                                splat(constellation->point[k][d]), value[p]);
            }
            EACH_PART(p) FLOATS(out)[p] = value[p];
        }
    }
}

void KERNEL(modulate)(const rlab_constellation *constellation, const rlab_words *bits, rlab_row *out,
                      size_t digits, size_t tiles, size_t stride)
{
    const vu zero = level_of_zero(constellation);
    const bool signs = constellation->digit_bits == 1;
    for (size_t t = 0; t < tiles && signs; t++)
        modulate_signs(zero, &bits[t * stride], &out[t * digits], digits);
    for (size_t t = 0; t < tiles && !signs; t++)
        modulate_labels(constellation, &bits[t * stride], &out[t * digits * constellation->digit_dimensions],
                        digits);
}

/* Detectors write the constellation's own floats, so a point is found by testing for equality. Labels are
 * shifted into a word in a register, which is stored when it is full. */
static void demodulate_labels(const rlab_constellation *constellation, const rlab_row *in, rlab_words *bits,
                              size_t digits)
{
    const uint32_t width = constellation->digit_bits, labels = 1U << width,
                   last = constellation->digit_dimensions - 1;
    vu word[PARTS] = {0};
    uint32_t filled = 0;
    for (size_t digit = 0; digit < digits; digit++, in += last + 1) {
        vu label[PARTS] = {0};
        for (uint32_t k = 0; k < labels; k++) {
            if (!constellation->label[k])
                continue;
            EACH_PART(p)
            label[p] |= (vu)((FLOATS(in)[p] == constellation->point[k][0]) &
                             (FLOATS(in + last)[p] == constellation->point[k][last])) &
                        constellation->label[k];
        }
        EACH_PART(p) word[p] |= label[p] << filled;
        filled += width;
        if (filled >= 32) {
            filled -= 32;
            EACH_PART(p)
            {
                WORDS(bits)[p] = word[p];
                word[p] = label[p] >> (width - filled);
            }
            bits++;
        }
    }
    if (filled)
        EACH_PART(p) WORDS(bits)[p] = word[p];
}

void KERNEL(demodulate)(const rlab_constellation *constellation, const rlab_row *in, rlab_words *bits,
                        size_t digits, size_t tiles, size_t stride)
{
    const vu zero = level_of_zero(constellation);
    const bool signs = constellation->digit_bits == 1;
    for (size_t t = 0; t < tiles && signs; t++)
        demodulate_signs(zero, &in[t * digits], &bits[t * stride], digits);
    for (size_t t = 0; t < tiles && !signs; t++)
        demodulate_labels(constellation, &in[t * digits * constellation->digit_dimensions], &bits[t * stride],
                          digits);
}

/* Adds neighbouring bits, then pairs, then nibbles. The product sums the four bytes into the highest. */
INLINE vu count_ones(vu x)
{
    x -= x >> 1 & 0x55555555U;
    x = (x & 0x33333333U) + (x >> 2 & 0x33333333U);
    return ((x + (x >> 4)) & 0x0f0f0f0fU) * 0x01010101U >> 24;
}

uint32_t KERNEL(compare)(const rlab_words *a, const rlab_words *b, size_t bits, size_t tiles, rlab_mask mask,
                         rlab_words *errors, uint32_t *wrong)
{
    vu total = {0}, any = {0};
    for (size_t tile = 0; tile < tiles; tile++) {
        vu count[PARTS] = {0};
        for (size_t at = 0; at < bits; at += 32, a++, b++) {
            const uint32_t counted = bits - at >= 32 ? UINT32_MAX : (1U << (bits - at)) - 1;
            EACH_PART(p) count[p] += count_ones((WORDS(a)[p] ^ WORDS(b)[p]) & counted);
        }
        if (mask != RLAB_ALL_LANES && tile + 1 == tiles)
            EACH_PART(p) count[p] &= (vu)lanes_of(mask, p);
        EACH_PART(p)
        {
            WORDS(&errors[tile])[p] += count[p];
            total += count[p];
            any -= (vu)(count[p] != 0);
        }
    }
    *wrong = sum_words(any);
    return sum_words(total);
}
