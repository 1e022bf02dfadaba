#include "emulator/net/roster.h"

#include "base/log.h"
#include "emulator/engine/nodes.h"
#include "emulator/net/admission.h"
#include "proto/features.h"
#include "proto/keys.h"
#include "proto/shapes.h"
#include "proto/welcome.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MOST_AT_ONCE = 256, UNASKED_A_SECOND = 500, UNASKED_BURST = 1000 };
static const double PING_SECONDS = 0.02, REMIND_SECONDS = 5, REFUSE_SECONDS = 0.5, LONGEST_TICK = 0.25;

static void drop(rlab_roster *roster, size_t node, const char *cause)
{
    roster->dropped++;
    if (roster->dropped <= 20 || (roster->dropped & (roster->dropped - 1)) == 0)
        rlab_log("dropped a message from %s (%zu so far): %s",
                 node == RLAB_UNSET ? "a peer with no slot" : rlab_node_name(node).text, roster->dropped,
                 cause);
}

/* Nothing more from this connection is read. */
static void cut_off(rlab_roster *roster, size_t node, const rlab_route *route, const char *cause)
{
    char words[sizeof(rlab_error) + 16];
    snprintf(words, sizeof words, "cut off: %s", cause);
    drop(roster, node, cause);
    rlab_roster_tell(roster, route, RLAB_REFUSED, words);
    if (node == RLAB_UNSET)
        rlab_log("a peer with no slot was %s", words);
    else
        rlab_roster_lose(roster, node, words);
    rlab_guest *guest = rlab_roster_guest(roster, route);
    snprintf(guest->ban, sizeof guest->ban, "%.*s", (int)sizeof guest->ban - 1, words);
    guest->reminded = rlab_now();
}

static bool floods(rlab_allowance *allowance)
{
    const double now = rlab_now();
    allowance->spent = fmax(0, allowance->spent - (now - allowance->at) * UNASKED_A_SECOND) + 1;
    allowance->at = now;
    return allowance->spent > UNASKED_BURST;
}

/* The reply of an earlier holder may still be in use, so the seat's inbox is left alone. */
static void take_ready(rlab_roster *roster, rlab_seat *seat)
{
    rlab_socket_widen(roster->socket);
    seat->state = RLAB_SEATED;
    seat->ever_seated = true;
    seat->ever_own = seat->ever_own || !seat->stock;
    seat->ever_counted = seat->ever_counted || (!seat->stock && !(seat->lacks & RLAB_CAN_COUNT));
    seat->awaited = false;
    seat->abandoned = 0;
    roster->hurried = true;
}

static void take_reply(rlab_roster *roster, size_t node, const rlab_message *reply)
{
    rlab_seat *seat = &roster->seats[node];
    rlab_error error;
    if (!rlab_reply_check(&roster->scenario->link, node, &seat->request, reply, &error)) {
        /* Going on without it would pass the built-in rule's numbers off as the policy's. */
        if (node == RLAB_POLICY) {
            roster->failed = true;
            (void)RLAB_FAIL(&roster->failure, "the policy's reply to '%s' is wrong: %s",
                            rlab_type_names[seat->request.type], error.text);
        }
        cut_off(roster, node, &seat->route, error.text);
        return;
    }
    /* The reply's arrays are in the inbox that it was decoded into, which the seat now keeps. */
    const rlab_inbox inbox = seat->inbox;
    seat->inbox = roster->inbox;
    roster->inbox = inbox;
    seat->reply = *reply;
    seat->awaited = false;
}

/* The run goes on without a relay, but cannot begin if the scenario's own command declines the link. */
static void take_failure(rlab_roster *roster, size_t node, const char *text)
{
    const bool relay = rlab_node_role(node) == RLAB_ROLE_RELAY;
    if (!relay || (!roster->seats[node].ever_seated && rlab_node_program(roster->scenario, node)->command)) {
        roster->failed = true;
        rlab_error_set(&roster->failure, RLAB_EXIT_FAILURE, "%s%s failed: %s", relay ? "" : "the ",
                       rlab_node_name(node).text, text);
    }
    rlab_roster_lose(roster, node, *text ? text : "it failed");
}

static void hear_member(rlab_roster *roster, size_t node, const rlab_delivery *delivery,
                        const rlab_message *message)
{
    rlab_seat *seat = &roster->seats[node];
    const bool current = seat->awaited && message->id == seat->request.id;
    if (message->type == RLAB_BUSY) {
        seat->silence = current ? 0 : seat->silence;
    } else if (message->type == RLAB_BYE) {
        rlab_roster_lose(roster, node, "it left");
    } else if (message->type == RLAB_FAILED) {
        take_failure(roster, node, message->text);
    } else if (message->type == RLAB_HELLO && message->instance != seat->instance) {
        rlab_roster_lose(roster, node, "it restarted");
        rlab_roster_admit(roster, delivery, message, rlab_roster_guest(roster, &delivery->route));
    } else if (message->type == RLAB_HELLO) {
        rlab_roster_tell(roster, &seat->route, RLAB_WAIT, roster->news);
    } else if (message->type != RLAB_REPLY || !seat->abandoned || message->id > seat->abandoned) {
        drop(roster, node, "it answers no open request");
    }
}

static void hear_control(rlab_roster *roster, const rlab_delivery *delivery, const rlab_message *message)
{
    size_t slot = 0;
    rlab_text answer = {0};
    const bool allowed = !delivery->user || rlab_key_role(delivery->user, &slot) == RLAB_ROLE_CONTROL;
    const bool done = allowed && roster->control(roster->context, message, &answer);
    rlab_roster_send(
        roster, &delivery->route,
        &(rlab_message){.type = done ? RLAB_STATUS : RLAB_REFUSED,
                        .id = message->id,
                        .text = allowed ? answer.at : "only the control key may control the run"});
    rlab_text_free(&answer);
}

static void hear_guest(rlab_roster *roster, rlab_guest *guest, const rlab_delivery *delivery,
                       const rlab_message *message)
{
    if (message->type == RLAB_HELLO) {
        rlab_roster_admit(roster, delivery, message, guest);
    } else if (message->type == RLAB_CONTROL) {
        hear_control(roster, delivery, message);
    } else if (message->type == RLAB_BYE) {
        guest->spare = false;
    } else if (message->type != RLAB_BUSY) {
        drop(roster, RLAB_UNSET,
             guest->spare ? "it came after its node was lost" : "only a node with a slot may send its type");
        rlab_roster_tell(roster, &delivery->route, RLAB_REJOIN, NULL);
    }
}

/* A peer can choose its own routing id, and so arrive on the route of a holder that has just gone. */
static size_t seat_of_sender(rlab_roster *roster, const rlab_delivery *delivery)
{
    const size_t node = rlab_roster_seat_of(roster, &delivery->route);
    if (node == RLAB_UNSET || rlab_seat_has_user(&roster->seats[node], delivery))
        return node;
    rlab_roster_lose(roster, node, "its connection closed");
    return RLAB_UNSET;
}

/* A banned peer that still speaks is told again why it gets nowhere. Its queue may have been too full for the
 * first refusal, or it may be a new process with the old routing id. */
static void shun(rlab_roster *roster, rlab_guest *guest)
{
    guest->allowance.at = rlab_now();
    if (guest->allowance.at - guest->reminded >= REFUSE_SECONDS) {
        guest->reminded = guest->allowance.at;
        rlab_roster_tell(roster, &guest->route, RLAB_REFUSED, guest->ban);
    }
    roster->dropped++;
}

static void hear(rlab_roster *roster, const rlab_delivery *delivery)
{
    const size_t node = seat_of_sender(roster, delivery);
    rlab_seat *seat = node == RLAB_UNSET ? NULL : &roster->seats[node];
    rlab_guest *guest = seat ? NULL : rlab_roster_guest(roster, &delivery->route);
    rlab_message message = {0};
    rlab_error error;
    const bool banned = guest && *guest->ban;
    const bool valid = !banned && !delivery->problem &&
                       rlab_message_decode(delivery->bytes, &message, &roster->inbox, &error);
    const bool current = valid && seat && seat->awaited && message.id == seat->request.id;
    if (roster->trace.file)
        rlab_wiretap_note(&roster->trace, node, true, valid ? &message : NULL, delivery->bytes.bytes);
    if (banned) {
        shun(roster, guest);
    } else if (current && seat->state == RLAB_JOINING && message.type == RLAB_READY) {
        take_ready(roster, seat);
    } else if (current && seat->state == RLAB_SEATED && message.type == RLAB_REPLY) {
        take_reply(roster, node, &message);
    } else if (valid && seat && seat->state == RLAB_SEATED && message.type == RLAB_PACKETS &&
               roster->take_packets && roster->take_packets(roster->context, node, &message)) {
        rlab_roster_tell(roster, &seat->route, RLAB_PACKETS, NULL); /* it may send the next */
    } else if (floods(guest ? &guest->allowance : &roster->seats[node].allowance)) {
        cut_off(roster, node, &delivery->route, "it floods the emulator");
    } else if (!valid) {
        drop(roster, node, delivery->problem ? delivery->problem : error.text);
        if (guest && message.version && message.version != RLAB_PROTOCOL_VERSION)
            rlab_roster_tell(roster, &delivery->route, RLAB_REFUSED, error.text);
    } else if (!guest) {
        hear_member(roster, node, delivery, &message);
    } else {
        hear_guest(roster, guest, delivery, &message);
    }
}

static void count_time(rlab_roster *roster, size_t node, double seconds)
{
    rlab_seat *seat = &roster->seats[node];
    const double deadline =
        fmax(roster->scenario->network.deadline, seat->state == RLAB_JOINING ? RLAB_SHORTEST_JOIN : 0);
    const double before = seat->waited;
    char cause[128];
    seat->silence += seconds;
    seat->waited += seconds;
    if (floor(seat->waited / REMIND_SECONDS) > floor(before / REMIND_SECONDS))
        rlab_note("waiting for %s, which has been at one request for %.0f s", rlab_node_name(node).text,
                  seat->waited);
    if (seat->silence >= deadline) {
        snprintf(cause, sizeof cause, "it missed its deadline of %g s", deadline);
        rlab_roster_lose(roster, node, cause);
    } else if (seat->waited - seat->silence >= roster->scenario->network.work && seat->waited >= deadline) {
        snprintf(cause, sizeof cause, "it was busy for longer than network.work, %g s",
                 roster->scenario->network.work);
        cut_off(roster, node, &seat->route, cause);
    } else if (seat->waited >= 2 * seat->pinged + PING_SECONDS) {
        /* Only a send shows that a connection has closed. */
        seat->pinged = seat->waited;
        if (rlab_roster_send(roster, &seat->route, &(rlab_message){.type = RLAB_PING}) == RLAB_PEER_GONE)
            rlab_roster_lose(roster, node, "its connection closed");
    }
}

void rlab_roster_attend(rlab_roster *roster, double seconds)
{
    const double start = rlab_now();
    rlab_delivery delivery;
    size_t heard = 0;
    for (bool waited = seconds == 0; heard < MOST_AT_ONCE;) {
        if (rlab_socket_receive(roster->socket, &delivery)) {
            hear(roster, &delivery);
            const size_t node = rlab_roster_seat_of(roster, &delivery.route);
            if (node != RLAB_UNSET)
                rlab_socket_keep_sender(roster->socket, node);
            heard++;
        } else if (heard || waited) {
            break;
        } else {
            rlab_wiretap_flush(&roster->trace);
            rlab_socket_wait(roster->socket, seconds);
            waited = true;
        }
    }
    /* Time for which the emulator itself was held up is not the nodes' fault. */
    const double spent = fmin(rlab_now() - start, fmin(LONGEST_TICK, 2 * seconds));
    for (size_t node = 0; node < roster->nodes; node++)
        if (roster->seats[node].awaited)
            count_time(roster, node, spent);
}

void rlab_roster_ask(rlab_roster *roster, size_t node, const rlab_message *request)
{
    rlab_seat *seat = &roster->seats[node];
    if (seat->state != RLAB_SEATED || seat->died)
        return;
    seat->abandoned = seat->awaited ? seat->request.id : seat->abandoned;
    seat->request = *request;
    seat->request.id = ++roster->last_id;
    seat->awaited = true;
    seat->silence = seat->waited = seat->pinged = 0;
    const rlab_sending sending = rlab_roster_send(roster, &seat->route, &seat->request);
    if (sending != RLAB_SENT)
        rlab_roster_lose(roster, node,
                         sending == RLAB_PEER_GONE ? "its connection closed"
                                                   : "it does not read its messages");
}

void rlab_roster_dismiss(rlab_roster *roster)
{
    for (size_t node = 0; node < roster->nodes; node++) {
        if (roster->seats[node].state != RLAB_VACANT)
            rlab_roster_tell(roster, &roster->seats[node].route, RLAB_BYE, NULL);
        rlab_inbox_free(&roster->seats[node].inbox);
    }
    for (const rlab_guest *guest = roster->guests; guest < roster->guests + RLAB_MAX_GUESTS; guest++)
        if (guest->spare)
            rlab_roster_tell(roster, &guest->route, RLAB_BYE, NULL);
    rlab_inbox_free(&roster->inbox);
}
