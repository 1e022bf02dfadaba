/* Peers: the nodes as the conductor reaches them, in this process or over the network. */
#pragma once

#include "proto/message.h"

typedef enum {
    RLAB_GO_ON,
    RLAB_REDO_ROUND, /* a relay was lost, and the point now has that as a fault */
    RLAB_REDO_BLOCK, /* the source or the destination was lost, or the run is interrupted */
    RLAB_GIVE_UP,    /* with an error */
} rlab_outcome;

typedef struct rlab_peers {
    /* Called once before each round, or stretch of rounds. It may wait, and may change the point's faults. */
    rlab_outcome (*begin_round)(struct rlab_peers *peers, size_t round, rlab_error *error);

    /* The request need not outlive the call. A node has one request at a time. */
    void (*post)(struct rlab_peers *peers, size_t node, const rlab_message *request);

    /* Waits for every posted request. Each reply is then valid until that node's next request. */
    rlab_outcome (*collect)(struct rlab_peers *peers, rlab_error *error);
    rlab_message replies[RLAB_MAX_NODES];
    unsigned lacks[RLAB_MAX_NODES]; /* the features that each node does not have */
    size_t next_round; /* the first after the stretch that is being played, once a request of it is posted */
    size_t hold_round; /* no stretch runs across the start of this round */
    bool distant;      /* a request is dear, so it pays to ask for later rounds' work in the same one */
} rlab_peers;
