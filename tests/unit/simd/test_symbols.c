/* The constellations. */
#include "tests/unit/seeded.h"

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
        [RLAB_256QAM] = {8, 480, 2 / sqrt(170)},
    };
    for (rlab_modulation m = 0; m < RLAB_MODULATIONS; m++) {
        const rlab_constellation constellation = rlab_constellation_make(m);
        const uint32_t size = 1U << expected[m].bits;
        double complex sum = 0;
        double energy = 0;
        uint32_t neighbours = 0, not_gray = 0;
        assert_int_equal(constellation.symbol_bits, expected[m].bits);
        for (uint32_t a = 0; a < size; a++) {
            const double complex symbol = symbol_of(&constellation, a);
            sum += symbol;
            energy += pow(cabs(symbol), 2);
            for (uint32_t b = 0; b < a; b++) {
                const double gap = cabs(symbol - symbol_of(&constellation, b)) - expected[m].least;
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(constellations_have_unit_energy_and_gray_labels),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
