/* The welcome: a node's part of the link. It learns no delay, channel, fault or SNR list from it. */
#pragma once

#include "phy/link/link.h"
#include "proto/message.h"

/* Seconds that a node has for its welcome, however short the deadline. */
#define RLAB_SHORTEST_JOIN 5.0

typedef struct {
    size_t node;
    double deadline; /* seconds */
    rlab_link link;  /* finished; `lanes` is the most that one request carries */
} rlab_welcome;

void rlab_welcome_encode(rlab_text *out, const rlab_welcome *welcome, size_t id);

/* The caller frees welcome->link whether or not this succeeds. */
bool rlab_welcome_decode(rlab_blob bytes, rlab_welcome *welcome, rlab_error *error);
