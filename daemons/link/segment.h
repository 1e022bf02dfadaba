/* What the link layer puts on the air. All numbers are little-endian.
 *
 * Packets stand end to end in one stream, each as
 *     2 * number + 1 (4 bytes), length (2), the bytes, FNV-1a of all that (4).
 * A zero byte in the place of a packet pads the rest of its segment. The stream is cut into segments:
 *     number << mark bits | mark (4 bytes), data, CRC-32 of all that (4).
 * The mark is where in the data the first packet starts, so a receiver finds its feet after a gap. The
 * packet's check is no CRC, which would miss just the errors that the segment's CRC missed. */
#pragma once

#include "proto/packets.h"

enum { RLAB_SEGMENT_HEAD = 4, RLAB_PACKET_HEAD = 6 };

typedef struct {
    size_t data_bytes, mark_bits;
    size_t numbers;  /* the mask of a segment's number */
    size_t no_start; /* the mark of a segment in which no packet starts */
    size_t ack;      /* the mark of an acknowledgement: bit i of its data says that number + i has come */
} rlab_segment_format;

rlab_segment_format rlab_segment_format_of(size_t segment_bytes);

/* Puts the header and the CRC round the data of a segment of `bytes` in all. */
void rlab_segment_seal(const rlab_segment_format *format, uint8_t *segment, size_t bytes, size_t number,
                       size_t mark);

/* False if the CRC fails. */
bool rlab_segment_open(const rlab_segment_format *format, const uint8_t *segment, size_t bytes,
                       size_t *number, size_t *mark);

/* Adds a packet to a stream. */
void rlab_stream_add(rlab_text *stream, const rlab_packet *packet);

/* The size in the stream, overhead and all, of the packet whose first RLAB_PACKET_HEAD bytes these are. */
size_t rlab_stream_size(const uint8_t *start);

/* Reads a whole one. False if its check fails. */
bool rlab_stream_read(const uint8_t *start, rlab_packet *packet);
