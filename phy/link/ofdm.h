/* OFDM: the unitary IFFT and cyclic prefix, and their inverse. */
#pragma once

#include "phy/link/link.h"

typedef struct rlab_ofdm rlab_ofdm;

/* Lives in the arena, which says whether it failed. */
rlab_ofdm *rlab_ofdm_create(rlab_arena *arena, const rlab_code *code);

/* Between carriers [carrier][symbol] and samples [symbol][prefix + block]. */
void rlab_ofdm_modulate(rlab_ofdm *ofdm, const rlab_row *carriers, rlab_row *samples, size_t symbols);
void rlab_ofdm_demodulate(rlab_ofdm *ofdm, const rlab_row *samples, rlab_row *carriers, size_t symbols);

/* What a delay does to each subcarrier of a relay antenna that sends `row`: response [carrier]. A
 * conjugate row is sent reversed in time, prefix and all, which turns the phase further. */
void rlab_ofdm_response(const rlab_link *link, size_t row, float delay, float complex *response);
