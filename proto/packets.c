#include "proto/packets.h"

#include <string.h>

#define MOST ((size_t)1 << 40)
#define TERM(name, kind) #name, RLAB_FIELD_##kind, offsetof(rlab_link_request, terms.name)
#define ASKED(name, kind) #name, RLAB_FIELD_##kind, offsetof(rlab_link_request, name)
#define TOLD(name, kind) #name, RLAB_FIELD_##kind, offsetof(rlab_link_reply, name)

static const rlab_field request_fields[] = {
    {TERM(segment_bytes, WHOLE), .most = RLAB_LONGEST_SEGMENT},
    {TERM(slots, WHOLE), .most = MOST},
    {TERM(window, WHOLE)},
    {TERM(patience, WHOLE), .most = 1 << 16},
    {TERM(repeats, WHOLE), .most = MOST},
    {TERM(queue_bytes, WHOLE), .most = MOST},
    {TERM(eager, FLAG)},
    {ASKED(convoy, WHOLE)},
    {ASKED(fresh, FLAG)},
    {ASKED(first_segment, WHOLE)},
    {ASKED(first_packet, WHOLE)},
    {ASKED(peer_fresh, FLAG)},
    {ASKED(packets, BLOB)},
    {ASKED(segments, BLOB)},
    {ASKED(acks, BLOB)},
    {0},
};

static const rlab_field reply_fields[] = {
    {TOLD(segments, BLOB)},
    {TOLD(acks, BLOB)},
    {TOLD(packets, BLOB)},
    {TOLD(oldest, WHOLE)},
    {TOLD(queued_bytes, WHOLE), .most = MOST},
    {TOLD(queued_packets, WHOLE), .most = MOST},
    {TOLD(accepted, WHOLE), .most = MOST},
    {TOLD(repeated, WHOLE), .most = MOST},
    {TOLD(copies, WHOLE), .most = MOST},
    {TOLD(damaged, WHOLE), .most = MOST},
    {TOLD(refused, WHOLE), .most = MOST},
    {TOLD(busy, FLAG)},
    {0},
};

void rlab_link_request_encode(rlab_text *out, const rlab_link_request *request)
{
    rlab_encode(out, &(rlab_record){request_fields, request}, 1);
}

void rlab_link_reply_encode(rlab_text *out, const rlab_link_reply *reply)
{
    rlab_encode(out, &(rlab_record){reply_fields, reply}, 1);
}

static bool fills_slots(rlab_blob blob, size_t bytes, size_t slots)
{
    return blob.bytes % bytes == 0 && blob.bytes / bytes <= slots;
}

static bool check_parts(const rlab_link_terms *terms, rlab_blob segments, rlab_blob acks, rlab_blob packets,
                        rlab_error *error)
{
    if (!fills_slots(segments, terms->segment_bytes, terms->slots) ||
        !fills_slots(acks, RLAB_ACK_BYTES, terms->slots))
        return RLAB_REFUSE(error, "its 'segments' or 'acks' are not whole, or pass the %zu slots of a convoy",
                           terms->slots);
    for (rlab_packet packet; rlab_packets_next(&packets, &packet);)
        continue;
    return !packets.bytes || RLAB_REFUSE(error, "its 'packets' hold one that is empty or cut short");
}

bool rlab_link_request_decode(rlab_blob body, rlab_link_request *request, rlab_inbox *inbox,
                              rlab_error *error)
{
    const rlab_link_terms *terms = &request->terms;
    *request = (rlab_link_request){0};
    if (!rlab_decode(request_fields, body, request, inbox, error))
        return false;
    if (terms->segment_bytes <= RLAB_SEGMENT_OVERHEAD || !terms->slots || !terms->patience ||
        !terms->window || terms->window > rlab_widest_window(terms->segment_bytes))
        return RLAB_REFUSE(error, "it lacks a term of the link layer, or one is out of range");
    return check_parts(terms, request->segments, request->acks, request->packets, error);
}

bool rlab_link_reply_decode(rlab_blob body, const rlab_link_terms *terms, rlab_link_reply *reply,
                            rlab_inbox *inbox, rlab_error *error)
{
    *reply = (rlab_link_reply){0};
    return rlab_decode(reply_fields, body, reply, inbox, error) &&
           check_parts(terms, reply->segments, reply->acks, reply->packets, error);
}

/* A step can deliver its whole window, what it has just heard, and the packet that it had begun. */
size_t rlab_link_reply_limit(const rlab_link_terms *terms)
{
    return (terms->window + 2 * terms->slots) * terms->segment_bytes + terms->slots * RLAB_ACK_BYTES +
           RLAB_LONGEST_PACKET + RLAB_UNASKED_BYTES;
}

size_t rlab_segment_mark_bits(size_t segment_bytes)
{
    return 64 - (size_t)__builtin_clzl(segment_bytes - RLAB_SEGMENT_OVERHEAD + 1);
}

void rlab_packets_add(rlab_text *list, const rlab_packet *packet)
{
    rlab_text_add(list, &packet->head, sizeof packet->head);
    rlab_text_add(list, packet->data, packet->head.bytes);
}

bool rlab_packets_next(rlab_blob *list, rlab_packet *packet)
{
    if (list->bytes < sizeof packet->head)
        return false;
    memcpy(&packet->head, list->at, sizeof packet->head);
    const size_t size = sizeof packet->head + packet->head.bytes;
    if (!packet->head.bytes || size > list->bytes)
        return false;
    packet->data = (const uint8_t *)list->at + sizeof packet->head;
    *list = (rlab_blob){packet->data + packet->head.bytes, list->bytes - size};
    return true;
}
