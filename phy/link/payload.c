#include "phy/link/payload.h"

#include <zlib.h>

/* The longest run from bit `i` of the lane and bit `at` of the bytes that stays in one word and one byte. */
static size_t run_length(size_t i, size_t count, size_t at)
{
    return RLAB_MIN(RLAB_MIN(count - i, 32 - i % 32), 8 - at % 8);
}

void rlab_lane_read(const rlab_words *words, size_t lane, size_t first, size_t count, uint8_t *bytes,
                    size_t at)
{
    for (size_t i = first, run = 0; i < first + count; i += run, at += run) {
        run = run_length(i, first + count, at);
        const uint32_t ones = (uint32_t)(1UL << run) - 1, bits = words[i / 32].lane[lane] >> i % 32 & ones;
        bytes[at / 8] = (uint8_t)((bytes[at / 8] & ~(ones << at % 8)) | bits << at % 8);
    }
}

void rlab_lane_write(rlab_words *words, size_t lane, size_t first, size_t count, const uint8_t *bytes,
                     size_t at)
{
    for (size_t i = first, run = 0; i < first + count; i += run, at += run) {
        run = run_length(i, first + count, at);
        const uint32_t ones = (uint32_t)(1UL << run) - 1, bits = (uint32_t)bytes[at / 8] >> at % 8 & ones;
        uint32_t *word = &words[i / 32].lane[lane];
        *word = (*word & ~(ones << i % 32)) | bits << i % 32;
    }
}

/* The lowest `count` bits, for a count from 1 to 32. */
static uint32_t low_bits(size_t count)
{
    return UINT32_MAX >> (32 - count);
}

/* Bits that lie together in one word of a block. */
typedef struct {
    size_t word, shift, count;
} piece;

/* The longest piece from the block's bit `at`, of at most `most` bits. */
static piece piece_at(size_t bits, size_t at, size_t most)
{
    const size_t inside = at % bits, shift = inside % 32;
    return (piece){at / bits * ((bits + 31) / 32) + inside / 32, shift,
                   RLAB_MIN(RLAB_MIN(most, bits - inside), 32 - shift)};
}

/* Adds a piece to each lane's word, from its bit `at` up. */
static void add_piece(const rlab_words *block, piece from, size_t at, rlab_words *restrict sum)
{
    RLAB_EACH_LANE (l)
        sum->lane[l] ^= (block[from.word].lane[l] >> from.shift & low_bits(from.count)) << at;
}

/* zlib's CRC-32 of the block's first `payload` bits. It goes a byte at a time through all the lanes, whose
 * look-ups do not wait for each other. */
static rlab_words block_crc(const rlab_words *block, size_t bits, size_t payload)
{
    const z_crc_t *table = get_crc_table();
    rlab_words crc;
    RLAB_EACH_LANE (l)
        crc.lane[l] = UINT32_MAX;
    for (size_t at = 0; at < payload;) {
        const piece next = piece_at(bits, at, RLAB_MIN(payload - at, 32 - at % 8));
        add_piece(block, next, at % 8, &crc);
        const size_t first_byte = at / 8;
        at += next.count;
        for (size_t byte = first_byte; byte < (at < payload ? at : at + 7) / 8; byte++)
            RLAB_EACH_LANE (l)
                crc.lane[l] = table[crc.lane[l] & 0xff] ^ crc.lane[l] >> 8;
    }
    RLAB_EACH_LANE (l)
        crc.lane[l] = ~crc.lane[l];
    return crc;
}

/* The CRC that the block should carry, plus the one that it does. */
static rlab_words crc_difference(const rlab_words *block, size_t runs, size_t bits)
{
    const size_t payload = runs * bits - RLAB_CRC_BITS;
    rlab_words difference = block_crc(block, bits, payload);
    for (size_t at = 0; at < RLAB_CRC_BITS;) {
        const piece next = piece_at(bits, payload + at, RLAB_CRC_BITS - at);
        add_piece(block, next, at, &difference);
        at += next.count;
    }
    return difference;
}

void rlab_crc_seal(rlab_words *block, size_t runs, size_t bits)
{
    const rlab_words difference = crc_difference(block, runs, bits);
    for (size_t at = 0; at < RLAB_CRC_BITS;) {
        const piece next = piece_at(bits, runs * bits - RLAB_CRC_BITS + at, RLAB_CRC_BITS - at);
        RLAB_EACH_LANE (l)
            block[next.word].lane[l] ^= (difference.lane[l] >> at & low_bits(next.count)) << next.shift;
        at += next.count;
    }
}

rlab_mask rlab_crc_check(const rlab_words *block, size_t runs, size_t bits)
{
    const rlab_words difference = crc_difference(block, runs, bits);
    rlab_mask intact = 0;
    RLAB_EACH_LANE (l)
        intact |= (rlab_mask)!difference.lane[l] << l;
    return intact;
}
