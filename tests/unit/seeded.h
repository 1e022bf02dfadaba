/* What the tests of the signal processing share: cmocka, seeded inputs that owe nothing to the generator
 * under test, and a loop over the vector paths. */
#pragma once

#include "phy/simd/kernels.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

/* Makes one of this CPU's vector paths the one in use; false past the last. */
static inline bool use_path(size_t path)
{
    const rlab_kernels *kernels = rlab_kernels_available()[path];
    rlab_cpu = kernels ? kernels : rlab_cpu;
    return kernels != NULL;
}

#define assert_near(value, expected, tolerance) check_near(value, expected, tolerance, #value, __LINE__)

static inline void check_near(double complex value, double complex expected, double tolerance,
                              const char *what, int line)
{
    if (!(cabs(value - expected) <= tolerance))
        fail_msg("line %d, %s path: %s is %.9g%+.9gi, not within %.3g of %.9g%+.9gi", line, rlab_cpu->name,
                 what, creal(value), cimag(value), tolerance, creal(expected), cimag(expected));
}

/* SplitMix64. */
static inline uint32_t seeded_word(void)
{
    static uint64_t state;
    uint64_t z = state += UINT64_C(0x9E3779B97F4A7C15);
    z = (z ^ z >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ z >> 27) * UINT64_C(0x94D049BB133111EB);
    return (uint32_t)((z ^ z >> 31) >> 32);
}

static inline double seeded_uniform(void)
{
    return (seeded_word() + 0.5) * 0x1p-32;
}

/* CN(0, 1). */
static inline double complex seeded_gaussian(void)
{
    const double radius = sqrt(-log(seeded_uniform()));
    return radius * cexp(2 * M_PI * I * seeded_uniform());
}

/* Complex value `index` of one lane. */
static inline double complex value_at(const rlab_row *rows, size_t index, size_t lane)
{
    return rows[2 * index].lane[lane] + I * rows[2 * index + 1].lane[lane];
}

static inline void set_value(rlab_row *rows, size_t index, size_t lane, double complex value)
{
    rows[2 * index].lane[lane] = (float)creal(value);
    rows[2 * index + 1].lane[lane] = (float)cimag(value);
}

static inline void seed_values(rlab_row *rows, size_t count, double deviation)
{
    for (size_t i = 0; i < count; i++)
        RLAB_EACH_LANE (l)
            set_value(rows, i, l, deviation * seeded_gaussian());
}

static inline void seed_words(rlab_words *rows, size_t count)
{
    for (size_t i = 0; i < count; i++)
        RLAB_EACH_LANE (l)
            rows[i].lane[l] = seeded_word();
}

static inline uint32_t bit_at(const rlab_words *rows, size_t bit, size_t lane)
{
    return rows[bit / 32].lane[lane] >> bit % 32 & 1;
}

/* The symbol whose bits are `label`, the first bit lowest. */
static inline double complex symbol_of(const rlab_constellation *constellation, uint32_t label)
{
    double complex symbol = 0;
    for (uint32_t first = 0; first < constellation->symbol_dimensions;
         first += constellation->digit_dimensions) {
        uint32_t k = 0;
        while (constellation->label[k] != label % (1U << constellation->digit_bits))
            k++;
        for (uint32_t d = 0; d < constellation->digit_dimensions; d++)
            symbol += constellation->basis[first + d] * constellation->point[k][d];
        label >>= constellation->digit_bits;
    }
    return symbol;
}
