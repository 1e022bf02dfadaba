/* Tiles: lanes are handled RLAB_TILE at a time, and every array ends in that dimension.
 *
 * A complex value takes two rows, real then imaginary; shapes in comments leave those two dimensions
 * out. Lanes past the last one of a run are computed with the rest and never counted. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    RLAB_TILE = 32,
    RLAB_MAX_RELAYS = 64,
    RLAB_MAX_ANTENNAS = 8,
    RLAB_MAX_DELAY = 4096,
    RLAB_MAX_LANES = 1 << 20,
    RLAB_MAX_COHERENCE = 1 << 20,
};

typedef struct {
    _Alignas(64) float lane[RLAB_TILE];
} rlab_row;

typedef struct {
    _Alignas(64) uint32_t lane[RLAB_TILE];
} rlab_words;

/* One bit for each lane of a tile, lane 0 lowest. */
typedef uint32_t rlab_mask;
#define RLAB_ALL_LANES UINT32_MAX

/* NOLINTNEXTLINE(bugprone-macro-parentheses): it declares the name */
#define RLAB_EACH_LANE(l) for (size_t l = 0; (l) < RLAB_TILE; (l)++)

static inline size_t rlab_tiles(size_t lanes)
{
    return (lanes + RLAB_TILE - 1) / RLAB_TILE;
}

/* The lanes of `tile` that exist when there are `lanes` in all. */
static inline rlab_mask rlab_tile_mask(size_t lanes, size_t tile)
{
    const size_t left = lanes - tile * RLAB_TILE;
    return left >= RLAB_TILE ? RLAB_ALL_LANES : ((rlab_mask)1 << left) - 1;
}

static inline bool rlab_has(uint64_t mask, size_t bit)
{
    return mask >> bit & 1;
}

static inline void rlab_row_fill(rlab_row *row, float value)
{
    RLAB_EACH_LANE (l)
        row->lane[l] = value;
}

/* Copies the lanes in `mask`. */
void rlab_rows_blend(rlab_row *to, const rlab_row *from, size_t rows, rlab_mask mask);

/* Zeroes the lanes outside `mask`. */
void rlab_rows_keep(rlab_row *to, size_t rows, rlab_mask mask);

/* Multiplies `count` complex values by one number. `to` may be `from`. */
void rlab_rows_rotate(rlab_row *to, const rlab_row *from, size_t count, float re, float im);

/* The sum of squares, lane by lane. */
rlab_row rlab_rows_energy(const rlab_row *from, size_t rows);

/* The lanes in which that sum is above zero. */
rlab_mask rlab_rows_nonzero(const rlab_row *from, size_t rows);
