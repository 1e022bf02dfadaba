#include "proto/shapes.h"

#include "phy/link/matrices.h"

#include <math.h>

enum { ROW = sizeof(rlab_row), COMPLEX = 2 * sizeof(rlab_row), SLACK = 1 << 16 };

/* Bytes in each tile. */
typedef struct {
    size_t bytes[RLAB_ARRAYS];
    bool optional[RLAB_ARRAYS];
} shape;

typedef struct {
    shape request, reply;
} exchange;

static bool source_exchange(const rlab_link *link, const rlab_message *request, exchange *e)
{
    const bool sound = request->type == RLAB_SOUND;
    e->reply.bytes[RLAB_ARRAY_SAMPLES] =
        COMPLEX * link->source_antennas * (sound ? link->pilot_frame : link->first_frame);
    e->request.bytes[RLAB_ARRAY_PAYLOAD] = request->carries_data && !sound ? ROW * link->words : 0;
    return sound ? link->pilots > 0 : request->type == RLAB_SEND;
}

static bool relay_exchange(const rlab_link *link, size_t relay, const rlab_message *request, exchange *e)
{
    const size_t rx_count = rlab_link_rx_count(link, relay), type = request->type;
    const bool selective = link->forwarding == RLAB_SELECTIVE_DF;
    if (type == RLAB_TRAIN)
        e->request.bytes[RLAB_ARRAY_SAMPLES] = COMPLEX * rx_count * link->pilot_frame;
    if (type == (selective ? RLAB_HEAR : RLAB_FORWARD)) {
        e->request.bytes[RLAB_ARRAY_SAMPLES] = COMPLEX * rx_count * link->first_frame;
        if (link->forwarding != RLAB_AF && !link->ideal_first_hop && !link->pilots)
            e->request.bytes[RLAB_ARRAY_FIRST_GAINS] = COMPLEX * rx_count * link->source_antennas;
    }
    if (type == RLAB_HEAR && (request->round + 1) % link->coherence == 0)
        e->reply.bytes[RLAB_ARRAY_DECODED] = sizeof(rlab_mask);
    if (type == RLAB_FORWARD || type == RLAB_BEACON)
        e->reply.bytes[RLAB_ARRAY_SAMPLES] =
            (type == RLAB_BEACON ? link->beacon_frame : link->frame) * link->antennas[relay] * COMPLEX;
    return type == RLAB_FORWARD || (type == RLAB_HEAR && selective) ||
           ((type == RLAB_TRAIN || type == RLAB_BEACON) && link->pilots);
}

static bool destination_exchange(const rlab_link *link, const rlab_message *request, exchange *e)
{
    const size_t rx_count = link->destination_antennas, direct = link->direct_link ? COMPLEX * rx_count : 0;
    size_t *in = e->request.bytes;
    if (request->type == RLAB_TRAIN) {
        in[RLAB_ARRAY_SAMPLES] = COMPLEX * rx_count * rlab_link_pilot_samples(link);
        in[RLAB_ARRAY_DIRECT] = direct * link->pilot_frame;
        return link->pilots > 0;
    }
    if (!link->pilots) {
        in[RLAB_ARRAY_FIRST_GAINS] = rlab_link_shares_first_hop(link)
                                         ? COMPLEX * link->rx_offset[link->relays] * link->source_antennas
                                         : 0;
        in[RLAB_ARRAY_SECOND_GAINS] = COMPLEX * link->antenna_offset[link->relays] * rx_count;
        in[RLAB_ARRAY_DIRECT_GAINS] = direct * link->source_antennas;
        in[RLAB_ARRAY_DELAYS] = sizeof(float) * link->relays;
    }
    if (request->type == RLAB_PLAN) {
        e->reply.bytes[RLAB_ARRAY_FEEDBACK] = ROW * rlab_feedback_words(link);
        return rlab_link_feeds_back(link);
    }
    in[RLAB_ARRAY_SAMPLES] = COMPLEX * rx_count * link->period;
    in[RLAB_ARRAY_DIRECT] = direct * link->first_frame;
    e->reply.bytes[request->carries_data ? RLAB_ARRAY_PAYLOAD : RLAB_ARRAY_ERRORS] =
        ROW * (request->carries_data ? link->words : 1);
    e->reply.bytes[RLAB_ARRAY_FEEDBACK] = request->plan_next ? ROW * rlab_feedback_words(link) : 0;
    e->reply.optional[RLAB_ARRAY_FEEDBACK] = true;
    return request->type == RLAB_RECEIVE && (!request->plan_next || rlab_link_feeds_back(link));
}

static bool describe(const rlab_link *link, size_t node, const rlab_message *request, exchange *e)
{
    *e = (exchange){0};
    e->request.bytes[RLAB_ARRAY_FEEDBACK] = rlab_link_feeds_back(link) ? ROW * rlab_feedback_words(link) : 0;
    e->request.optional[RLAB_ARRAY_FEEDBACK] = true;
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

static bool fits(const shape *wanted, size_t tiles, const rlab_message *message, rlab_error *error)
{
    for (rlab_array array = 0; array < RLAB_ARRAYS; array++) {
        const size_t bytes = message->arrays[array].bytes;
        if (bytes != tiles * wanted->bytes[array] && (bytes || !wanted->optional[array]))
            return RLAB_REFUSE(error, "its '%s' has %zu bytes, and must have %zu", rlab_array_name(array),
                               bytes, tiles * wanted->bytes[array]);
    }
    return true;
}

bool rlab_request_check(const rlab_link *link, size_t node, const rlab_message *request, rlab_error *error)
{
    exchange e;
    if (!describe(link, node, request, &e))
        return RLAB_REFUSE(error, "this node takes no '%s' on this link", rlab_type_names[request->type]);
    if (!request->lanes || request->lanes > link->lanes || !(request->noise > 0 && request->noise < 1e30))
        return RLAB_REFUSE(error, "its lanes or noise are out of range");
    return fits(&e.request, rlab_tiles(request->lanes), request, error) &&
           (within(request->arrays[RLAB_ARRAY_DELAYS], 2 * RLAB_MAX_DELAY) ||
            RLAB_REFUSE(error, "a delay is out of range"));
}

bool rlab_reply_check(const rlab_link *link, size_t node, const rlab_message *request,
                      const rlab_message *reply, rlab_error *error)
{
    exchange e;
    describe(link, node, request, &e);
    if (reply->later_rounds > request->later_rounds)
        return RLAB_REFUSE(error, "it has more later rounds than were asked for");
    e.reply.bytes[RLAB_ARRAY_SAMPLES] *= 1 + reply->later_rounds;
    if (reply->bit_errors > request->lanes * link->bits || reply->codeword_errors > request->lanes)
        return RLAB_REFUSE(error, "it counts more errors than there were bits");
    return fits(&e.reply, rlab_tiles(request->lanes), reply, error) &&
           (within(reply->arrays[RLAB_ARRAY_SAMPLES], RLAB_LARGEST_SAMPLE) ||
            RLAB_REFUSE(error, "a sample is NaN, infinite or past %g", RLAB_LARGEST_SAMPLE));
}

size_t rlab_request_bytes(const rlab_link *link, size_t node, const rlab_message *request, rlab_array array)
{
    exchange e;
    describe(link, node, request, &e);
    return rlab_tiles(request->lanes) * e.request.bytes[array];
}

size_t rlab_reply_limit(const rlab_link *link)
{
    size_t antennas = link->source_antennas;
    for (size_t k = 0; k < link->relays; k++)
        antennas = RLAB_MAX(antennas, link->antennas[k]);
    const size_t samples =
        antennas * (link->first_frame + link->frame + link->pilot_frame + link->beacon_frame);
    return SLACK + RLAB_LATER_BYTES +
           rlab_tiles(link->lanes) * (COMPLEX * samples + ROW * (rlab_feedback_words(link) + link->words));
}
