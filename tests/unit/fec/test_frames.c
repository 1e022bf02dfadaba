/* The encoders, and frames as docs/protocol.md describes them. */
#include "phy/link/payload.h"
#include "tests/unit/fec/plain_codes.h"

#include <zlib.h>

static rlab_mask info[MOST_BITS], word[MOST_BITS];

static void check_encoder(rlab_fec *fec)
{
    for (size_t i = 0; i < MOST_BITS; i++)
        info[i] = seeded_word(), word[i] = seeded_word();
    rlab_fec_encode(fec, info, word);
    assert_int_equal(failed_checks(fec, word), 0);
    for (size_t i = 0; i < fec->info_bits; i++)
        assert_int_equal(word[fec->information.at[i]], info[i]);
    rlab_fec_free(fec);
}

static void the_twelve_codes_meet_their_checks(void **state)
{
    for (size_t length = 648; length <= 1944; length += 648) {
        for (size_t rate = RLAB_RATE_1_2; rate <= RLAB_RATE_5_6; rate++) {
            rlab_fec fec = wifi_code(length, rate);
            const char *name = rlab_fec_rate_names[rate];
            assert_int_equal(fec.info_bits, length * (size_t)(name[0] - '0') / (size_t)(name[2] - '0'));
            assert_int_equal(fec.information.at[fec.info_bits - 1], fec.info_bits - 1);
            check_encoder(&fec);
        }
    }
}

/* Each entry is 1 with a chance of `ones` in `length`, so small ones have empty and dependent rows and
 * columns. */
static rlab_fec random_code(uint32_t length, size_t rows, size_t ones)
{
    rlab_fec fec = {.name = RLAB_FEC_LDPC, .coded_bits = length, .iterations = 1};
    for (size_t row = 0; row < rows; row++) {
        const size_t before = fec.checks.bits.count;
        for (uint32_t bit = 0; bit < length; bit++)
            if (seeded_word() % length < ones || row + bit == 0)
                assert_true(RLAB_PUSH(fec.checks.bits, bit));
        assert_true(RLAB_PUSH(fec.checks.weights, (uint32_t)(fec.checks.bits.count - before)));
    }
    return finished(fec);
}

/* By the rule, a bit carries information just when some word has its first 1 there. */
static void any_matrix_gives_all_its_words(void **state)
{
    enum { LENGTH = 10 };
    for (size_t trial = 0; trial < 200; trial++) {
        rlab_fec fec = random_code(LENGTH, 1 + trial % 9, 2 + trial % 5);
        unsigned leading = 0, listed = 0;
        for (unsigned guess = 1; guess >> LENGTH == 0; guess++) {
            for (size_t i = 0; i < LENGTH; i++)
                word[i] = guess >> i & 1;
            leading |= failed_checks(&fec, word) ? 0 : guess & -guess;
        }
        for (size_t i = 0; i < fec.info_bits; i++)
            listed |= 1U << fec.information.at[i];
        assert_int_equal(listed, leading);
        check_encoder(&fec);
    }
    for (size_t ones = 4; ones <= 32; ones *= 2) {
        rlab_fec fec = random_code(700, 400, ones);
        check_encoder(&fec);
    }
}

static void check_frame(rlab_fec fec, size_t bits)
{
    static rlab_words given[MOST_BITS / 32], back[MOST_BITS / 32], sent[MOST_BITS];
    static rlab_row soft[MOST_BITS];
    const size_t n = fec.coded_bits, total = rlab_frame_rounds(&fec, bits) * bits,
                 stride = (bits + 31) / 32 * 32;
    const rlab_mask mask = 0x7fff00f1;
    rlab_arena arena = {0};
    rlab_framer *framer = rlab_framer_create(&arena, &fec, bits, true);
    seed_words(given, RLAB_COUNT(given));
    rlab_framer_encode(framer, given, sent);
    RLAB_EACH_LANE (l) {
        uint8_t plain[MOST_BITS], coded[MOST_BITS] = {0};
        for (size_t i = 0; i < fec.info_bits; i++)
            info[i] = coded[i] = plain[i] = (uint8_t)bit_at(given, i, l);
        if (fec.name == RLAB_FEC_CONV)
            assert_int_equal(plain_convolve(plain, fec.info_bits, fec.rate, coded), n);
        if (fec.name == RLAB_FEC_LDPC) {
            rlab_fec_encode(&fec, info, word);
            for (size_t i = 0; i < n; i++)
                coded[i] = (uint8_t)word[i];
        }
        for (uint64_t i = 0, x = 0; i < total; i++) {
            x = (1664525 * x + 1013904223) % (UINT64_C(1) << 32);
            const size_t j = i < n ? x * (i + 1) >> 32 : i;
            const uint8_t fresh = i < n ? coded[i] : coded[i - n] ^ (uint8_t)(x >> 31);
            coded[i] = j < i ? coded[j] : fresh;
            coded[j] = fresh;
        }
        for (size_t i = 0; i < total; i++) {
            assert_int_equal(bit_at(sent, i / bits * stride + i % bits, l), coded[i]);
            const bool flipped = fec.name != RLAB_FEC_NONE && i % 97 == 50;
            soft[i].lane[l] =
                (coded[i] != flipped ? -1.0F : 1) * (l == 0 ? INFINITY : powf(10, (float)l - 20));
        }
    }
    rlab_framer_decode(framer, soft, mask, back);
    RLAB_EACH_LANE (l)
        for (size_t i = 0; i < 32 * rlab_frame_words(&fec); i++)
            assert_int_equal(bit_at(back, i, l),
                             i < fec.info_bits && rlab_has(mask, l) && bit_at(given, i, l));
    rlab_arena_free(&arena);
    rlab_fec_free(&fec);
}

static void frames_are_laid_out_as_documented_and_decode_at_any_scale(void **state)
{
    static const size_t sizes[] = {1, 4, 33, 1000};
    for (size_t path = 0; use_path(path); path++) {
        for (size_t i = 0; i < RLAB_COUNT(sizes); i++) {
            check_frame(finished((rlab_fec){.info_bits = 1 + 50 * i}), sizes[i]);
            for (size_t rate = RLAB_RATE_1_2; rate <= RLAB_RATE_3_4; rate++)
                check_frame(
                    finished((rlab_fec){.name = RLAB_FEC_CONV, .info_bits = 1 + 83 * i, .rate = rate}),
                    sizes[i]);
            check_frame(wifi_code(648, i), sizes[i]);
        }
    }
}

static void a_strangers_code_is_checked(void **state)
{
    static uint32_t two[] = {2}, three[] = {3}, rising[] = {0, 1}, repeated[] = {1, 1}, far[] = {0, 4};
    const rlab_fec bad[] = {
        {.name = 3},
        {.name = RLAB_FEC_NONE, .info_bits = RLAB_MAX_INFO_BITS + 1},
        {.name = RLAB_FEC_CONV},
        {.name = RLAB_FEC_CONV, .info_bits = 8, .rate = RLAB_RATE_5_6},
        {.name = RLAB_FEC_LDPC, .coded_bits = 4, .iterations = 1},
        {.name = RLAB_FEC_LDPC, .coded_bits = 4, .checks = {{two, 1}, {rising, 2}}},
        {.name = RLAB_FEC_LDPC, .coded_bits = SIZE_MAX, .iterations = 1, .checks = {{two, 1}, {rising, 2}}},
        {.name = RLAB_FEC_LDPC, .coded_bits = 4, .iterations = 1, .checks = {{three, 1}, {rising, 2}}},
        {.name = RLAB_FEC_LDPC, .coded_bits = 4, .iterations = 1, .checks = {{two, 1}, {repeated, 2}}},
        {.name = RLAB_FEC_LDPC, .coded_bits = 4, .iterations = 1, .checks = {{two, 1}, {far, 2}}},
    };
    for (size_t i = 0; i < RLAB_COUNT(bad); i++) {
        rlab_fec fec = bad[i];
        rlab_error error;
        assert_false(rlab_fec_finish(&fec, &error));
        assert_int_equal(error.code, RLAB_EXIT_BAD_INPUT);
    }
}

static void check_crc(size_t bits, size_t runs)
{
    const size_t total = bits * runs, payload = total - 32, stride = (bits + 31) / 32 * 32;
    rlab_words block[64];
    uint8_t bytes[RLAB_TILE][128] = {0};
    seed_words(block, RLAB_COUNT(block));
    RLAB_EACH_LANE (l)
        for (size_t i = 0; i < payload; i++)
            bytes[l][i / 8] |= bit_at(block, i / bits * stride + i % bits, l) << i % 8;
    rlab_crc_seal(block, runs, bits);
    RLAB_EACH_LANE (l) {
        const uLong crc = crc32(0, bytes[l], (uInt)(payload + 7) / 8);
        for (size_t i = 0; i < total; i++)
            assert_int_equal(bit_at(block, i / bits * stride + i % bits, l),
                             (i < payload ? (uLong)bytes[l][i / 8] >> i % 8 : crc >> (i - payload)) & 1);
    }
    assert_int_equal(rlab_crc_check(block, runs, bits), RLAB_ALL_LANES);
    for (size_t i = 0; i < total; i++) {
        const size_t at = i / bits * stride + i % bits, lane = i % RLAB_TILE;
        block[at / 32].lane[lane] ^= 1U << at % 32;
        assert_int_equal(rlab_crc_check(block, runs, bits), (rlab_mask) ~(1U << lane));
        block[at / 32].lane[lane] ^= 1U << at % 32;
    }
}

static void the_crc_is_zlibs_and_catches_any_one_error(void **state)
{
    static const size_t shapes[][2] = {{1, 33}, {4, 9},  {4, 64}, {6, 7},   {18, 5},
                                       {32, 2}, {33, 1}, {75, 3}, {250, 1}, {544, 1}};
    for (size_t i = 0; i < RLAB_COUNT(shapes); i++)
        check_crc(shapes[i][0], shapes[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_twelve_codes_meet_their_checks),
        cmocka_unit_test(any_matrix_gives_all_its_words),
        cmocka_unit_test(frames_are_laid_out_as_documented_and_decode_at_any_scale),
        cmocka_unit_test(a_strangers_code_is_checked),
        cmocka_unit_test(the_crc_is_zlibs_and_catches_any_one_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
