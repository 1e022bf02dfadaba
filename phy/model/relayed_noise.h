/* The noise that AF relays pass on, for the meter of the received SNR. */
#pragma once

#include "phy/link/link.h"

/* Writes one real row: its mean energy in a codeword's samples, over all of the destination's antennas. That
 * is length * noise * the sum over relays k of rho_k^2 |G_k Phi_k|^2, for a relay's gain rho and its second
 * hop G. */
rlab_program *rlab_relayed_noise(const rlab_link *link, rlab_error *error);
