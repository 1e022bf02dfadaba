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
    RLAB_MODULATIONS
} rlab_modulation;

extern const char *const rlab_modulation_names[];

typedef struct {
    uint32_t symbol_bits, symbol_dimensions;
    uint32_t digit_bits, digit_dimensions;
    double complex basis[2];
    float point[8][2]; /* [index][dimension]; levels ascend */
    uint32_t label[8]; /* [index] */
    float top;         /* the largest coordinate */
    float energy;      /* a coordinate's mean square */
} rlab_constellation;

rlab_constellation rlab_constellation_make(rlab_modulation modulation);

/* The symbol whose bits are `label`, the first bit lowest. */
double complex rlab_constellation_symbol(const rlab_constellation *constellation, uint32_t label);
