/* A channel code: plain data that the nodes agree on, and its encoder and decoder.
 *
 * Both work on the bit planes of phy/simd/decoders.h, so on all the lanes of a tile at once. */
#pragma once

#include "phy/fec/checks.h"
#include "phy/simd/decoders.h"

typedef enum { RLAB_FEC_NONE, RLAB_FEC_CONV, RLAB_FEC_LDPC } rlab_fec_name;
typedef enum { RLAB_RATE_1_2, RLAB_RATE_2_3, RLAB_RATE_3_4, RLAB_RATE_5_6 } rlab_fec_rate;

/* Each in the order of its enum, ending in NULL. */
extern const char *const rlab_fec_names[], *const rlab_fec_rate_names[];

enum { RLAB_MAX_INFO_BITS = 1 << 16, RLAB_MAX_FEC_ITERATIONS = 1000 };

/* Zeroed, it means that the link has no frames. It owns its lists. */
typedef struct {
    size_t name;        /* rlab_fec_name */
    size_t info_bits;   /* given for none and conv, and derived for ldpc */
    size_t coded_bits;  /* given for ldpc, and derived for the others */
    size_t rate;        /* conv: rlab_fec_rate */
    size_t iterations;  /* ldpc */
    rlab_checks checks; /* ldpc */

    /* Set by rlab_fec_finish, for ldpc. */
    rlab_indices information; /* [info bit]: its place in the word, rising */
    rlab_indices sums;        /* the encoder; see phy/fec/parity.h */
    size_t heaviest;          /* the most checks that cover one bit */
} rlab_fec;

/* Checks the given fields, which may come from a stranger, and derives the rest. */
bool rlab_fec_finish(rlab_fec *fec, rlab_error *error);
void rlab_fec_free(rlab_fec *fec);

static inline bool rlab_fec_has_frames(const rlab_fec *fec)
{
    return fec->info_bits > 0;
}

/* The planes of rlab_fec_encode's `word`: the coded bits, and then room to work in. */
size_t rlab_fec_planes(const rlab_fec *fec);

/* info: [info bit] */
void rlab_fec_encode(const rlab_fec *fec, const rlab_mask *info, rlab_mask *word);

/* The rows of rlab_fec_decode's `soft`: the coded bits, and then room to work in. */
size_t rlab_fec_levels(const rlab_fec *fec);

/* Decides info [info bit], at least in the lanes of `mask`. Overwrites `soft`. */
void rlab_fec_decode(const rlab_fec *fec, rlab_levels *soft, rlab_mask mask, rlab_mask *info);
