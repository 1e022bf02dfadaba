/* The link layer's share of the feedback channel: what the destination sends after a convoy reaches the
 * source before a later one. Each segment or acknowledgement is one message, under feedback.delay, loss and
 * flip. */
#pragma once

#include "proto/packets.h"
#include "results/counts/point.h"

typedef struct {
    rlab_text segments, acks;
    size_t arrival; /* the round */
} rlab_parcel;

typedef struct {
    const rlab_scenario *scenario;
    const rlab_link_terms *terms;
    rlab_parcel *parcels; /* [patience], at the convoy modulo that */
} rlab_backchannel;

void rlab_backchannel_start(rlab_backchannel *channel, const rlab_scenario *scenario,
                            const rlab_link_terms *terms, rlab_arena *arena);
void rlab_backchannel_free(rlab_backchannel *channel);

/* Takes the destination's reply after this convoy, whose last round the point has just run. False when out of
 * memory. */
bool rlab_backchannel_send(rlab_backchannel *channel, const rlab_point *point, size_t convoy,
                           const rlab_link_reply *reply);

/* What the source hears before this convoy. Call it once for each. */
const rlab_parcel *rlab_backchannel_hear(rlab_backchannel *channel, const rlab_point *point, size_t convoy);

/* Loses all that is on its way. */
void rlab_backchannel_clear(rlab_backchannel *channel);

/* Ask it after the destination has sent. */
bool rlab_backchannel_is_empty(const rlab_backchannel *channel);
