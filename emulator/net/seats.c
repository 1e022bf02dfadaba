#include "emulator/net/seats.h"

#include "base/log.h"

#include <stdio.h>
#include <string.h>

void rlab_roster_tell(rlab_roster *roster, const rlab_route *route, rlab_type type, const char *text)
{
    rlab_socket_send(roster->socket, route, &(rlab_message){.type = type, .text = text});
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
    if (seat->state == RLAB_SEATED && !seat->died)
        snprintf(seat->cause, sizeof seat->cause, "%s", cause);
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
