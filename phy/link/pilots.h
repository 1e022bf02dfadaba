/* Pilots, and the least-squares estimates made from them.
 *
 * Antennas take turns, each sending one Zadoff-Chu burst at its hop's whole power. Where the destination
 * needs the first hop, each relay antenna follows its own burst with the source's bursts as it heard them. It
 * forwards those at its fixed gain even under `amplification: variable`, since the destination must know the
 * scale. */
#pragma once

#include "phy/link/link.h"

typedef struct rlab_pilots rlab_pilots;

/* Lives in the arena, which says whether it failed. */
rlab_pilots *rlab_pilots_create(rlab_arena *arena, const rlab_link *link);

/* out: [source antenna][pilot frame] */
void rlab_pilots_source(const rlab_pilots *pilots, rlab_row *out);

/* heard: [rx][pilot frame], gains: [rx][source antenna] */
void rlab_pilots_first_hop(const rlab_pilots *pilots, const rlab_row *heard, size_t rx_count,
                           rlab_row *gains);

/* heard: [antenna][pilot frame], out: [antenna][beacon frame] */
void rlab_pilots_beacon(const rlab_pilots *pilots, size_t relay, double noise, const rlab_row *heard,
                        rlab_row *out);

/* The gain of a burst of the given power that starts at `heard`. */
void rlab_pilots_correlate(const rlab_pilots *pilots, const rlab_row *heard, double power, rlab_row gain[2]);

/* The burst's autocorrelation, which is 1 at no shift. */
double complex rlab_pilots_overlap(const rlab_pilots *pilots, size_t shift);
