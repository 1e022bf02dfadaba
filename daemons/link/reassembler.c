#include "daemons/link/reassembler.h"

#include <string.h>

void rlab_reassembler_start(rlab_reassembler *receiver, const rlab_link_terms *terms, size_t ack_bytes,
                            rlab_arena *arena)
{
    const rlab_segment_format format = rlab_segment_format_of(terms->segment_bytes);
    const size_t span = 8 * (ack_bytes - RLAB_SEGMENT_OVERHEAD), places = 2 * terms->window / span + 2;
    *receiver = (rlab_reassembler){*terms,
                                   format,
                                   .data = rlab_arena_take(arena, terms->window, format.data_bytes),
                                   .heard = RLAB_TAKE(arena, rlab_heard_segment, terms->window),
                                   .ack_bytes = ack_bytes,
                                   .ack_span = span,
                                   .owed = RLAB_TAKE(arena, size_t, places),
                                   .owed_places = places};
}

void rlab_reassembler_free(rlab_reassembler *receiver)
{
    rlab_text_free(&receiver->begun);
    rlab_text_free(&receiver->delivered);
}

static rlab_heard_segment *heard_of(const rlab_reassembler *r, size_t number)
{
    return &r->heard[number % r->terms.window];
}

static uint8_t *data_of(const rlab_reassembler *r, size_t number)
{
    return &r->data[number % r->terms.window * r->format.data_bytes];
}

static size_t size_wanted(const rlab_text *begun)
{
    return begun->count < RLAB_PACKET_HEAD ? RLAB_PACKET_HEAD : rlab_stream_size((const uint8_t *)begun->at);
}

static void finish_packet(rlab_reassembler *r)
{
    rlab_packet packet;
    r->in_step = rlab_stream_read((const uint8_t *)r->begun.at, &packet);
    r->damaged += !r->in_step;
    r->begun.count = 0;
    if (!r->in_step ||
        ((packet.head.number - r->next_packet) & RLAB_PACKET_NUMBERS) > RLAB_PACKET_NUMBERS / 2)
        return;
    r->next_packet = packet.head.number + 1;
    rlab_packets_add(&r->delivered, &packet);
}

static void join(rlab_reassembler *r, const uint8_t *data, size_t mark)
{
    size_t at = r->in_step ? 0 : mark;
    r->begun.count = r->in_step ? r->begun.count : 0;
    r->in_step = at < r->format.data_bytes;
    while (r->in_step && at < r->format.data_bytes && (r->begun.count || data[at]) && !r->begun.failed) {
        const size_t part = RLAB_MIN(size_wanted(&r->begun) - r->begun.count, r->format.data_bytes - at);
        rlab_text_add(&r->begun, data + at, part);
        at += part;
        if (r->begun.count == size_wanted(&r->begun))
            finish_packet(r);
    }
}

/* Passes on every segment before `number`, and gives up those that are missing. */
static void pass_until(rlab_reassembler *r, size_t number)
{
    for (; r->held && r->base < number; r->base++) {
        rlab_heard_segment *heard = heard_of(r, r->base);
        if (heard->held)
            join(r, data_of(r, r->base), heard->mark);
        r->in_step = r->in_step && heard->held;
        r->held -= heard->held;
        heard->held = false;
    }
    r->in_step = r->in_step && r->base == number;
    r->base = number;
}

void rlab_reassembler_restart(rlab_reassembler *receiver, size_t base)
{
    pass_until(receiver, receiver->base + receiver->terms.window);
    memset(receiver->owed, 0, receiver->owed_places * sizeof *receiver->owed);
    receiver->owed_count = 0;
    receiver->in_step = false;
    receiver->base = base;
}

static void owe(rlab_reassembler *r, size_t number)
{
    size_t *place = &r->owed[number / r->ack_span % r->owed_places];
    r->owed_count += !*place;
    *place = 1 + number / r->ack_span;
}

bool rlab_reassembler_hear(rlab_reassembler *receiver, size_t convoy, size_t number, size_t mark,
                           const uint8_t *data)
{
    rlab_reassembler *r = receiver;
    const size_t window = r->terms.window, behind = (r->base - number) & r->format.numbers;
    if (behind && behind <= RLAB_MIN(window, r->base)) {
        owe(r, r->base - behind);
        return false;
    }
    /* The sender's window is as wide as this one, so it has settled whatever this segment pushes out. */
    const size_t whole = r->base + ((number - r->base) & r->format.numbers);
    if (whole - r->base >= window)
        pass_until(r, whole + 1 - window);
    owe(r, whole);
    if (heard_of(r, whole)->held)
        return false;
    *heard_of(r, whole) = (rlab_heard_segment){convoy, mark, true};
    memcpy(data_of(r, whole), data, r->format.data_bytes);
    r->held++;
    return true;
}

void rlab_reassembler_deliver(rlab_reassembler *receiver, size_t convoy)
{
    rlab_reassembler *r = receiver;
    while (r->held) {
        size_t first = r->base;
        while (!heard_of(r, first)->held)
            first++;
        if (first > r->base && convoy - heard_of(r, first)->convoy < r->terms.repeats * r->terms.patience)
            return;
        pass_until(r, first + 1);
    }
}

size_t rlab_reassembler_acknowledge(rlab_reassembler *receiver, size_t room, rlab_text *out)
{
    rlab_reassembler *r = receiver;
    uint8_t ack[RLAB_LONGEST_SEGMENT];
    size_t count = 0;
    for (; r->owed_count && count < room; r->owed_turn = (r->owed_turn + 1) % r->owed_places) {
        if (!r->owed[r->owed_turn])
            continue;
        const size_t first = (r->owed[r->owed_turn] - 1) * r->ack_span;
        memset(ack, 0, r->ack_bytes);
        for (size_t i = 0; i < r->ack_span && first + i < r->base + r->terms.window; i++)
            if (first + i < r->base || heard_of(r, first + i)->held)
                ack[RLAB_SEGMENT_HEAD + i / 8] |= (uint8_t)(1U << i % 8);
        rlab_segment_seal(&r->format, ack, r->ack_bytes, first, r->format.ack);
        rlab_text_add(out, ack, r->ack_bytes);
        r->owed[r->owed_turn] = 0;
        r->owed_count--;
        count++;
    }
    return count;
}
