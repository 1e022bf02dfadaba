/* Kernels: the stateless loops that take the time, each over one tile.
 *
 * phy/simd/kernels/ is compiled once for each vector path, and the best that the CPU has is chosen at start.
 * Paths round differently, so identical counts are promised per path. */
#pragma once

#include "base/error.h"
#include "phy/math/constellation.h"
#include "phy/simd/program.h"
#include "phy/simd/random.h"

enum { RLAB_MAX_SEARCH = 32 };

/* One group of coordinates for the lane-parallel search, which minimises x'Gx - 2z'x. The first
 * `enumerated` coordinates are tried in full; the rest are orthogonal to each other, and are sliced. */
typedef struct {
    uint32_t count, enumerated;
    const uint32_t *members; /* [count]: the output row of each coordinate */
    const uint32_t *matched; /* [count]: the row of z */
    const uint32_t *gram;    /* [count][count]: the row of G, or RLAB_NO_ROW for a zero */
} rlab_group;

/* A coordinate that is a group by itself. */
typedef struct {
    uint32_t member, matched, gram;
} rlab_single;

#define RLAB_NO_ROW UINT32_MAX

typedef struct {
    const rlab_constellation *constellation;
    size_t max_nodes;    /* that one lane's search may visit */
    rlab_row *workspace; /* rlab_sphere_rows of the largest group */
} rlab_sphere;

enum { RLAB_SPHERE_LEVEL = 6 };

/* The search takes half a tile or less at a time, so two of its matrices fit in one of rows. */
static inline size_t rlab_sphere_rows(size_t count)
{
    return count * (RLAB_SPHERE_LEVEL + count + 2);
}

typedef struct {
    const char *name;

    /* Uniform words: row i is word i mod 4 of index i / 4. */
    void (*words)(const rlab_draw *draw, rlab_words *out, size_t rows);

    /* `count` values of CN(0, deviation^2) by Box-Muller, two from each index. Tails reach 6.7 sigma. */
    void (*gaussian)(const rlab_draw *draw, float deviation, rlab_row *out, size_t count);

    /* out[i] += gain * in[i], for `count` complex values. */
    void (*mix)(rlab_row *out, const rlab_row *gain, const rlab_row *in, size_t count);

    /* The sum of squares over the rows and the lanes in `mask`. */
    float (*energy)(const rlab_row *in, size_t rows, rlab_mask mask);

    /* Between `digits` labels, packed from the lowest bit of the first word up, and their coordinates. */
    void (*modulate)(const rlab_constellation *constellation, const rlab_words *bits, rlab_row *out,
                     size_t digits);
    void (*demodulate)(const rlab_constellation *constellation, const rlab_row *in, rlab_words *bits,
                       size_t digits);

    /* Adds to each lane of `errors` how many of the first `bits` bits differ. Returns the sum over the
     * lanes in `mask`, and sets *wrong to the number of those with any difference. */
    uint32_t (*compare)(const rlab_words *a, const rlab_words *b, size_t bits, rlab_mask mask,
                        rlab_words *errors, uint32_t *wrong);

    void (*run)(const rlab_program *program, const rlab_banks *banks);

    void (*slice)(const rlab_constellation *constellation, const rlab_single *singles, size_t count,
                  const rlab_row *rows, rlab_row *out);
    void (*search)(const rlab_constellation *constellation, const rlab_group *group, const rlab_row *rows,
                   rlab_row *out);

    /* Decides the same as `search`, at least in the lanes of `mask`, for a group of any size and rank.
     * Returns how many lanes reached max_nodes, and gave the best point so far. */
    size_t (*sphere)(const rlab_sphere *setup, const rlab_group *group, const rlab_row *rows, float noise,
                     rlab_mask mask, rlab_row *out);
} rlab_kernels;

/* The path in use: the portable one until rlab_kernels_choose is called. */
extern const rlab_kernels *rlab_cpu;

/* The paths that this CPU can run, best first, ending in NULL. */
const rlab_kernels *const *rlab_kernels_available(void);

/* Takes the best path, or the one that RELAYLAB_VECTOR names. Call it before any thread starts. */
bool rlab_kernels_choose(rlab_error *error);

/* Fills program->outputs rows of `out`, which must not overlap an input. One thread at a time. */
void rlab_program_run(const rlab_program *program, rlab_banks *banks, rlab_row *out);
