/* Seats and guests: which connection holds which node's seat, and which hold none.
 *
 * A message counts only as that of the seat which its connection holds, so no node can speak as another. A
 * seat goes to a newcomer only once its holder has been lost. */
#pragma once

#include "emulator/net/wiretap.h"
#include "proto/socket.h"
#include "scenario/scenario.h"

enum { RLAB_MAX_GUESTS = 256 };

typedef enum { RLAB_VACANT, RLAB_JOINING, RLAB_SEATED } rlab_seat_state;

/* Messages that nobody asked for drain it, and time fills it. */
typedef struct {
    double spent, at;
} rlab_allowance;

typedef struct {
    rlab_seat_state state;
    rlab_route route;
    size_t instance;
    unsigned lacks; /* the features that its holder does not have */
    rlab_name user; /* of its holder's key */
    rlab_allowance allowance;
    bool stock, ever_seated;
    bool ever_own, ever_counted; /* a user's program has held it; one that counts its own errors has */
    bool died;                   /* its holder was lost while seated, and the broker has yet to act on that */
    char host[72];               /* as its holder, or its last one, gave it */
    char cause[240];

    bool awaited;         /* a reply, or `ready` */
    rlab_message request; /* without its arrays */
    size_t abandoned;     /* the last request whose reply an interrupt left unread */
    double silence, waited, pinged;
    rlab_message reply;
    rlab_inbox inbox;
} rlab_seat;

/* A connection with no seat. */
typedef struct {
    rlab_route route;
    rlab_allowance allowance;
    bool spare;
    char ban[160]; /* why it was cut off; empty if it was not */
    double reminded;
} rlab_guest;

typedef struct rlab_roster {
    const rlab_scenario *scenario;
    rlab_socket *socket;
    rlab_seat seats[RLAB_MAX_NODES];
    rlab_guest guests[RLAB_MAX_GUESTS];
    size_t nodes, last_id, dropped;
    bool failed; /* a node said that it cannot go on */
    rlab_error failure;
    rlab_inbox inbox;
    rlab_text outgoing;
    rlab_wiretap trace;
    double first_preference; /* when a relay first named a slot that it prefers */
    rlab_text warnings;      /* for the results, one on each line */
    const char *news;        /* for nodes that ask why they wait */
    bool hurried;            /* some seat has changed since the broker last cleared this */

    /* Answers a control message into `answer`; false refuses it. */
    bool (*control)(void *context, const rlab_message *message, rlab_text *answer);
    /* Takes the packets that an end sends unasked; false refuses them. May be NULL. */
    bool (*take_packets)(void *context, size_t node, const rlab_message *message);
    void *context;
} rlab_roster;

/* The guest on this connection, in the place of the one heard from longest ago if it is new. */
rlab_guest *rlab_roster_guest(rlab_roster *roster, const rlab_route *route);

bool rlab_seat_has_user(const rlab_seat *seat, const rlab_delivery *delivery);
void rlab_roster_lose(rlab_roster *roster, size_t node, const char *cause);

/* The node whose seat this connection holds, or RLAB_UNSET. */
size_t rlab_roster_seat_of(const rlab_roster *roster, const rlab_route *route);

/* Whether the seat's holder says that it runs on another host than the emulator. */
bool rlab_seat_is_remote(const rlab_seat *seat);

/* Every message leaves through these, and so into the trace. The first sends `outgoing`, its encoding. */
rlab_sending rlab_roster_send_encoded(rlab_roster *roster, const rlab_route *route,
                                      const rlab_message *message);
rlab_sending rlab_roster_send(rlab_roster *roster, const rlab_route *route, const rlab_message *message);
void rlab_roster_tell(rlab_roster *roster, const rlab_route *route, rlab_type type, const char *text);
