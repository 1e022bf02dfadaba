/* The bits that the source sends: test bits from a key, and the CRC-32 that ends a selective-DF block. */
#pragma once

#include "phy/link/link.h"
#include "phy/simd/random.h"

/* block: [run][word], with `bits` bits in each run and at least 32 in all. An uncoded block has a run for
 * each codeword, and a frame's information bits are one run. Overwrites each lane's last 32 bits with the
 * CRC-32 of the bits before them, which are packed lowest bit first and padded with zeros to whole bytes. */
void rlab_crc_seal(rlab_words *block, size_t runs, size_t bits);

/* The lanes whose CRC holds. */
rlab_mask rlab_crc_check(const rlab_words *block, size_t runs, size_t bits);

/* Copy `count` bits between one lane of a codeword, from its bit `first`, and bytes, from their bit `at`. */
void rlab_lane_read(const rlab_words *words, size_t lane, size_t first, size_t count, uint8_t *bytes,
                    size_t at);
void rlab_lane_write(rlab_words *words, size_t lane, size_t first, size_t count, const uint8_t *bytes,
                     size_t at);
