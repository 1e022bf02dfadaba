/* Programs: straight-line arithmetic on the rows of a tile. kernels.h runs them. */
#pragma once

#include "base/memory.h"
#include "phy/simd/tile.h"

/* The arrays that a program may touch. */
typedef enum {
    RLAB_BANK_SCRATCH,
    RLAB_BANK_OUT,
    RLAB_BANK_SAMPLES,      /* [antenna][slot]: what this node heard on its hop */
    RLAB_BANK_DIRECT,       /* [antenna][slot]: what the destination heard of the source */
    RLAB_BANK_FIRST_GAINS,  /* [relay antenna][source antenna] */
    RLAB_BANK_FIRST_POWER,  /* real [relay][source antenna]: |gain|^2, summed over the relay's antennas */
    RLAB_BANK_SECOND_GAINS, /* [relay antenna][destination antenna] */
    RLAB_BANK_DIRECT_GAINS, /* [destination antenna][source antenna] */
    RLAB_BANK_MATRICES,     /* [relay antenna][column]: the code matrices */
    RLAB_BANK_ANTENNA,      /* real [source antenna]: 1 for the one in use */
    RLAB_BANK_LEVELS,       /* real: the noise variance, then each relay's AF gain */
    RLAB_BANK_COORDINATES,  /* real [coordinate]: symbols, sent or decided */
    RLAB_BANK_STATE,        /* an optimiser's own */
    RLAB_BANK_SLOTS = 16,
} rlab_bank;

typedef struct {
    const rlab_row *at[RLAB_BANK_SLOTS];
    size_t later_tiles;             /* that get the same work in the same call */
    size_t stride[RLAB_BANK_SLOTS]; /* bytes from one tile's part of a bank to the next one's */
} rlab_banks;

/* Points a bank at one tile of an array [tile][rows], which may be NULL. */
static inline void rlab_bank_set(rlab_banks *banks, rlab_bank bank, const void *tiles, size_t tile,
                                 size_t rows)
{
    banks->at[bank] = tiles ? (const rlab_row *)tiles + tile * rows : NULL;
    banks->stride[bank] = tiles ? rows * sizeof(rlab_row) : 0;
}

typedef enum {
    RLAB_PLAIN,
    RLAB_INVERSE_ROOT,
    RLAB_EXPONENTIAL,
    RLAB_POSITIVE_PART, /* has no derivative */
    RLAB_HELD,          /* the value itself, with no derivative */
} rlab_function;

/* A row's place: its offset in bytes, with the bank in the low bits. */
static inline uint32_t rlab_operand(rlab_bank bank, size_t row)
{
    return (uint32_t)(row * sizeof(rlab_row)) | bank;
}

typedef struct {
    uint32_t a, b;
    float weight;
} rlab_factor;

/* result = function(bias + sum of weight * a + sum of weight * a * b) */
typedef struct {
    uint32_t result, linear, products;
    rlab_function function;
    float bias, floor;
} rlab_op;

typedef struct {
    rlab_op *ops;
    rlab_factor *factors;
    rlab_row *scratch;
    size_t op_count, outputs, bytes, scratch_rows;
    bool wide; /* it has scratch rows for RLAB_MOST_ABREAST tiles */
    rlab_arena arena;
} rlab_program;

/* Lets a small program work on `abreast` tiles at once, which is only faster: the results stay the same.
 * Returns how many rows `scratch` must then point to. */
size_t rlab_program_widen(rlab_program *program, size_t abreast);
void rlab_program_destroy(rlab_program *program);
