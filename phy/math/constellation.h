/* Constellations, with unit mean energy and Gray labels.
 *
 * A symbol is a sum of real coordinates times a basis. The unit of choice is the digit: one coordinate
 * on the odd integers for BPSK, QAM and hex4, or the two coordinates of an 8PSK point. */
#pragma once

#include <complex.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    RLAB_BPSK,
    RLAB_QPSK,
    RLAB_8PSK,
    RLAB_16QAM,
    RLAB_64QAM,
    RLAB_HEX4,
    RLAB_256QAM,
    RLAB_MODULATIONS
} rlab_modulation;

extern const char *const rlab_modulation_names[];

enum { RLAB_MOST_DIGIT_BITS = 4, RLAB_MOST_POINTS = 1 << RLAB_MOST_DIGIT_BITS };

typedef struct {
    uint32_t symbol_bits, symbol_dimensions;
    uint32_t digit_bits, digit_dimensions;
    double complex basis[2];
    float point[RLAB_MOST_POINTS][2]; /* [index][dimension]; levels ascend */
    uint32_t label[RLAB_MOST_POINTS]; /* [index] */
    float top;                        /* the largest coordinate */
    float energy;                     /* a coordinate's mean square */
} rlab_constellation;

rlab_constellation rlab_constellation_make(rlab_modulation modulation);

/* The bits that so many coordinates carry. */
static inline size_t rlab_constellation_bits(const rlab_constellation *constellation, size_t coordinates)
{
    return coordinates / constellation->digit_dimensions * constellation->digit_bits;
}
