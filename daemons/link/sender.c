#include "daemons/link/sender.h"

#include <string.h>

void rlab_sender_start(rlab_sender *sender, const rlab_link_terms *terms, rlab_arena *arena)
{
    *sender = (rlab_sender){*terms, rlab_segment_format_of(terms->segment_bytes),
                            .segments = rlab_arena_take(arena, terms->window, terms->segment_bytes),
                            .sent = RLAB_TAKE(arena, rlab_sent_segment, terms->window)};
}

void rlab_sender_free(rlab_sender *sender)
{
    rlab_text_free(&sender->queue);
}

static uint8_t *segment_of(const rlab_sender *sender, size_t number)
{
    return &sender->segments[number % sender->terms.window * sender->terms.segment_bytes];
}

static rlab_sent_segment *history_of(const rlab_sender *sender, size_t number)
{
    return &sender->sent[number % sender->terms.window];
}

bool rlab_sender_offer(rlab_sender *sender, const rlab_packet *packet)
{
    const size_t queued = rlab_sender_queued(sender);
    if (queued && queued + packet->head.bytes + RLAB_PACKET_OVERHEAD > sender->terms.queue_bytes)
        return false;
    if (sender->cut > queued) {
        memmove(sender->queue.at, sender->queue.at + sender->cut, queued);
        sender->queue.count = queued;
        sender->cut = 0;
    }
    rlab_stream_add(&sender->queue, packet);
    sender->packets++;
    return true;
}

void rlab_sender_acknowledge(rlab_sender *sender, size_t number, const uint8_t *bits, size_t bytes)
{
    for (size_t i = 0; i < 8 * bytes; i++) {
        const size_t ahead = (number + i - sender->oldest) & sender->format.numbers;
        if (bits[i / 8] >> i % 8 & 1 && ahead < sender->next - sender->oldest)
            history_of(sender, sender->oldest + ahead)->settled = true;
    }
}

void rlab_sender_rewind(rlab_sender *sender)
{
    for (size_t number = sender->oldest; number < sender->next; number++)
        history_of(sender, number)->settled = false;
}

size_t rlab_sender_repeat(rlab_sender *sender, size_t convoy, size_t room, rlab_text *out)
{
    const rlab_link_terms *terms = &sender->terms;
    size_t count = 0;
    for (size_t number = sender->oldest; number < sender->next; number++) {
        rlab_sent_segment *sent = history_of(sender, number);
        const bool due = !sent->settled && convoy - sent->last >= terms->patience;
        if (due && convoy - sent->first > terms->repeats * terms->patience) {
            sent->settled = true;
        } else if (due && count < room) {
            rlab_text_add(out, segment_of(sender, number), terms->segment_bytes);
            sent->last = convoy;
            count++;
        }
        sender->oldest += number == sender->oldest && sent->settled;
    }
    return count;
}

/* Fills a segment's data from the queue, and returns its mark. */
static size_t take_data(rlab_sender *sender, uint8_t *data)
{
    const size_t size = sender->format.data_bytes, count = RLAB_MIN(size, rlab_sender_queued(sender));
    const uint8_t *from = (const uint8_t *)sender->queue.at + sender->cut;
    const size_t mark = sender->left < count ? sender->left : sender->format.no_start;
    memcpy(data, from, count);
    memset(data + count, 0, size - count);
    for (size_t at = 0, part = 0; at < count; at += part) {
        sender->left = sender->left ? sender->left : rlab_stream_size(from + at);
        part = RLAB_MIN(sender->left, count - at);
        sender->left -= part;
        sender->packets -= !sender->left;
    }
    sender->cut += count;
    return mark;
}

size_t rlab_sender_cut(rlab_sender *sender, size_t convoy, size_t room, rlab_text *out)
{
    const size_t bytes = sender->terms.segment_bytes;
    size_t count = 0;
    for (; count < room && rlab_sender_queued(sender) && sender->next - sender->oldest < sender->terms.window;
         count++, sender->next++) {
        uint8_t *segment = segment_of(sender, sender->next);
        rlab_segment_seal(&sender->format, segment, bytes, sender->next,
                          take_data(sender, segment + RLAB_SEGMENT_HEAD));
        *history_of(sender, sender->next) = (rlab_sent_segment){convoy, convoy};
        rlab_text_add(out, segment, bytes);
    }
    return count;
}

size_t rlab_sender_copy(const rlab_sender *sender, size_t room, rlab_text *out)
{
    size_t count = 0;
    /* The oldest is never settled, so each turn round the window adds one at least. */
    while (count < room && sender->oldest < sender->next) {
        for (size_t number = sender->oldest; count < room && number < sender->next; number++) {
            if (history_of(sender, number)->settled)
                continue;
            rlab_text_add(out, segment_of(sender, number), sender->terms.segment_bytes);
            count++;
        }
    }
    return count;
}
