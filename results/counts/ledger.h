/* The ledger: what one batch added, as a flat list of doubles. Entries are multiples of 2^-12, so sums are
 * exact, and threads and ranks can add theirs in any order. The two energies at the destination span too wide
 * a range for that, and what is made from them is rounded instead. */
#pragma once

#include "phy/link/link.h"

enum {
    RLAB_SUM_SQUARES, /* of the bit errors in each independent cluster */
    RLAB_SUM_CUT_SEARCHES,
    RLAB_SUM_FEEDBACK_BITS,
    RLAB_SUM_SOURCE_ENERGY,
    RLAB_SUM_RELAY_ENERGY, /* [relay] */
};

/* From rlab_ledger_more on, and without the warm-up. Journals hold the sums by place, so new ones go last. */
enum {
    RLAB_MORE_RECEIVED_ENERGY,    /* of the second hop at all of the destination's antennas, with the noise */
    RLAB_MORE_RECEIVED_CODEWORDS, /* that this was metered over */
    RLAB_MORE_RELAYED_NOISE,      /* the part of it that AF relays heard as noise */
    RLAB_MORE_RAW_BITS,
    RLAB_MORE_RAW_ERRORS,    /* before the channel code is decoded */
    RLAB_MORE_FRAME_SQUARES, /* of the frame errors in each independent cluster */
    RLAB_MORE_OUTAGE_TRIALS, /* frames, or with no channel code codewords, that were tested for an outage */
    RLAB_MORE_OUTAGES,
    RLAB_MORE_OUTAGE_SQUARES, /* of the outages in each independent cluster */
    RLAB_MORE_SUMS,
    RLAB_MAX_SUMS = RLAB_SUM_RELAY_ENERGY + 2 * RLAB_MAX_RELAYS + RLAB_MAX_ANTENNAS + RLAB_MORE_SUMS,
};

/* Codewords for which each relay, and then each source antenna, was the one selected. */
static inline size_t rlab_ledger_selected(const rlab_link *link)
{
    return RLAB_SUM_RELAY_ENERGY + link->relays;
}

static inline size_t rlab_ledger_more(const rlab_link *link)
{
    return rlab_ledger_selected(link) + link->relays + link->source_antennas;
}

/* The sums end here. Bit errors and codeword errors follow, as [position in the batch][2]. With a channel
 * code the codewords are its frames, each at its last round. */
static inline size_t rlab_ledger_sums(const rlab_link *link)
{
    return rlab_ledger_more(link) + RLAB_MORE_SUMS;
}

static inline size_t rlab_ledger_size(const rlab_link *link)
{
    return rlab_ledger_sums(link) + 2 * link->batch_rounds;
}

static inline double rlab_ledger_round(double value)
{
    return value + 0x1p40 - 0x1p40;
}
