#include "phy/simd/random.h"

#include "phy/simd/philox.h"

#include <math.h>

void rlab_philox(uint64_t key, uint32_t counter[4])
{
    uint32_t k0 = (uint32_t)key, k1 = (uint32_t)(key >> 32);
    for (int round = 0; round < RLAB_PHILOX_ROUNDS; round++) {
        const uint64_t p0 = (uint64_t)RLAB_PHILOX_M0 * counter[0], p1 = (uint64_t)RLAB_PHILOX_M1 * counter[2];
        counter[0] = (uint32_t)(p1 >> 32) ^ counter[1] ^ k0;
        counter[1] = (uint32_t)p1;
        counter[2] = (uint32_t)(p0 >> 32) ^ counter[3] ^ k1;
        counter[3] = (uint32_t)p0;
        k0 += RLAB_PHILOX_W0;
        k1 += RLAB_PHILOX_W1;
    }
}

uint64_t rlab_random_key(uint64_t seed, double snr_db, rlab_purpose purpose)
{
    /* In millionths of a dB, so that 0.3 and 0.1 + 0.2 are the same point. */
    uint32_t counter[4] = {(uint32_t)llround(snr_db * 1e6), purpose, 0, 0};
    rlab_philox(seed, counter);
    return counter[0] | (uint64_t)counter[1] << 32;
}

double rlab_random_uniform(const rlab_draw *draw, uint32_t index)
{
    uint32_t counter[4] = {draw->first_lane, index, (uint32_t)draw->round, rlab_draw_word(draw)};
    rlab_philox(draw->key, counter);
    const uint64_t bits = (counter[0] | (uint64_t)counter[1] << 32) >> 12;
    return ((double)bits + 0.5) * 0x1p-52;
}
