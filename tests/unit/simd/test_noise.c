/* Philox, and the noise that is made from it, on every vector path. */
#include "tests/unit/seeded.h"

#include <string.h>

enum { VALUES = 8192 };

static rlab_row noise[2 * VALUES];

static void words_of(const rlab_draw *draw, size_t lane, size_t index, uint32_t words[4])
{
    words[0] = draw->first_lane + (uint32_t)lane;
    words[1] = (uint32_t)index;
    words[2] = (uint32_t)draw->round;
    words[3] = draw->stream + (uint32_t)(draw->round >> 32 << 20);
    rlab_philox(draw->key, words);
}

/* The vectors that Random123 publishes for philox4x32-10. */
static void philox_gives_the_published_answers(void **state)
{
    struct {
        uint64_t key;
        uint32_t counter[4], answer[4];
    } known[] = {
        {0, {0}, {0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}},
        {UINT64_MAX, {~0U, ~0U, ~0U, ~0U}, {0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}},
        {0x299f31d0a4093822,
         {0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344},
         {0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}},
    };
    for (size_t i = 0; i < RLAB_COUNT(known); i++) {
        rlab_philox(known[i].key, known[i].counter);
        assert_memory_equal(known[i].counter, known[i].answer, sizeof known[i].answer);
    }
}

static void vector_words_are_the_scalar_ones(void **state)
{
    for (size_t path = 0; use_path(path); path++) {
        for (size_t rows = 1; rows < 14; rows++) {
            const rlab_draw draw = {(uint64_t)seeded_word() << 32 | seeded_word(),
                                    (uint64_t)seeded_word() << rows % 13, seeded_word() >> 12,
                                    seeded_word() >> 17 << 5};
            rlab_words out[14] = {0};
            rlab_cpu->words(&draw, out, rows);
            for (size_t row = 0; row <= rows; row++) {
                RLAB_EACH_LANE (l) {
                    uint32_t words[4];
                    words_of(&draw, l, row / 4, words);
                    assert_int_equal(out[row].lane[l], row < rows ? words[row % 4] : 0);
                }
            }
        }
    }
}

static void keys_differ_by_seed_point_and_purpose(void **state)
{
    const uint64_t key = rlab_random_key(1, 0.3, RLAB_PURPOSE_CHANNEL);
    assert_true(key == rlab_random_key(1, 0.1 + 0.2, RLAB_PURPOSE_CHANNEL));
    assert_true(key != rlab_random_key(1 + (UINT64_C(1) << 32), 0.3, RLAB_PURPOSE_CHANNEL));
    assert_true(key != rlab_random_key(1, -0.3, RLAB_PURPOSE_CHANNEL));
    assert_true(key != rlab_random_key(1, 0.3, RLAB_PURPOSE_DATA));
}

/* Checks one value against Box-Muller in double precision. A float holds the uniform number to 2^-24, which
 * bounds the error of the squared radius; that shows in the radius only where it is near zero. */
static void check_value(const rlab_draw *draw, double deviation, size_t index, size_t lane)
{
    uint32_t words[4];
    words_of(draw, lane, index / 2, words);
    const uint32_t radius_word = words[index % 2 * 2], angle_word = words[index % 2 * 2 + 1];
    const double radius = sqrt(-log((radius_word + 0.5) * 0x1p-32));
    const double angle = M_PI * ((int32_t)angle_word * 0x1p-32 + angle_word % 2);
    assert_near(value_at(noise, index, lane) / deviation, radius * cexp(I * angle),
                2e-6 * radius + 0x1p-23 / (radius + 0x1p-12));
}

static void noise_is_box_muller_of_the_words(void **state)
{
    const rlab_draw draw = {0x0123456789abcdef, UINT64_C(5) << 32 | 77, 9, 64};
    for (size_t path = 0; use_path(path); path++) {
        for (size_t count = 1; count < 1000; count += count + count % 3) {
            memset(noise, 0, 2 * (count + 1) * sizeof *noise);
            rlab_cpu->gaussian(&draw, 0.25F, noise, count);
            RLAB_EACH_LANE (l) {
                for (size_t i = 0; i < count; i++)
                    check_value(&draw, 0.25, i, l);
                assert_near(value_at(noise, count, l), 0, 0);
            }
        }
    }
}

/* Philox backwards, under key 0. The first two constants are the inverses of its multipliers. */
static void invert_philox(uint32_t c[4])
{
    for (uint32_t round = 10; round--;) {
        const uint32_t first = c[3] * 0x991A7CDBU, third = c[1] * 0x6D7CAE67U;
        c[1] = c[0] ^ (uint32_t)((uint64_t)third * 0xCD9E8D57U >> 32) ^ round * 0x9E3779B9U;
        c[3] = c[2] ^ (uint32_t)((uint64_t)first * 0xD2511F53U >> 32) ^ round * 0xBB67AE85U;
        c[0] = first;
        c[2] = third;
    }
}

/* No affordable sample reaches 6 sigma, so this finds the draws that do, by running Philox backwards from
 * the wanted radius word. Word 0 is the largest radius: 6.76 sigma on one axis. */
static void the_rarest_words_give_true_tails(void **state)
{
    static const uint32_t rare[] = {0, 1, 7, 65, 4097, (1 << 24) + 1, 1U << 31, UINT32_MAX};
    for (size_t i = 0; i < RLAB_COUNT(rare); i++) {
        uint32_t c[4] = {0, UINT32_MAX};
        while (c[1] >= VALUES / 2) {
            memcpy(c, (uint32_t[]){rare[i], seeded_word(), 0, 0}, sizeof c);
            invert_philox(c);
        }
        const rlab_draw draw = {0, (uint64_t)(c[3] >> 20) << 32 | c[2], c[3] % (1 << 20),
                                c[0] - c[0] % RLAB_TILE};
        const size_t index = (size_t)2 * c[1], lane = c[0] % RLAB_TILE;
        for (size_t path = 0; use_path(path); path++) {
            rlab_cpu->gaussian(&draw, 1, noise, index + 1);
            check_value(&draw, 1, index, lane);
            const double beyond = exp(-pow(cabs(value_at(noise, index, lane)), 2)),
                         chance = (rare[i] + 0.5) * 0x1p-32;
            assert_near(beyond / chance, 1, 1e-4);
        }
    }
}

/* Each tail, in steps of half a sigma, within 4.5 standard errors of the normal's. */
static void noise_has_its_power_and_is_normal(void **state)
{
    enum { ROUNDS = 8, STEPS = 10 };
    const double n = 2.0 * ROUNDS * VALUES * RLAB_TILE;
    for (size_t path = 0; use_path(path); path++) {
        double beyond[2][STEPS] = {0}, sum = 0, squares = 0, fourths = 0;
        for (uint64_t round = 0; round < ROUNDS; round++) {
            rlab_cpu->gaussian(&(rlab_draw){42, round, 3, 0}, (float)M_SQRT2, noise, VALUES);
            for (size_t i = 0; i < RLAB_COUNT(noise) * RLAB_TILE; i++) {
                const double x = noise[i / RLAB_TILE].lane[i % RLAB_TILE];
                sum += x;
                squares += x * x;
                fourths += x * x * x * x;
                beyond[x < 0][RLAB_MIN((int)(2 * fabs(x)), STEPS - 1)]++;
            }
        }
        assert_near(sum / n, 0, 4.5 / sqrt(n));
        assert_near(squares / n, 1, 4.5 * sqrt(2 / n));
        assert_near(fourths / n, 3, 4.5 * sqrt(96 / n));
        for (size_t side = 0; side < 2; side++) {
            double count = 0;
            for (size_t step = STEPS; step--;) {
                const double expected = n / 2 * erfc((double)step / 2 / M_SQRT2);
                count += beyond[side][step];
                assert_near(count, expected, 4.5 * sqrt(expected));
            }
        }
    }
}

/* Neither the values nor their energies are correlated. */
static void check_independent(const rlab_row *a, const rlab_row *b, size_t rows, size_t lane_shift)
{
    const double n = (double)rows * RLAB_TILE;
    double values = 0, energies = 0;
    for (size_t i = 0; i < rows; i++) {
        RLAB_EACH_LANE (l) {
            const double x = a[i].lane[l], y = b[i].lane[(l + lane_shift) % RLAB_TILE];
            values += x * y;
            energies += (x * x - 1) * (y * y - 1) / 2;
        }
    }
    assert_near(values / n, 0, 4.5 / sqrt(n));
    assert_near(energies / n, 0, 4.5 / sqrt(n));
}

static void noise_is_independent_along_every_axis(void **state)
{
    static const rlab_draw base = {7, 0, 0, 0};
    static const rlab_draw others[] = {
        {8, 0, 0, 0}, {7, 1, 0, 0}, {7, UINT64_C(1) << 32, 0, 0}, {7, 0, 1, 0}, {7, 0, 0, RLAB_TILE}};
    for (size_t path = 0; use_path(path); path++) {
        rlab_cpu->gaussian(&base, (float)M_SQRT2, noise, VALUES / 2);
        for (size_t shift = 1; shift <= 16; shift *= 2) {
            check_independent(noise, noise + shift, VALUES - shift, 0);
            check_independent(noise, noise, VALUES, shift - shift / 16);
        }
        for (size_t i = 0; i < RLAB_COUNT(others); i++) {
            rlab_cpu->gaussian(&others[i], (float)M_SQRT2, noise + VALUES, VALUES / 2);
            check_independent(noise, noise + VALUES, VALUES, 0);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(philox_gives_the_published_answers),
        cmocka_unit_test(vector_words_are_the_scalar_ones),
        cmocka_unit_test(keys_differ_by_seed_point_and_purpose),
        cmocka_unit_test(noise_is_box_muller_of_the_words),
        cmocka_unit_test(the_rarest_words_give_true_tails),
        cmocka_unit_test(noise_has_its_power_and_is_normal),
        cmocka_unit_test(noise_is_independent_along_every_axis),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
