/* What the destination compiles for each delay profile, kept for when the profile comes again. */
#pragma once

#include "phy/adapt/bound.h"
#include "phy/detect/receiver.h"

typedef struct {
    float delays[RLAB_MAX_RELAYS];
    rlab_receiver *receiver;
    rlab_program *learner; /* its update, or NULL */
    rlab_bound *bound;     /* the cost that pep descends and that vets a learner, or NULL */
} rlab_compiled;

/* Starts zeroed. */
typedef struct {
    RLAB_LIST(rlab_compiled) known;
    uint16_t *table; /* by a hash of the delays: a place in `known`, plus one */
    size_t last, bytes;
    rlab_workspace workspace; /* of all the receivers */
} rlab_cache;

/* Where the window holds all that the relays send, a delay that they share only moves the samples along. This
 * takes that many whole samples off the delays, so that such profiles are compiled as one. */
size_t rlab_cache_rebase(const rlab_link *link, float *delays);

/* Valid until the next call; NULL on an error. */
const rlab_compiled *rlab_cache_find(rlab_cache *cache, const rlab_link *link, const float *delays,
                                     rlab_error *error);
void rlab_cache_free(rlab_cache *cache);
