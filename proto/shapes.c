#include "proto/shapes.h"

#include "phy/link/feedback.h"

#include <float.h>
#include <math.h>

enum { ROW = sizeof(rlab_row), COMPLEX = 2 * sizeof(rlab_row), SLACK = 1 << 16 };

/* Its square is still a float. */
static const float LARGEST_CHOICE = 1e15F;

static bool source_exchange(const rlab_link *link, const rlab_message *request, rlab_exchange *e)
{
    const bool sound = request->type == RLAB_SOUND;
    e->reply.bytes[RLAB_ARRAY_SAMPLES] =
        COMPLEX * link->source_antennas * (sound ? link->pilot_length : link->first_length);
    const size_t frames = link->framed ? 1 : 1 + request->later_rounds;
    e->request.bytes[RLAB_ARRAY_PAYLOAD] =
        request->carries_data && !sound ? frames * ROW * link->payload_words : 0;
    return sound ? link->pilots > 0 : request->type == RLAB_SEND;
}

/* Whether the request's last round is the last of a run of `period`. */
static bool ends(const rlab_message *request, size_t period)
{
    return (request->round + request->later_rounds + 1) % period == 0;
}

static bool relay_exchange(const rlab_link *link, size_t relay, const rlab_message *request, rlab_exchange *e)
{
    const size_t rx_count = rlab_link_rx_count(link, relay), type = request->type,
                 rounds = 1 + request->later_rounds;
    if (type == RLAB_TRAIN) {
        e->request.bytes[RLAB_ARRAY_SAMPLES] = COMPLEX * rx_count * link->pilot_length;
        e->reply.bytes[RLAB_ARRAY_FIRST_POWER] =
            rlab_link_reports_first_hop(link) ? ROW * link->source_antennas : 0;
        e->reply.optional[RLAB_ARRAY_FIRST_POWER] = true;
    }
    if (type == (link->ahead_rounds ? RLAB_HEAR : RLAB_FORWARD)) {
        e->request.bytes[RLAB_ARRAY_SAMPLES] = rounds * COMPLEX * rx_count * link->first_length;
        if (rlab_link_relays_use_gains(link) && !link->pilots)
            e->request.bytes[rlab_first_gains_array(link->first_taps)] =
                COMPLEX * rx_count * link->source_antennas * link->first_taps;
    }
    if (type == RLAB_HEAR && link->ahead_rounds && link->forwarding == RLAB_SELECTIVE_DF &&
        ends(request, link->ahead_rounds))
        e->reply.bytes[RLAB_ARRAY_DECODED] = sizeof(rlab_mask);
    e->reply.bytes[RLAB_ARRAY_SENDING] = type == RLAB_FORWARD && rounds == 1 ? sizeof(rlab_mask) : 0;
    e->reply.optional[RLAB_ARRAY_SENDING] = true;
    if (type == RLAB_FORWARD || type == RLAB_BEACON)
        e->reply.bytes[RLAB_ARRAY_SAMPLES] =
            (type == RLAB_BEACON ? link->beacon_length : rounds * link->length) * link->antennas[relay] *
            COMPLEX;
    return type == RLAB_FORWARD || (type == RLAB_HEAR && link->ahead_rounds) ||
           ((type == RLAB_TRAIN || type == RLAB_BEACON) && link->pilots);
}

/* What the destination knows of the channel: as it is told, or as it estimated it. */
static void add_channel(const rlab_link *link, rlab_shape *shape)
{
    const size_t rx_count = link->destination_antennas, sources = link->source_antennas;
    size_t *bytes = shape->bytes;
    bytes[rlab_first_gains_array(link->first_taps)] =
        rlab_link_shares_first_hop(link)
            ? COMPLEX * link->rx_offset[link->relays] * sources * link->first_taps
            : 0;
    bytes[RLAB_ARRAY_FIRST_POWER] = rlab_link_reports_first_hop(link) ? ROW * link->relays * sources : 0;
    bytes[rlab_second_gains_array(link->second_taps)] =
        COMPLEX * link->antenna_offset[link->relays] * rlab_link_second_gains(link);
    bytes[RLAB_ARRAY_DIRECT_GAINS] = link->direct_link ? COMPLEX * rx_count * sources : 0;
    bytes[link->pilots ? RLAB_ARRAY_LANE_DELAYS : RLAB_ARRAY_DELAYS] =
        (link->pilots ? ROW : sizeof(float)) * link->relays;
}

static void add_choices(const rlab_link *link, rlab_shape *shape)
{
    shape->bytes[RLAB_ARRAY_CHOSEN] = link->policy.select ? (size_t)ROW * RLAB_WORD_MATRICES : 0;
    shape->bytes[RLAB_ARRAY_MATRICES] = link->policy.matrices ? ROW * rlab_matrix_rows(link) : 0;
}

static void add_equations(const rlab_link *link, rlab_shape *shape)
{
    shape->bytes[RLAB_ARRAY_MATCHED] = ROW * link->carriers * link->coordinates;
    shape->bytes[RLAB_ARRAY_GRAM] = shape->bytes[RLAB_ARRAY_MATCHED] * link->coordinates;
}

static void add_decisions(const rlab_link *link, rlab_shape *shape)
{
    shape->bytes[RLAB_ARRAY_DECISIONS] = link->policy.detect ? ROW * link->carriers * link->coordinates : 0;
    shape->bytes[RLAB_ARRAY_SOFT] = link->policy.detect ? ROW * link->bits : 0;
    shape->optional[RLAB_ARRAY_DECISIONS] = shape->optional[RLAB_ARRAY_SOFT] = true;
}

static bool policy_exchange(const rlab_link *link, const rlab_message *request, rlab_exchange *e)
{
    const bool chooses = request->type == RLAB_CHOOSE;
    (chooses ? add_channel : add_equations)(link, &e->request);
    (chooses ? add_choices : add_decisions)(link, &e->reply);
    return chooses || request->type == RLAB_DETECT;
}

static bool receive_exchange(const rlab_link *link, const rlab_message *request, rlab_exchange *e)
{
    const size_t rx_count = link->destination_antennas, rounds = 1 + request->later_rounds;
    const size_t decided = link->framed ? ends(request, link->frame_rounds) : rounds;
    const bool counts = !request->carries_data && !request->hands_over;
    e->request.bytes[RLAB_ARRAY_SAMPLES] = rounds * COMPLEX * rx_count * link->period;
    e->request.bytes[RLAB_ARRAY_DIRECT] =
        link->direct_link ? rounds * COMPLEX * rx_count * link->first_length : 0;
    if (request->type == RLAB_REDUCE) {
        add_equations(link, &e->reply);
        return link->policy.detect;
    }
    if (rounds == 1)
        add_decisions(link, &e->request);
    e->reply.bytes[counts ? RLAB_ARRAY_ERRORS : RLAB_ARRAY_PAYLOAD] =
        decided * ROW * (counts ? 1 : link->payload_words);
    e->reply.bytes[RLAB_ARRAY_FEEDBACK] = request->plan_next ? ROW * rlab_feedback_words(link) : 0;
    e->reply.optional[RLAB_ARRAY_FEEDBACK] = true;
    return request->type == RLAB_RECEIVE && (!request->plan_next || rlab_link_feeds_back(link));
}

static bool destination_exchange(const rlab_link *link, const rlab_message *request, rlab_exchange *e)
{
    const size_t rx_count = link->destination_antennas;
    size_t *in = e->request.bytes;
    e->request.optional[RLAB_ARRAY_FIRST_POWER] = true;
    if (request->type == RLAB_TRAIN) {
        in[RLAB_ARRAY_SAMPLES] = COMPLEX * rx_count * rlab_link_pilot_samples(link);
        in[RLAB_ARRAY_DIRECT] = link->direct_link ? COMPLEX * rx_count * link->pilot_length : 0;
        in[RLAB_ARRAY_FIRST_POWER] =
            rlab_link_reports_first_hop(link) ? ROW * link->relays * link->source_antennas : 0;
        return link->pilots > 0;
    }
    if (request->type == RLAB_VIEW) {
        add_channel(link, &e->reply);
        return link->pilots && rlab_link_policy_plans(link);
    }
    if (!link->pilots)
        add_channel(link, &e->request);
    if (request->type != RLAB_PLAN)
        return receive_exchange(link, request, e);
    add_choices(link, &e->request);
    e->request.optional[RLAB_ARRAY_CHOSEN] = e->request.optional[RLAB_ARRAY_MATRICES] = true;
    e->reply.bytes[RLAB_ARRAY_FEEDBACK] = ROW * rlab_feedback_words(link);
    return rlab_link_feeds_back(link);
}

bool rlab_exchange_describe(const rlab_link *link, size_t node, const rlab_message *request, rlab_exchange *e)
{
    *e = (rlab_exchange){0};
    e->request.bytes[RLAB_ARRAY_FEEDBACK] = rlab_link_feeds_back(link) ? ROW * rlab_feedback_words(link) : 0;
    e->request.optional[RLAB_ARRAY_FEEDBACK] = true;
    if (node == RLAB_POLICY)
        return policy_exchange(link, request, e);
    if (node >= RLAB_FIRST_RELAY)
        return relay_exchange(link, node - RLAB_FIRST_RELAY, request, e);
    return (node == RLAB_SOURCE ? source_exchange : destination_exchange)(link, request, e);
}

static bool within(rlab_blob blob, float largest)
{
    const float *values = blob.at;
    unsigned good = 1;
    for (size_t i = 0; i < blob.bytes / sizeof *values; i++)
        good &= fabsf(values[i]) <= largest;
    return good;
}

static bool fits(const rlab_shape *wanted, size_t tiles, const rlab_message *message, rlab_error *error)
{
    for (rlab_array array = 0; array < RLAB_ARRAYS; array++) {
        const size_t bytes = message->arrays[array].bytes;
        if (bytes != tiles * wanted->bytes[array] && (bytes || !wanted->optional[array]))
            return RLAB_REFUSE(error, "its '%s' has %zu bytes, and must have %zu", rlab_array_name(array),
                               bytes, tiles * wanted->bytes[array]);
    }
    return true;
}

/* A stretch stays within its block and its frame, and its reply within a bound. */
static bool stretch_fits(const rlab_link *link, const rlab_message *request, const rlab_shape *reply)
{
    const size_t period = link->framed ? RLAB_MIN(link->frame_rounds, link->coherence) : link->coherence;
    const size_t later = request->later_rounds, bytes = reply->bytes[RLAB_ARRAY_SAMPLES] +
                                                        reply->bytes[RLAB_ARRAY_ERRORS] +
                                                        reply->bytes[RLAB_ARRAY_PAYLOAD];
    if (!later || request->type == RLAB_SEND)
        return !link->framed || !request->carries_data ||
               request->round % link->frame_rounds + later < link->frame_rounds;
    const bool repeats = !link->framed || request->type == RLAB_FORWARD;
    return (request->type == RLAB_HEAR || request->type == RLAB_FORWARD || request->type == RLAB_RECEIVE) &&
           request->round % period + later < period &&
           (!repeats || rlab_tiles(request->lanes) * (bytes / (1 + later)) * later <= RLAB_STRETCH_BYTES);
}

bool rlab_request_check(const rlab_link *link, size_t node, const rlab_message *request, rlab_error *error)
{
    rlab_exchange e;
    if (!rlab_exchange_describe(link, node, request, &e))
        return RLAB_REFUSE(error, "this node takes no '%s' on this link", rlab_type_names[request->type]);
    if (!request->lanes || request->lanes > link->lanes || !(request->noise > 0 && request->noise < 1e30))
        return RLAB_REFUSE(error, "its lanes or noise are out of range");
    if (!stretch_fits(link, request, &e.reply))
        return RLAB_REFUSE(error, "its later_rounds are out of range");
    return fits(&e.request, rlab_tiles(request->lanes), request, error) &&
           (within(request->arrays[RLAB_ARRAY_DELAYS], 2 * RLAB_MAX_DELAY) ||
            RLAB_REFUSE(error, "a delay is out of range"));
}

static bool names_what_exists(const rlab_link *link, const rlab_message *request, const rlab_message *reply,
                              rlab_error *error)
{
    const struct {
        const char *what;
        size_t count;
    } words[RLAB_WORD_MATRICES] = {{"relay", link->relays}, {"source antenna", link->source_antennas}};
    for (size_t lane = 0; reply->arrays[RLAB_ARRAY_CHOSEN].bytes && lane < request->lanes; lane++) {
        const rlab_words *chosen =
            rlab_message_tile(reply, RLAB_ARRAY_CHOSEN, lane / RLAB_TILE, RLAB_WORD_MATRICES);
        for (size_t word = 0; word < RLAB_WORD_MATRICES; word++) {
            const uint32_t index = chosen[word].lane[lane % RLAB_TILE];
            if (index >= words[word].count && index != RLAB_NOTHING)
                return RLAB_REFUSE(error, "it chose %s %u in lane %zu, and must choose from 0 to %zu",
                                   words[word].what, index, lane, words[word].count - 1);
        }
    }
    return true;
}

static bool policy_reply_check(const rlab_link *link, const rlab_message *request, const rlab_message *reply,
                               rlab_error *error)
{
    static const rlab_array numbers[] = {RLAB_ARRAY_MATRICES, RLAB_ARRAY_DECISIONS, RLAB_ARRAY_SOFT};
    for (size_t i = 0; i < RLAB_COUNT(numbers); i++)
        if (!within(reply->arrays[numbers[i]], LARGEST_CHOICE))
            return RLAB_REFUSE(error, "its '%s' must be finite, and at most %g in size",
                               rlab_array_name(numbers[i]), LARGEST_CHOICE);
    if (request->type == RLAB_DETECT &&
        !reply->arrays[RLAB_ARRAY_DECISIONS].bytes == !reply->arrays[RLAB_ARRAY_SOFT].bytes)
        return RLAB_REFUSE(error, "it must reply with either 'decisions' or 'soft'");
    return names_what_exists(link, request, reply, error);
}

bool rlab_reply_check(const rlab_link *link, size_t node, const rlab_message *request,
                      const rlab_message *reply, rlab_error *error)
{
    rlab_exchange e;
    if (request->type == RLAB_LINK) /* proto/packets.h checks its body */
        return true;
    rlab_exchange_describe(link, node, request, &e);
    if (reply->later_rounds > request->later_rounds)
        return RLAB_REFUSE(error, "it has more later rounds than were asked for");
    if (node == RLAB_SOURCE)
        e.reply.bytes[RLAB_ARRAY_SAMPLES] *= 1 + reply->later_rounds;
    const size_t words = request->lanes * (link->framed ? 1 : 1 + request->later_rounds);
    if (reply->bit_errors > words * link->payload_bits || reply->codeword_errors > words ||
        reply->raw_errors > words * link->frame_rounds * link->bits)
        return RLAB_REFUSE(error, "it counts more errors than there were bits");
    if (!(reply->relayed_noise >= 0 && reply->relayed_noise < 1e30))
        return RLAB_REFUSE(error, "its relayed_noise is out of range");
    return fits(&e.reply, rlab_tiles(request->lanes), reply, error) &&
           (node != RLAB_POLICY || policy_reply_check(link, request, reply, error)) &&
           ((within(reply->arrays[RLAB_ARRAY_SAMPLES], RLAB_LARGEST_SAMPLE) &&
             within(reply->arrays[RLAB_ARRAY_FIRST_POWER], FLT_MAX)) ||
            RLAB_REFUSE(error, "a sample is NaN, infinite or past %g", RLAB_LARGEST_SAMPLE));
}

size_t rlab_longest_stretch(const rlab_link *link, size_t tiles)
{
    size_t antennas = RLAB_MAX(link->source_antennas, link->destination_antennas);
    for (size_t k = 0; k < link->relays; k++)
        antennas = RLAB_MAX(antennas, link->antennas[k]);
    const size_t bytes =
        tiles * RLAB_MAX(COMPLEX * antennas * RLAB_MAX(link->first_length, link->period), ROW * link->words);
    return RLAB_MIN(link->coherence, 1 + rlab_link_stretch_bytes(link) / bytes);
}

size_t rlab_reply_limit(const rlab_link *link)
{
    size_t antennas = link->source_antennas;
    for (size_t k = 0; k < link->relays; k++)
        antennas = RLAB_MAX(antennas, link->antennas[k]);
    size_t bytes =
        COMPLEX * antennas * (link->first_length + link->length + link->pilot_length + link->beacon_length) +
        ROW * (rlab_feedback_words(link) + link->payload_words);
    rlab_shape for_policy = {0};
    if (rlab_link_policy_plans(link))
        add_channel(link, &for_policy);
    if (link->policy.detect)
        add_equations(link, &for_policy);
    add_decisions(link, &for_policy);
    for (rlab_array array = 0; array < RLAB_ARRAYS; array++)
        bytes += for_policy.bytes[array];
    return SLACK + rlab_link_stretch_bytes(link) + rlab_tiles(link->lanes) * bytes;
}
