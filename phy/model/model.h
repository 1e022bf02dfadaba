/* The signal model: what a receiver expects to hear, given the gains that it knows.
 *
 * Relay k sends Phi_k * Mix_k * C for the codeword C. Mix is the identity under DF; under AF it holds the
 * first hop and the relay's gain, and the relay's noise rides along. */
#pragma once

#include "phy/link/link.h"
#include "phy/model/observation.h"

/* The destination's own noise on the second hop, over the nominal. An ideal hop has none, but whitening needs
 * some, so it counts as 40 dB less. */
static inline double rlab_model_own_noise(const rlab_link *link)
{
    return link->ideal_second_hop ? 1e-4 : 1;
}

/* Returns the code matrices of all relays, [relay antenna][column]: constants when they never change,
 * otherwise read from RLAB_BANK_MATRICES. NULL once the trace has failed. */
rlab_value *rlab_model_matrices(rlab_trace *trace, const rlab_link *link);

/* What `rx_count` antennas hear of the source: a DF relay's, or the destination's over the direct link. */
void rlab_model_first_hop(rlab_trace *trace, const rlab_link *link, size_t rx_count, bool direct,
                          rlab_observations *seen);

/* What the destination hears of the relays, with delays [relay] counted from the start of its window. */
void rlab_model_second_hop(rlab_trace *trace, const rlab_link *link, const rlab_value *matrices,
                           const float *delays, rlab_observations *seen);

/* Both, as far as the link has them, finished. */
void rlab_model_destination(rlab_trace *trace, const rlab_link *link, const rlab_value *matrices,
                            const float *delays, rlab_observations *seen);

/* The same second hop as a linear function of the matrices, for the symbols in RLAB_BANK_COORDINATES:
 * adds U under rlab_cell(destination antenna * period + slot, matrix entry), and sums it. */
void rlab_model_regressor(rlab_trace *trace, const rlab_link *link, const float *delays,
                          rlab_sparse *regressor);

/* An AF relay's gain rho. Its first hop starts at rx `first_rx` of RLAB_BANK_FIRST_GAINS: the relay has only
 * its own gains there, and the destination has every relay's. */
rlab_value rlab_model_amplification_at(rlab_trace *trace, const rlab_link *link, size_t relay,
                                       size_t first_rx);

/* The same, as the destination knows it. A relay's gain follows the power in all the taps of its first hop.
 * So where that has several, the bank has each gain twice: first a subcarrier's, and then the flattened one.
 */
static inline rlab_value rlab_model_amplification(rlab_trace *trace, const rlab_link *link, size_t relay)
{
    const size_t flattened = link->first_taps > 1 ? link->rx_offset[link->relays] : 0;
    return rlab_model_amplification_at(trace, link, relay, flattened + link->rx_offset[relay]);
}

/* (G_k Phi_k)[rx][column]: the gain from what goes into a relay's matrix to a destination antenna. */
rlab_value rlab_model_shaped_gain(rlab_trace *trace, const rlab_link *link, const rlab_value *matrices,
                                  size_t relay, size_t rx, size_t column);

/* Mix_k: [column][code row] */
void rlab_model_mix(rlab_trace *trace, const rlab_link *link, size_t relay, rlab_value *mix);

/* Output `out` of a map, whose inputs are the complex values of a bank from `first` on, or its real rows. */
rlab_value rlab_model_map(rlab_trace *trace, const rlab_map *map, size_t out, rlab_bank bank, size_t first);

/* `rx` counts [destination antenna][modelled tap], here and in rlab_model_shaped_gain. */
static inline rlab_value rlab_model_second_gain(rlab_trace *trace, const rlab_link *link, size_t antenna,
                                                size_t rx)
{
    return rlab_input(trace, RLAB_BANK_SECOND_GAINS, antenna * rlab_link_modelled_gains(link) + rx);
}
