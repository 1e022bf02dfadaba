/* The decoders' kernels, on every vector path, against brute force and their plain twins. */
#include "tests/unit/fec/plain_codes.h"

static rlab_levels levels[MOST_BITS], workspace[MOST_ONES];
static rlab_mask info[MOST_BITS], word[MOST_BITS], decided[MOST_BITS];
static rlab_row soft[MOST_BITS];
static uint32_t in_order[MOST_BITS];

static void planes_and_words_hold_the_same_bits(void **state)
{
    static const size_t counts[] = {1, 4, 31, 32, 33, 75};
    rlab_words words[9], packed[9];
    for (size_t path = 0; use_path(path); path++) {
        for (size_t c = 0; c < RLAB_COUNT(counts); c++) {
            const size_t count = counts[c], stride = (count + 31) / 32 * 32;
            seed_words(words, RLAB_COUNT(words));
            rlab_cpu->decoders->unpack(words, 3 * count, word);
            rlab_cpu->decoders->pack(word, 3, count, packed);
            RLAB_EACH_LANE (l) {
                for (size_t i = 0; i < 3 * count; i++)
                    assert_int_equal(rlab_has(word[i], l), bit_at(words, i, l));
                for (size_t i = 0; i < 3 * stride; i++)
                    assert_int_equal(bit_at(packed, i, l),
                                     i % stride < count && bit_at(words, i / stride * count + i % stride, l));
            }
        }
    }
}

/* The t of phy/simd/kernels/fec/planes.c, by bisection. */
static double plain_sure(size_t count, size_t lane, double rate)
{
    double low = 1e-30, high = 1e30;
    while (high > 1.0001 * low) {
        const double t = sqrt(low * high);
        double excess = 0;
        for (size_t i = 0; i < count; i++)
            if (fabsf(soft[i].lane[lane]) > 0)
                excess += fmax(0, 1 - fabsf(soft[i].lane[lane]) / t) - 0.8 * (1 - rate);
        *(excess > 0 ? &high : &low) = t;
    }
    return low;
}

static void levels_follow_each_lanes_own_scale(void **state)
{
    enum { COUNT = 256 }; /* so that the sample is all of them */
    for (size_t i = 0; i < COUNT; i++) {
        RLAB_EACH_LANE (l)
            soft[i].lane[l] =
                noisy_bit(i % 2, 0.7) * powf(10, (float)l - 16) * (l % 2 && i % 3 == 0 ? 100.0F : 1);
    }
    RLAB_EACH_LANE (l)
        soft[l].lane[l] = l % 2 ? NAN : 0;
    for (size_t path = 0; use_path(path); path++) {
        rlab_cpu->decoders->quantise(soft, in_order, COUNT, 0.5F, levels);
        rlab_cpu->decoders->signs(levels, COUNT, word);
        RLAB_EACH_LANE (l) {
            const double scale = 4.5 * RLAB_LEVEL_UNIT / plain_sure(COUNT, l, 0.5);
            for (size_t i = 0; i < COUNT; i++) {
                const double value = i == l ? 0 : soft[i].lane[l],
                             size = fmin(fabs(value) * scale, RLAB_MOST_LEVEL);
                assert_near(levels[i].lane[l], copysign(size, value), (i != l) + 0.02 * size);
                assert_int_equal(rlab_has(word[i], l), value < 0);
            }
        }
    }
}

static long cost_of(const uint8_t *bits, size_t count, size_t rate, size_t lane)
{
    static uint8_t coded[MOST_BITS];
    long cost = 0;
    for (size_t i = plain_convolve(bits, count, rate, coded); i-- > 0;)
        cost += coded[i] ? levels[i].lane[lane] : 0;
    return cost;
}

static long brute_force(size_t count, size_t rate, size_t lane)
{
    long least = 0;
    for (size_t guess = 0; guess >> count == 0; guess++) {
        uint8_t bits[16];
        for (size_t i = 0; i < count; i++)
            bits[i] = guess >> i & 1;
        const long cost = cost_of(bits, count, rate, lane);
        least = RLAB_MIN(least, cost);
    }
    return least;
}

static long plain_viterbi(size_t count, size_t rate, size_t lane)
{
    const char *pattern = plain_patterns[rate];
    long cost[64], next[64];
    for (size_t s = 0; s < 64; s++)
        cost[s] = s ? INT32_MAX : 0;
    for (size_t t = 0, at = 0; t < count + 6; t++) {
        const long a = pattern[2 * t % strlen(pattern)] == '1' ? levels[at++].lane[lane] : 0;
        const long b = pattern[(2 * t + 1) % strlen(pattern)] == '1' ? levels[at++].lane[lane] : 0;
        for (unsigned held = 0; held < 128; held++) {
            const long sum =
                cost[held % 64] + a * __builtin_parity(held & 0133) + b * __builtin_parity(held & 0171);
            next[held / 2] = held % 2 ? RLAB_MIN(next[held / 2], sum) : sum;
        }
        memcpy(cost, next, sizeof cost);
    }
    return cost[0];
}

/* Lanes 0 to 7 have only the largest levels, which would show an overflow. */
static void check_viterbi(size_t count, size_t rate, long (*oracle)(size_t, size_t, size_t))
{
    long least[RLAB_TILE];
    RLAB_EACH_LANE (l) {
        for (size_t i = 0; i < 2 * (count + 6); i++) {
            const int level = (int)(seeded_word() % (2 * RLAB_MOST_LEVEL + 1)) - RLAB_MOST_LEVEL;
            const bool negative = l < 2 ? l : level < 0;
            levels[i].lane[l] = (int16_t)(l >= 8 ? level : negative ? -RLAB_MOST_LEVEL : RLAB_MOST_LEVEL);
        }
        least[l] = oracle(count, rate, l);
    }
    for (size_t path = 0; use_path(path); path++) {
        memset(decided, 0x55, sizeof decided);
        rlab_cpu->decoders->viterbi(plain_patterns[rate], count, levels, workspace, RLAB_ALL_LANES, decided);
        RLAB_EACH_LANE (l) {
            uint8_t bits[MOST_BITS];
            for (size_t i = 0; i < count; i++)
                bits[i] = rlab_has(decided[i], l);
            assert_int_equal(cost_of(bits, count, rate, l), least[l]);
        }
    }
}

static void viterbi_finds_the_best_word(void **state)
{
    for (size_t rate = 0; rate < RLAB_COUNT(plain_patterns); rate++) {
        for (size_t count = 1; count <= 10; count += 3)
            check_viterbi(count, rate, brute_force);
        check_viterbi(701, rate, plain_viterbi);
    }
}

static double plain_box_plus(double a, double b)
{
    return fmin(a, b) - floor((fmax(80 - fabs(a - b), 0) - fmax(80 - a - b, 0)) / 4);
}

static void three_least(const double *in, size_t weight, double *out)
{
    double least[3] = {2046, 2046, 2046};
    bool negative = false;
    for (size_t i = 0; i < weight; i++) {
        double size = fabs(in[i]);
        negative ^= in[i] < 0;
        for (size_t k = 0; k < 3; k++) {
            const double kept = least[k];
            if (size < kept)
                least[k] = size, size = kept;
        }
    }
    const double weakest = plain_box_plus(least[1], least[2]), rest = plain_box_plus(least[0], weakest);
    for (size_t i = 0; i < weight; i++)
        out[i] = (fabs(in[i]) == least[0] ? weakest : rest) * (negative != (in[i] < 0) ? -1 : 1);
}

/* Sends random words at this Eb/N0, which rises by `slope` dB from lane to lane. */
static void send_words(const rlab_fec *fec, double db, double slope)
{
    const double rate = (double)fec->info_bits / (double)fec->coded_bits;
    for (size_t i = 0; i < fec->info_bits; i++)
        info[i] = seeded_word();
    rlab_fec_encode(fec, info, word);
    RLAB_EACH_LANE (l) {
        const double snr = rate * pow(10, (db + slope * (double)l) / 10);
        for (size_t i = 0; i < fec->coded_bits; i++)
            soft[i].lane[l] = noisy_bit(rlab_has(word[i], l), snr);
    }
    rlab_cpu->decoders->quantise(soft, in_order, fec->coded_bits, (float)rate, workspace);
}

static void ldpc_decides_as_its_twin_under_any_mask(void **state)
{
    static const rlab_mask masks[] = {RLAB_ALL_LANES, 0x80000001, 0x00f0f000};
    for (size_t rate = RLAB_RATE_1_2; rate <= RLAB_RATE_5_6; rate += 3) {
        rlab_fec fec = wifi_code(648, rate);
        send_words(&fec, 0, 0.2);
        rlab_mask wrong = 0;
        memset(word, 0, sizeof word);
        RLAB_EACH_LANE (l) {
            double belief[648];
            for (size_t i = 0; i < 648; i++)
                belief[i] = workspace[i].lane[l];
            plain_layers(&fec, three_least, belief);
            for (size_t i = 0; i < fec.info_bits; i++)
                word[i] |= (rlab_mask)(belief[i] < 0) << l;
        }
        for (size_t i = 0; i < fec.info_bits; i++)
            wrong |= word[i] ^ info[i];
        assert_in_range(__builtin_popcount(wrong), 2, 22);
        for (size_t path = 0; use_path(path); path++) {
            for (size_t m = 0; m < RLAB_COUNT(masks); m++) {
                memset(decided, 0x55, sizeof decided);
                rlab_fec_decode(&fec, workspace, masks[m], decided);
                for (size_t i = 0; i < fec.info_bits; i++)
                    assert_int_equal(decided[i] & masks[m], word[i] & masks[m]);
            }
        }
        rlab_fec_free(&fec);
    }
}

/* Given 0.2 dB more of the same words and noise, it must lose fewer frames than sum-product does. */
static void ldpc_is_close_to_sum_product(void **state)
{
    enum { TILES = 4, LENGTH = 648 };
    static const double waterfall_db[] = {[RLAB_RATE_1_2] = 1, [RLAB_RATE_5_6] = 3};
    for (size_t rate = RLAB_RATE_1_2; rate <= RLAB_RATE_5_6; rate += 3) {
        rlab_fec fec = wifi_code(LENGTH, rate);
        const double share = (double)fec.info_bits / LENGTH, snr = share * pow(10, waterfall_db[rate] / 10);
        size_t exact = 0, ours = 0;
        for (size_t tile = 0; tile < TILES; tile++) {
            send_words(&fec, waterfall_db[rate], 0);
            RLAB_EACH_LANE (l) {
                double belief[LENGTH];
                for (size_t i = 0; i < LENGTH; i++) {
                    belief[i] = soft[i].lane[l];
                    soft[i].lane[l] +=
                        (float)(4 * snr * (pow(10, 0.2 / 20) - 1) * (rlab_has(word[i], l) ? -1 : 1));
                }
                plain_layers(&fec, sum_product, belief);
                exact += !checks_hold(&fec, belief);
            }
            rlab_cpu->decoders->quantise(soft, in_order, LENGTH, (float)share, workspace);
            rlab_fec_decode(&fec, workspace, RLAB_ALL_LANES, decided);
            rlab_mask wrong = 0;
            for (size_t i = 0; i < fec.info_bits; i++)
                wrong |= decided[i] ^ info[i];
            ours += (size_t)__builtin_popcount(wrong);
        }
        assert_in_range(ours, exact / 4, exact - 1);
        rlab_fec_free(&fec);
    }
}

int main(void)
{
    for (uint32_t i = 0; i < MOST_BITS; i++)
        in_order[i] = i;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(planes_and_words_hold_the_same_bits),
        cmocka_unit_test(levels_follow_each_lanes_own_scale),
        cmocka_unit_test(viterbi_finds_the_best_word),
        cmocka_unit_test(ldpc_decides_as_its_twin_under_any_mask),
        cmocka_unit_test(ldpc_is_close_to_sum_product),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
