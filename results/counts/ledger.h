/* The ledger: what one block added, as a flat list of doubles. Every entry is a multiple of 2^-12, so sums
 * are exact, and threads and ranks can add theirs in any order. */
#pragma once

#include "phy/link/link.h"

enum {
    RLAB_SUM_SQUARES, /* of the bit errors in each independent cluster */
    RLAB_SUM_CUT_SEARCHES,
    RLAB_SUM_FEEDBACK_BITS,
    RLAB_SUM_SOURCE_ENERGY,
    RLAB_SUM_RELAY_ENERGY, /* [relay] */
    RLAB_MAX_SUMS = RLAB_SUM_RELAY_ENERGY + 2 * RLAB_MAX_RELAYS + RLAB_MAX_ANTENNAS,
};

/* Codewords for which each relay, and then each source antenna, was the one selected. */
static inline size_t rlab_ledger_selected(const rlab_link *link)
{
    return RLAB_SUM_RELAY_ENERGY + link->relays;
}

/* The sums end here. Bit errors and codeword errors follow, as [position][2]. */
static inline size_t rlab_ledger_sums(const rlab_link *link)
{
    return rlab_ledger_selected(link) + link->relays + link->source_antennas;
}

static inline size_t rlab_ledger_size(const rlab_link *link)
{
    return rlab_ledger_sums(link) + 2 * link->coherence;
}

static inline double rlab_ledger_round(double value)
{
    return value + 0x1p40 - 0x1p40;
}
