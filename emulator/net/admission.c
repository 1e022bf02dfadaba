#include "emulator/net/admission.h"

#include "base/log.h"
#include "emulator/engine/nodes.h"
#include "proto/features.h"
#include "proto/keys.h"
#include "proto/welcome.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

/* A holder whose connection has closed is lost at once; any other keeps its seat until it misses a deadline.
 */
static bool is_free(rlab_roster *roster, size_t node)
{
    rlab_seat *seat = &roster->seats[node];
    if (seat->state != RLAB_VACANT &&
        rlab_roster_send(roster, &seat->route, &(rlab_message){.type = RLAB_PING}) == RLAB_PEER_GONE)
        rlab_roster_lose(roster, node, "its connection closed");
    return seat->state == RLAB_VACANT;
}

typedef enum { EXTERNAL, COMMANDED, STOCK, SEAT_KINDS } seat_kind;

static seat_kind kind_of(const rlab_relay_setup *relay)
{
    return relay->program.external ? EXTERNAL : relay->program.command ? COMMANDED : STOCK;
}

/* relaylab's own relays leave the other slots alone. Any other relay tries the external ones first, since a
 * command that has yet to start will ask for its slot by number. */
static size_t find_relay_seat(rlab_roster *roster, bool stock)
{
    for (seat_kind kind = stock ? STOCK : EXTERNAL; kind < SEAT_KINDS; kind++)
        for (size_t k = 0; k < roster->scenario->relays.count; k++)
            if (kind_of(&roster->scenario->relays.at[k]) == kind && is_free(roster, RLAB_FIRST_RELAY + k))
                return RLAB_FIRST_RELAY + k;
    return RLAB_UNSET;
}

static bool slots_are_kept(const rlab_roster *roster)
{
    static const double GRACE_SECONDS = 5;
    return rlab_now() - roster->first_preference < GRACE_SECONDS;
}

/* A relay with a preference takes that slot if it can. At first it takes no other, whose own relay may be on
 * its way. */
static size_t find_preferred_seat(rlab_roster *roster, const rlab_message *hello)
{
    const size_t k = hello->prefers - 1;
    roster->first_preference = roster->first_preference > 0 ? roster->first_preference : rlab_now();
    if (k < roster->scenario->relays.count && kind_of(&roster->scenario->relays.at[k]) == STOCK &&
        is_free(roster, RLAB_FIRST_RELAY + k))
        return RLAB_FIRST_RELAY + k;
    return slots_are_kept(roster) ? RLAB_UNSET : find_relay_seat(roster, hello->stock);
}

static size_t find_seat(rlab_roster *roster, const rlab_delivery *delivery, const rlab_message *hello,
                        size_t slot)
{
    const size_t named = hello->role == RLAB_ROLE_SOURCE        ? RLAB_SOURCE
                         : hello->role == RLAB_ROLE_DESTINATION ? RLAB_DESTINATION
                         : hello->role == RLAB_ROLE_POLICY      ? RLAB_POLICY
                         : slot                                 ? RLAB_FIRST_RELAY + slot - 1
                                                                : RLAB_UNSET;
    /* The same process on a new connection proves it by its instance, which only it and the emulator know. */
    for (size_t node = 0; hello->instance && node < roster->nodes; node++) {
        const bool may = named == RLAB_UNSET ? rlab_node_role(node) == RLAB_ROLE_RELAY : node == named;
        if (may && roster->seats[node].instance == hello->instance &&
            rlab_seat_has_user(&roster->seats[node], delivery)) {
            rlab_roster_lose(roster, node, "it came back on a new connection");
            return node;
        }
    }
    if (named == RLAB_UNSET)
        return hello->prefers ? find_preferred_seat(roster, hello) : find_relay_seat(roster, hello->stock);
    return is_free(roster, named) ? named : RLAB_UNSET;
}

static const char *objection(const rlab_roster *roster, const char *user, const rlab_message *hello,
                             size_t *slot)
{
    size_t tied = 0;
    *slot = hello->slot;
    if (hello->role == RLAB_ROLE_NONE || hello->role == RLAB_ROLE_CONTROL)
        return "a hello needs a role: source, relay, destination or policy";
    if (hello->role == RLAB_ROLE_POLICY && !rlab_node_program(roster->scenario, RLAB_POLICY))
        return "the scenario has no policy; give it one, as in policy: {select: true, external: true}";
    if (user && (rlab_key_role(user, &tied) != hello->role || (tied && *slot && tied != *slot)))
        return "its key is for another role or slot";
    *slot = tied ? tied : *slot;
    return *slot > roster->scenario->relays.count ? "the scenario has no relay with that slot" : NULL;
}

static const char *why_spare(const rlab_roster *roster, const rlab_message *hello, size_t slot)
{
    if (hello->role == RLAB_ROLE_RELAY && hello->prefers && !slot && slots_are_kept(roster))
        return "waiting as a spare: each slot is kept a few seconds for the relay that prefers it";
    const bool passed_over = hello->role == RLAB_ROLE_RELAY && hello->stock && !slot;
    for (size_t k = 0; passed_over && k < roster->scenario->relays.count; k++)
        if (roster->seats[RLAB_FIRST_RELAY + k].state == RLAB_VACANT)
            return "waiting as a spare: the free slots are for relays of your own; --slot N takes one";
    return "waiting as a spare: a live node holds every slot that this one could take";
}

/* The user is told as well as the node. A run cannot begin if its own command cannot serve it. */
static bool can_serve(rlab_roster *roster, size_t node, const rlab_delivery *delivery, unsigned lacks)
{
    const rlab_link *link = &roster->scenario->link;
    const rlab_name name = rlab_node_name(node);
    rlab_error cause;
    if (!rlab_features_suffice(link, rlab_node_role(node), lacks, &cause)) {
        rlab_roster_tell(roster, &delivery->route, RLAB_REFUSED, cause.text);
        rlab_error_prefix(&cause, "%s was refused: ", name.text);
        const bool fatal =
            !roster->seats[node].ever_seated && rlab_node_program(roster->scenario, node)->command;
        if (fatal)
            roster->failure = cause;
        else
            rlab_log("%s", cause.text);
        roster->failed = roster->failed || fatal;
        return false;
    }
    const char *fallback = rlab_features_fallback(link, rlab_node_role(node), lacks);
    snprintf(cause.text, sizeof cause.text, "%s %s", name.text, fallback ? fallback : "");
    if (fallback && !(roster->warnings.at && strstr(roster->warnings.at, cause.text))) {
        rlab_log("warning: %s", cause.text);
        rlab_text_print(&roster->warnings, "%s\n", cause.text);
    }
    return true;
}

/* A host's name goes into logs and onto terminals, so only what a name can hold is kept. */
static void take_host(rlab_seat *seat, const char *host)
{
    snprintf(seat->host, sizeof seat->host, "%s", host ? host : "");
    for (char *c = seat->host; *c; c++)
        if (!isalnum((unsigned char)*c) && !strchr("-_.:", *c))
            *c = '?';
}

void rlab_roster_welcome(rlab_roster *roster, size_t node)
{
    rlab_seat *seat = &roster->seats[node];
    seat->state = RLAB_JOINING;
    seat->awaited = true;
    seat->silence = seat->waited = seat->pinged = 0;
    seat->request = (rlab_message){.type = RLAB_WELCOME, .id = ++roster->last_id};
    rlab_welcome_encode(&roster->outgoing,
                        &(rlab_welcome){node, roster->scenario->network.deadline, roster->scenario->link},
                        seat->request.id);
    if (rlab_roster_send_encoded(roster, &seat->route, &seat->request) != RLAB_SENT)
        rlab_roster_lose(roster, node, "its connection closed");
}

void rlab_roster_admit(rlab_roster *roster, const rlab_delivery *delivery, const rlab_message *hello,
                       rlab_guest *guest)
{
    size_t slot = 0;
    const char *refusal = objection(roster, delivery->user, hello, &slot);
    const size_t node = refusal ? RLAB_UNSET : find_seat(roster, delivery, hello, slot);
    guest->spare = !refusal && node == RLAB_UNSET;
    if (node == RLAB_UNSET) {
        rlab_roster_tell(roster, &delivery->route, refusal ? RLAB_REFUSED : RLAB_WAIT,
                         refusal ? refusal : why_spare(roster, hello, slot));
        return;
    }
    const unsigned lacks = rlab_features_lacking(hello->features);
    if (!can_serve(roster, node, delivery, lacks))
        return;
    rlab_seat *seat = &roster->seats[node];
    seat->lacks = lacks;
    seat->stock = hello->stock;
    seat->route = delivery->route;
    seat->instance = hello->instance;
    snprintf(seat->user.text, sizeof seat->user.text, "%s", delivery->user ? delivery->user : "");
    seat->allowance = guest->allowance;
    take_host(seat, hello->host);
    if (rlab_seat_is_remote(seat))
        rlab_note("%s is on the host %s", rlab_node_name(node).text, seat->host);
    rlab_roster_welcome(roster, node);
}
