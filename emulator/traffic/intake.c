#include "emulator/traffic/intake.h"

#include <string.h>

void rlab_intake_start(rlab_intake *intake, const rlab_link_terms *terms, rlab_traffic_books *books,
                       rlab_way_books *way, rlab_arena *arena)
{
    *intake = (rlab_intake){terms, books, way, RLAB_TAKE(arena, rlab_ticket, RLAB_TICKETS)};
    /* Pages that came one by one as the ring went round would look like a leak. */
    if (intake->tickets)
        memset(intake->tickets, 1, RLAB_TICKETS * sizeof *intake->tickets);
}

bool rlab_intake_has_room(const rlab_intake *intake, size_t bytes)
{
    const size_t held = intake->waiting_bytes + intake->queued_bytes;
    return intake->next - intake->oldest < RLAB_TICKETS &&
           (!held || held + bytes + RLAB_PACKET_OVERHEAD <= intake->terms->queue_bytes);
}

void rlab_intake_offer(rlab_intake *intake, rlab_blob packet, const rlab_label *label, uint64_t time)
{
    if (!rlab_intake_has_room(intake, packet.bytes)) {
        intake->refused[RLAB_DROP_QUEUE]++;
        return;
    }
    const rlab_packet_head head = {(uint32_t)(intake->next & RLAB_PACKET_NUMBERS), (uint16_t)packet.bytes};
    rlab_packets_add(&intake->waiting, &(rlab_packet){head, packet.at});
    intake->waiting_bytes += packet.bytes + RLAB_PACKET_OVERHEAD;
    *rlab_ticket_of(intake, intake->next++) = (rlab_ticket){*label, time, .cause = RLAB_DROP_REPEATS};
}

static void book_refusals(rlab_intake *intake)
{
    for (rlab_fate cause = 0; cause < RLAB_DROP_CAUSES; cause++) {
        const rlab_packet_end end = {cause, intake->refused[cause], .round = intake->books->round};
        intake->way->offered += end.count;
        intake->refused[cause] = 0;
        if (end.count)
            rlab_books_enter(intake->books, intake->way, &end);
    }
}

void rlab_intake_hand_over(rlab_intake *intake, size_t bytes, const rlab_link_reply *reply, size_t convoy)
{
    rlab_blob list = {intake->waiting.at, bytes};
    for (rlab_packet packet; rlab_packets_next(&list, &packet); intake->way->offered++) {
        intake->waiting_bytes -= (size_t)packet.head.bytes + RLAB_PACKET_OVERHEAD;
        rlab_ticket_of(intake, intake->handed++)->round = intake->books->round;
    }
    intake->waiting.count -= bytes;
    if (bytes)
        memmove(intake->waiting.at, intake->waiting.at + bytes, intake->waiting.count);
    for (; intake->uncut + reply->queued_packets < intake->handed; intake->uncut++)
        rlab_ticket_of(intake, intake->uncut)->cut = convoy;
    intake->queued_bytes = reply->queued_bytes;
    intake->way->sent += reply->segments.bytes / intake->terms->segment_bytes;
    intake->way->repeated += reply->repeated;
    intake->way->copies += reply->copies;
    book_refusals(intake);
}

void rlab_intake_settle(rlab_intake *intake, rlab_fate fate, size_t bytes)
{
    const rlab_ticket *ticket = rlab_ticket_of(intake, intake->oldest++);
    const uint64_t now = intake->books->time;
    intake->uncut = RLAB_MAX(intake->uncut, intake->oldest);
    rlab_books_enter(intake->books, intake->way,
                     &(rlab_packet_end){fate, 1, bytes, ticket->round, now - RLAB_MIN(now, ticket->time)});
    if (fate != RLAB_DELIVERED && intake->on_loss)
        intake->on_loss(intake->context, &ticket->label);
}

static void lose_oldest(rlab_intake *intake)
{
    const bool damaged = intake->damaged > 0;
    intake->damaged -= damaged;
    rlab_intake_settle(intake, damaged ? RLAB_DROP_DAMAGE : rlab_ticket_of(intake, intake->oldest)->cause, 0);
}

const rlab_ticket *rlab_intake_claim(rlab_intake *intake, uint32_t number)
{
    size_t before = (number - intake->oldest) & RLAB_PACKET_NUMBERS;
    if (before >= intake->handed - intake->oldest)
        return NULL;
    for (; before; before--)
        lose_oldest(intake);
    return rlab_ticket_of(intake, intake->oldest);
}

/* A segment comes within a life of repeats or never, and then waits at most as long for a gap before it. */
void rlab_intake_expire(rlab_intake *intake, size_t convoy, bool quiet)
{
    const size_t life = (intake->terms->repeats + 1) * intake->terms->patience;
    while (intake->oldest < intake->uncut &&
           (quiet || convoy - rlab_ticket_of(intake, intake->oldest)->cut > 2 * life))
        lose_oldest(intake);
}

void rlab_intake_blame(rlab_intake *intake, rlab_fate cause, bool sending_end)
{
    const size_t until = sending_end ? intake->handed : RLAB_MIN(intake->uncut + 1, intake->handed);
    for (size_t number = intake->oldest; number < until; number++)
        if (rlab_ticket_of(intake, number)->cause == RLAB_DROP_REPEATS)
            rlab_ticket_of(intake, number)->cause = cause;
}

void rlab_intake_turn_away(rlab_intake *intake)
{
    intake->refused[RLAB_DROP_ENDED] += intake->next - intake->handed;
    intake->next = intake->handed;
    intake->waiting.count = intake->waiting_bytes = 0;
}

void rlab_intake_close(rlab_intake *intake)
{
    book_refusals(intake);
    while (intake->oldest < intake->handed)
        rlab_intake_settle(intake, RLAB_DROP_ENDED, 0);
}
