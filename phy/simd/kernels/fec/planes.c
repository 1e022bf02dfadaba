/* What goes into the decoders and comes out of them: bit planes and levels. */
#include "phy/simd/kernels/fec/shorts.h"

typedef int16_t narrow __attribute__((vector_size(VECTOR_BYTES / 2), may_alias));

/* A bit is shifted to the top of every lane, where one instruction collects it. */
static void unpack(const rlab_words *words, size_t count, rlab_mask *planes)
{
    for (size_t i = 0; i < count; i++) {
        rlab_mask plane = 0;
        EACH_PART(p) plane |= top_bits(WORDS(&words[i / 32])[p] << (31 - i % 32)) << p * WIDTH;
        planes[i] = plane;
    }
}

/* Doubles each lane's word, and adds its bit of the plane. */
INLINE vu push_bit(vu word, rlab_mask plane, size_t part)
{
#ifdef __AVX512F__
    const vll doubled = (vll)(word + word);
    return (vu)_mm512_mask_or_epi32(doubled, (__mmask16)(plane >> part * WIDTH), doubled,
                                    _mm512_set1_epi32(1));
#else
    const vu own = (1 + (vu){0}) << lane_numbers(part);
    return word + word - (vu)((plane & own) == own);
#endif
}

static void pack(const rlab_mask *planes, size_t runs, size_t count, rlab_words *words)
{
    for (size_t run = 0; run < runs; run++, planes += count) {
        for (size_t first = 0; first < count; first += 32, words++) {
            vu word[PARTS] = {0};
            for (size_t i = RLAB_MIN(first + 32, count); i-- > first;)
                EACH_PART(p) word[p] = push_bit(word[p], planes[i], p);
            EACH_PART(p) WORDS(words)[p] = word[p];
        }
    }
}

/* |x|, finite even when many are summed, and 0 for NaN. */
INLINE vf size_of(vf x)
{
    return smaller(larger(absolute(x), splat(0)), splat(0x1p100F));
}

/* The scale of a frame. A bit whose log-likelihood ratio is L has an entropy of about max(0, 1 - |L| / SURE),
 * and decoding begins to fail when the mean entropy reaches DOUBT (1 - rate). So we solve
 *     mean(max(0, 1 - |soft| / t)) = DOUBT (1 - rate)
 * for t, over a sample of the values that are not zero, and take t to stand for SURE. That is close to the
 * true scale in just those frames where the scale matters. Unlike a mean, it is not led astray by very strong
 * bits. The equation is piecewise linear in t, and Newton's method comes down to the root from above. */
#define SURE 4.5F
#define DOUBT 0.8F
enum { SAMPLE = 256, NEWTON_STEPS = 4 };

static vf find_scale(const rlab_row *soft, size_t count, float rate, size_t part)
{
    const size_t taken = RLAB_MIN(count, SAMPLE);
    vf sizes[SAMPLE], sum = {0}, heard = {0};
    for (uint32_t i = 0; i < taken; i++) {
        /* Steps of the golden ratio spread over the frame, and keep time with no codeword. */
        sizes[i] =
            size_of(FLOATS(&soft[count > SAMPLE ? (uint32_t)(i * 0x9E3779B9U) * count >> 32 : i])[part]);
        sum += sizes[i];
        heard += pick_below(splat(0), sizes[i], splat(1), splat(0));
    }
    const vf wanted = larger(heard, splat(1)) * (1 - DOUBT * (1 - rate));
    vf sure = sum / wanted;
    for (size_t step = 0; step < NEWTON_STEPS; step++) {
        vf below = {0}, above = {0};
        for (size_t i = 0; i < taken; i++) {
            below += pick_below(sure, sizes[i], splat(0), sizes[i]);
            above += pick_below(sure, sizes[i], splat(1), splat(0));
        }
        sure = pick_below(above, wanted, below / (wanted - above), sure);
    }
    return SURE * RLAB_LEVEL_UNIT / larger(sure, splat(0x1p-100F));
}

INLINE narrow narrowed(vi x)
{
#if defined(__AVX2__) && !defined(__AVX512F__)
    return (narrow)_mm_packs_epi32(_mm256_castsi256_si128((vll)x), _mm256_extracti128_si256((vll)x, 1));
#else
    return __builtin_convertvector(x, narrow);
#endif
}

/* Sizes are rounded up, so that only a zero gives the level 0. */
static void quantise(const rlab_row *soft, const uint32_t *place, size_t count, float rate,
                     rlab_levels *levels)
{
    vf scale[PARTS];
    for (size_t part = 0; part < PARTS; part++)
        scale[part] = find_scale(soft, count, rate, part);
    for (size_t i = 0; i < count; i++) {
        EACH_PART(p)
        {
            const vf value = FLOATS(&soft[i])[p], size = absolute(value);
            const vf level =
                pick_below(splat(0), size, smaller(size * scale[p] + 1, splat(RLAB_MOST_LEVEL)), splat(0));
            const vf with_its_sign = (vf)((vu)level | ((vu)value & 0x80000000U));
            ((narrow *)levels[place[i]].lane)[p] = narrowed(__builtin_convertvector(with_its_sign, vi));
        }
    }
}

static void signs(const rlab_levels *levels, size_t count, rlab_mask *planes)
{
    for (size_t i = 0; i < count; i++)
        for (size_t part = 0; part < SHORT_PARTS; part++)
            put_signs(&planes[i], part, EVERY_SHORT, LEVELS(&levels[i])[part]);
}

const rlab_decoders KERNEL(decoders) = {unpack, pack, quantise, signs, KERNEL(viterbi), KERNEL(ldpc)};
