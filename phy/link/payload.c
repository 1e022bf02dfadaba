#include "phy/link/payload.h"

#include <string.h>
#include <zlib.h>

size_t rlab_payload_bytes(const rlab_link *link)
{
    return link->coherence * link->bits / 8 + 8;
}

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

static uint32_t lane_crc(const rlab_link *link, const rlab_words *block, size_t lane, uint8_t *bytes)
{
    const size_t count = (link->coherence * link->bits - RLAB_CRC_BITS + 7) / 8;
    memset(bytes, 0, count);
    for (size_t position = 0; position < link->coherence; position++)
        rlab_lane_read(&block[position * link->words], lane, 0, rlab_link_payload_bits(link, position), bytes,
                       position * link->bits);
    return (uint32_t)crc32_z(0, bytes, count);
}

/* Where each bit of the CRC lies in a block. */
static void locate_crc(const rlab_link *link, size_t word[RLAB_CRC_BITS], uint32_t shift[RLAB_CRC_BITS])
{
    for (size_t i = 0; i < RLAB_CRC_BITS; i++) {
        const size_t at = link->coherence * link->bits - RLAB_CRC_BITS + i;
        word[i] = at / link->bits * link->words + at % link->bits / 32;
        shift[i] = at % link->bits % 32;
    }
}

void rlab_payload_seal(const rlab_link *link, rlab_words *block, uint8_t *workspace)
{
    size_t word[RLAB_CRC_BITS];
    uint32_t shift[RLAB_CRC_BITS];
    locate_crc(link, word, shift);
    RLAB_EACH_LANE (l) {
        const uint32_t crc = lane_crc(link, block, l, workspace);
        for (size_t i = 0; i < RLAB_CRC_BITS; i++)
            block[word[i]].lane[l] = (block[word[i]].lane[l] & ~(1U << shift[i])) | (crc >> i & 1)
                                                                                        << shift[i];
    }
}

rlab_mask rlab_payload_check(const rlab_link *link, const rlab_words *block, uint8_t *workspace)
{
    size_t word[RLAB_CRC_BITS];
    uint32_t shift[RLAB_CRC_BITS];
    locate_crc(link, word, shift);
    rlab_mask intact = 0;
    RLAB_EACH_LANE (l) {
        uint32_t carried = 0;
        for (size_t i = 0; i < RLAB_CRC_BITS; i++)
            carried |= (block[word[i]].lane[l] >> shift[i] & 1) << i;
        intact |= (rlab_mask)(carried == lane_crc(link, block, l, workspace)) << l;
    }
    return intact;
}
