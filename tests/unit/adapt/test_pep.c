/* The pep optimiser's bound against brute force, and its gradient against finite differences. */
#include "phy/adapt/pep.h"
#include "tests/unit/plain_link.h"

#define MIXED "code_matrix: pep, destination: {antennas: 2}, relays: [{antennas: 2}, {delay: 1}], "

static const char *const CASES[] = {
    "{" MIXED "snr_db: 3}",
    "{" MIXED "snr_db: 3, modulation: 8psk}",
    "{" MIXED "snr_db: 3, scheme: {name: bdt-tir, max_delay: 2}}",
    "{" MIXED "snr_db: 3, scheme: golden}",
    "{" MIXED "snr_db: 3, scheme: golden, detector: mmse}",
    "{" MIXED "snr_db: 3, forwarding: af, amplification: variable}",
    "{" MIXED "snr_db: 10, scheme: golden, modulation: 16qam}",
    "{" MIXED "snr_db: 3, forwarding: af, channel: {direct_link: true}, power_split: 0.7}",
    "{" MIXED "snr_db: 3, forwarding: af, scheme: golden, source: {antennas: 2}}",
};
enum { CASE_COUNT = sizeof CASES / sizeof *CASES, FIRST_SOUND_LANE = 1 };

static plain_link p;
static signal_rows found;
static rlab_row settings[RLAB_BOUND_SETTINGS], first_power[2];

static rlab_program *open_cost(const char *yaml)
{
    rlab_error error;
    plain_open(&p, yaml);
    plain_fade(&p);
    for (size_t i = 0; i < RLAB_COUNT(first_power); i++)
        rlab_row_fill(&first_power[i], 0.5F + (float)i);
    p.banks.at[RLAB_BANK_FIRST_POWER] = first_power;
    rlab_row_fill(&settings[RLAB_BOUND_FAR_WEIGHT], 1);
    rlab_row_fill(&settings[RLAB_BOUND_TEMPERATURE], (float)(4 * p.noise));
    p.banks.at[RLAB_BANK_STATE] = settings;
    rlab_program *cost = rlab_bound_create(p.link, p.delays, &error);
    assert_non_null(cost);
    return cost;
}

static void close_cost(rlab_program *cost)
{
    rlab_program_destroy(cost);
    plain_close(&p);
}

static void log_cost(const rlab_program *cost, double *logs)
{
    rlab_program_run(cost, &p.banks, found.rows);
    RLAB_EACH_LANE (l)
        logs[l] = log((double)found.rows[RLAB_BOUND_SUM].lane[l]) -
                  (double)found.rows[RLAB_BOUND_OFFSET].lane[l] / settings[RLAB_BOUND_TEMPERATURE].lane[l];
}

/* Adds the bit errors of one pair of BPSK codewords, times its pairwise bound. */
static void add_pair(unsigned sent, unsigned decided, double *sums)
{
    static signal_rows difference, heard, arrived;
    for (size_t i = 0; i < p.link->coordinates; i++)
        rlab_row_fill(&difference.rows[i], 2 * (float)(rlab_has(sent, i) - rlab_has(decided, i)));
    plain_carry(&p, difference.rows, &heard, &arrived);
    const rlab_row distance =
        rlab_lane_energy(arrived.rows, 2 * p.link->destination_antennas * p.link->period);
    RLAB_EACH_LANE (l)
        sums[l] += __builtin_popcount(sent ^ decided) * exp(-distance.lane[l] / (4 * p.noise));
}

static void the_cost_is_the_union_bound_over_all_pairs(void **unused)
{
    static const char *const cases[] = {
        "{" MIXED "snr_db: 0, modulation: bpsk, channel: {first_hop: ideal}}",
        "{" MIXED "snr_db: 2, modulation: bpsk, scheme: golden-dt, channel: {first_hop: ideal}}"};
    for (size_t c = 0; c < 2; c++) {
        rlab_program *cost = open_cost(cases[c]);
        const unsigned codewords = 1U << p.link->coordinates;
        double logs[RLAB_TILE], sums[RLAB_TILE] = {0};
        for (unsigned pair = 0; pair < codewords * codewords; pair++)
            add_pair(pair / codewords, pair % codewords, sums);
        log_cost(cost, logs);
        RLAB_EACH_LANE (l)
            assert_near(logs[l], log(sums[l] / codewords), 1e-4);
        close_cost(cost);
    }
}

static void the_gradient_matches_finite_differences(void **unused)
{
    const float h = 0x1p-9F;
    for (size_t c = 0; c < CASE_COUNT; c++) {
        rlab_program *cost = open_cost(CASES[c]);
        double above[RLAB_TILE], below[RLAB_TILE];
        log_cost(cost, above);
        const signal_rows exact = found;
        for (size_t i = 0; i < rlab_matrix_rows(p.link); i++) {
            const rlab_row kept = p.matrices.rows[i];
            for (int side = -1; side <= 1; side += 2) {
                RLAB_EACH_LANE (l)
                    p.matrices.rows[i].lane[l] = kept.lane[l] + (float)side * h;
                log_cost(cost, side > 0 ? above : below);
            }
            p.matrices.rows[i] = kept;
            RLAB_EACH_LANE (l) {
                const double slope = (above[l] - below[l]) / (2 * h);
                assert_near(exact.rows[RLAB_BOUND_GRADIENT + i].lane[l] / exact.rows[RLAB_BOUND_SUM].lane[l],
                            slope, 2e-3 * (1 + fabs(slope)));
            }
        }
        close_cost(cost);
    }
}

/* Silence stands in for the fixed matrices, so that only the descent counts. */
static void descend(const rlab_program *cost)
{
    static signal_rows workspace, silence;
    rlab_pep_descend(&(rlab_pep_search){p.link, cost, p.banks, NULL, silence.rows, workspace.rows},
                     p.matrices.rows);
}

static void descent_lowers_the_bound_and_keeps_the_power(void **unused)
{
    for (size_t c = 0; c < CASE_COUNT; c++) {
        rlab_program *cost = open_cost(CASES[c]);
        double before[RLAB_TILE], after[RLAB_TILE];
        log_cost(cost, before);
        descend(cost);
        log_cost(cost, after);
        const rlab_row power = rlab_lane_energy(p.matrices.rows, rlab_matrix_rows(p.link));
        for (size_t l = FIRST_SOUND_LANE; l < RLAB_TILE; l++) {
            assert_near(power.lane[l], p.link->relay_power, 1e-5);
            assert_true(after[l] < before[l]);
        }
        close_cost(cost);
    }
}

/* With Alamouti in step and one receive antenna, no matrices can deliver more than the channel's energy. */
static void descent_reaches_beamforming(void **unused)
{
    rlab_program *cost =
        open_cost("{code_matrix: pep, modulation: bpsk, relays: [{antennas: 2}, {}], snr_db: 60, "
                  "channel: {first_hop: ideal}}");
    descend(cost);
    rlab_program_run(cost, &p.banks, found.rows);
    const rlab_row gain = rlab_lane_energy(p.second_gains.rows, 2 * 3UL);
    RLAB_EACH_LANE (l)
        assert_near(found.rows[RLAB_BOUND_MEAN].lane[l], 4 * gain.lane[l], 4e-3 * gain.lane[l]);
    close_cost(cost);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_cost_is_the_union_bound_over_all_pairs),
        cmocka_unit_test(the_gradient_matches_finite_differences),
        cmocka_unit_test(descent_lowers_the_bound_and_keeps_the_power),
        cmocka_unit_test(descent_reaches_beamforming),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
