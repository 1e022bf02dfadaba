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
    RLAB_MOST_ABREAST = 8, /* tiles that a node hands to a kernel in one call */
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
