#include "daemons/link/segment.h"

#include <string.h>
#include <zlib.h>

enum { CHECK_BYTES = 4, LENGTH_AT = 4 };

static uint32_t word_at(const uint8_t *bytes)
{
    uint32_t word = 0;
    memcpy(&word, bytes, sizeof word);
    return word;
}

rlab_segment_format rlab_segment_format_of(size_t segment_bytes)
{
    const size_t data = segment_bytes - RLAB_SEGMENT_OVERHEAD, bits = rlab_segment_mark_bits(segment_bytes);
    return (rlab_segment_format){data, bits, UINT32_MAX >> bits, data, data + 1};
}

void rlab_segment_seal(const rlab_segment_format *format, uint8_t *segment, size_t bytes, size_t number,
                       size_t mark)
{
    const uint32_t header = (uint32_t)(number << format->mark_bits | mark);
    memcpy(segment, &header, sizeof header);
    const uint32_t crc = (uint32_t)crc32_z(0, segment, bytes - CHECK_BYTES);
    memcpy(segment + bytes - CHECK_BYTES, &crc, sizeof crc);
}

bool rlab_segment_open(const rlab_segment_format *format, const uint8_t *segment, size_t bytes,
                       size_t *number, size_t *mark)
{
    *number = word_at(segment) >> format->mark_bits;
    *mark = word_at(segment) - (*number << format->mark_bits);
    return *mark <= format->ack &&
           word_at(segment + bytes - CHECK_BYTES) == crc32_z(0, segment, bytes - CHECK_BYTES);
}

static uint32_t fnv1a(const uint8_t *bytes, size_t count)
{
    uint32_t hash = 0x811c9dc5;
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ bytes[i]) * 0x01000193;
    return hash;
}

void rlab_stream_add(rlab_text *stream, const rlab_packet *packet)
{
    const size_t start = stream->count;
    const uint32_t lead = packet->head.number << 1 | 1;
    rlab_text_add(stream, &lead, sizeof lead);
    rlab_text_add(stream, &packet->head.bytes, sizeof packet->head.bytes);
    rlab_text_add(stream, packet->data, packet->head.bytes);
    const uint32_t check = stream->failed ? 0 : fnv1a((uint8_t *)stream->at + start, stream->count - start);
    rlab_text_add(stream, &check, sizeof check);
}

size_t rlab_stream_size(const uint8_t *start)
{
    return RLAB_PACKET_OVERHEAD + start[LENGTH_AT] + ((size_t)start[LENGTH_AT + 1] << 8);
}

bool rlab_stream_read(const uint8_t *start, rlab_packet *packet)
{
    const size_t size = rlab_stream_size(start);
    *packet = (rlab_packet){{word_at(start) >> 1, (uint16_t)(size - RLAB_PACKET_OVERHEAD)},
                            start + RLAB_PACKET_HEAD};
    return packet->head.bytes && word_at(start + size - CHECK_BYTES) == fnv1a(start, size - CHECK_BYTES);
}
