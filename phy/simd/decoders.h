/* The kernels of the channel codes, which are rlab_cpu->decoders.
 *
 * A bit plane is an rlab_mask that holds one bit of every lane. A level is a soft bit as a small integer,
 * positive for 0. No lane's result depends on another lane, or on the mask. */
#pragma once

#include "phy/simd/tile.h"

typedef struct {
    _Alignas(64) int16_t lane[RLAB_TILE];
} rlab_levels;

enum {
    RLAB_LEVEL_UNIT = 32, /* a log-likelihood ratio of 1, in a frame that can just be decoded */
    RLAB_MOST_LEVEL = 1023,
    RLAB_CONV_MEMORY = 6,
};

typedef struct {
    size_t length, checks, ones, info_bits, iterations;
    size_t heaviest;             /* the most checks that cover one bit */
    const uint32_t *weights;     /* [check] */
    const uint32_t *bits;        /* [one]: check after check */
    const uint32_t *information; /* [info bit]: its place in the word */
} rlab_ldpc;

/* The decoders' workspaces. */
static inline size_t rlab_viterbi_rows(size_t info_bits)
{
    return 4 * (info_bits + RLAB_CONV_MEMORY);
}

static inline size_t rlab_ldpc_rows(size_t length, size_t ones)
{
    return 2 * length + ones;
}

typedef struct {
    /* Between `count` bits, packed from the lowest bit of the first word up, and their planes. `pack` makes
     * `runs` such runs, each from a new word on, and leaves zeros above a run's last bit. */
    void (*unpack)(const rlab_words *words, size_t count, rlab_mask *planes);
    void (*pack)(const rlab_mask *planes, size_t runs, size_t count, rlab_words *words);

    /* Turns soft[i] into levels[place[i]], for a code of this rate. Each lane is scaled by its own values, so
     * multiplying them all by one number changes nothing. A negative value stays negative, and NaN gives 0.
     */
    void (*quantise)(const rlab_row *soft, const uint32_t *place, size_t count, float rate,
                     rlab_levels *levels);

    /* The planes of the levels below zero. */
    void (*signs)(const rlab_levels *levels, size_t count, rlab_mask *planes);

    /* Each decides the planes of the information bits, at least in the lanes of `mask`. `pattern` repeats,
     * and has a '1' for each output of the convolutional code that was sent. */
    void (*viterbi)(const char *pattern, size_t info_bits, const rlab_levels *levels, rlab_levels *workspace,
                    rlab_mask mask, rlab_mask *info);
    void (*ldpc)(const rlab_ldpc *code, const rlab_levels *levels, rlab_levels *workspace, rlab_mask mask,
                 rlab_mask *info);
} rlab_decoders;
