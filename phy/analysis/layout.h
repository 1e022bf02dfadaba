/* A layout: the difference matrix E of one delay profile, as a sparse linear function of the coordinates.
 *
 * E [antenna][slot + delay] has each antenna's row behind as many zeros as its relay is late: equation 3 of
 * Torbatian and Damen. We add fractional delays, which spread a row over the pulse's taps.
 *
 * Antennas that send the same row with the same delay share one row of the layout, scaled so that the
 * eigenvalues that are not zero stay as they are. */
#pragma once

#include "phy/analysis/analysis.h"

typedef struct {
    uint32_t coordinate, row, column, unused;
    double complex weight;
} rlab_cell;

/* Starts zeroed, and may be filled many times. */
typedef struct {
    size_t coordinates, rows, columns;
    RLAB_LIST(rlab_cell) cells; /* by coordinate */
    RLAB_LIST(size_t) start;    /* [coordinates + 1] into cells */
} rlab_layout;

/* The row h^H E for one channel h, which is all that a single receive antenna sees. Starts zeroed. */
typedef struct {
    rlab_map by_coordinate; /* out: coordinate, in: column */
    rlab_map by_column;     /* the transpose */
} rlab_projection;

/* Makes `out` the finished transpose of a map with real inputs. False when out of memory, as are the rest. */
bool rlab_transpose(rlab_map *out, const rlab_map *map);

/* `spread` is the transposed link->codeword; `gain` [relay] scales each row's energy, or is NULL. `matrices`
 * [antenna][column] mixes the code's rows, with a mean energy of 1 for each antenna; NULL is the fixed ones.
 */
bool rlab_layout_fill(rlab_layout *layout, const rlab_link *link, const rlab_map *spread,
                      const rlab_profile *profile, const double *gain, const double complex *matrices);
void rlab_layout_free(rlab_layout *layout);

/* channel: [row] */
bool rlab_project(rlab_projection *projection, const rlab_layout *layout, const double complex *channel);
void rlab_projection_free(rlab_projection *projection);

/* Whether part of another block reaches the samples that the destination keeps. A guarded code never
 * counts, since its guard is a choice of the scenario and not of the code. */
bool rlab_profile_interferes(const rlab_link *link, const rlab_profile *profile);
