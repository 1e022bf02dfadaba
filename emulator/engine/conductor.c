#include "emulator/engine/conductor.h"

#include "emulator/channel/air.h"
#include "emulator/channel/feedback.h"
#include "emulator/engine/meter.h"

#include <math.h>
#include <string.h>

struct rlab_conductor {
    const rlab_scenario *scenario;
    const rlab_link *link;
    rlab_peers *peers;
    rlab_air air;
    rlab_feedback feedback;
    rlab_meter meter;
    rlab_mask *decoded; /* [relay][tile], under selective-df */
    size_t most_tiles;

    const rlab_job *job;
    rlab_error *error;
    rlab_round now;
    rlab_conditions conditions;
    size_t revision;
    uint64_t data_key, matrix_key;
    double noise;
    size_t sent_round;  /* the first in the source's last reply; RLAB_UNSET when that is of no more use */
    bool planned_ahead; /* the destination's last reply has this round's plan, and the channel is as it was
                           then */
    struct {
        double source_energy, cut_searches;
    } pending; /* until the round is sure to count */
};

/* Returns from the caller unless the round goes on. */
#define TRY(call)                                                                                            \
    do {                                                                                                     \
        const rlab_outcome tried = (call);                                                                   \
        if (tried != RLAB_GO_ON)                                                                             \
            return tried;                                                                                    \
    } while (0)

rlab_conductor *rlab_conductor_create(const rlab_scenario *scenario, size_t tiles, rlab_peers *peers,
                                      rlab_arena *arena)
{
    rlab_conductor *c = RLAB_TAKE(arena, rlab_conductor, 1);
    if (!c)
        return NULL;
    *c = (rlab_conductor){scenario, &scenario->link, peers,
                          .decoded = RLAB_TAKE(arena, rlab_mask, scenario->link.relays * tiles),
                          .most_tiles = tiles};
    rlab_air_start(&c->air, scenario, tiles, arena);
    rlab_feedback_start(&c->feedback, scenario, tiles, arena);
    rlab_meter_start(&c->meter, c->link, tiles, arena);
    return c;
}

static rlab_message request(const rlab_conductor *c, rlab_type type)
{
    return (rlab_message){.type = type,
                          .round = c->now.round,
                          .first_lane = c->now.first_tile * RLAB_TILE,
                          .lanes = c->now.lanes,
                          .noise = c->noise};
}

static rlab_outcome collect(rlab_conductor *c)
{
    return c->peers->collect(c->peers, c->error);
}

static rlab_blob samples_from(const rlab_conductor *c, size_t node)
{
    return c->peers->replies[node].arrays[RLAB_ARRAY_SAMPLES];
}

/* This round's part of the source's last reply. */
static rlab_blob source_samples(const rlab_conductor *c)
{
    const size_t later = c->peers->replies[RLAB_SOURCE].later_rounds;
    rlab_blob blob = samples_from(c, RLAB_SOURCE);
    if (later) {
        blob.bytes /= 1 + later;
        blob.at = (const char *)blob.at + (c->now.round - c->sent_round) * blob.bytes;
    }
    return blob;
}

static bool is_up(const rlab_conductor *c, size_t relay)
{
    return !rlab_has(c->conditions.crashed, relay);
}

static size_t payload_at(const rlab_conductor *c)
{
    return (c->now.position * rlab_tiles(c->link->lanes) + c->now.first_tile) * c->link->words;
}

static void post_send(rlab_conductor *c)
{
    if (c->now.round > c->sent_round &&
        c->now.round - c->sent_round <= c->peers->replies[RLAB_SOURCE].later_rounds)
        return;
    rlab_message message = request(c, RLAB_SEND);
    c->sent_round = c->now.round;
    if (c->peers->distant && !c->job->payload && !c->link->selects_antenna)
        message.later_rounds = c->link->coherence - 1 - c->now.position;
    message.data_key = c->data_key;
    message.carries_data = c->job->payload != NULL;
    if (c->job->payload)
        message.arrays[RLAB_ARRAY_PAYLOAD] =
            rlab_rows_blob(&c->job->payload[payload_at(c)], c->now.tiles * c->link->words);
    if (c->link->selects_antenna && !c->conditions.source_deaf)
        message.arrays[RLAB_ARRAY_FEEDBACK] = c->feedback.heard;
    c->peers->post(c->peers, RLAB_SOURCE, &message);
}

static void probe(const rlab_conductor *c, size_t from, size_t to, const rlab_row *rows, size_t frame)
{
    if (c->job->probes)
        rlab_probes_offer(c->job->probes, &c->now, from, to, rows, frame);
}

static void meter_source(rlab_conductor *c)
{
    probe(c, RLAB_SOURCE, RLAB_ANYONE, source_samples(c).at, c->link->first_frame);
    c->pending.source_energy +=
        rlab_meter_energy(&c->now, source_samples(c).at, 2 * c->link->source_antennas * c->link->first_frame);
}

/* Asks every relay that is up. With `hears`, each gets what it heard of the source's last reply. */
static rlab_outcome ask_relays(rlab_conductor *c, rlab_type type, bool hears)
{
    const rlab_link *link = c->link;
    const bool data = type == RLAB_HEAR || type == RLAB_FORWARD;
    const bool told = data && hears && link->forwarding != RLAB_AF && !link->ideal_first_hop && !link->pilots;
    const uint64_t restarted = c->now.round == c->conditions.from ? c->conditions.restarted : 0;
    rlab_message message = request(c, type);
    message.matrix_key = link->adaptation == RLAB_FIXED ? 0 : c->matrix_key;
    for (size_t k = 0; k < link->relays; k++) {
        if (hears)
            message.arrays[RLAB_ARRAY_SAMPLES] =
                rlab_air_first_hop(&c->air, &c->now, k, source_samples(c), !data);
        if (hears && data)
            probe(c, RLAB_SOURCE, RLAB_FIRST_RELAY + k, message.arrays[RLAB_ARRAY_SAMPLES].at,
                  link->first_frame);
        if (!is_up(c, k))
            continue;
        const bool listens = data && !rlab_has(c->conditions.deaf | c->conditions.stale, k);
        message.fresh = rlab_has(restarted, k);
        message.arrays[RLAB_ARRAY_FEEDBACK] = listens ? c->feedback.heard : (rlab_blob){0};
        if (told)
            message.arrays[RLAB_ARRAY_FIRST_GAINS] =
                rlab_rows_blob(c->air.gains.first[k],
                               2 * c->now.tiles * rlab_link_rx_count(link, k) * link->source_antennas);
        c->peers->post(c->peers, RLAB_FIRST_RELAY + k, &message);
    }
    TRY(collect(c));
    for (size_t k = 0; k < link->relays; k++)
        c->pending.cut_searches +=
            is_up(c, k) ? (double)c->peers->replies[RLAB_FIRST_RELAY + k].cut_searches : 0;
    return RLAB_GO_ON;
}

static const rlab_row *radiate(rlab_conductor *c, size_t relay, bool pilots)
{
    return rlab_air_radiate(&c->air, &c->now, relay, samples_from(c, RLAB_FIRST_RELAY + relay), pilots);
}

/* A request to the destination, with the channel unless it has only pilots to go by. */
static rlab_message informed_request(const rlab_conductor *c, rlab_type type)
{
    const rlab_link *link = c->link;
    const rlab_gains *gains = &c->air.gains;
    const size_t tiles = c->now.tiles, rx_count = link->destination_antennas, sources = link->source_antennas;
    rlab_message message = request(c, type);
    message.matrix_key = link->adaptation == RLAB_FIXED ? 0 : c->matrix_key;
    if (link->pilots)
        return message;
    message.silent = c->conditions.silent;
    message.arrays[RLAB_ARRAY_FIRST_GAINS] = rlab_rows_blob(
        gains->all_first, gains->all_first ? 2 * tiles * link->rx_offset[link->relays] * sources : 0);
    message.arrays[RLAB_ARRAY_SECOND_GAINS] =
        rlab_rows_blob(gains->second, 2 * tiles * link->antenna_offset[link->relays] * rx_count);
    message.arrays[RLAB_ARRAY_DIRECT_GAINS] =
        rlab_rows_blob(gains->direct, link->direct_link ? 2 * tiles * rx_count * sources : 0);
    message.arrays[RLAB_ARRAY_DELAYS] =
        (rlab_blob){gains->delays, tiles * link->relays * sizeof *gains->delays};
    return message;
}

/* Also collects whatever was posted before. */
static rlab_outcome plan(rlab_conductor *c, bool due)
{
    if (due && !c->planned_ahead) {
        const rlab_message message = informed_request(c, RLAB_PLAN);
        c->peers->post(c->peers, RLAB_DESTINATION, &message);
    }
    TRY(collect(c));
    const rlab_words *planned =
        due ? c->peers->replies[RLAB_DESTINATION].arrays[RLAB_ARRAY_FEEDBACK].at : NULL;
    if (planned)
        rlab_meter_plan(&c->meter, &c->now, planned, c->air.gains.second);
    rlab_feedback_pass(&c->feedback, &c->now, planned);
    return RLAB_GO_ON;
}

/* Under selective-df the whole block crosses the first hop at its start, under that round's faults. */
static rlab_outcome hear_block(rlab_conductor *c)
{
    const rlab_round start = c->now;
    rlab_outcome outcome = plan(c, c->link->selects_antenna);
    for (; outcome == RLAB_GO_ON && c->now.position < c->link->coherence; c->now.position++, c->now.round++) {
        if (c->air.gains.moves)
            rlab_gains_first_hop(&c->air.gains, &c->now);
        post_send(c);
        outcome = collect(c);
        if (outcome != RLAB_GO_ON)
            break;
        meter_source(c);
        outcome = ask_relays(c, RLAB_HEAR, true);
        c->feedback.heard.bytes = 0;
    }
    c->now = start;
    if (c->air.gains.moves)
        rlab_gains_first_hop(&c->air.gains, &c->now);
    for (size_t k = 0; outcome == RLAB_GO_ON && k < c->link->relays; k++)
        if (is_up(c, k))
            memcpy(&c->decoded[k * c->most_tiles],
                   c->peers->replies[RLAB_FIRST_RELAY + k].arrays[RLAB_ARRAY_DECODED].at,
                   c->now.tiles * sizeof *c->decoded);
    return outcome;
}

static rlab_outcome sound_first_hop(rlab_conductor *c, rlab_blob *direct)
{
    const rlab_message message = request(c, RLAB_SOUND);
    c->sent_round = RLAB_UNSET;
    c->peers->post(c->peers, RLAB_SOURCE, &message);
    TRY(collect(c));
    *direct = rlab_air_direct(&c->air, &c->now, source_samples(c), true);
    return ask_relays(c, RLAB_TRAIN, true);
}

static rlab_outcome sound_second_hop(rlab_conductor *c, rlab_blob direct)
{
    const rlab_row *radiated[RLAB_MAX_RELAYS];
    TRY(ask_relays(c, RLAB_BEACON, false));
    for (size_t k = 0; k < c->link->relays; k++)
        radiated[k] = radiate(c, k, true);
    rlab_message message = request(c, RLAB_TRAIN);
    message.arrays[RLAB_ARRAY_SAMPLES] = rlab_air_beacons(&c->air, &c->now, radiated);
    message.arrays[RLAB_ARRAY_DIRECT] = direct;
    c->peers->post(c->peers, RLAB_DESTINATION, &message);
    return collect(c);
}

/* Everything before the round's feedback: its faults and gains, and at a block's start what runs ahead. */
static rlab_outcome set_stage(rlab_conductor *c)
{
    const rlab_link *link = c->link;
    const bool starts = c->now.position == 0, selective = link->forwarding == RLAB_SELECTIVE_DF;
    const bool changed = c->now.round >= c->conditions.until || c->revision != c->job->point->revision;
    if (changed)
        rlab_conditions_at(&c->conditions, c->scenario, c->job->point, c->now.round);
    c->revision = c->job->point->revision;
    c->planned_ahead = c->planned_ahead && !changed;
    if (changed || (starts && link->shared_delays))
        rlab_gains_delays(&c->air.gains, &c->now);
    if (!changed && !starts && !c->air.gains.moves)
        return RLAB_GO_ON;
    rlab_gains_first_hop(&c->air.gains, &c->now);
    rlab_gains_second_hop(&c->air.gains, &c->now);
    rlab_blob direct = {0};
    if (starts && link->pilots)
        TRY(sound_first_hop(c, &direct));
    if (starts && selective)
        TRY(hear_block(c));
    for (size_t k = 0; selective && k < link->relays; k++)
        if (!rlab_has(c->conditions.garbage, k))
            rlab_gains_keep(&c->air.gains, &c->now, k, &c->decoded[k * c->most_tiles]);
    return starts && link->pilots ? sound_second_hop(c, direct) : RLAB_GO_ON;
}

static rlab_outcome receive(rlab_conductor *c, const rlab_row *const *radiated)
{
    const bool acknowledged = c->scenario->feedback.acknowledged;
    const rlab_words *payload = c->job->payload ? &c->job->payload[payload_at(c)] : NULL;
    rlab_message message = informed_request(c, RLAB_RECEIVE);
    message.data_key = c->data_key;
    message.carries_data = payload != NULL;
    message.arrays[RLAB_ARRAY_SAMPLES] = rlab_air_second_hop(&c->air, &c->now, radiated);
    if (c->link->direct_link)
        message.arrays[RLAB_ARRAY_DIRECT] = rlab_air_direct(&c->air, &c->now, source_samples(c), false);
    probe(c, RLAB_ANYONE, RLAB_DESTINATION, message.arrays[RLAB_ARRAY_SAMPLES].at, c->link->period);
    probe(c, RLAB_SOURCE, RLAB_DESTINATION, message.arrays[RLAB_ARRAY_DIRECT].at, c->link->first_frame);
    message.arrays[RLAB_ARRAY_FEEDBACK] = acknowledged ? c->feedback.heard : c->feedback.sent;
    if (acknowledged) {
        message.deaf = c->conditions.deaf | c->conditions.crashed;
        message.source_deaf = c->conditions.source_deaf;
        message.restarted = c->now.round == c->conditions.from ? c->conditions.restarted : 0;
    }
    rlab_round next = c->now;
    next.round++;
    message.plan_next = c->peers->distant && !c->air.gains.moves && ++next.position < c->link->coherence &&
                        rlab_feedback_due(c->scenario, &next);
    c->peers->post(c->peers, RLAB_DESTINATION, &message);
    TRY(collect(c));
    const rlab_message *reply = &c->peers->replies[RLAB_DESTINATION];
    c->planned_ahead = reply->arrays[RLAB_ARRAY_FEEDBACK].bytes > 0;
    rlab_meter_tally(&c->meter, &c->now, reply, payload);
    if (payload)
        memcpy(&c->job->decided[payload_at(c)], reply->arrays[RLAB_ARRAY_PAYLOAD].at,
               reply->arrays[RLAB_ARRAY_PAYLOAD].bytes);
    return RLAB_GO_ON;
}

static rlab_outcome play_round(rlab_conductor *c)
{
    const rlab_link *link = c->link;
    const bool selective = link->forwarding == RLAB_SELECTIVE_DF, sends = !selective || link->direct_link;
    c->pending.source_energy = c->pending.cut_searches = 0;
    TRY(set_stage(c));
    const bool due = rlab_feedback_due(c->scenario, &c->now);
    /* Unless it waits to be told its antenna, the source works while the destination plans. */
    if (sends && !link->selects_antenna)
        post_send(c);
    TRY(plan(c, due));
    if (sends && link->selects_antenna) {
        post_send(c);
        TRY(collect(c));
    }
    if (!selective)
        meter_source(c);
    TRY(ask_relays(c, RLAB_FORWARD, !selective));

    const rlab_row *radiated[RLAB_MAX_RELAYS];
    double *ledger = c->meter.ledger;
    for (size_t k = 0; k < link->relays; k++) {
        radiated[k] = radiate(c, k, false);
        ledger[RLAB_SUM_RELAY_ENERGY + k] +=
            rlab_meter_energy(&c->now, radiated[k], 2 * (size_t)link->antennas[k] * link->frame);
        probe(c, RLAB_FIRST_RELAY + k, RLAB_ANYONE, radiated[k], link->frame);
    }
    ledger[RLAB_SUM_SOURCE_ENERGY] += c->pending.source_energy;
    ledger[RLAB_SUM_CUT_SEARCHES] += c->pending.cut_searches;
    ledger[RLAB_SUM_FEEDBACK_BITS] += due ? (double)(c->now.lanes * rlab_feedback_size(link)) : 0;
    return receive(c, radiated);
}

rlab_outcome rlab_conductor_run(rlab_conductor *conductor, const rlab_job *job, size_t first_tile,
                                size_t tiles, double *ledger, rlab_error *error)
{
    rlab_conductor *c = conductor;
    const size_t seed = c->scenario->seed;
    const double snr_db = job->point->snr_db;
    c->job = job;
    c->error = error;
    c->noise = pow(10, -snr_db / 10);
    c->data_key = rlab_random_key(seed, snr_db, RLAB_PURPOSE_DATA);
    c->matrix_key = rlab_random_key(seed, snr_db, RLAB_PURPOSE_MATRICES);
    c->conditions.until = 0;
    c->sent_round = RLAB_UNSET;
    c->now = (rlab_round){job->point->rounds + job->first_block * c->link->coherence,
                          0,
                          first_tile,
                          tiles,
                          RLAB_MIN(tiles * RLAB_TILE, c->link->lanes - first_tile * RLAB_TILE),
                          rlab_random_key(seed, snr_db, RLAB_PURPOSE_CHANNEL),
                          (float)sqrt(c->noise),
                          &c->conditions,
                          job->carry};
    for (size_t block = job->first_block; block < job->blocks; block++) {
        c->meter.ledger = &ledger[block * rlab_ledger_size(c->link)];
        for (c->now.position = 0; c->now.position < c->link->coherence; c->now.position++, c->now.round++) {
            TRY(c->peers->begin_round(c->peers, c->now.round, error));
            rlab_outcome outcome = RLAB_REDO_ROUND;
            while (outcome == RLAB_REDO_ROUND)
                outcome = play_round(c);
            TRY(outcome);
        }
    }
    return RLAB_GO_ON;
}
