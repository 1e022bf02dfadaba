/* The gains that the emulator draws, against the statistics of their models. */
#include "emulator/channel/fading.h"
#include "scenario/load.h"
#include "tests/unit/seeded.h"

#include <string.h>

enum { TILES = 512, LANES = TILES * RLAB_TILE };

typedef struct {
    rlab_scenario scenario;
    rlab_conditions conditions;
    rlab_gains gains;
} channel;

/* Two single-antenna relays and a direct link: five gains. */
enum { FIRST_1, FIRST_2, SECOND_1, SECOND_2, DIRECT, GAINS };
typedef double complex snapshot[GAINS][LANES];

static snapshot then, now;

/* Four and a half standard errors of a mean of terms with unit variance. */
static double margin(void)
{
    return 4.5 / sqrt(LANES);
}

static void open_channel(channel *c, const char *yaml)
{
    static const rlab_point no_faults;
    rlab_error error;
    memset(c, 0, sizeof *c);
    if (!rlab_scenario_parse(&c->scenario, yaml, strlen(yaml), "test", NULL, &error))
        fail_msg("%s", error.text);
    rlab_conditions_at(&c->conditions, &c->scenario, &no_faults, 0);
    rlab_gains_start(&c->gains, &c->scenario, TILES, &c->scenario.arena);
    assert_false(c->scenario.arena.failed);
}

static rlab_round moment_at(const channel *c, size_t round)
{
    return (rlab_round){.round = round,
                        .position = round % c->scenario.link.coherence,
                        .tiles = TILES,
                        .lanes = LANES,
                        .key = 5,
                        .conditions = &c->conditions};
}

static void take(channel *c, size_t round, snapshot out)
{
    const rlab_round moment = moment_at(c, round);
    rlab_gains_first_hop(&c->gains, &moment);
    rlab_gains_second_hop(&c->gains, &moment);
    for (size_t lane = 0; lane < LANES; lane++) {
        const size_t tile = lane / RLAB_TILE, l = lane % RLAB_TILE;
        for (size_t k = 0; k < 2; k++) {
            out[FIRST_1 + k][lane] = value_at(c->gains.first[k], tile, l);
            out[SECOND_1 + k][lane] = value_at(c->gains.second, 2 * tile + k, l);
        }
        out[DIRECT][lane] = value_at(c->gains.direct, tile, l);
    }
}

static double complex correlation(const double complex *a, const double complex *b)
{
    double complex sum = 0;
    for (size_t lane = 0; lane < LANES; lane++)
        sum += a[lane] * conj(b[lane]);
    return sum / LANES;
}

static void check_rayleigh(const double complex *gains)
{
    static const double levels[] = {0.01, 0.1, 1, 4};
    for (size_t i = 0; i < RLAB_COUNT(levels); i++) {
        const double chance = -expm1(-levels[i]);
        double below = 0;
        for (size_t lane = 0; lane < LANES; lane++)
            below += creal(gains[lane] * conj(gains[lane])) < levels[i];
        assert_near(below / LANES, chance, margin() * sqrt(chance * (1 - chance)));
    }
}

static void gains_hold_for_a_block_and_are_otherwise_independent(void **state)
{
    channel c;
    open_channel(&c, "channel: {direct_link: true, coherence: 8}");
    take(&c, 0, then);
    take(&c, 7, now);
    assert_memory_equal(then, now, sizeof now);
    take(&c, 8, now);
    for (size_t a = 0; a < GAINS; a++) {
        check_rayleigh(now[a]);
        for (size_t b = 0; b < GAINS; b++) {
            assert_near(correlation(now[a], now[b]), a == b, margin());
            assert_near(correlation(now[a], then[b]), 0, margin());
        }
    }
    rlab_scenario_free(&c.scenario);
}

static void doppler_has_jakes_autocorrelation_on_every_link(void **state)
{
    static const size_t lags[] = {0, 3, 10, 19, 30, 44, 56, 200, 900};
    channel c;
    open_channel(&c, "channel: {direct_link: true, coherence: 1000, doppler: 0.02}");
    take(&c, 17, then);
    for (size_t i = 0; i < RLAB_COUNT(lags); i++) {
        take(&c, 17 + lags[i], now);
        for (size_t a = 0; a < GAINS; a++) {
            /* A tile's lanes share their angles of arrival, which adds to the spread at long lags. */
            assert_near(correlation(now[a], then[a]), j0(2 * M_PI * 0.02 * (double)lags[i]),
                        margin() * (lags[i] < 40 ? 1 : 2));
            assert_near(correlation(now[a], then[(a + 1) % GAINS]), 0, margin());
            check_rayleigh(now[a]);
        }
    }
    take(&c, 999, then);
    take(&c, 1000, now);
    assert_near(correlation(now[SECOND_1], then[SECOND_1]), 0, margin());
    rlab_scenario_free(&c.scenario);
}

static void a_line_of_sight_stands_still_under_doppler(void **state)
{
    channel c;
    open_channel(&c,
                 "channel: {direct_link: true, coherence: 64, doppler: 0.02, first_hop: {name: rician, k: 1},"
                 "          second_hop: {name: rician, k: 4}}");
    take(&c, 0, then);
    take(&c, 30, now);
    for (size_t a = 0; a < GAINS; a++) {
        const double sight = a == DIRECT ? 0 : a >= SECOND_1 ? 0.8 : 0.5;
        assert_near(correlation(now[a], now[a]), 1, margin());
        assert_near(correlation(now[a], then[a]), sight + (1 - sight) * j0(2 * M_PI * 0.6), margin());
    }
    rlab_scenario_free(&c.scenario);
}

static void random_delays_are_uniform_and_independent(void **state)
{
    enum { BLOCKS = 16 };
    channel c;
    double seen[4][3] = {0};
    open_channel(&c, "relays: [{delay: {from: 0, to: 3}}, {delay: {from: 2, to: 4}}]");
    for (size_t round = 0; round < BLOCKS; round++) {
        const rlab_round moment = moment_at(&c, round);
        rlab_gains_delays(&c.gains, &moment);
        for (size_t tile = 0; tile < TILES; tile++) {
            const long *lags = &c.gains.lags[2 * tile];
            assert_in_range(lags[0], 0, 3);
            assert_in_range(lags[1], 2, 4);
            seen[lags[0]][lags[1] - 2]++;
        }
    }
    const double expected = BLOCKS * TILES / 12.0;
    for (size_t i = 0; i < 12; i++)
        assert_near(seen[i / 3][i % 3], expected, 4.5 * sqrt(expected));
    rlab_scenario_free(&c.scenario);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gains_hold_for_a_block_and_are_otherwise_independent),
        cmocka_unit_test(doppler_has_jakes_autocorrelation_on_every_link),
        cmocka_unit_test(a_line_of_sight_stands_still_under_doppler),
        cmocka_unit_test(random_delays_are_uniform_and_independent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
