/* The native vector of the path being compiled, which RLAB_PATH_NAME names, and that path's kernels. */
#pragma once

#include "base/memory.h"
#include "phy/simd/kernels.h"

#include <math.h>

#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#define NATIVE(name) _mm512_##name
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#define NATIVE(name) _mm256_##name
#else
#define VECTOR_BYTES 16
#endif

#ifdef __SSE2__
#include <immintrin.h>
#endif

enum { WIDTH = VECTOR_BYTES / 4, PARTS = RLAB_TILE / WIDTH };

typedef float vf __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef int32_t vi __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef uint32_t vu __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef uint64_t vq __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef long long vll __attribute__((vector_size(VECTOR_BYTES)));

#define INLINE static inline __attribute__((always_inline))
#if defined(RLAB_SANITIZED) && !defined(NATIVE) /* every unrolled copy would get checks of its own */
#define UNROLL
#else
#define UNROLL _Pragma("GCC unroll 16")
#endif
#define EACH_PART(p) UNROLL for (size_t p = 0; (p) < PARTS; (p)++) /* NOLINT(bugprone-macro-parentheses) */

/* A row as its PARTS vectors. */
#define FLOATS(row) ((vf *)(row)->lane)
#define WORDS(row) ((vu *)(row)->lane)

INLINE vf splat(float value)
{
    return value - (vf){0};
}

INLINE vu lane_numbers(size_t part)
{
    vu numbers;
    UNROLL for (uint32_t i = 0; i < WIDTH; i++) numbers[i] = i;
    return numbers + (uint32_t)(part * WIDTH);
}

/* All ones in the lanes of `mask`. */
INLINE vi lanes_of(rlab_mask mask, size_t part)
{
    return ((mask + (vu){0}) >> lane_numbers(part) & 1) != 0;
}

INLINE vf pick(vi condition, vf yes, vf no)
{
#ifdef __AVX512F__
    return _mm512_mask_blend_ps(_mm512_movepi32_mask((vll)condition), no, yes);
#elif defined(NATIVE)
    return _mm256_blendv_ps(no, yes, (vf)condition);
#else
    return (vf)((condition & (vi)yes) | (~condition & (vi)no));
#endif
}

/* pick(a < b, yes, no), without making a vector of the condition. */
INLINE vf pick_below(vf a, vf b, vf yes, vf no)
{
#ifdef __AVX512F__
    return _mm512_mask_blend_ps(_mm512_cmp_ps_mask(a, b, _CMP_LT_OQ), no, yes);
#else
    return pick(a < b, yes, no);
#endif
}

INLINE bool any_lane(vi condition)
{
#if defined(__AVX512F__)
    return _mm512_test_epi32_mask((vll)condition, (vll)condition);
#elif defined(NATIVE)
    return _mm256_movemask_ps((vf)condition);
#else
    return ((vq)condition)[0] | ((vq)condition)[1];
#endif
}

INLINE rlab_mask top_bits(vu x)
{
#if defined(__AVX512F__)
    return _mm512_movepi32_mask((vll)x);
#elif defined(NATIVE)
    return (rlab_mask)_mm256_movemask_ps((vf)x);
#elif defined(__SSE2__)
    return (rlab_mask)_mm_movemask_ps((vf)x);
#else
    return x[0] >> 31 | x[1] >> 31 << 1 | x[2] >> 31 << 2 | x[3] >> 31 << 3;
#endif
}

/* Each lane from the vector that it names. */
INLINE vf gather(const vf *from, vi which)
{
#ifdef __AVX512F__
    return _mm512_i32gather_ps((vll)(which * WIDTH + (vi)lane_numbers(0)), from, sizeof(float));
#else
    vf out;
    UNROLL for (size_t i = 0; i < WIDTH; i++) out[i] = from[which[i]][i];
    return out;
#endif
}

/* Stores each lane, which is from 0 to 127, as one of WIDTH bytes. */
INLINE void store_bytes(uint8_t *to, vi x)
{
#if defined(__AVX512F__)
    _mm_storeu_si128((__m128i *)to, _mm512_cvtepi32_epi8((vll)x));
#elif defined(NATIVE)
    const __m128i words =
        _mm_packs_epi32(_mm256_castsi256_si128((vll)x), _mm256_extracti128_si256((vll)x, 1));
    _mm_storel_epi64((__m128i *)to, _mm_packs_epi16(words, words));
#else
    UNROLL for (size_t i = 0; i < WIDTH; i++) to[i] = (uint8_t)x[i];
#endif
}

INLINE vf absolute(vf x)
{
    return (vf)((vu)x & 0x7fffffffU);
}

/* Both give b when a is NaN. */
INLINE vf larger(vf a, vf b)
{
#ifdef NATIVE
    return NATIVE(max_ps)(a, b);
#else
    return pick(a > b, a, b);
#endif
}

INLINE vf smaller(vf a, vf b)
{
#ifdef NATIVE
    return NATIVE(min_ps)(a, b);
#else
    return pick(a < b, a, b);
#endif
}

INLINE vf square_root(vf x)
{
#ifdef NATIVE
    return NATIVE(sqrt_ps)(x);
#else
    UNROLL for (size_t i = 0; i < WIDTH; i++) x[i] = sqrtf(x[i]);
    return x;
#endif
}

/* e^x for x up to 80: a power of two, times the series for what is left. */
INLINE vf exponential(vf x)
{
    const vf twos = smaller(larger(x, splat(-80)), splat(80)) * (float)M_LOG2E;
    const vi whole = __builtin_convertvector(twos + 127.5F, vi);
    const vf r = (twos - __builtin_convertvector(whole - 127, vf)) * (float)M_LN2;
    const vf tail = 1.F / 6 + r * (1.F / 24 + r * (1.F / 120 + r * (1.F / 720)));
    return (vf)(whole << 23) * (1 + r * (1 + r * (0.5F + r * tail)));
}

/* The 64-bit products of the low halves. */
INLINE vq wide_product(vq a, vq b)
{
#ifdef NATIVE
    return (vq)NATIVE(mul_epu32)((vll)a, (vll)b);
#elif defined(__SSE2__)
    return (vq)_mm_mul_epu32((vll)a, (vll)b);
#else
    UNROLL for (size_t i = 0; i < WIDTH / 2; i++) a[i] = (uint64_t)(uint32_t)a[i] * (uint32_t)b[i];
    return a;
#endif
}

/* These three work within each 16 bytes. The halves of a's two numbers come first, and then b's. */
INLINE vu high_halves(vq a, vq b)
{
#ifdef NATIVE
    return (vu)NATIVE(shuffle_ps)((vf)a, (vf)b, 0xdd);
#else
    return (vu){((vu)a)[1], ((vu)a)[3], ((vu)b)[1], ((vu)b)[3]};
#endif
}

INLINE vu low_halves(vq a, vq b)
{
#ifdef NATIVE
    return (vu)NATIVE(shuffle_ps)((vf)a, (vf)b, 0x88);
#else
    return (vu){((vu)a)[0], ((vu)a)[2], ((vu)b)[0], ((vu)b)[2]};
#endif
}

INLINE vu swap_middles(vu x)
{
#ifdef NATIVE
    return (vu)NATIVE(shuffle_epi32)((vll)x, 0xd8);
#else
    return (vu){x[0], x[2], x[1], x[3]};
#endif
}

INLINE float sum_floats(vf x)
{
#ifdef __AVX512F__
    return _mm512_reduce_add_ps(x);
#else
    float sum = 0;
    UNROLL for (size_t i = 0; i < WIDTH / 2; i++) sum += x[i] + x[i + WIDTH / 2];
    return sum;
#endif
}

INLINE uint32_t sum_words(vu x)
{
#ifdef __AVX512F__
    return (uint32_t)_mm512_reduce_add_epi32((vll)x);
#else
    uint32_t sum = 0;
    UNROLL for (size_t i = 0; i < WIDTH; i++) sum += x[i];
    return sum;
#endif
}

#define PASTE_NOW(a, b) a##_##b
#define PASTE(a, b) PASTE_NOW(a, b)
#define KERNEL(name) PASTE(rlab_##name, RLAB_PATH_NAME)
#define DECLARE_KERNEL(name) __typeof__(*rlab_cpu->name) KERNEL(name)

DECLARE_KERNEL(words);
DECLARE_KERNEL(gaussian);
DECLARE_KERNEL(mix);
DECLARE_KERNEL(mix_tiles);
DECLARE_KERNEL(energy);
DECLARE_KERNEL(lane_energy);
DECLARE_KERNEL(squares);
DECLARE_KERNEL(blend);
DECLARE_KERNEL(keep);
DECLARE_KERNEL(scale);
DECLARE_KERNEL(between);
DECLARE_KERNEL(rotate);
DECLARE_KERNEL(transform);
DECLARE_KERNEL(modulate);
DECLARE_KERNEL(demodulate);
DECLARE_KERNEL(compare);
DECLARE_KERNEL(run);
DECLARE_KERNEL(slice);
DECLARE_KERNEL(search);
DECLARE_KERNEL(sphere);
DECLARE_KERNEL(eliminate);
DECLARE_KERNEL(propagate);
extern const rlab_decoders KERNEL(decoders);
