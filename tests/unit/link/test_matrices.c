/* What feedback does to the code matrices, and how relays are scored for selection. */
#include "phy/adapt/selection.h"
#include "phy/link/feedback.h"
#include "scenario/load.h"
#include "tests/unit/plain_link.h"

#include <stdio.h>

#define RELAYS "destination: {antennas: 2}, relays: [{antennas: 2}, {antennas: 2, delay: 1}, {antennas: 2}], "

static plain_link p;
static rlab_words words[MOST_VALUES];
static signal_rows unpacked, scratch;

static void open_with(const char *keys, size_t bits)
{
    char yaml[512];
    snprintf(yaml, sizeof yaml, "{" RELAYS "power_split: 0.25, snr_db: 5, feedback: {bits: %zu}, %s}", bits,
             keys);
    plain_open(&p, yaml);
    plain_fade(&p);
}

/* Any bits at all: as floats they are often huge or NaN, and two bits can name a fourth relay. */
static void check_corrupt_messages(void)
{
    const size_t rows = rlab_matrix_rows(p.link);
    size_t used = 0;
    for (size_t trial = 0; trial < 200; trial++) {
        for (size_t word = 0; word < rlab_feedback_words(p.link); word++)
            RLAB_EACH_LANE (l) {
                const uint32_t bits = seeded_word() & (trial % 2 ? 0x9fffffff : UINT32_MAX);
                words[word].lane[l] =
                    bits & (uint32_t)((UINT64_C(1) << rlab_feedback_width(p.link, word)) - 1);
            }
        RLAB_EACH_LANE (l)
            words[RLAB_WORD_MATRICES + trial % rows].lane[l] |= p.link->feedback_bits ? 0 : 0x20000000;
        rlab_row *in_use = p.link->optimises ? p.matrices.rows : unpacked.rows;
        const rlab_mask heard =
            rlab_feedback_apply(p.link, words, p.matrices.rows, UINT64_MAX, in_use, scratch.rows);
        const rlab_row power = rlab_lane_energy(in_use, rows);
        RLAB_EACH_LANE (l)
            assert_near(power.lane[l], 1.5, 1e-5);
        used += (size_t)__builtin_popcount(heard);
    }
    assert_true(used > 100);
    plain_close(&p);
}

static void corrupt_feedback_cannot_change_the_power(void **unused)
{
    for (size_t bits = 0; bits <= 16; bits++) {
        open_with("code_matrix: pep", bits);
        check_corrupt_messages();
        open_with("code_matrix: pep, selection: relay", bits);
        check_corrupt_messages();
    }
    open_with("selection: relay", 0);
    check_corrupt_messages();
}

/* The step is at most 2 / 2^bits of the vector's length, and a uniform error's variance is step^2 / 12. */
static void each_bit_halves_the_quantisers_error(void **unused)
{
    for (size_t bits = 3; bits <= 16; bits++) {
        open_with("code_matrix: pep", bits);
        const size_t rows = rlab_matrix_rows(p.link);
        memset(words, 0, sizeof words);
        rlab_feedback_pack(p.link, p.matrices.rows, words);
        assert_int_equal(rlab_feedback_apply(p.link, words, NULL, UINT64_MAX, unpacked.rows, scratch.rows),
                         RLAB_ALL_LANES);
        double error = 0, expected = 0;
        RLAB_EACH_LANE (l) {
            double peak = 0;
            for (size_t i = 0; i < rows; i++) {
                assert_in_range(words[RLAB_WORD_MATRICES + i].lane[l], 0, (1U << bits) - 1);
                peak = fmax(peak, fabs((double)p.matrices.rows[i].lane[l]));
                error += pow(unpacked.rows[i].lane[l] - p.matrices.rows[i].lane[l], 2);
            }
            expected += (double)rows * pow(ldexp(2 * peak, -(int)bits), 2) / 12;
        }
        assert_near(error / expected, 1, 0.2);
        plain_close(&p);
    }
}

static void only_alamouti_and_its_kin_have_orthogonal_rows(void **unused)
{
    static const char *const schemes[] = {"alamouti",      "bdt-ac",    "{name: bdt-tir, max_delay: 9}",
                                          "ldc",           "golden",    "golden-dt",
                                          "damen-hammons", "min-length"};
    for (size_t i = 0; i < sizeof schemes / sizeof *schemes; i++) {
        char yaml[128];
        rlab_error error;
        rlab_scenario scenario = {0};
        const int length = snprintf(yaml, sizeof yaml, "{scheme: %s}", schemes[i]);
        assert_true(rlab_scenario_parse(&scenario, yaml, (size_t)length, "test", NULL, &error));
        assert_int_equal(rlab_sends_orthogonal_rows(&scenario.link), i < 3);
        rlab_scenario_free(&scenario);
    }
}

/* Of A A^H, for the relay's 2 by 2 part A of `gains`: the trace, or the larger eigenvalue. */
static double strength(const signal_rows *gains, size_t relay, size_t lane, bool largest)
{
    double complex a[4];
    double sum = 0;
    for (size_t i = 0; i < 4; i++) {
        a[i] = value_at(gains->rows, 4 * relay + i, lane);
        sum += pow(cabs(a[i]), 2);
    }
    return largest ? sum / 2 + sqrt(sum * sum / 4 - pow(cabs(a[0] * a[3] - a[1] * a[2]), 2)) : sum;
}

/* |F^T G|^2: the energy of both hops in a row. */
static double through(size_t relay, size_t lane)
{
    double sum = 0;
    for (size_t i = 0; i < 4; i++) {
        double complex path = 0;
        for (size_t b = 0; b < 2; b++)
            path += value_at(p.first_gains.rows, 4 * relay + 2 * b + i / 2, lane) *
                    value_at(p.second_gains.rows, 4 * relay + 2 * b + i % 2, lane);
        sum += pow(cabs(path), 2);
    }
    return sum;
}

static void af_scores_are_end_to_end_snrs(void **unused)
{
    for (int optimised = 0; optimised < 2; optimised++) {
        rlab_error error;
        open_with(optimised ? "forwarding: af, source: {antennas: 2}, selection: relay, code_matrix: pep"
                            : "forwarding: af, source: {antennas: 2}, selection: relay",
                  0);
        rlab_program *scorer = rlab_relay_scores(p.link, &error);
        rlab_program_run(scorer, &p.banks, unpacked.rows);
        /* A source antenna's power, and a relay's power times the square of its gain. */
        const double each = 0.25, gain = 1.5 / (0.5 + p.noise);
        for (size_t k = 0; k < 3; k++) {
            RLAB_EACH_LANE (l) {
                const double second = gain * strength(&p.second_gains, k, l, optimised);
                const double snr = optimised
                                       ? each * strength(&p.first_gains, k, l, true) * second / (1 + second)
                                       : each * gain / 2 * through(k, l) / (2 + second / 2);
                assert_near(unpacked.rows[k].lane[l], snr, (optimised ? 0.066 : 1e-5) * snr);
            }
        }
        rlab_program_destroy(scorer);
        plain_close(&p);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(corrupt_feedback_cannot_change_the_power),
        cmocka_unit_test(each_bit_halves_the_quantisers_error),
        cmocka_unit_test(only_alamouti_and_its_kin_have_orthogonal_rows),
        cmocka_unit_test(af_scores_are_end_to_end_snrs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
