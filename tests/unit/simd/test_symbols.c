/* The constellations, and the CRC that ends a selective-DF block. */
#include "phy/link/payload.h"
#include "tests/unit/seeded.h"

#include <zlib.h>

static void constellations_have_unit_energy_and_gray_labels(void **state)
{
    const struct {
        uint32_t bits, neighbours; /* pairs at the least distance */
        double least;
    } expected[RLAB_MODULATIONS] = {
        [RLAB_BPSK] = {1, 1, 2},
        [RLAB_QPSK] = {2, 4, M_SQRT2},
        [RLAB_8PSK] = {3, 8, 2 * sin(M_PI / 8)},
        [RLAB_16QAM] = {4, 24, 2 / sqrt(10)},
        [RLAB_64QAM] = {6, 112, 2 / sqrt(42)},
        [RLAB_HEX4] = {2, 5, M_SQRT2},
    };
    for (rlab_modulation m = 0; m < RLAB_MODULATIONS; m++) {
        const rlab_constellation constellation = rlab_constellation_make(m);
        const uint32_t size = 1U << expected[m].bits;
        double complex sum = 0;
        double energy = 0;
        uint32_t neighbours = 0, not_gray = 0;
        assert_int_equal(constellation.symbol_bits, expected[m].bits);
        for (uint32_t a = 0; a < size; a++) {
            const double complex symbol = rlab_constellation_symbol(&constellation, a);
            sum += symbol;
            energy += pow(cabs(symbol), 2);
            for (uint32_t b = 0; b < a; b++) {
                const double gap =
                    cabs(symbol - rlab_constellation_symbol(&constellation, b)) - expected[m].least;
                assert_true(gap > -1e-6);
                neighbours += gap < 1e-6;
                not_gray += gap < 1e-6 && __builtin_popcount(a ^ b) != 1;
            }
        }
        assert_near(sum, 0, 1e-6);
        assert_near(energy / size, 1, 1e-6);
        assert_int_equal(neighbours, expected[m].neighbours);
        /* The short diagonal of hex4's rhombus is as short as its sides, and no labels can make that Gray. */
        assert_int_equal(not_gray, m == RLAB_HEX4);
    }
}

static size_t place(const rlab_link *link, size_t bit)
{
    return bit / link->bits * link->words * 32 + bit % link->bits;
}

static void check_crc(size_t bits, size_t coherence)
{
    const rlab_link link = {
        .forwarding = RLAB_SELECTIVE_DF, .bits = bits, .words = (bits + 31) / 32, .coherence = coherence};
    const size_t total = bits * coherence, payload = total - 32;
    rlab_words block[64];
    uint8_t *workspace = test_malloc(rlab_payload_bytes(&link)), bytes[RLAB_TILE][64] = {0};
    seed_words(block, RLAB_COUNT(block));
    RLAB_EACH_LANE (l)
        for (size_t i = 0; i < payload; i++)
            bytes[l][i / 8] |= bit_at(block, place(&link, i), l) << i % 8;
    rlab_payload_seal(&link, block, workspace);
    RLAB_EACH_LANE (l) {
        const uLong crc = crc32(0, bytes[l], (uInt)(payload + 7) / 8);
        for (size_t i = 0; i < total; i++)
            assert_int_equal(bit_at(block, place(&link, i), l),
                             (i < payload ? (uLong)bytes[l][i / 8] >> i % 8 : crc >> (i - payload)) & 1);
    }
    assert_int_equal(rlab_payload_check(&link, block, workspace), RLAB_ALL_LANES);
    for (size_t i = 0; i < total; i++) {
        const size_t at = place(&link, i), lane = i % RLAB_TILE;
        block[at / 32].lane[lane] ^= 1U << at % 32;
        assert_int_equal(rlab_payload_check(&link, block, workspace), (rlab_mask) ~(1U << lane));
        block[at / 32].lane[lane] ^= 1U << at % 32;
    }
    test_free(workspace);
}

static void the_crc_is_zlibs_and_catches_any_one_error(void **state)
{
    static const size_t shapes[][2] = {{1, 33}, {4, 9}, {4, 64}, {6, 7}, {18, 5}, {32, 2}, {33, 1}, {75, 3}};
    for (size_t i = 0; i < RLAB_COUNT(shapes); i++)
        check_crc(shapes[i][0], shapes[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(constellations_have_unit_energy_and_gray_labels),
        cmocka_unit_test(the_crc_is_zlibs_and_catches_any_one_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
