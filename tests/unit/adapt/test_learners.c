/* ls, sg and rls against dense algebra in doubles, on a regressor measured through the real encoders. */
#include "daemons/node.h"
#include "phy/adapt/learner.h"
#include "phy/link/feedback.h"
#include "tests/unit/plain_link.h"

#include <lapacke.h>
#include <stdio.h>

enum { MOST_ENTRIES = 16, MOST_SAMPLES = 32, UPDATES = 12, FIRST_SOUND_LANE = 1 };

#define MIXED "destination: {antennas: 2}, relays: [{antennas: 2}, {delay: 1}], "
#define AMPLIFIED                                                                                            \
    "forwarding: af, power_split: 0.3, destination: {antennas: 2}, "                                         \
    "relays: [{antennas: 2, first_hop_gain_db: -3}, {antennas: 2, delay: 1}], "

static plain_link p;
static size_t entries, samples;
static signal_rows decisions, received, state, next, regressor[MOST_ENTRIES];

static rlab_program *open_learner(const char *yaml)
{
    rlab_error error;
    plain_open(&p, yaml);
    plain_fade(&p);
    entries = p.link->matrix_offset[p.link->relays];
    samples = p.link->destination_antennas * p.link->period;
    assert_in_range(entries, 1, MOST_ENTRIES);
    assert_in_range(samples, 1, MOST_SAMPLES);
    rlab_learner_start(p.link, p.matrices.rows, state.rows);
    rlab_program *learner = rlab_learner_create(p.link, p.delays, &error);
    assert_non_null(learner);
    return learner;
}

/* Draws decisions and samples, and measures U: column i is what arrives when only entry i is 1. */
static void draw_codeword(void)
{
    static signal_rows heard;
    seed_values(decisions.rows, p.link->coordinates, 1);
    seed_values(received.rows, samples, 1);
    for (size_t i = 0; i < entries; i++) {
        memset(&heard, 0, sizeof heard);
        memset(&p.matrices, 0, sizeof p.matrices);
        rlab_row_fill(&p.matrices.rows[2 * i], 1);
        plain_carry(&p, decisions.rows, &heard, &regressor[i]);
    }
}

static void update(const rlab_program *learner)
{
    p.banks.at[RLAB_BANK_COORDINATES] = decisions.rows;
    p.banks.at[RLAB_BANK_SAMPLES] = received.rows;
    p.banks.at[RLAB_BANK_STATE] = state.rows;
    rlab_program_run(learner, &p.banks, next.rows);
}

static double complex inner(const signal_rows *a, const signal_rows *b, size_t lane)
{
    double complex sum = 0;
    for (size_t t = 0; t < samples; t++)
        sum += conj(value_at(a->rows, t, lane)) * value_at(b->rows, t, lane);
    return sum;
}

/* Entry (i, j) of P for a multiplier of one. The AF relays here have two antennas each. */
static double complex penalty(size_t i, size_t j, size_t lane)
{
    const rlab_link *link = p.link;
    double complex sum = i == j;
    if (link->forwarding != RLAB_AF || i / 4 != j / 4 || i % 2 != j % 2)
        return sum;
    const double heard = link->source_power * link->first_hop_gain[i / 4] + p.noise;
    for (size_t rx = 0; rx < 2; rx++)
        sum += link->relay_power / heard * conj(value_at(p.second_gains.rows, i / 2 * 2 + rx, lane)) *
               value_at(p.second_gains.rows, j / 2 * 2 + rx, lane);
    return sum;
}

/* Under DF the default is 15 * slots * destination antennas * the block's mean link gain. */
static double multiplier(size_t lane)
{
    const size_t antennas = p.link->antenna_offset[p.link->relays];
    const rlab_row gain = rlab_lane_energy(p.second_gains.rows, 2 * antennas * p.link->destination_antennas);
    return isnan(p.link->multiplier) ? 15 * (double)p.link->code.slots * gain.lane[lane] / (double)antennas
                                     : p.link->multiplier;
}

typedef struct {
    double complex gram[MOST_ENTRIES * MOST_ENTRIES], matched[MOST_ENTRIES];
} batch;

static void add_to_batch(batch *b, double weight, size_t lane)
{
    for (size_t i = 0; i < entries; i++) {
        b->matched[i] += weight * inner(&regressor[i], &received, lane);
        for (size_t j = 0; j < entries; j++)
            b->gram[i * entries + j] += weight * inner(&regressor[i], &regressor[j], lane);
    }
}

static void check_against_batch(const char *yaml, double forgetting)
{
    static batch batches[RLAB_TILE];
    rlab_program *learner = open_learner(yaml);
    memset(batches, 0, sizeof batches);
    for (int age = UPDATES - 1; age >= 0; age--) {
        draw_codeword();
        update(learner);
        state = next;
        RLAB_EACH_LANE (l)
            add_to_batch(&batches[l], (1 - forgetting) * pow(forgetting, age), l);
    }
    for (size_t l = FIRST_SOUND_LANE; l < RLAB_TILE; l++) {
        batch *b = &batches[l];
        lapack_int pivots[MOST_ENTRIES], n = (lapack_int)entries;
        for (size_t i = 0; i < entries * entries; i++)
            b->gram[i] += multiplier(l) * penalty(i / entries, i % entries, l);
        assert_int_equal(LAPACKE_zgesv(LAPACK_ROW_MAJOR, n, 1, b->gram, n, pivots, b->matched, 1), 0);
        double largest = 0;
        for (size_t i = 0; i < entries; i++)
            largest = fmax(largest, cabs(b->matched[i]));
        for (size_t i = 0; i < entries; i++)
            assert_near(value_at(state.rows, i, l), b->matched[i], 1e-4 * largest);
    }
    rlab_program_destroy(learner);
    plain_close(&p);
}

static void rls_matches_the_batch_solution(void **unused)
{
    check_against_batch("{" MIXED "code_matrix: rls}", 0.8);
    check_against_batch("{" MIXED "scheme: golden, code_matrix: {name: rls, forgetting: 0.95}}", 0.95);
    check_against_batch("{scheme: {name: bdt-tir, max_delay: 2}, relays: [{delay: 2}, {}], code_matrix: rls}",
                        0.8);
    check_against_batch("{relays: [{}, {delay: 0.4}], code_matrix: {name: rls, multiplier: 2}}", 0.8);
    check_against_batch("{" AMPLIFIED "code_matrix: {name: rls, multiplier: 3}}", 0.8);
    check_against_batch("{" AMPLIFIED "source: {antennas: 2}, code_matrix: {name: rls, multiplier: 3}}", 0.8);
}

static void ls_fits_the_last_codeword_alone(void **unused)
{
    check_against_batch("{" MIXED "code_matrix: ls}", 0);
    check_against_batch("{" AMPLIFIED "code_matrix: {name: ls, multiplier: 3}}", 0);
}

/* |r - U psi|^2 + multiplier * |psi|^2, with one entry of psi moved. */
static double objective(size_t lane, size_t moved, double complex by)
{
    double sum = 0;
    for (size_t t = 0; t < samples; t++) {
        double complex residual = value_at(received.rows, t, lane);
        for (size_t i = 0; i < entries; i++)
            residual -=
                value_at(regressor[i].rows, t, lane) * (value_at(state.rows, i, lane) + (i == moved) * by);
        sum += pow(cabs(residual), 2);
    }
    for (size_t i = 0; i < entries; i++)
        sum += multiplier(lane) * pow(cabs(value_at(state.rows, i, lane) + (i == moved) * by), 2);
    return sum;
}

/* The step is `step`, or `share` of the inverse multiplier. */
static void check_gradient_step(const char *yaml, double step, double share)
{
    const double h = 1e-4;
    rlab_program *learner = open_learner(yaml);
    draw_codeword();
    update(learner);
    for (size_t l = FIRST_SOUND_LANE; l < RLAB_TILE; l++) {
        for (size_t i = 0; i < entries; i++) {
            const double complex slope = objective(l, i, h) - objective(l, i, -h) +
                                         I * (objective(l, i, I * h) - objective(l, i, -I * h));
            const double size = share > 0 ? share / multiplier(l) : step;
            assert_near(value_at(next.rows, i, l), value_at(state.rows, i, l) - size * slope / (4 * h), 2e-6);
        }
    }
    rlab_program_destroy(learner);
    plain_close(&p);
}

static void sg_follows_finite_differences(void **unused)
{
    check_gradient_step("{" MIXED "code_matrix: sg}", 0, 0.2);
    check_gradient_step("{" MIXED "scheme: golden, code_matrix: {name: sg, multiplier: 20, step: 0.03}}",
                        0.03, 0);
    check_gradient_step("{" MIXED "code_matrix: {name: sg, multiplier: 0}}", 0.01, 0);
    check_gradient_step("{" MIXED "code_matrix: {name: sg, step: 10}}", 0, 1);
}

static void open_destination(rlab_station *station)
{
    rlab_error error;
    rlab_text text = {0};
    rlab_welcome_encode(&text, &(rlab_welcome){RLAB_DESTINATION, 1, *p.link}, 1);
    assert_true(rlab_station_open(station, &rlab_destination, (rlab_blob){text.at, text.count}, &error));
    rlab_text_free(&text);
}

/* Gives a destination one codeword's samples, and returns its next plan. */
static const rlab_words *receive_and_plan(rlab_station *station, size_t round, size_t data_key,
                                          size_t *errors)
{
    rlab_error error;
    rlab_message reply, request = {.type = RLAB_RECEIVE,
                                   .round = round,
                                   .lanes = RLAB_TILE,
                                   .noise = p.noise,
                                   .data_key = data_key,
                                   .matrix_key = 5};
    request.arrays[RLAB_ARRAY_SAMPLES] = rlab_rows_blob(received.rows, 2 * samples);
    request.arrays[RLAB_ARRAY_SECOND_GAINS] = rlab_rows_blob(p.second_gains.rows, 2 * 3UL * 2);
    request.arrays[RLAB_ARRAY_DELAYS] = (rlab_blob){p.delays, 2 * sizeof *p.delays};
    assert_true(rlab_station_step(station, &request, &reply, &error));
    *errors += reply.bit_errors;
    request.type = RLAB_PLAN;
    request.round++;
    assert_true(rlab_station_step(station, &request, &reply, &error));
    return reply.arrays[RLAB_ARRAY_FEEDBACK].at;
}

/* Two destinations hear the same samples but are given different test bits. */
static void check_plans(const char *yaml)
{
    rlab_station one = {0}, other = {0};
    size_t errors[2] = {0};
    rlab_program_destroy(open_learner(yaml));
    const size_t bytes = rlab_feedback_words(p.link) * sizeof(rlab_words);
    open_destination(&one);
    open_destination(&other);
    for (size_t round = 0; round < UPDATES; round++) {
        seed_values(received.rows, samples, 1);
        const rlab_words *plan = receive_and_plan(&one, round, 1, &errors[0]);
        assert_memory_equal(plan, receive_and_plan(&other, round, 2, &errors[1]), bytes);
        assert_memory_not_equal(plan, &state, bytes);
        memcpy(&state, plan, bytes);
        const rlab_row power = rlab_lane_energy(&state.rows[RLAB_WORD_MATRICES], 2 * entries);
        for (size_t l = FIRST_SOUND_LANE; l < RLAB_TILE; l++)
            assert_near(power.lane[l], 1.2, 1e-5);
    }
    assert_int_not_equal(errors[0], errors[1]);
    rlab_station_close(&one);
    rlab_station_close(&other);
    plain_close(&p);
}

static void every_plan_has_the_hops_power_and_ignores_the_sent_bits(void **unused)
{
    static const char *const cases[] = {"ls",
                                        "sg",
                                        "rls",
                                        "{name: sg, multiplier: 0}",
                                        "{name: ls, multiplier: 0}",
                                        "rls, selection: relay",
                                        "sg, scheme: golden"};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char yaml[256];
        snprintf(yaml, sizeof yaml,
                 "{" MIXED "power_split: 0.4, lanes: 32, channel: {coherence: 64}, code_matrix: %s}",
                 cases[i]);
        check_plans(yaml);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rls_matches_the_batch_solution),
        cmocka_unit_test(ls_fits_the_last_codeword_alone),
        cmocka_unit_test(sg_follows_finite_differences),
        cmocka_unit_test(every_plan_has_the_hops_power_and_ignores_the_sent_bits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
