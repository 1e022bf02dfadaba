/* Vectors of 16-bit integers, for the decoders. */
#pragma once

#include "phy/simd/decoders.h"
#include "phy/simd/kernels/vector.h"

#if defined(__AVX512BW__)
#define SHORT_BYTES 64
#define SHORT_NATIVE(name, a, b) ((vs)_mm512_##name((__m512i)(a), (__m512i)(b)))
#elif defined(__AVX2__)
#define SHORT_BYTES 32
#define SHORT_NATIVE(name, a, b) ((vs)_mm256_##name((__m256i)(a), (__m256i)(b)))
#else
#define SHORT_BYTES 16
#ifdef __SSE2__
#include <emmintrin.h>
#define SHORT_NATIVE(name, a, b) ((vs)_mm_##name((__m128i)(a), (__m128i)(b)))
#endif
#endif

enum { SHORTS = SHORT_BYTES / 2, SHORT_PARTS = RLAB_TILE / SHORTS };
#define EVERY_SHORT (RLAB_ALL_LANES >> (RLAB_TILE - SHORTS))

typedef int16_t vs __attribute__((vector_size(SHORT_BYTES), may_alias));
typedef uint16_t vus __attribute__((vector_size(SHORT_BYTES), may_alias));

/* A row of levels as its SHORT_PARTS vectors. */
#define LEVELS(row) ((vs *)(row)->lane)

INLINE vs pick_short(vs condition, vs yes, vs no)
{
    return no ^ (condition & (yes ^ no));
}

/* pick_short(a > b, yes, no), without making a vector of the condition. */
INLINE vs pick_above(vs a, vs b, vs yes, vs no)
{
#ifdef __AVX512BW__
    return (vs)_mm512_mask_blend_epi16(_mm512_cmpgt_epi16_mask((__m512i)a, (__m512i)b), (__m512i)no,
                                       (__m512i)yes);
#else
    return pick_short(a > b, yes, no);
#endif
}

INLINE vs least_short(vs a, vs b)
{
#ifdef SHORT_NATIVE
    return SHORT_NATIVE(min_epi16, a, b);
#else
    return pick_short(a < b, a, b);
#endif
}

INLINE vs most_short(vs a, vs b)
{
#ifdef SHORT_NATIVE
    return SHORT_NATIVE(max_epi16, a, b);
#else
    return pick_short(a > b, a, b);
#endif
}

INLINE vs short_size(vs x)
{
#if defined(__AVX512BW__)
    return (vs)_mm512_abs_epi16((__m512i)x);
#elif defined(__AVX2__)
    return (vs)_mm256_abs_epi16((__m256i)x);
#else
    return most_short(x, -x);
#endif
}

/* -x where `sign` is below zero, and x elsewhere. */
INLINE vs with_sign(vs x, vs sign)
{
#if defined(__AVX512BW__)
    return (vs)_mm512_mask_sub_epi16((__m512i)x, _mm512_cmplt_epi16_mask((__m512i)sign, (__m512i){0}),
                                     (__m512i){0}, (__m512i)x);
#elif defined(__AVX2__)
    return SHORT_NATIVE(sign_epi16, x, sign | 1);
#else
    return (x ^ sign >> 15) - (sign >> 15);
#endif
}

/* One bit for each lane that is below zero. */
INLINE rlab_mask negative_shorts(vs x)
{
#if defined(__AVX512BW__)
    return _mm512_movepi16_mask((__m512i)x);
#elif defined(__AVX2__)
    return (rlab_mask)_mm_movemask_epi8(
        _mm_packs_epi16(_mm256_castsi256_si128((__m256i)x), _mm256_extracti128_si256((__m256i)x, 1)));
#elif defined(SHORT_NATIVE)
    return (rlab_mask)_mm_movemask_epi8((__m128i)SHORT_NATIVE(packs_epi16, x, (vs){0}));
#else
    rlab_mask lanes = 0;
    UNROLL for (size_t i = 0; i < SHORTS; i++) lanes |= (rlab_mask)(x[i] < 0) << i;
    return lanes;
#endif
}

/* Sets the `lanes` of one part of a plane to the signs of x. */
INLINE void put_signs(rlab_mask *plane, size_t part, rlab_mask lanes, vs x)
{
    *plane = (*plane & ~(lanes << part * SHORTS)) | (negative_shorts(x) & lanes) << part * SHORTS;
}

__typeof__(*rlab_cpu->decoders->viterbi) KERNEL(viterbi);
__typeof__(*rlab_cpu->decoders->ldpc) KERNEL(ldpc);
