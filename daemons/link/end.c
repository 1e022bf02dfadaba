#include "daemons/link/end.h"

void rlab_link_end_close(rlab_link_end *end)
{
    rlab_sender_free(&end->sender);
    rlab_reassembler_free(&end->receiver);
    rlab_text_free(&end->segments);
    rlab_text_free(&end->acks);
    rlab_arena_free(&end->arena);
    *end = (rlab_link_end){end->is_source};
}

static bool start(rlab_link_end *end, const rlab_link_request *request, rlab_error *error)
{
    const rlab_link_terms *terms = &request->terms;
    rlab_link_end_close(end);
    rlab_sender_start(&end->sender, terms, &end->arena);
    rlab_reassembler_start(&end->receiver, terms, end->is_source ? terms->segment_bytes : RLAB_ACK_BYTES,
                           &end->arena);
    end->receiver.base = request->first_segment;
    end->receiver.next_packet = request->first_packet;
    end->started = !end->arena.failed;
    return end->started || RLAB_NO_MEMORY(error);
}

/* Returns how many segments of data were new. */
static size_t hear(rlab_link_end *end, size_t convoy, rlab_blob heard, size_t bytes)
{
    const rlab_segment_format *format = &end->sender.format;
    size_t accepted = 0, number = 0, mark = 0;
    for (size_t at = 0; at + bytes <= heard.bytes; at += bytes) {
        const uint8_t *segment = (const uint8_t *)heard.at + at, *data = segment + RLAB_SEGMENT_HEAD;
        if (!rlab_segment_open(format, segment, bytes, &number, &mark))
            continue;
        if (mark == format->ack)
            rlab_sender_acknowledge(&end->sender, number, data, bytes - RLAB_SEGMENT_OVERHEAD);
        else if (bytes == end->sender.terms.segment_bytes)
            accepted += rlab_reassembler_hear(&end->receiver, convoy, number, mark, data);
    }
    return accepted;
}

static void speak(rlab_link_end *end, size_t convoy, rlab_link_reply *reply)
{
    rlab_sender *sender = &end->sender;
    size_t room = sender->terms.slots;
    end->segments.count = end->acks.count = 0;
    reply->repeated = rlab_sender_repeat(sender, convoy, room, &end->segments);
    room -= reply->repeated;
    /* The source's take half of the room at most, and a last slot only in every other convoy. */
    if (end->is_source)
        room -= rlab_reassembler_acknowledge(&end->receiver, (room + convoy % 2) / 2, &end->segments);
    else
        rlab_reassembler_acknowledge(&end->receiver, sender->terms.slots, &end->acks);
    room -= rlab_sender_cut(sender, convoy, room, &end->segments);
    reply->copies = sender->terms.eager ? rlab_sender_copy(sender, room, &end->segments) : 0;
}

bool rlab_link_end_step(rlab_link_end *end, const rlab_link_request *request, rlab_link_reply *reply,
                        rlab_error *error)
{
    rlab_sender *sender = &end->sender;
    rlab_reassembler *receiver = &end->receiver;
    if (request->fresh && !start(end, request, error))
        return false;
    if (!end->started)
        return RLAB_REFUSE(error, "the link layer's first request must be fresh");
    *reply = (rlab_link_reply){0};
    receiver->delivered.count = receiver->damaged = 0;
    if (request->peer_fresh && !request->fresh) {
        rlab_sender_rewind(sender);
        rlab_reassembler_restart(receiver, 0);
    }
    rlab_blob offered = request->packets;
    for (rlab_packet packet; rlab_packets_next(&offered, &packet);)
        reply->refused += !rlab_sender_offer(sender, &packet);
    if (sender->queue.failed)
        return RLAB_NO_MEMORY(error);
    hear(end, request->convoy, request->acks, RLAB_ACK_BYTES);
    reply->accepted = hear(end, request->convoy, request->segments, sender->terms.segment_bytes);
    rlab_reassembler_deliver(receiver, request->convoy);
    speak(end, request->convoy, reply);

    reply->segments = rlab_text_blob(&end->segments);
    reply->acks = rlab_text_blob(&end->acks);
    reply->packets = rlab_text_blob(&receiver->delivered);
    reply->oldest = sender->oldest;
    reply->queued_bytes = rlab_sender_queued(sender);
    reply->queued_packets = sender->packets;
    reply->damaged = receiver->damaged;
    reply->busy =
        reply->queued_bytes || sender->oldest < sender->next || receiver->held || receiver->owed_count;
    return !(end->segments.failed || end->acks.failed || receiver->begun.failed ||
             receiver->delivered.failed) ||
           RLAB_NO_MEMORY(error);
}
