#include "emulator/net/seats.h"

#include "base/log.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

size_t rlab_roster_seat_of(const rlab_roster *roster, const rlab_route *route)
{
    for (size_t node = 0; node < roster->nodes; node++)
        if (roster->seats[node].state != RLAB_VACANT && rlab_route_equal(&roster->seats[node].route, route))
            return node;
    return RLAB_UNSET;
}

bool rlab_seat_is_remote(const rlab_seat *seat)
{
    char own[sizeof seat->host] = "";
    return *seat->host && (gethostname(own, sizeof own - 1) != 0 || strcmp(own, seat->host) != 0);
}

rlab_sending rlab_roster_send_encoded(rlab_roster *roster, const rlab_route *route,
                                      const rlab_message *message)
{
    const size_t bytes = roster->outgoing.count;
    const rlab_sending sending = rlab_socket_hand_over(roster->socket, route, &roster->outgoing);
    if (roster->trace.file && sending == RLAB_SENT)
        rlab_wiretap_note(&roster->trace, rlab_roster_seat_of(roster, route), false, message, bytes);
    return sending;
}

rlab_sending rlab_roster_send(rlab_roster *roster, const rlab_route *route, const rlab_message *message)
{
    rlab_message_encode(&roster->outgoing, message, NULL);
    return rlab_roster_send_encoded(roster, route, message);
}

void rlab_roster_tell(rlab_roster *roster, const rlab_route *route, rlab_type type, const char *text)
{
    rlab_roster_send(roster, route, &(rlab_message){.type = type, .text = text});
}

rlab_guest *rlab_roster_guest(rlab_roster *roster, const rlab_route *route)
{
    rlab_guest *oldest = roster->guests;
    for (rlab_guest *guest = roster->guests; guest < roster->guests + RLAB_MAX_GUESTS; guest++) {
        if (rlab_route_equal(&guest->route, route))
            return guest;
        oldest = guest->allowance.at < oldest->allowance.at ? guest : oldest;
    }
    *oldest = (rlab_guest){.route = *route, .allowance.at = rlab_now()};
    return oldest;
}

bool rlab_seat_has_user(const rlab_seat *seat, const rlab_delivery *delivery)
{
    return !delivery->user || strcmp(delivery->user, seat->user.text) == 0;
}

void rlab_roster_lose(rlab_roster *roster, size_t node, const char *cause)
{
    rlab_seat *seat = &roster->seats[node];
    if (seat->state == RLAB_VACANT)
        return;
    const bool remote = rlab_seat_is_remote(seat);
    if (seat->state == RLAB_SEATED && !seat->died)
        snprintf(seat->cause, sizeof seat->cause, "%s%s%s", cause, remote ? "; its host was " : "",
                 remote ? seat->host : "");
    else if (seat->state == RLAB_JOINING)
        rlab_log("%s did not get to join: %s", rlab_node_name(node).text, cause);
    seat->died = seat->died || seat->state == RLAB_SEATED;
    seat->state = RLAB_VACANT;
    seat->awaited = false;
    roster->hurried = true;
    /* What it has spent goes with it, or a peer could flood by joining over and over. */
    rlab_guest *guest = rlab_roster_guest(roster, &seat->route);
    guest->spare = true;
    guest->allowance.spent = seat->allowance.spent;
    guest->allowance.at = rlab_now();
}
