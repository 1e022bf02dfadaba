/* An intake: the one bounded way in for the packets of one direction. It numbers them, holds them until their
 * end's next step, and keeps a ticket for each until its fate is known. */
#pragma once

#include "proto/packets.h"
#include "results/traffic_books.h"

#include <netinet/in.h>

enum { RLAB_TICKETS = 1 << 15 };

typedef union {
    struct sockaddr_in6 six; /* the largest comes first, so that {0} clears it all */
    struct sockaddr_in four;
    struct sockaddr any;
} rlab_udp_address;

/* What the way out must know of a packet, and the link does not carry. */
typedef union {
    rlab_udp_address sender; /* of the datagram that went forward */
    struct {
        size_t offset, pass;
    } file;
} rlab_label;

typedef struct {
    rlab_label label;
    uint64_t time;
    size_t round;
    size_t cut;      /* the convoy in which its last segment was first sent */
    rlab_fate cause; /* if it turns out to be lost */
} rlab_ticket;

typedef struct {
    const rlab_link_terms *terms;
    rlab_traffic_books *books;
    rlab_way_books *way;
    rlab_ticket *tickets; /* [RLAB_TICKETS], at the number modulo that */

    /* Numbers, in this order: the first with no fate, not wholly cut, not with its end, and not made. */
    size_t oldest, uncut, handed, next;
    rlab_text waiting;                  /* a list: the packets from `handed` on */
    size_t waiting_bytes, queued_bytes; /* here and at the end, with their overhead */
    size_t refused[RLAB_DROP_CAUSES];   /* since the last step */
    size_t damaged;                     /* losses to come that the far end has put down to damage */

    /* Told of each packet that was taken in and then lost. May be NULL. */
    void (*on_loss)(void *context, const rlab_label *label);
    void *context;
} rlab_intake;

void rlab_intake_start(rlab_intake *intake, const rlab_link_terms *terms, rlab_traffic_books *books,
                       rlab_way_books *way, rlab_arena *arena);

bool rlab_intake_has_room(const rlab_intake *intake, size_t bytes);

/* Takes a packet of 1 to RLAB_LONGEST_PACKET bytes, or counts it as refused. */
void rlab_intake_offer(rlab_intake *intake, rlab_blob packet, const rlab_label *label, uint64_t time);

/* The end has taken the first `bytes` of the waiting list, and replied. Also books what was refused. */
void rlab_intake_hand_over(rlab_intake *intake, size_t bytes, const rlab_link_reply *reply, size_t convoy);

/* The ticket of a packet that has come through, which settles those before it as lost. NULL if no such packet
 * is on its way. Follow it with rlab_intake_settle. */
const rlab_ticket *rlab_intake_claim(rlab_intake *intake, uint32_t number);

/* Books the oldest packet. */
void rlab_intake_settle(rlab_intake *intake, rlab_fate fate, size_t bytes);

/* Settles as lost the packets that can no longer come: all that were sent if the link is `quiet`, and
 * otherwise those whose every repeat is long past. */
void rlab_intake_expire(rlab_intake *intake, size_t convoy, bool quiet);

/* An end has started anew. Whatever it may have held is put down to that, if it turns out to be lost. */
void rlab_intake_blame(rlab_intake *intake, rlab_fate cause, bool sending_end);

/* Counts the waiting packets as refused, since the run is over. */
void rlab_intake_turn_away(rlab_intake *intake);

/* Books what was refused, and settles every ticket. */
void rlab_intake_close(rlab_intake *intake);

static inline rlab_ticket *rlab_ticket_of(const rlab_intake *intake, size_t number)
{
    return &intake->tickets[number % RLAB_TICKETS];
}
