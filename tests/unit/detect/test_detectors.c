/* Every detector, on every vector path, against brute force in double precision on a second model. */
#include "phy/detect/first_hop.h"
#include "phy/detect/receiver.h"
#include "tests/unit/plain_link.h"

#include <lapacke.h>
#include <stdio.h>

enum { MOST_REALS = 2 * MOST_VALUES, MOST_BITS = 20 };

static const struct {
    rlab_detection name;
    bool exact;
} methods[] = {
    {RLAB_ML, true}, {RLAB_EXHAUSTIVE, true}, {RLAB_SPHERE, true}, {RLAB_MMSE, false}, {RLAB_EP, false}};

/* One lane's problem: minimise x'Gx - 2z'x. */
typedef struct {
    const rlab_constellation *constellation;
    size_t n;
    double gram[MOST_COORDINATES][MOST_COORDINATES], matched[MOST_COORDINATES];
    double least, scale;             /* scale: the size of the metric's terms, to which a float rounds */
    double by_bit[MOST_BITS][2];     /* the least metric with each bit at each value */
    double linear[MOST_COORDINATES]; /* the unbiased MMSE estimate; NaN where nothing is heard */
} problem;

/* What a receiver heard, and its answer to each unit coordinate and then to each unit of relay noise. */
static struct {
    signal_rows heard, response[MOST_COORDINATES + MOST_VALUES];
    rlab_row sent[MOST_COORDINATES];
    size_t noises, kept_count, kept[MOST_REALS];
    problem lanes[RLAB_TILE];
} trial;

static plain_link plain;

static double metric_of(const problem *p, const rlab_row *x, size_t lane)
{
    double metric = 0;
    for (size_t i = 0; i < p->n; i++) {
        metric -= 2 * p->matched[i] * x[i].lane[lane];
        for (size_t j = 0; j < p->n; j++)
            metric += p->gram[i][j] * x[i].lane[lane] * x[j].lane[lane];
    }
    return metric;
}

/* Tries every candidate. Level i keeps the metric of the first i coordinates, and what they leave of z. */
static double least_metric(problem *p)
{
    const size_t together = p->constellation->digit_dimensions, width = p->constellation->digit_bits,
                 digits = p->n / together;
    double metric[MOST_COORDINATES + 1] = {0}, left[MOST_COORDINATES + 1][MOST_COORDINATES], least = INFINITY;
    double by_point[MOST_COORDINATES][RLAB_MOST_POINTS] = {{0}};
    assert_in_range(width * digits, 1, MOST_BITS);
    memcpy(left[0], p->matched, sizeof p->matched);
    for (size_t i = 0; i < digits << width; i++)
        by_point[i >> width][i % (1U << width)] = INFINITY;
    for (size_t candidate = 0; candidate < (size_t)1 << (width * digits); candidate++) {
        const size_t kept = candidate ? digits - 1 - (size_t)__builtin_ctzl(candidate) / width : 0;
        for (size_t i = kept * together; i < p->n; i++) {
            const size_t digit = together == 1 ? i : i / 2;
            const double x = p->constellation->point[candidate >> (width * (digits - 1 - digit)) &
                                                     ((1U << width) - 1)][i & (together - 1)];
            metric[i + 1] = metric[i] + x * (x * p->gram[i][i] - 2 * left[i][i]);
            for (size_t j = i + 1; j < p->n; j++)
                left[i + 1][j] = left[i][j] - x * p->gram[i][j];
        }
        least = RLAB_MIN(least, metric[p->n]);
        for (size_t digit = digits, rest = candidate; digit-- > 0; rest >>= width) {
            double *known = &by_point[digit][rest % (1U << width)];
            *known = RLAB_MIN(*known, metric[p->n]);
        }
    }
    for (size_t bit = 0; bit < width * digits; bit++) {
        p->by_bit[bit][0] = p->by_bit[bit][1] = INFINITY;
        for (size_t k = 0; k < 1U << width; k++) {
            double *known = &p->by_bit[bit][p->constellation->label[k] >> bit % width & 1];
            *known = fmin(*known, by_point[bit / width][k]);
        }
    }
    return least;
}

/* Solves (G + aI) [W | e] = [G | z]; coordinate i's estimate is e_i, and its gain W_ii. */
static void solve_linear(problem *p, double noise)
{
    enum { M = MOST_COORDINATES };
    double loaded[M][M], right[M][M + 1];
    for (size_t i = 0; i < p->n; i++) {
        memcpy(loaded[i], p->gram[i], sizeof loaded[i]);
        memcpy(right[i], p->gram[i], sizeof loaded[i]);
        loaded[i][i] += noise / 2 / p->constellation->energy;
        right[i][p->n] = p->matched[i];
    }
    assert_int_equal(
        LAPACKE_dposv(LAPACK_ROW_MAJOR, 'L', (int)p->n, (int)p->n + 1, *loaded, M, *right, M + 1), 0);
    for (size_t i = 0; i < p->n; i++)
        p->linear[i] = right[i][i] < 1e-6
                           ? NAN
                           : right[i][p->n] / (p->constellation->digit_dimensions == 2 ? 1 : right[i][i]);
}

/* G = H'C^-1 H and z = H'C^-1 y, for the covariance C = I + AA' of the kept real samples. */
static void pose(problem *p, const rlab_link *link, size_t lane)
{
    static double covariance[MOST_REALS * MOST_REALS], solved[MOST_COORDINATES * MOST_REALS],
        column[MOST_REALS];
    const size_t m = trial.kept_count, n = link->carriers * link->coordinates;
    *p = (problem){&link->constellation, n};
    for (size_t i = 0; i < m * m; i++)
        covariance[i] = i % (m + 1) == 0;
    for (size_t c = 0; c < n + trial.noises; c++) {
        double *to = c < n ? &solved[c * m] : column;
        for (size_t i = 0; i < m; i++)
            to[i] = trial.response[c].rows[trial.kept[i]].lane[lane];
        for (size_t i = 0; i < m && c >= n; i++)
            for (size_t j = i; j < m && column[i] != 0; j++)
                covariance[i * m + j] += column[i] * column[j];
    }
    assert_int_equal(LAPACKE_dposv(LAPACK_COL_MAJOR, 'L', (int)m, (int)n, covariance, (int)m, solved, (int)m),
                     0);
    for (size_t a = 0; a < n; a++) {
        for (size_t i = 0; i < m; i++) {
            p->matched[a] += solved[a * m + i] * trial.heard.rows[trial.kept[i]].lane[lane];
            for (size_t b = 0; b < n; b++)
                p->gram[a][b] += solved[a * m + i] * trial.response[b].rows[trial.kept[i]].lane[lane];
        }
        p->scale += p->constellation->top * (p->constellation->top * p->gram[a][a] + 2 * fabs(p->matched[a]));
    }
    p->least = least_metric(p);
    solve_linear(p, plain.noise);
}

/* To the destination, or else to the first relay. */
static void carry(bool relay, const rlab_row *x, signal_rows *noise, signal_rows *out)
{
    if (!relay) {
        plain_carry(&plain, x, noise, out);
        return;
    }
    memset(out, 0, sizeof *out);
    plain_send(&plain, x, noise->rows);
    plain_hear(plain.link, plain.first_gains.rows, plain.link->antennas[0], noise->rows, out->rows);
}

static void draw_trial(bool relay)
{
    static signal_rows noise;
    const rlab_link *link = plain.link;
    const size_t n = link->carriers * link->coordinates;
    const size_t values = relay ? link->antennas[0] * link->first_length
                                : link->destination_antennas * (link->period + link->first_length);
    plain_fade(&plain);
    trial.noises = link->forwarding == RLAB_AF ? 2 * link->rx_offset[link->relays] * link->first_length : 0;
    assert_in_range(trial.noises, 0, MOST_VALUES);
    for (size_t c = 0; c < n + trial.noises; c++) {
        memset(trial.sent, 0, sizeof trial.sent);
        memset(&noise, 0, sizeof noise);
        rlab_row_fill(c < n ? &trial.sent[c] : &noise.rows[c - n], 1);
        carry(relay, trial.sent, &noise, &trial.response[c]);
    }
    rlab_words bits[MOST_COORDINATES];
    seed_words(bits, link->words);
    rlab_cpu->modulate(&link->constellation, bits, trial.sent, link->digits, 1, 0);
    seed_values(noise.rows, trial.noises / 2, sqrt(plain.noise));
    carry(relay, trial.sent, &noise, &trial.heard);
    seed_values(noise.rows, values, sqrt(plain.noise));
    trial.kept_count = 0;
    for (size_t i = 0; i < 2 * values; i++) {
        RLAB_EACH_LANE (l)
            trial.heard.rows[i].lane[l] += noise.rows[i].lane[l];
        if (relay || plain_keeps(&plain, i / 2))
            trial.kept[trial.kept_count++] = i;
    }
    RLAB_EACH_LANE (l)
        pose(&trial.lanes[l], link, l);
    plain.banks.at[RLAB_BANK_SAMPLES] = trial.heard.rows;
    plain.banks.at[RLAB_BANK_DIRECT] = &trial.heard.rows[2 * link->destination_antennas * link->period];
}

/* Each digit is a point of the constellation; with `linear`, the nearest to the linear estimate. */
static void check_digits(const problem *p, const rlab_row *decided, size_t lane, bool linear)
{
    const size_t last = p->constellation->digit_dimensions - 1;
    for (size_t i = 0; i < p->n; i += last + 1) {
        const double complex estimate = p->linear[i] + I * p->linear[i + last];
        const double complex chosen = decided[i].lane[lane] + I * decided[i + last].lane[lane];
        bool valid = false;
        for (size_t k = 0; k < 1U << p->constellation->digit_bits; k++) {
            const double complex point = p->constellation->point[k][0] + I * p->constellation->point[k][last];
            valid = valid || point == chosen;
            assert_false(linear && cabs(point - estimate) < cabs(chosen - estimate) - 1e-3);
        }
        assert_true(valid);
    }
}

/* Candidates that tie to a float's precision, as on a singular channel, are all right. A float cannot hold
 * the MMSE ridge of a very high SNR, so there the linear estimate is not compared. */
static void check_decisions(const rlab_row *decided, rlab_detection method, bool exact)
{
    RLAB_EACH_LANE (l) {
        const problem *p = &trial.lanes[l];
        check_digits(p, decided, l, method == RLAB_MMSE && plain.noise > 1e-4);
        if (exact && !(fabs(metric_of(p, decided, l) - p->least) <= 1e-6 * p->scale + 1e-9))
            fail_msg("%s, %s path, lane %zu: the metric is %.9g, and the least %.9g",
                     rlab_detection_names[method], rlab_cpu->name, l, metric_of(p, decided, l), p->least);
    }
}

/* Every value is finite, zero where nothing is heard, and of the sign of its decided bit. An exact one is
 * max-log. */
static void check_soft(const rlab_row *decided, const rlab_row *soft, rlab_detection method, bool exact)
{
    const rlab_link *link = plain.link;
    rlab_words bits[MOST_COORDINATES];
    rlab_cpu->demodulate(&link->constellation, decided, bits, link->digits, 1, 0);
    RLAB_EACH_LANE (l) {
        const problem *p = &trial.lanes[l];
        const double slack = 3e-6 * p->scale / plain.noise;
        for (size_t b = 0; b < link->bits; b++) {
            const double value = soft[b].lane[l], truth = (p->by_bit[b][1] - p->by_bit[b][0]) / plain.noise;
            const bool fits =
                exact || p->scale == 0 ? fabs(value - truth) <= slack + 1e-5 * fabs(truth) : isfinite(value);
            if (!fits || (bit_at(bits, b, l) ? value : -value) > slack)
                fail_msg("%s, %s path, lane %zu, bit %zu: the soft value is %.9g, and max-log gives %.9g",
                         rlab_detection_names[method], rlab_cpu->name, l, b, value, truth);
        }
    }
}

/* Fading lanes in which the noise makes ML miss what was sent. Without some, any decent detector would pass.
 */
static size_t hard_lanes(void)
{
    size_t hard = 0;
    for (size_t l = 4; l < RLAB_TILE; l++)
        hard +=
            metric_of(&trial.lanes[l], trial.sent, l) > trial.lanes[l].least + 1e-4 * trial.lanes[l].scale;
    return hard;
}

static size_t trials_for(const rlab_link *link)
{
    return link->bits > 12 ? 1 : 4;
}

static rlab_detector_plan used_by_ml[2]; /* [framed] */

static void check_receiver(size_t method, bool framed)
{
    rlab_error error;
    rlab_row decided[MOST_COORDINATES], soft[MOST_BITS];
    const rlab_detection name = methods[method].name;
    plain.scenario.link.detection = name;
    plain.scenario.link.framed = framed;
    rlab_receiver *receiver = rlab_receiver_create(plain.link, plain.delays, &error);
    assert_non_null(receiver);
    const rlab_detector_plan plan = rlab_receiver_describe(receiver);
    if (name == RLAB_ML)
        rlab_detector_plan_add(&used_by_ml[framed], &plan);
    /* The exhaustive search is slow, and its own work is the same on every path. */
    for (size_t path = 0; use_path(path) && !(name == RLAB_EXHAUSTIVE && path); path++) {
        memset(decided, 0xff, sizeof decided);
        memset(soft, 0xff, sizeof soft);
        assert_int_equal(rlab_receiver_run(receiver, &plain.banks, plain.delays, RLAB_ALL_LANES, decided,
                                           framed ? soft : NULL),
                         0);
        check_decisions(decided, name, methods[method].exact);
        if (framed)
            check_soft(decided, soft, name, methods[method].exact);
    }
    rlab_receiver_destroy(receiver);
}

static void the_destination_decides_as_brute_force(void **state)
{
    plain_open(&plain, *state);
    size_t hard = 0;
    for (size_t t = 0; t < trials_for(plain.link); t++) {
        draw_trial(false);
        hard += hard_lanes();
        for (size_t method = 0; method < RLAB_COUNT(methods); method++) {
            check_receiver(method, false);
            check_receiver(method, true);
        }
    }
    assert_true(hard > 0 || plain.noise < 1e-3);
    plain_close(&plain);
}

static void check_relay(bool framed)
{
    rlab_error error;
    rlab_row decided[MOST_COORDINATES], soft[MOST_BITS];
    plain.scenario.link.framed = framed;
    rlab_detector *detector = rlab_first_hop_detector(plain.link, plain.link->antennas[0], &error);
    assert_non_null(detector);
    for (size_t path = 0; use_path(path); path++) {
        assert_int_equal(
            rlab_detector_run(detector, &plain.banks, RLAB_ALL_LANES, decided, framed ? soft : NULL), 0);
        check_decisions(decided, RLAB_ML, true);
        if (framed)
            check_soft(decided, soft, RLAB_ML, true);
    }
    rlab_detector_destroy(detector);
}

static void a_df_relay_decides_as_brute_force(void **state)
{
    plain_open(&plain, *state);
    size_t hard = 0;
    for (size_t t = 0; t < trials_for(plain.link); t++) {
        draw_trial(true);
        hard += hard_lanes();
        check_relay(false);
        check_relay(true);
    }
    assert_true(hard > 0);
    plain_close(&plain);
}

static void the_cases_reach_every_method_of_ml(void **state)
{
    assert_true(used_by_ml[false].searched);
    for (size_t framed = 0; framed < 2; framed++)
        assert_true(used_by_ml[framed].sliced && used_by_ml[framed].eliminated && used_by_ml[framed].sphered);
}

#define DESTINATION(yaml)                                                                                    \
    {                                                                                                        \
        yaml, the_destination_decides_as_brute_force, NULL, NULL, "{" yaml "}"                               \
    }
#define RELAY(yaml)                                                                                          \
    {                                                                                                        \
        "relay: " yaml, a_df_relay_decides_as_brute_force, NULL, NULL, "{" yaml "}"                          \
    }
#define DELAYS(a, b) "relays: [{delay: " #a "}, {delay: " #b "}], "
#define MAS "relays: [{antennas: 2}, {antennas: 2, delay: 1}], "
#define TWO_RX "destination: {antennas: 2}, "
#define AF "forwarding: af, "
#define DIRECT "channel: {direct_link: true}, "

int main(void)
{
    rlab_error error;
    if (!rlab_kernels_choose(&error))
        return 1;
    /* clang-format off */
    const struct CMUnitTest tests[] = {
        DESTINATION(DELAYS(0, 0) "modulation: bpsk, snr_db: 0"),
        DESTINATION(DELAYS(0, 0) "modulation: 8psk, snr_db: 8"),
        DESTINATION(DELAYS(2, 2) TWO_RX "modulation: 64qam, snr_db: 12"),
        DESTINATION(DELAYS(0, 0) "modulation: 256qam, snr_db: 20"),
        DESTINATION(DELAYS(0, 1) "modulation: 256qam, snr_db: 25"),
        DESTINATION(DELAYS(0, 1) "snr_db: 3"),
        DESTINATION(DELAYS(0, 1) "modulation: hex4, snr_db: -20"),
        DESTINATION(DELAYS(1, 0) "modulation: 8psk, snr_db: 8"),
        DESTINATION(DELAYS(0, 1) "modulation: 64qam, snr_db: 18"),
        DESTINATION(DELAYS(0, 1) "modulation: 64qam, snr_db: 90"),
        DESTINATION(DELAYS(0, 2) "guard: 1, modulation: 16qam, snr_db: 10"),
        DESTINATION(DELAYS(0, 0.4) "modulation: 16qam, snr_db: 10"),
        DESTINATION(MAS TWO_RX DIRECT "source: {antennas: 2}, modulation: 16qam, snr_db: 3"),
        DESTINATION("relays: [{antennas: 3}, {delay: 2}, {delay: 1}], code_matrix: random, power_split: 0.3, snr_db: 0"),
        DESTINATION(AF DELAYS(0, 0) TWO_RX "modulation: 16qam, snr_db: 10"),
        DESTINATION(AF DELAYS(0, 1) TWO_RX DIRECT "power_split: 0.2, snr_db: 2"),
        DESTINATION(AF DELAYS(0.3, 1.5) TWO_RX "modulation: 8psk, channel: {rolloff: 0.22}, snr_db: 10"),
        DESTINATION(AF MAS TWO_RX "code_matrix: random, modulation: 16qam, snr_db: 10"),
        DESTINATION(AF MAS TWO_RX DIRECT "source: {antennas: 2}, code_matrix: random, modulation: 16qam, snr_db: 5"),
        DESTINATION(AF MAS DIRECT "source: {antennas: 3}, selection: both, snr_db: 0"),
        DESTINATION(AF "relays: [{first_hop_gain_db: -9}, {delay: 1, first_hop_gain_db: 6}], scheme: ldc, snr_db: 10"),
        DESTINATION(DELAYS(0, 0) TWO_RX "scheme: golden, snr_db: 6"),
        DESTINATION(DELAYS(0, 0) TWO_RX "scheme: golden, modulation: 16qam, snr_db: 12"),
        DESTINATION(DELAYS(0, 0) "scheme: golden, modulation: 16qam, snr_db: 22"),
        DESTINATION(DELAYS(0, 0) "scheme: golden, modulation: 16qam, snr_db: 80"),
        DESTINATION(DELAYS(0, 1) "scheme: golden-dt, modulation: 16qam, snr_db: -10"),
        DESTINATION(DELAYS(0, 1) "scheme: damen-hammons, modulation: 8psk, snr_db: 12"),
        DESTINATION(AF DELAYS(1, 0) TWO_RX "scheme: golden-dt, snr_db: 10"),
        DESTINATION(DELAYS(0, 1) "scheme: {name: min-length, overlap: 2}, snr_db: 10"),
        DESTINATION("relays: [{}, {delay: 1}, {delay: 2}], scheme: min-length, modulation: hex4, snr_db: 10"),
        DESTINATION(DELAYS(0, 2) "scheme: {name: bdt-ac, max_delay: 2}, snr_db: 5"),
        DESTINATION(DELAYS(0, 1) "scheme: {name: bdt-tir, max_delay: 1}, modulation: 16qam, snr_db: 10"),
        DESTINATION(DELAYS(0, 2) "scheme: {name: bdt-tir, max_delay: 3}, modulation: bpsk, snr_db: 0"),
        DESTINATION(DELAYS(1, 0) TWO_RX "scheme: {name: bdt-tir, max_delay: 2}, snr_db: 0"),
        DESTINATION("relays: [{}, {delay: 1}, {delay: 2}], scheme: {name: bdt-tir, max_delay: 2}, snr_db: 3"),
        DESTINATION(DELAYS(0, 1) "scheme: {name: bdt-tir, max_delay: 2}, code_matrix: random, snr_db: 3"),
        DESTINATION(DELAYS(0, 1) "scheme: {name: bdt-ac, max_delay: 2}, modulation: 8psk, snr_db: 8"),
        DESTINATION(DELAYS(0, 3) "scheme: {name: bdt-tir, max_delay: 2}, snr_db: 3"),
        DESTINATION(AF DELAYS(0, 1) TWO_RX "scheme: {name: bdt-tir, max_delay: 2}, snr_db: 5"),
        DESTINATION(AF DELAYS(0, 2) "scheme: {name: tr-affix, block: 6, guard: 3}, modulation: bpsk, snr_db: 3"),
        DESTINATION(AF DELAYS(7, 5) TWO_RX "scheme: {name: tr-affix, block: 4, guard: 2}, snr_db: 5"),
        DESTINATION(AF DELAYS(1, 2) DIRECT "scheme: {name: tr-affix, block: 2, guard: 1}, modulation: 8psk, snr_db: 8"),
        DESTINATION(AF DELAYS(2, 1) TWO_RX DIRECT "scheme: {name: tr-stbc, block: 3, guard: 2}, snr_db: 0"),
        DESTINATION(AF DELAYS(1, 2) TWO_RX "scheme: {name: ofdm-alamouti, subcarriers: 3, prefix: 2}, snr_db: 5"),
        DESTINATION(AF "relays: [{}, {delay: 1}, {delay: 2}], " DIRECT
                    "scheme: {name: ofdm-alamouti, subcarriers: 4, prefix: 2}, snr_db: 3"),
        DESTINATION(AF DELAYS(2, 0) TWO_RX "scheme: {name: dast-ofdm, subcarriers: 3, prefix: 2}, snr_db: 5"),
        DESTINATION(AF "relays: [{}, {delay: 1}, {}, {delay: 1}], modulation: bpsk, "
                    "scheme: {name: dast-ofdm, subcarriers: 3, prefix: 1}, snr_db: 3"),
        RELAY("modulation: 64qam, snr_db: 15"),
        RELAY(MAS "modulation: 8psk, power_split: 0.8, snr_db: 5"),
        RELAY(MAS "source: {antennas: 2}, modulation: 16qam, snr_db: 10"),
        RELAY("source: {antennas: 2}, modulation: 64qam, snr_db: 25"),
        RELAY("source: {antennas: 3}, scheme: golden, snr_db: 10"),
        RELAY("source: {antennas: 4}, scheme: golden, modulation: 16qam, snr_db: 30"),
        RELAY(MAS "source: {antennas: 3}, selection: source-antenna, modulation: 16qam, snr_db: 5"),
        cmocka_unit_test(the_cases_reach_every_method_of_ml),
    };
    /* clang-format on */
    return cmocka_run_group_tests(tests, NULL, NULL);
}
