/* The link layer's part of the wire: the `body` of a `link` request, of its reply, and of `packets`.
 * docs/traffic-protocol.md gives each field's meaning. */
#pragma once

#include "proto/codec.h"

enum {
    RLAB_LONGEST_PACKET = 65535,
    RLAB_PACKET_OVERHEAD = 10, /* on the air: a number, a length and a check */
    RLAB_SEGMENT_OVERHEAD = 8, /* a header and a CRC */
    RLAB_LONGEST_SEGMENT = 4096 + RLAB_SEGMENT_OVERHEAD,
    RLAB_ACK_BYTES = 4 + RLAB_SEGMENT_OVERHEAD, /* of one on the feedback channel */
    RLAB_PACKET_NUMBERS = 0x7fffffff,           /* the mask of a packet's number */
    RLAB_UNASKED_BYTES = 1 << 20,               /* the most in one `packets` */
};

/* What both ends agree on. A convoy is the rounds from one of an end's steps to its next. */
typedef struct {
    size_t segment_bytes;
    size_t slots;       /* segments in a convoy, each way */
    size_t window;      /* segments from the oldest unacknowledged to the newest */
    size_t patience;    /* convoys from a segment to its acknowledgement */
    size_t repeats;     /* of a segment, at most */
    size_t queue_bytes; /* of packets that wait to be cut, with their overhead */
    bool eager;         /* spare slots carry copies of unacknowledged segments */
} rlab_link_terms;

typedef struct {
    rlab_link_terms terms;
    size_t convoy;
    bool fresh;                         /* start anew, from these two: */
    size_t first_segment, first_packet; /* the other end's oldest segment, and the next packet to deliver */
    bool peer_fresh;                    /* the other end has started anew */
    rlab_blob packets;                  /* a list, to be sent */
    rlab_blob segments, acks;           /* as they were heard */
} rlab_link_request;

/* Also the body of `packets`, which has only `packets` and `refused`. */
typedef struct {
    rlab_blob segments, acks; /* to be sent */
    rlab_blob packets;        /* a list, delivered */
    size_t oldest;            /* the first segment that may be sent again */
    size_t queued_bytes, queued_packets;
    size_t accepted, repeated, copies; /* segments in this step: heard and new, sent again, sent spare */
    size_t damaged, refused;           /* packets: that failed their check, that found no room */
    bool busy;                         /* it needs another step, even with nothing new */
} rlab_link_reply;

void rlab_link_request_encode(rlab_text *out, const rlab_link_request *request);
void rlab_link_reply_encode(rlab_text *out, const rlab_link_reply *reply);

/* Each refuses what does not fit the terms, so that steps can trust it. */
bool rlab_link_request_decode(rlab_blob body, rlab_link_request *request, rlab_inbox *inbox,
                              rlab_error *error);
bool rlab_link_reply_decode(rlab_blob body, const rlab_link_terms *terms, rlab_link_reply *reply,
                            rlab_inbox *inbox, rlab_error *error);

/* More bytes than any valid body from an end has. */
size_t rlab_link_reply_limit(const rlab_link_terms *terms);

/* The low bits of a segment's header, which are not its number. */
size_t rlab_segment_mark_bits(size_t segment_bytes);

/* The widest window that those numbers can tell apart. */
static inline size_t rlab_widest_window(size_t segment_bytes)
{
    return ((size_t)1 << (32 - rlab_segment_mark_bits(segment_bytes))) / 4;
}

/* A list of packets is each one's head, and then its bytes. */
typedef struct {
    uint32_t number;
    uint16_t bytes;
    uint16_t blocked; /* 1 if it came through, and its end's device would not take it */
} rlab_packet_head;

typedef struct {
    rlab_packet_head head;
    const uint8_t *data;
} rlab_packet;

void rlab_packets_add(rlab_text *list, const rlab_packet *packet);

/* Takes the first packet off the list. False at its end, or at what is no packet. */
bool rlab_packets_next(rlab_blob *list, rlab_packet *packet);

static inline rlab_blob rlab_text_blob(const rlab_text *text)
{
    return (rlab_blob){text->at, text->count};
}
