#include "emulator/engine/requests.h"

#include "phy/link/scramble.h"
#include "phy/simd/kernels.h"
#include "proto/features.h"

#include <string.h>

static rlab_message request(const rlab_conductor *c, rlab_type type)
{
    return (rlab_message){.type = type,
                          .round = c->now.round,
                          .first_lane = c->now.first_tile * RLAB_TILE,
                          .lanes = c->now.lanes,
                          .noise = c->noise};
}

static void post(rlab_conductor *c, size_t node, const rlab_message *message)
{
    c->peers->post(c->peers, node, message);
}

static void probe(const rlab_conductor *c, const rlab_round *now, size_t from, size_t to,
                  const rlab_row *rows, size_t frame)
{
    if (c->job->probes)
        rlab_probes_offer(c->job->probes, now, from, to, rows, frame);
}

/* One round's part of the samples in a node's last reply. */
static rlab_blob samples_from(const rlab_conductor *c, size_t node, size_t step, size_t rounds)
{
    rlab_blob blob = c->peers->replies[node].arrays[RLAB_ARRAY_SAMPLES];
    if (rounds > 1 && blob.bytes) {
        blob.bytes /= rounds;
        blob.at = (const char *)blob.at + step * blob.bytes;
    }
    return blob;
}

static rlab_blob source_samples(const rlab_conductor *c, const rlab_round *now)
{
    return samples_from(c, RLAB_SOURCE, now->round - c->sent_round,
                        1 + c->peers->replies[RLAB_SOURCE].later_rounds);
}

/* The rounds of a stretch lie one after another. */
static void extend(rlab_blob *stretch, rlab_blob round)
{
    *stretch = (rlab_blob){stretch->bytes ? stretch->at : round.at, stretch->bytes + round.bytes};
}

static size_t rounds_left(const rlab_conductor *c, size_t period)
{
    return period - c->now.round % period;
}

size_t rlab_steady_rounds(const rlab_conductor *c)
{
    const rlab_link *link = c->link;
    if (c->most_rounds == 1 || c->air.gains.moves || link->policy.detect)
        return 1;
    for (size_t node = RLAB_DESTINATION; node < RLAB_FIRST_RELAY + link->relays; node++)
        if (c->peers->lacks[node] & (RLAB_CAN_STRETCHES | RLAB_CAN_ALWAYS_SEND))
            return 1;
    const size_t period = link->framed ? RLAB_MIN(link->frame_rounds, link->coherence) : link->coherence;
    return RLAB_MIN(c->most_rounds, rounds_left(c, period));
}

static size_t payload_at(const rlab_conductor *c)
{
    const rlab_link *link = c->link;
    const size_t frame = c->now.round % link->batch_rounds / link->frame_rounds;
    return (frame * rlab_tiles(link->lanes) + c->now.first_tile) * link->payload_words;
}

void rlab_post_send(rlab_conductor *c, size_t rounds)
{
    const rlab_link *link = c->link;
    /* Feedback may change a selected antenna in any round after the stretch. */
    if (!link->selects_antenna && c->now.round > c->sent_round &&
        c->now.round - c->sent_round <= c->peers->replies[RLAB_SOURCE].later_rounds)
        return;
    rlab_message message = request(c, RLAB_SEND);
    size_t wanted = c->peers->distant && !link->selects_antenna ? rounds_left(c, link->batch_rounds) : rounds;
    c->sent_round = c->now.round;
    message.data_key = c->data_key;
    message.carries_data = c->job->payload != NULL;
    if (c->job->payload) {
        const bool one = link->framed || (c->peers->lacks[RLAB_SOURCE] & RLAB_CAN_STRETCHES);
        wanted = RLAB_MIN(wanted, one ? rounds_left(c, link->frame_rounds) : c->most_rounds);
        message.arrays[RLAB_ARRAY_PAYLOAD] = rlab_rows_blob(
            &c->job->payload[payload_at(c)], (one ? 1 : wanted) * c->now.tiles * link->payload_words);
    }
    message.long_reply = c->most_rounds > 1 && !(c->peers->lacks[RLAB_SOURCE] & RLAB_CAN_STRETCHES);
    message.later_rounds = (message.long_reply ? RLAB_MIN(wanted, c->most_rounds) : wanted) - 1;
    if (link->selects_antenna && !c->conditions.source_deaf)
        message.arrays[RLAB_ARRAY_FEEDBACK] = c->feedback.heard;
    post(c, RLAB_SOURCE, &message);
}

size_t rlab_sent_rounds(const rlab_conductor *c, size_t rounds)
{
    return RLAB_MIN(rounds, c->sent_round + 1 + c->peers->replies[RLAB_SOURCE].later_rounds - c->now.round);
}

static rlab_message relay_request(const rlab_conductor *c, rlab_type type, size_t relay)
{
    rlab_message message = request(c, type);
    message.matrix_key = c->link->adaptation == RLAB_FIXED ? 0 : c->matrix_key;
    message.fresh = c->now.round == c->conditions.from && rlab_has(c->conditions.restarted, relay);
    return message;
}

static void meter_source(rlab_conductor *c, size_t rounds)
{
    const rlab_link *link = c->link;
    for (rlab_round now = c->now; now.step < rounds; rlab_round_step(&now)) {
        const rlab_row *sent = source_samples(c, &now).at;
        probe(c, &now, RLAB_SOURCE, RLAB_ANYONE, sent, link->first_length);
        c->pending.source_energy +=
            rlab_meter_energy(&now, sent, 2 * link->source_antennas * link->first_length, NULL);
    }
}

/* Adds what a relay heard of the source, and its gains where it is told them. */
static void add_first_hop(rlab_conductor *c, size_t relay, size_t rounds, rlab_message *message)
{
    const rlab_link *link = c->link;
    for (rlab_round now = c->now; now.step < rounds; rlab_round_step(&now)) {
        const rlab_blob heard = rlab_air_first_hop(&c->air, &now, relay, source_samples(c, &now), false);
        probe(c, &now, RLAB_SOURCE, RLAB_FIRST_RELAY + relay, heard.at, link->first_length);
        extend(&message->arrays[RLAB_ARRAY_SAMPLES], heard);
    }
    if (rlab_link_relays_use_gains(link) && !link->pilots)
        message->arrays[rlab_first_gains_array(link->first_taps)] =
            rlab_rows_blob(c->air.gains.first[relay], 2 * c->now.tiles * rlab_link_rx_count(link, relay) *
                                                          link->source_antennas * link->first_taps);
}

rlab_outcome rlab_ask_relays(rlab_conductor *c, rlab_type type, size_t rounds)
{
    const rlab_link *link = c->link;
    const bool hears = type == RLAB_HEAR || !link->ahead_rounds;
    if (hears)
        meter_source(c, rounds);
    for (size_t k = 0; k < link->relays; k++) {
        rlab_message message = relay_request(c, type, k);
        message.later_rounds = rounds - 1;
        if (hears)
            add_first_hop(c, k, rounds, &message);
        if (!rlab_has(c->conditions.deaf | c->conditions.stale, k))
            message.arrays[RLAB_ARRAY_FEEDBACK] = c->feedback.heard;
        if (rlab_relay_is_up(c, k))
            post(c, RLAB_FIRST_RELAY + k, &message);
    }
    RLAB_TRY(rlab_collect(c));
    for (size_t k = 0; k < link->relays; k++)
        if (rlab_relay_is_up(c, k))
            c->pending.cut_searches += (double)c->peers->replies[RLAB_FIRST_RELAY + k].cut_searches;
    return RLAB_GO_ON;
}

static void add_first_power(const rlab_conductor *c, rlab_message *message)
{
    if (!(c->peers->lacks[RLAB_DESTINATION] & RLAB_CAN_SELECTION_RULE))
        message->arrays[RLAB_ARRAY_FIRST_POWER] = rlab_first_power_blob(&c->first_power, &c->now);
}

rlab_outcome rlab_sound_first_hop(rlab_conductor *c, rlab_blob *direct)
{
    const rlab_message sound = request(c, RLAB_SOUND);
    c->sent_round = RLAB_UNSET;
    post(c, RLAB_SOURCE, &sound);
    RLAB_TRY(rlab_collect(c));
    const rlab_blob sent = samples_from(c, RLAB_SOURCE, 0, 1);
    if (direct)
        *direct = rlab_air_direct(&c->air, &c->now, sent, true);
    for (size_t k = 0; k < c->link->relays; k++) {
        rlab_message train = relay_request(c, RLAB_TRAIN, k);
        train.arrays[RLAB_ARRAY_SAMPLES] = rlab_air_first_hop(&c->air, &c->now, k, sent, true);
        if (rlab_relay_is_up(c, k))
            post(c, RLAB_FIRST_RELAY + k, &train);
    }
    RLAB_TRY(rlab_collect(c));
    for (size_t k = 0; k < c->link->relays; k++)
        rlab_first_power_report(&c->first_power, &c->now, k,
                                rlab_relay_is_up(c, k) ? &c->peers->replies[RLAB_FIRST_RELAY + k] : NULL);
    return RLAB_GO_ON;
}

rlab_outcome rlab_sound_second_hop(rlab_conductor *c, rlab_blob direct)
{
    const rlab_row *radiated[RLAB_MAX_RELAYS];
    for (size_t k = 0; k < c->link->relays; k++) {
        const rlab_message beacon = relay_request(c, RLAB_BEACON, k);
        if (rlab_relay_is_up(c, k))
            post(c, RLAB_FIRST_RELAY + k, &beacon);
    }
    RLAB_TRY(rlab_collect(c));
    for (size_t k = 0; k < c->link->relays; k++)
        radiated[k] =
            rlab_air_radiate(&c->air, &c->now, k, samples_from(c, RLAB_FIRST_RELAY + k, 0, 1), true);
    rlab_message message = request(c, RLAB_TRAIN);
    message.arrays[RLAB_ARRAY_SAMPLES] = rlab_air_beacons(&c->air, &c->now, radiated);
    message.arrays[RLAB_ARRAY_DIRECT] = direct;
    add_first_power(c, &message);
    post(c, RLAB_DESTINATION, &message);
    return rlab_collect(c);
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
    add_first_power(c, &message);
    message.silent = c->conditions.silent;
    message.arrays[rlab_first_gains_array(link->first_taps)] = rlab_rows_blob(
        gains->all_first,
        gains->all_first ? 2 * tiles * link->rx_offset[link->relays] * sources * link->first_taps : 0);
    message.arrays[rlab_second_gains_array(link->second_taps)] = rlab_rows_blob(
        gains->second, 2 * tiles * link->antenna_offset[link->relays] * rlab_link_second_gains(link));
    message.arrays[RLAB_ARRAY_DIRECT_GAINS] =
        rlab_rows_blob(gains->direct, link->direct_link ? 2 * tiles * rx_count * sources : 0);
    message.arrays[RLAB_ARRAY_DELAYS] =
        (rlab_blob){gains->delays, tiles * link->relays * sizeof *gains->delays};
    return message;
}

/* A trial in this process has no policy to ask, and runs as if it were away. */
static bool has_policy(const rlab_conductor *c)
{
    return c->peers->distant && !c->conditions.policy_away;
}

/* Has the policy answer `question`, which takes the arrays of `from`, and adds its answer to the
 * destination's `message`. */
static rlab_outcome ask_policy(rlab_conductor *c, rlab_type question, const rlab_message *from,
                               rlab_message *message)
{
    rlab_message asked = request(c, question);
    asked.silent = message->silent;
    memcpy(asked.arrays, from->arrays, sizeof asked.arrays);
    post(c, RLAB_POLICY, &asked);
    RLAB_TRY(rlab_collect(c));
    for (rlab_array array = 0; array < RLAB_ARRAYS; array++)
        if (c->peers->replies[RLAB_POLICY].arrays[array].bytes)
            message->arrays[array] = c->peers->replies[RLAB_POLICY].arrays[array];
    return RLAB_GO_ON;
}

/* The same for what only the destination can tell the policy: `telling` is `message` under another type. */
static rlab_outcome ask_policy_through_destination(rlab_conductor *c, rlab_type telling, rlab_type question,
                                                   rlab_message *message)
{
    rlab_message told = *message;
    told.type = telling;
    post(c, RLAB_DESTINATION, &told);
    RLAB_TRY(rlab_collect(c));
    return ask_policy(c, question, &c->peers->replies[RLAB_DESTINATION], message);
}

rlab_outcome rlab_ask_plan(rlab_conductor *c, bool due)
{
    if (due && !c->planned_ahead) {
        rlab_message message = informed_request(c, RLAB_PLAN);
        if (rlab_link_policy_plans(c->link) && has_policy(c))
            RLAB_TRY(c->link->pilots ? ask_policy_through_destination(c, RLAB_VIEW, RLAB_CHOOSE, &message)
                                     : ask_policy(c, RLAB_CHOOSE, &message, &message));
        post(c, RLAB_DESTINATION, &message);
    }
    RLAB_TRY(rlab_collect(c));
    const rlab_words *planned =
        due ? c->peers->replies[RLAB_DESTINATION].arrays[RLAB_ARRAY_FEEDBACK].at : NULL;
    if (planned)
        rlab_meter_plan(&c->meter, &c->now, planned, c->air.gains.second);
    rlab_feedback_pass(&c->feedback, &c->now, planned);
    return RLAB_GO_ON;
}

/* The lanes [tile] of a relay that has declared itself silent in the others; NULL if it has not. */
static const rlab_mask *sending_lanes(const rlab_conductor *c, size_t relay)
{
    const bool acts = rlab_relay_is_up(c, relay) && !rlab_has(c->conditions.garbage, relay);
    return acts ? c->peers->replies[RLAB_FIRST_RELAY + relay].arrays[RLAB_ARRAY_SENDING].at : NULL;
}

/* A silent relay's gains are zero, both on the air and for a destination that is told them. */
static void apply_silence(rlab_conductor *c)
{
    for (size_t k = 0; k < c->link->relays; k++) {
        if (!sending_lanes(c, k))
            continue;
        rlab_gains_keep(&c->air.gains, &c->now, k, sending_lanes(c, k));
        c->silenced = true;
    }
}

/* Makes the bits that a destination handed over into a payload, as the built-in one would have. */
static rlab_blob unscramble(rlab_conductor *c, rlab_blob decided)
{
    const rlab_link *link = c->link;
    const size_t words = link->payload_words, first = c->now.round - c->now.round % link->frame_rounds;
    const rlab_words *bits = decided.at;
    for (size_t i = 0; i < decided.bytes / sizeof *bits / words; i++) {
        const rlab_draw draw = {c->data_key, first + i / c->now.tiles, 0,
                                (uint32_t)((c->now.first_tile + i % c->now.tiles) * RLAB_TILE)};
        rlab_cpu->words(&draw, &c->unscrambled[i * words], words);
        rlab_words_xor(&c->unscrambled[i * words], &c->unscrambled[i * words], &bits[i * words], words);
    }
    return (rlab_blob){c->unscrambled, decided.bytes};
}

/* Meters one round of what the relays forwarded, and adds what the destination hears in it. */
static void add_second_hop(rlab_conductor *c, const rlab_round *now, size_t rounds, rlab_message *message)
{
    const rlab_link *link = c->link;
    const rlab_row *radiated[RLAB_MAX_RELAYS];
    for (size_t k = 0; k < link->relays; k++) {
        radiated[k] = rlab_air_radiate(&c->air, now, k,
                                       samples_from(c, RLAB_FIRST_RELAY + k, now->step, rounds), false);
        c->meter.ledger[RLAB_SUM_RELAY_ENERGY + k] += rlab_meter_energy(
            now, radiated[k], 2 * (size_t)link->antennas[k] * link->length, sending_lanes(c, k));
        probe(c, now, RLAB_FIRST_RELAY + k, RLAB_ANYONE, radiated[k], link->length);
    }
    const rlab_blob arrived = rlab_air_second_hop(&c->air, now, radiated);
    rlab_meter_arrival(&c->meter, now, arrived.at);
    probe(c, now, RLAB_ANYONE, RLAB_DESTINATION, arrived.at, link->period);
    extend(&message->arrays[RLAB_ARRAY_SAMPLES], arrived);
    if (!link->direct_link)
        return;
    const rlab_blob direct = rlab_air_direct(&c->air, now, source_samples(c, now), false);
    probe(c, now, RLAB_SOURCE, RLAB_DESTINATION, direct.at, link->first_length);
    extend(&message->arrays[RLAB_ARRAY_DIRECT], direct);
}

rlab_outcome rlab_ask_receive(rlab_conductor *c, size_t rounds)
{
    const bool acknowledged = c->scenario->feedback.acknowledged;
    apply_silence(c);
    rlab_message message = informed_request(c, RLAB_RECEIVE);
    rlab_round next = c->now;
    for (; next.step < rounds; rlab_round_step(&next))
        add_second_hop(c, &next, rounds, &message);
    message.later_rounds = rounds - 1;
    message.arrays[RLAB_ARRAY_FEEDBACK] = acknowledged ? c->feedback.heard : c->feedback.sent;
    if (acknowledged) {
        message.deaf = c->conditions.deaf | c->conditions.crashed;
        message.source_deaf = c->conditions.source_deaf;
        message.restarted = c->now.round == c->conditions.from ? c->conditions.restarted : 0;
    }
    if (c->link->policy.detect && has_policy(c))
        RLAB_TRY(ask_policy_through_destination(c, RLAB_REDUCE, RLAB_DETECT, &message));
    message.hands_over = c->peers->lacks[RLAB_DESTINATION] & RLAB_CAN_COUNT;
    message.data_key = message.hands_over ? 0 : c->data_key;
    message.carries_data = c->job->payload && !message.hands_over;
    message.plan_next = c->peers->distant && !c->air.gains.moves && !c->silenced &&
                        !rlab_link_policy_plans(c->link) && next.position < c->link->coherence &&
                        rlab_feedback_due(c->scenario, &next);
    post(c, RLAB_DESTINATION, &message);
    RLAB_TRY(rlab_collect(c));

    rlab_message *reply = &c->peers->replies[RLAB_DESTINATION];
    rlab_blob *decided = &reply->arrays[RLAB_ARRAY_PAYLOAD];
    if (message.hands_over)
        *decided = unscramble(c, *decided);
    c->planned_ahead = reply->arrays[RLAB_ARRAY_FEEDBACK].bytes > 0;
    rlab_meter_tally(&c->meter, &c->now, rounds, reply,
                     c->job->payload ? &c->job->payload[payload_at(c)] : NULL);
    if (c->air.outage && next.round % c->link->batch_rounds == 0)
        rlab_outage_meter_run(c->air.outage, &next, c->job->point, c->meter.ledger);
    if (decided->bytes && c->job->decided)
        memcpy(&c->job->decided[payload_at(c)], decided->at, decided->bytes);
    return RLAB_GO_ON;
}
