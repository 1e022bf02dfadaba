/* Encoders: from coordinates, or from what an AF relay heard, to the samples that a node sends. */
#pragma once

#include "phy/link/link.h"

/* Reads RLAB_BANK_COORDINATES and RLAB_BANK_ANTENNA; writes one carrier's [source antenna][first slot]. */
rlab_program *rlab_source_encoder(const rlab_link *link, rlab_error *error);

/* Reads RLAB_BANK_MATRICES, and RLAB_BANK_COORDINATES (DF) or RLAB_BANK_SAMPLES and RLAB_BANK_LEVELS (AF);
 * writes [antenna][length]. A variable gain also reads the relay's own RLAB_BANK_FIRST_GAINS, and
 * RLAB_BANK_ANTENNA. */
rlab_program *rlab_relay_encoder(const rlab_link *link, size_t relay, rlab_error *error);
