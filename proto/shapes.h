/* The arrays that each request and reply must have. They are checked where a message comes off the
 * network, so the step functions and the channel can trust them. */
#pragma once

#include "phy/link/link.h"
#include "proto/message.h"

/* Floats past this, or not finite, are refused. */
#define RLAB_LARGEST_SAMPLE 1e7F

bool rlab_request_check(const rlab_link *link, size_t node, const rlab_message *request, rlab_error *error);
bool rlab_reply_check(const rlab_link *link, size_t node, const rlab_message *request,
                      const rlab_message *reply, rlab_error *error);

/* The size that an array of the request must have. */
size_t rlab_request_bytes(const rlab_link *link, size_t node, const rlab_message *request, rlab_array array);

/* More bytes than any valid message from a node has. */
size_t rlab_reply_limit(const rlab_link *link);
