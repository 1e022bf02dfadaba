/* The arrays that each request and reply must have. They are checked where a message comes off the
 * network, so the step functions and the channel can trust them. */
#pragma once

#include "phy/link/link.h"
#include "proto/message.h"

/* Floats past this, or not finite, are refused. */
#define RLAB_LARGEST_SAMPLE 1e7F

/* Bytes in each tile. */
typedef struct {
    size_t bytes[RLAB_ARRAYS];
    bool optional[RLAB_ARRAYS];
} rlab_shape;

typedef struct {
    rlab_shape request, reply;
} rlab_exchange;

/* False if the node takes no such request on this link. */
bool rlab_exchange_describe(const rlab_link *link, size_t node, const rlab_message *request,
                            rlab_exchange *e);

bool rlab_request_check(const rlab_link *link, size_t node, const rlab_message *request, rlab_error *error);
bool rlab_reply_check(const rlab_link *link, size_t node, const rlab_message *request,
                      const rlab_message *reply, rlab_error *error);

/* The most rounds that one request for so many tiles can hold. */
size_t rlab_longest_stretch(const rlab_link *link, size_t tiles);

/* More bytes than any valid message from a node has. */
size_t rlab_reply_limit(const rlab_link *link);
