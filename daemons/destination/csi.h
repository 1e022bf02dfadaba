/* The destination's channel state information (CSI): what it is told, or what it estimated from pilots. */
#pragma once

#include "phy/detect/estimator.h"
#include "proto/message.h"

typedef struct {
    const rlab_link *link;
    size_t first_rows, second_rows, direct_rows, power_rows; /* in a tile */
    double noise;
    rlab_row *levels;
    rlab_pilots *pilots;
    rlab_estimator *estimator;
    rlab_row *first_gains, *second_gains, *direct_gains, *delays; /* estimates, each [tile] first */
    rlab_row *
        first_power; /* the relays' reports, [tile] first; with no pilots, one tile that stands in for none */
    rlab_row *flat_first, *flat_second; /* one tile's banks, where OFDM meets taps */
} rlab_csi;

void rlab_csi_start(rlab_csi *csi, const rlab_link *link, rlab_arena *arena);

/* Call it first for each request. A `train` replaces the estimates. */
void rlab_csi_update(rlab_csi *csi, const rlab_message *request);

/* Points the banks at a tile's gains, and at the levels. OFDM's model is flat, so there each gain's taps are
 * flattened into one of the same power. Those last until the next call. */
void rlab_csi_banks(const rlab_csi *csi, const rlab_message *request, size_t tile, rlab_banks *banks);

/* Points the two hops' banks at all of their taps, as the receiver takes them. */
void rlab_csi_taps(const rlab_csi *csi, const rlab_message *request, size_t tile, rlab_banks *banks);

/* How many tiles from this one on can be taken abreast, since they have the same delays. */
size_t rlab_csi_alike(const rlab_csi *csi, const rlab_message *request, size_t tile);

/* Gives delays [relay] that serve the lowest lane in `left`, and returns the lanes there that they serve. */
rlab_mask rlab_csi_delays(const rlab_csi *csi, const rlab_message *request, size_t tile, rlab_mask left,
                          float *delays);
