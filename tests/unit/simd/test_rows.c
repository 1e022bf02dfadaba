/* The passes over rows and the FFT against plain twins, and every kernel that takes several tiles against
 * itself on one tile at a time. */
#include "phy/link/ofdm.h"
#include "tests/unit/seeded.h"

#include <string.h>

static const rlab_mask masks[] = {RLAB_ALL_LANES, 1, 1U << 31, 0xa5c30f96, 0};

static void blend_and_keep_obey_their_masks(void **state)
{
    rlab_row old[4], fresh[4], blended[4], kept[4];
    seed_values(old, 2, 1);
    seed_values(fresh, 2, 1);
    for (size_t path = 0; use_path(path); path++) {
        for (size_t m = 0; m < RLAB_COUNT(masks); m++) {
            rlab_cpu->blend(memcpy(blended, old, sizeof old), fresh, 3, masks[m]);
            rlab_cpu->keep(memcpy(kept, old, sizeof old), 3, masks[m]);
            for (size_t i = 0; i < 4; i++) {
                RLAB_EACH_LANE (l) {
                    const bool in = rlab_has(masks[m], l);
                    assert_near(blended[i].lane[l], (i < 3 && in ? fresh : old)[i].lane[l], 0);
                    assert_near(kept[i].lane[l], i < 3 && !in ? 0 : old[i].lane[l], 0);
                }
            }
        }
    }
}

static void scaling_by_zero_gives_zero_even_from_nan(void **state)
{
    rlab_row from[2], by[2], old[2], out[2];
    seed_values(from, 1, 1);
    seed_values(by, 1, 1);
    seed_values(old, 1, 1);
    by->lane[1] = 0;
    from->lane[1] = NAN;
    for (size_t path = 0; use_path(path); path++) {
        const rlab_mask within = rlab_cpu->between(from, -0.5F, 0.25F);
        rlab_cpu->scale(memcpy(out, old, sizeof old), from, 2, by, masks[3]);
        RLAB_EACH_LANE (l) {
            assert_int_equal(rlab_has(within, l), from->lane[l] > -0.5F && from->lane[l] < 0.25F);
            for (size_t i = 0; i < 2; i++)
                assert_near(out[i].lane[l],
                            !rlab_has(masks[3], l) ? old[i].lane[l]
                            : l == 1               ? 0
                                                   : from[i].lane[l] * by->lane[l],
                            0);
        }
    }
}

static void rotation_and_the_sums_of_squares_are_the_plain_ones(void **state)
{
    rlab_row in[4], out[4];
    rlab_words numbers[3];
    uint64_t squares = 0;
    seed_values(in, 2, 1);
    seed_words(numbers, 3);
    for (size_t i = 0; i < 3; i++) {
        RLAB_EACH_LANE (l) {
            numbers[i].lane[l] >>= 4;
            squares += (uint64_t)numbers[i].lane[l] * numbers[i].lane[l];
        }
    }
    for (size_t path = 0; use_path(path); path++) {
        const rlab_row energy = rlab_lane_energy(in, 4);
        rlab_cpu->rotate(out, memcpy(out, in, sizeof in), 2, 0.5F, -2);
        assert_true(rlab_cpu->squares(numbers, 3) == squares);
        RLAB_EACH_LANE (l) {
            assert_near(energy.lane[l], pow(cabs(value_at(in, 0, l)), 2) + pow(cabs(value_at(in, 1, l)), 2),
                        1e-5);
            for (size_t i = 0; i < 2; i++)
                assert_near(value_at(out, i, l), value_at(in, i, l) * (0.5 - 2 * I), 2e-6);
        }
    }
}

enum { LONGEST = 2048, SYMBOLS = 2, PREFIX = 1 };

static void check_ofdm(size_t size)
{
    static rlab_row carriers[2 * SYMBOLS * LONGEST], samples[2 * SYMBOLS * (PREFIX + LONGEST)],
        back[2 * SYMBOLS * LONGEST];
    rlab_arena arena = {0};
    rlab_ofdm *ofdm = rlab_ofdm_create(&arena, &(rlab_code){.block = size, .prefix = PREFIX});
    seed_values(carriers, SYMBOLS * size, 1);
    for (size_t path = 0; use_path(path); path++) {
        rlab_ofdm_modulate(ofdm, carriers, samples, SYMBOLS);
        rlab_ofdm_demodulate(ofdm, samples, back, SYMBOLS);
        for (size_t t = 0; t < PREFIX + size; t += 1 + size / 64) {
            const size_t lane = t % RLAB_TILE, symbol = t / 3 % SYMBOLS;
            double complex sum = 0;
            for (size_t k = 0; k < size; k++)
                sum += value_at(carriers, k * SYMBOLS + symbol, lane) *
                       cexp(2 * M_PI * I * (double)k * ((double)t - PREFIX) / (double)size);
            assert_near(value_at(samples, symbol * (PREFIX + size) + t, lane), sum / sqrt((double)size),
                        4e-6);
        }
        for (size_t i = 0; i < SYMBOLS * size; i++)
            RLAB_EACH_LANE (l)
                assert_near(value_at(back, i, l), value_at(carriers, i, l), 4e-6);
    }
    rlab_arena_free(&arena);
}

static void ofdm_is_the_unitary_dft_at_any_size(void **state)
{
    static const size_t sizes[] = {1, 2, 3, 4, 6, 7, 8, 12, 16, 25, 30, 32, 64, 97, 600, LONGEST};
    for (size_t i = 0; i < RLAB_COUNT(sizes); i++)
        check_ofdm(sizes[i]);
}

enum { TILES = RLAB_MOST_ABREAST + 3, ROWS = 12, ALL_ROWS = TILES * ROWS };

static rlab_row in[ALL_ROWS], together[ALL_ROWS], apart[ALL_ROWS];

/* Also shows a write between the tiles' own rows. */
static void start_alike(void)
{
    seed_values(in, ALL_ROWS / 2, 1);
    seed_values(together, ALL_ROWS / 2, 1);
    memcpy(apart, together, sizeof apart);
}

static void draws_and_mixes_are_the_same_abreast(void **state)
{
    for (size_t path = 0; use_path(path); path++) {
        const rlab_draw draw = {7, 5, 3, 64, TILES - 1, ROWS};
        start_alike();
        rlab_cpu->gaussian(&draw, 2, together, 3);
        rlab_cpu->words(&draw, (rlab_words *)&together[6], 5);
        rlab_cpu->mix_tiles(together, in, 0.5F, &in[2], 2, &(rlab_mixing){TILES, ROWS, 3, 7});
        float energies[TILES];
        rlab_cpu->energy(in, ROWS, TILES, masks[3], energies);
        for (size_t t = 0; t < TILES; t++) {
            const rlab_draw own = {7, 5, 3, (uint32_t)(64 + t * RLAB_TILE)};
            rlab_row halved[2];
            float energy = 0;
            rlab_cpu->gaussian(&own, 2, &apart[t * ROWS], 3);
            rlab_cpu->words(&own, (rlab_words *)&apart[t * ROWS + 6], 5);
            rlab_cpu->rotate(halved, &in[3 * t], 1, 0.5F, 0);
            rlab_cpu->mix(&apart[t * ROWS], halved, &in[2 + 7 * t], 2);
            rlab_cpu->energy(&in[t * ROWS], ROWS, 1, masks[3], &energy);
            assert_near(energies[t], energy, 0);
        }
        assert_memory_equal(together, apart, sizeof apart);
    }
}

static void bits_are_the_same_abreast(void **state)
{
    enum { WORDS = 3 };
    rlab_words sent[TILES * WORDS], back[TILES * WORDS];
    for (size_t path = 0; use_path(path); path++) {
        for (rlab_modulation m = 0; m < RLAB_MODULATIONS; m++) {
            const rlab_constellation constellation = rlab_constellation_make(m);
            const size_t digits = ROWS / constellation.digit_dimensions,
                         bits = digits * constellation.digit_bits;
            rlab_words errors[TILES] = {0}, each[TILES] = {0};
            uint32_t wrong = 0, wrong_here = 0;
            seed_words(sent, RLAB_COUNT(sent));
            rlab_cpu->modulate(&constellation, sent, together, digits, TILES, WORDS);
            rlab_cpu->demodulate(&constellation, together, back, digits, TILES, WORDS);
            for (size_t t = 0; t < TILES; t++) {
                rlab_cpu->modulate(&constellation, &sent[t * WORDS], &apart[t * ROWS], digits, 1, 0);
                assert_int_equal(rlab_cpu->compare(&sent[t * WORDS], &back[t * WORDS], bits, 1,
                                                   RLAB_ALL_LANES, each, &wrong),
                                 0);
            }
            assert_memory_equal(together, apart, sizeof apart);
            seed_words(back, RLAB_COUNT(back));
            uint32_t total = rlab_cpu->compare(sent, back, 70, TILES, masks[3], errors, &wrong);
            for (size_t t = 0; t < TILES; t++, wrong -= wrong_here)
                total -= rlab_cpu->compare(&sent[t * WORDS], &back[t * WORDS], 70, 1,
                                           t + 1 < TILES ? RLAB_ALL_LANES : masks[3], &each[t], &wrong_here);
            assert_int_equal(total | wrong, 0);
            assert_memory_equal(errors, each, sizeof each);
        }
    }
}

/* s = 0.5 + 2a + 3bc into scratch, where c is the same for all tiles. Then 1.5s - 1, and its exponential. */
static void a_program_is_the_same_abreast(void **state)
{
    const uint32_t a = rlab_operand(RLAB_BANK_SAMPLES, 0), b = rlab_operand(RLAB_BANK_SAMPLES, 1);
    const uint32_t c = rlab_operand(RLAB_BANK_LEVELS, 1), s = rlab_operand(RLAB_BANK_SCRATCH, 0);
    rlab_op ops[] = {{s, 1, 1, RLAB_PLAIN, 0.5F},
                     {rlab_operand(RLAB_BANK_OUT, 0), 1, 0, RLAB_PLAIN, -1},
                     {rlab_operand(RLAB_BANK_OUT, 1), 1, 0, RLAB_EXPONENTIAL, -1}};
    rlab_factor factors[] = {{a, 0, 2}, {b, c, 3}, {s, 0, 1.5F}, {s, 0, 1.5F}};
    rlab_row scratch[RLAB_MOST_ABREAST];
    rlab_program program = {ops, factors, scratch, .op_count = 3, .outputs = 2, .scratch_rows = 1};
    for (size_t path = 0; use_path(path); path++) {
        for (size_t tiles = 1; tiles <= RLAB_MOST_ABREAST; tiles++) {
            rlab_banks banks = {.at[RLAB_BANK_LEVELS] = in};
            start_alike();
            assert_int_equal(rlab_program_widen(&program, RLAB_MOST_ABREAST), RLAB_COUNT(scratch));
            for (size_t t = tiles; t--;) {
                rlab_bank_set(&banks, RLAB_BANK_SAMPLES, in, t, ROWS);
                rlab_program_run(&program, &banks, &apart[2 * t]);
            }
            banks.later_tiles = tiles - 1;
            rlab_program_run(&program, &banks, together);
            assert_memory_equal(together, apart, sizeof apart);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blend_and_keep_obey_their_masks),
        cmocka_unit_test(scaling_by_zero_gives_zero_even_from_nan),
        cmocka_unit_test(rotation_and_the_sums_of_squares_are_the_plain_ones),
        cmocka_unit_test(ofdm_is_the_unitary_dft_at_any_size),
        cmocka_unit_test(draws_and_mixes_are_the_same_abreast),
        cmocka_unit_test(bits_are_the_same_abreast),
        cmocka_unit_test(a_program_is_the_same_abreast),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
