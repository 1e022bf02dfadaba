#include "emulator/traffic/carrier.h"

#include "base/process.h"

#include <math.h>
#include <string.h>

/* A queue is held by the intake, in a message and by its end, which keeps it twice over as it shrinks. */
static double needed_mb(const rlab_carrier *c)
{
    const rlab_link_terms *terms = &c->layout.terms;
    const double windows = (double)terms->window * (double)(terms->segment_bytes + sizeof(rlab_sent_segment));
    const double convoy = (double)c->layout.batches * (double)c->layout.batch_words * sizeof(rlab_words);
    const double ways = c->scenario->traffic.live ? 2 : 1;
    return (2 * convoy + 2.0 * RLAB_TICKETS * sizeof(rlab_ticket) +
            ways * (3 * windows + 4 * (double)terms->queue_bytes)) /
           (1 << 20);
}

bool rlab_carrier_open(rlab_carrier *carrier, const rlab_scenario *scenario, rlab_driver *driver,
                       bool for_file, rlab_error *error)
{
    rlab_carrier *c = carrier;
    const rlab_link_terms *terms = &c->layout.terms;
    c->scenario = scenario;
    c->driver = driver;
    c->layout = rlab_segment_layout_of(scenario, for_file);
    if (scenario->memory_mb + needed_mb(c) > (double)scenario->max_memory_mb)
        return RLAB_REFUSE(error,
                           "with its link layer the run needs about %.0f MiB, and max_memory_mb is %zu; use "
                           "fewer lanes, shorter blocks or a smaller traffic.queue_bytes, or raise it",
                           ceil(scenario->memory_mb + needed_mb(c)), scenario->max_memory_mb);
    c->ends[RLAB_SOURCE].hosted.is_source = true;
    rlab_intake_start(&c->ends[RLAB_SOURCE].intake, terms, &c->books, &c->books.forward, &c->arena);
    rlab_intake_start(&c->ends[RLAB_DESTINATION].intake, terms, &c->books, &c->books.reverse, &c->arena);
    rlab_backchannel_start(&c->backchannel, scenario, terms, &c->arena);
    c->payload = RLAB_TAKE(&c->arena, rlab_words, c->layout.batches * c->layout.batch_words);
    c->decided = RLAB_TAKE(&c->arena, rlab_words, c->layout.batches * c->layout.batch_words);
    c->heard = rlab_arena_take(&c->arena, terms->slots, terms->segment_bytes);
    return !c->arena.failed || RLAB_NO_MEMORY(error);
}

void rlab_carrier_close(rlab_carrier *carrier)
{
    for (size_t node = 0; node < RLAB_COUNT(carrier->ends); node++) {
        rlab_link_end_close(&carrier->ends[node].hosted);
        rlab_text_free(&carrier->ends[node].intake.waiting);
    }
    rlab_backchannel_free(&carrier->backchannel);
    rlab_books_free(&carrier->books);
    rlab_text_free(&carrier->sent);
    rlab_text_free(&carrier->body);
    rlab_inbox_free(&carrier->inbox);
    rlab_arena_free(&carrier->arena);
}

bool rlab_carrier_meet(rlab_carrier *carrier, rlab_point *point, rlab_error *error)
{
    rlab_driver *driver = carrier->driver;
    rlab_end_state states[RLAB_COUNT(carrier->ends)] = {0};
    rlab_outcome outcome = driver->meet_ends ? RLAB_REDO_BLOCK : RLAB_GO_ON;
    while (outcome == RLAB_REDO_BLOCK && !rlab_interrupted())
        outcome = driver->meet_ends(driver, point, states, error);
    if (outcome == RLAB_REDO_BLOCK)
        rlab_error_set(error, RLAB_EXIT_INTERRUPTED, "interrupted");
    for (size_t node = 0; node < RLAB_COUNT(states); node++) {
        carrier->ends[node].state = states[node];
        carrier->ends[node].state.losses += point->end_crashes[node];
    }
    return outcome == RLAB_GO_ON;
}

/* The meter's view: which of the segments that were sent came through as they were. */
static rlab_blob hear_convoy(rlab_carrier *c)
{
    const size_t bytes = c->layout.terms.segment_bytes;
    c->intact = 0;
    if (c->cancelled)
        return (rlab_blob){0};
    rlab_segments_gather(&c->layout, c->decided, c->heard);
    for (size_t at = 0; at < c->sent.count; at += bytes)
        c->intact += memcmp(c->sent.at + at, c->heard + at, bytes) == 0;
    return (rlab_blob){c->heard, c->layout.terms.slots * bytes};
}

/* An end that starts anew is told where the other stands, as when a station joins again. What was on its way
 * to or from its old self is lost. */
static void reintroduce(rlab_carrier *c, const rlab_link_step *step, rlab_link_request *request)
{
    const rlab_carried_end *other = &c->ends[rlab_other_end(step->node)];
    request->fresh = true;
    request->first_segment = other->oldest;
    request->first_packet =
        (step->doubtful ? other->intake.uncut : other->intake.oldest) & RLAB_PACKET_NUMBERS;
    rlab_backchannel_clear(&c->backchannel);
    if (step->node == RLAB_SOURCE)
        request->segments = request->acks = (rlab_blob){0};
}

static rlab_outcome ask_end(rlab_carrier *c, const rlab_link_request *request, rlab_link_step *step,
                            rlab_error *error)
{
    rlab_carried_end *end = &c->ends[step->node];
    if (!end->state.has_link_layer)
        return rlab_link_end_step(&end->hosted, request, &step->reply, error) ? RLAB_GO_ON : RLAB_GIVE_UP;
    rlab_link_request_encode(&c->body, request);
    if (c->body.failed) {
        (void)RLAB_NO_MEMORY(error);
        return RLAB_GIVE_UP;
    }
    rlab_blob body = rlab_text_blob(&c->body);
    const rlab_outcome outcome = c->driver->ask_end(c->driver, step->node, &body, error);
    if (outcome != RLAB_GO_ON ||
        rlab_link_reply_decode(body, &request->terms, &step->reply, &c->inbox, error))
        return outcome;
    rlab_error_prefix(error, "the %s's reply to `link` is wrong: ", rlab_node_name(step->node).text);
    error->code = RLAB_EXIT_FAILURE;
    return RLAB_GIVE_UP;
}

bool rlab_carrier_ask(rlab_carrier *carrier, rlab_point *point, rlab_link_step *step, rlab_error *error)
{
    rlab_carrier *c = carrier;
    rlab_carried_end *end = &c->ends[step->node];
    rlab_link_request request = {c->layout.terms, c->step / 2, .peer_fresh = end->peer_fresh};
    if (step->node == RLAB_SOURCE) {
        const rlab_parcel *parcel = rlab_backchannel_hear(&c->backchannel, point, request.convoy);
        request.segments = rlab_text_blob(&parcel->segments);
        request.acks = rlab_text_blob(&parcel->acks);
    } else {
        request.segments = hear_convoy(c);
    }
    for (;;) {
        if (end->intake.waiting.failed)
            return RLAB_NO_MEMORY(error);
        step->fresh = step->fresh || request.convoy == 0 || end->state.losses != end->losses;
        if (step->fresh)
            reintroduce(c, step, &request);
        request.packets = rlab_text_blob(&end->intake.waiting);
        step->handed = request.packets.bytes;
        const rlab_outcome outcome = ask_end(c, &request, step, error);
        if (outcome != RLAB_REDO_BLOCK)
            return outcome == RLAB_GO_ON;
        step->doubtful = step->doubtful || end->state.has_tun;
        if (!rlab_carrier_meet(c, point, error))
            return false;
    }
}

bool rlab_carrier_pass(rlab_carrier *carrier, const rlab_point *point, const rlab_link_step *step,
                       uint64_t time)
{
    rlab_carrier *c = carrier;
    const rlab_link_reply *reply = &step->reply;
    rlab_carried_end *end = &c->ends[step->node], *other = &c->ends[rlab_other_end(step->node)];
    const size_t convoy = c->step / 2;
    if (!rlab_books_advance(&c->books, point, &c->scenario->link, time))
        return false;
    if (step->fresh && convoy) {
        const rlab_fate cause = step->node == RLAB_SOURCE ? RLAB_DROP_SOURCE : RLAB_DROP_DESTINATION;
        rlab_intake_blame(&end->intake, cause, true);
        rlab_intake_blame(&other->intake, cause, false);
        other->peer_fresh = true;
    }
    end->losses = end->state.losses;
    end->peer_fresh = false;
    end->oldest = reply->oldest;
    end->busy = reply->busy;
    rlab_intake_hand_over(&end->intake, step->handed, reply, convoy);
    other->intake.way->accepted += reply->accepted;
    other->intake.damaged += reply->damaged;
    if (step->node == RLAB_DESTINATION) {
        c->books.corrupted += c->sent.count / c->layout.terms.segment_bytes - c->intact;
        c->books.ack_bits += 8 * reply->acks.bytes;
        return rlab_backchannel_send(&c->backchannel, point, convoy, reply);
    }
    c->sent.count = 0;
    rlab_text_add(&c->sent, reply->segments.at, reply->segments.bytes);
    rlab_segments_place(&c->layout, reply->segments, c->payload);
    return !c->sent.failed;
}

void rlab_carrier_move_on(rlab_carrier *carrier)
{
    const size_t convoy = carrier->step / 2;
    if (carrier->step++ % 2 == RLAB_SOURCE)
        return;
    for (size_t node = 0; node < RLAB_COUNT(carrier->ends); node++)
        rlab_intake_expire(&carrier->ends[node].intake, convoy, rlab_carrier_is_quiet(carrier));
}

bool rlab_carrier_is_quiet(const rlab_carrier *carrier)
{
    const rlab_carried_end *source = &carrier->ends[RLAB_SOURCE],
                           *destination = &carrier->ends[RLAB_DESTINATION];
    return carrier->step && !source->busy && !source->peer_fresh && !destination->busy &&
           rlab_backchannel_is_empty(&carrier->backchannel);
}
