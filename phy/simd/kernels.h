/* Kernels: the stateless loops that take the time, each over one tile unless it is told of later ones.
 *
 * phy/simd/kernels/ is compiled once for each vector path, and the best that the CPU has is chosen at start.
 * Paths round differently, so identical counts are promised per path. */
#pragma once

#include "base/error.h"
#include "phy/simd/decoders.h"
#include "phy/simd/groups.h"
#include "phy/simd/program.h"
#include "phy/simd/random.h"

/* A mix on several tiles. Each array's stride is in rows, from one tile to the next. */
typedef struct {
    size_t tiles, out_stride, gain_stride, in_stride;
} rlab_mixing;

/* The factors of an FFT's size, and its turns [size]: e^(-2 pi i k / size), real then imaginary. */
typedef struct {
    size_t size, stages;
    uint32_t radix[32];
    const float (*turns)[2];
    rlab_row *work; /* [2][size] complex values, each part of which is half a row or less */
} rlab_fft;

typedef struct {
    const char *name;

    /* Uniform words: row i is word i mod 4 of index i / 4. */
    void (*words)(const rlab_draw *draw, rlab_words *out, size_t rows);

    /* `count` values of CN(0, deviation^2) by Box-Muller, two from each index. Tails reach 6.7 sigma. */
    void (*gaussian)(const rlab_draw *draw, float deviation, rlab_row *out, size_t count);

    /* out[i] += gain * in[i], for `count` complex values. */
    void (*mix)(rlab_row *out, const rlab_row *gain, const rlab_row *in, size_t count);

    /* The same with `weight` times the gain, on several tiles. */
    void (*mix_tiles)(rlab_row *out, const rlab_row *gain, float weight, const rlab_row *in, size_t count,
                      const rlab_mixing *layout);

    /* For each tile of in [tile][rows], the sum of squares over its rows and the lanes in `mask`. */
    void (*energy)(const rlab_row *in, size_t rows, size_t tiles, rlab_mask mask, float *out);

    /* The sum of squares, lane by lane. `out` need not be aligned. */
    void (*lane_energy)(const rlab_row *from, size_t rows, float out[RLAB_TILE]);

    /* The sum of the squares of all the numbers. */
    uint64_t (*squares)(const rlab_words *numbers, size_t rows);

    /* Copies the lanes in `mask`. */
    void (*blend)(rlab_row *to, const rlab_row *from, size_t rows, rlab_mask mask);

    /* Zeroes the lanes outside `mask`. */
    void (*keep)(rlab_row *to, size_t rows, rlab_mask mask);

    /* Sets the lanes in `mask` to `from` times `by`, and to zero where `by` is, whatever `from` holds. */
    void (*scale)(rlab_row *to, const rlab_row *from, size_t rows, const rlab_row *by, rlab_mask mask);

    /* The lanes whose value lies strictly between the two. */
    rlab_mask (*between)(const rlab_row *row, float low, float high);

    /* Multiplies `count` complex values by one number. `to` may be `from`. */
    void (*rotate)(rlab_row *to, const rlab_row *from, size_t count, float re, float im);

    /* The unitary DFT of complex values that lie `in_stride` apart, or its inverse. */
    void (*transform)(const rlab_fft *fft, bool inverse, const rlab_row *in, size_t in_stride, rlab_row *out,
                      size_t out_stride);

    /* Between `digits` labels, packed from the lowest bit of the first word up, and their coordinates
     * [tile][coordinate]. One tile's words start `stride` rows after those of the one before. */
    void (*modulate)(const rlab_constellation *constellation, const rlab_words *bits, rlab_row *out,
                     size_t digits, size_t tiles, size_t stride);
    void (*demodulate)(const rlab_constellation *constellation, const rlab_row *in, rlab_words *bits,
                       size_t digits, size_t tiles, size_t stride);

    /* Adds to each lane of errors [tile] how many of the first `bits` bits of a and b [tile][word] differ.
     * `mask` has the lanes that count in the last tile. Returns the sum over the lanes, and sets *wrong to
     * the number of those with any difference. */
    uint32_t (*compare)(const rlab_words *a, const rlab_words *b, size_t bits, size_t tiles, rlab_mask mask,
                        rlab_words *errors, uint32_t *wrong);

    void (*run)(const rlab_program *program, const rlab_banks *banks);

    /* Exact detection, hard or soft, of coordinates that stand alone. */
    void (*slice)(const rlab_detecting *job, const rlab_single *singles, size_t count);

    /* Exact decisions, but no soft values, for a group of up to RLAB_MAX_SEARCH coordinates. */
    void (*search)(const rlab_detecting *job, const rlab_group *group);

    /* Exact detection, hard or soft, of a group of any size and rank, in the lanes of the mask. Returns in
     * how many of them a search reached max_nodes, and gave the best point so far. */
    size_t (*sphere)(const rlab_detecting *job, const rlab_group *group);

    /* Exact detection, hard or soft, by min-sum elimination. */
    void (*eliminate)(const rlab_detecting *job, const rlab_bucket_tree *tree);

    /* Near-ML detection, hard or soft, by expectation propagation. One pass is the linear MMSE equaliser. */
    void (*propagate)(const rlab_detecting *job, const rlab_sparse_group *group, size_t passes);

    const rlab_decoders *decoders; /* of the channel codes */
} rlab_kernels;

/* The path in use: the portable one until rlab_kernels_choose is called. */
extern const rlab_kernels *rlab_cpu;

/* The paths that this CPU can run, best first, ending in NULL. */
const rlab_kernels *const *rlab_kernels_available(void);

/* Takes the best path, or the one that RELAYLAB_VECTOR names. Call it before any thread starts. */
bool rlab_kernels_choose(rlab_error *error);

/* The lanes in which the rows are finite and not all zero. */
rlab_mask rlab_rows_nonzero(const rlab_row *from, size_t rows);

/* Fills program->outputs rows of `out` for each tile, which must not overlap an input. One thread at a
 * time. */
void rlab_program_run(const rlab_program *program, rlab_banks *banks, rlab_row *out);

/* No kernel returns a row itself: GCC does not always align the place where a returned row is put. */
static inline rlab_row rlab_lane_energy(const rlab_row *from, size_t rows)
{
    rlab_row energy;
    rlab_cpu->lane_energy(from, rows, energy.lane);
    return energy;
}
