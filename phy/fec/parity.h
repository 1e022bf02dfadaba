/* The encoder of any LDPC code, planned once from its checks. */
#pragma once

#include "phy/fec/checks.h"
#include "phy/simd/tile.h"

/* Going from the last column of H to the first, a column is a parity bit unless it is a sum of later columns.
 * The others go in `information`, rising. `sums` gets the steps that fill in the parity bits: each is a
 * target, a count, and that many sources. The checks must be valid. False when out of memory. */
bool rlab_parity_plan(const rlab_checks *checks, size_t length, rlab_indices *information,
                      rlab_indices *sums);

/* Sets each step's target to the exclusive or of its sources. word: [length + checks] planes */
void rlab_parity_run(const rlab_indices *sums, rlab_mask *word);
