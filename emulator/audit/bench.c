#include "emulator/audit/bench.h"

#include "base/memory.h"
#include "base/process.h"
#include "emulator/drivers/local.h"
#include "emulator/engine/conductor.h"
#include "phy/link/matrices.h"
#include "scenario/keys/write.h"
#include "scenario/load.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    MOST_TILES = 4,
    ROUNDS_UNTIMED = 8,
    FEWEST_ROUNDS = 2,
    MOST_SEARCH_NODES = 20000,
    LARGEST_DETECTOR = 8 << 20
};

/* Independent draws of the delays, each of which may have to be compiled. */
enum { MOST_DRAWS = 64 };

#ifdef RLAB_SANITIZED /* which is slower, and must give the same warnings */
static const double MOST_SECONDS = 10;
#else
static const double MOST_SECONDS = 1;
#endif
static const double LONGEST_BLOCK_MS = 100;

static double thread_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* The costs below are rough nanoseconds for one round on one tile, fitted to the scenarios in configs/. */
static double channel_cost(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const double antennas = (double)link->antenna_offset[link->relays],
                 rx_count = (double)link->destination_antennas;
    const double pilots = (double)rlab_link_pilot_samples(link) / (double)link->coherence;
    const double samples = antennas * (double)(link->first_length * link->source_antennas) +
                           (antennas + 4) * rx_count * (double)link->period + 8 * rx_count * pilots;
    return 500 + 30 * samples + (scenario->doppler > 0 ? 1000 * antennas * (rx_count + 1) : 0);
}

static double detection_cost(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const rlab_detector_plan *plan = &scenario->plan;
    const double group = (double)plan->largest_group, streams = (double)(link->active_antennas - 1);
    const double group_bits =
        group * (double)link->constellation.symbol_bits / (double)link->constellation.symbol_dimensions;
    const double carrier = (double)plan->bytes / 16 + 6 * (double)plan->table_entries +
                           (double)plan->propagated * 10 * pow(group, 3) +
                           (double)plan->sphered * 400 * group * group +
                           (plan->exhausted ? (double)plan->exhausted * 8 * exp2(group_bits) : 0);
    const double at_relays =
        link->forwarding == RLAB_AF ? 0 : 200 * (double)(link->relays * link->bits) * streams * streams;
    /* Soft bits, and a decoder at the destination and at each relay that decodes. */
    const double decoders = 1 + (double)(link->forwarding == RLAB_AF ? 0 : link->relays);
    return (link->framed ? 150 * decoders * (double)link->bits : 0) + (double)link->carriers * carrier +
           (plan->sliced ? 0 : 10 * (double)link->bits * group) + at_relays;
}

static double adaptation_cost(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const double entries = rlab_matrices_vary(link) ? (double)rlab_matrix_rows(link) : 0;
    const double model = entries * (double)(link->destination_antennas * link->period);
    const double descent = link->adaptation == RLAB_PEP
                               ? 10 * (double)(link->iterations * link->coordinates) * model /
                                     (double)RLAB_MIN(scenario->feedback.period, link->coherence)
                               : 0;
    return 50 * (double)link->relays * entries + (link->learns ? 4 * model * entries : 0) + descent;
}

static double round_milliseconds(const rlab_scenario *scenario)
{
    return 1e-6 * (channel_cost(scenario) + detection_cost(scenario) + adaptation_cost(scenario));
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the patch */
static void merge(json_t *section, json_t *patch)
{
    const char *key = NULL;
    json_t *value = NULL;
    for (size_t i = 0; i < json_array_size(section); i++)
        merge(json_array_get(section, i), patch);
    json_object_foreach (patch, key, value) {
        if (json_is_null(value))
            json_object_del(section, key);
        else if (json_is_object(value) && json_object_get(section, key))
            merge(json_object_get(section, key), value);
        else
            json_object_set(section, key, value);
    }
}

/* Takes over the patch. */
static void amend(json_t *keys, json_t *patch)
{
    merge(keys, patch);
    json_decref(patch);
}

/* Under pilots the Doppler shift grows as the block shrinks, so that an estimate ages as much as it did. */
static void shorten(rlab_bench *bench, size_t coherence)
{
    const rlab_link *link = &bench->scenario->link;
    const double ratio = (double)link->coherence / (double)coherence;
    amend(bench->keys, json_pack("{s{sI sf} sI}", "channel", "coherence", (json_int_t)coherence, "doppler",
                                 fmin(0.5, bench->scenario->doppler * (link->pilots ? ratio : 1)), "warmup",
                                 (json_int_t)((double)link->warmup / ratio)));
    bench->shortened = true;
}

static bool is_too_large(const rlab_scenario *scenario)
{
    return scenario->plan.bytes > LARGEST_DETECTOR ||
           (double)RLAB_MAX(FEWEST_ROUNDS, scenario->link.frame_rounds) * round_milliseconds(scenario) >
               LONGEST_BLOCK_MS;
}

bool rlab_bench_open(rlab_bench *bench, const rlab_scenario *scenario)
{
    *bench = (rlab_bench){scenario, .deadline = thread_seconds() + MOST_SECONDS};
    if (is_too_large(scenario))
        return false;
    bench->keys = rlab_settings_json(rlab_settings, scenario);
    amend(bench->keys, json_pack("{sn sn sn sn sn s{sn} si si}", "title", "faults", "failures", "expect",
                                 "stop", "traffic", "replay", "snr_db", 0, "lanes", RLAB_TILE));
    const size_t longest = (size_t)(LONGEST_BLOCK_MS / round_milliseconds(scenario));
    if (scenario->link.coherence > longest)
        shorten(bench, longest - longest % scenario->link.frame_rounds);
    return bench->keys != NULL;
}

void rlab_bench_extend(rlab_bench *bench)
{
    bench->deadline = thread_seconds() + 2 * MOST_SECONDS;
}

void rlab_bench_close(rlab_bench *bench)
{
    json_decref(bench->keys);
}

typedef struct {
    rlab_local local;
    double deadline;
} timed_nodes;

static rlab_outcome begin_round(rlab_peers *peers, size_t round, rlab_error *error)
{
    const bool late =
        round % ROUNDS_UNTIMED == 0 && thread_seconds() > ((const timed_nodes *)peers)->deadline;
    return late || rlab_interrupted() ? RLAB_REDO_BLOCK : RLAB_GO_ON;
}

static bool run_blocks(const rlab_scenario *scenario, size_t blocks, double deadline, rlab_point *point)
{
    const rlab_link *link = &scenario->link;
    const size_t tiles = rlab_tiles(link->lanes), size = rlab_ledger_size(link);
    rlab_arena arena = {0};
    rlab_carry carry = {0};
    rlab_error ignored;
    timed_nodes nodes = {.deadline = deadline};
    double *ledger = RLAB_TAKE(&arena, double, size);
    bool good = rlab_local_open(&nodes.local, link, link->lanes, &ignored);
    nodes.local.peers.begin_round = begin_round;
    rlab_conductor *conductor = rlab_conductor_create(scenario, tiles, &nodes.local.peers, &arena);
    good = good && !arena.failed && rlab_carry_fit(&carry, scenario, point, &ignored);
    for (size_t block = 0; good && block < blocks; block++) {
        memset(ledger, 0, size * sizeof *ledger);
        good = rlab_conductor_run(conductor, &(rlab_job){point, &carry, 1}, 0, tiles, ledger, &ignored) ==
               RLAB_GO_ON;
        if (good)
            rlab_point_fold(point, link, ledger);
    }
    rlab_local_close(&nodes.local);
    rlab_carry_free(&carry);
    rlab_arena_free(&arena);
    return good;
}

/* `trial` is a shallow copy of a scenario, which this changes. */
static bool measure(rlab_scenario trial, double snr_db, double milliseconds, double deadline,
                    rlab_reading *reading)
{
    rlab_link *link = &trial.link;
    const double affordable = milliseconds / round_milliseconds(&trial) / (double)link->batch_rounds;
    const size_t tile_blocks =
        (size_t)fmax(1, link->shared_delays ? fmin(affordable, MOST_DRAWS) : affordable);
    const size_t tiles = RLAB_MIN(tile_blocks, MOST_TILES);
    const size_t blocks = RLAB_MAX(tile_blocks / tiles, FEWEST_ROUNDS / link->batch_rounds);
    const bool hurried =
        link->max_nodes > MOST_SEARCH_NODES && (trial.plan.sphered || link->active_antennas > 1);
    link->lanes = tiles * RLAB_TILE;
    link->max_nodes = RLAB_MIN(link->max_nodes, MOST_SEARCH_NODES);
    trial.snr_db = (rlab_series){&snr_db, 1};
    trial.faults.count = 0;

    rlab_point point;
    const bool good =
        rlab_point_begin(&point, &trial, 0, NULL) && run_blocks(&trial, blocks, deadline, &point);
    const double errors = point.all.errors, squares = point.sums[RLAB_SUM_SQUARES];
    const double clusters = (double)(blocks * (link->shared_delays ? tiles : link->lanes));
    /* Errors that searches cut short by the bench could explain are not the link's. */
    const bool spoilt =
        hurried && 2 * point.sums[RLAB_SUM_CUT_SEARCHES] > point.all.codeword_errors && errors > 0;
    if (good)
        *reading = (rlab_reading){errors / point.all.bits,
                                  rlab_ber_interval(point.all.bits, errors, clusters, squares),
                                  point.all.bits, errors > 0 ? errors * errors / squares : 0};
    rlab_point_free(&point);
    return good && !spoilt;
}

static bool load_variant(const rlab_bench *bench, const char *const *changes, rlab_scenario *variant)
{
    json_t *keys = json_deep_copy(bench->keys);
    for (; changes && *changes; changes++)
        amend(keys, json_loads(*changes, 0, NULL));
    char *text = json_dumps(keys, 0);
    rlab_error ignored;
    const bool good = text && rlab_scenario_parse(variant, text, strlen(text), "a trial", NULL, &ignored);
    free(text);
    json_decref(keys);
    return good;
}

bool rlab_bench_try(rlab_bench *bench, const char *const *changes, double snr_db, double milliseconds,
                    rlab_reading *reading)
{
    if (thread_seconds() > bench->deadline)
        return false;
    if (!changes && !bench->shortened)
        return measure(*bench->scenario, snr_db, milliseconds, bench->deadline, reading);
    rlab_scenario variant = {0};
    const bool good = load_variant(bench, changes, &variant) && !is_too_large(&variant) &&
                      measure(variant, snr_db, milliseconds, bench->deadline, reading);
    rlab_scenario_free(&variant);
    return good;
}
