/* Code matrices: how they start each block, and how they are scaled.
 *
 * The matrices of all relays are one vector, [relay antenna][column], whose energy is the hop's power. */
#pragma once

#include "phy/link/link.h"
#include "phy/simd/random.h"

static inline size_t rlab_matrix_rows(const rlab_link *link)
{
    return 2 * link->matrix_offset[link->relays];
}

/* Whether the matrices are anything but constants. */
static inline bool rlab_matrices_vary(const rlab_link *link)
{
    return link->adaptation != RLAB_FIXED || link->selects_relay;
}

/* Under df, `selection_rule: second-hop` plans as the first release did, so that its runs can be resumed:
 * from the second hop alone, for an ML detector, and with no regard to the fixed matrices. */
static inline bool rlab_plans_plainly(const rlab_link *link)
{
    return link->forwarding == RLAB_DF && link->selection_rule == RLAB_BY_SECOND_HOP;
}

/* Whether every codeword has C C^H = c I, so that any mix of its rows carries the symbols equally well. */
bool rlab_sends_orthogonal_rows(const rlab_link *link);

/* The one entry that a fixed matrix has for an antenna of a relay, and the size of all such entries. */
size_t rlab_fixed_entry(const rlab_link *link, size_t relay, size_t antenna);
double rlab_fixed_size(const rlab_link *link);

void rlab_matrices_fixed(const rlab_link *link, rlab_row *matrices);

/* The fixed matrices, or a draw uniform on the sphere. The draw's round is the block's first. */
void rlab_matrices_start(const rlab_link *link, const rlab_draw *draw, rlab_row *matrices);

/* Scales each lane to the hop's power. Returns the lanes that could be: not zero, and finite. */
rlab_mask rlab_matrices_normalise(const rlab_link *link, rlab_row *matrices);

/* The choice that an index names among `count`. A corrupt one can pass the last by less than the count, and
 * then wraps round. */
static inline uint32_t rlab_choice(uint32_t index, uint32_t count)
{
    return index >= count ? index - count : index;
}

/* Zeroes every relay but the one chosen in each lane. */
void rlab_matrices_select(const rlab_link *link, const rlab_words *chosen, rlab_row *matrices);

/* Zeroes each relay in the lanes where the destination knows that it cannot be heard. */
void rlab_matrices_drop_silent(const rlab_link *link, const rlab_row *second_gains, rlab_row *matrices);

/* The rows of one relay's matrix. */
static inline size_t rlab_relay_rows(const rlab_link *link, size_t relay)
{
    return 2 * (link->matrix_offset[relay + 1] - link->matrix_offset[relay]);
}

/* The factor that brings matrices of this energy to the hop's power. Returns the lanes that have one; in the
 * others it is zero. */
rlab_mask rlab_matrices_scale(const rlab_link *link, const rlab_row *energy, rlab_row *scale);

/* Fills lanes [relay] with those that chose each. */
void rlab_chosen_lanes(const rlab_link *link, const rlab_words *chosen, rlab_mask *lanes);
