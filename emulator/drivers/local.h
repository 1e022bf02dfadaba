/* Peers in this process: the daemons' own step functions, called directly. */
#pragma once

#include "daemons/node.h"
#include "emulator/engine/peers.h"

/* Starts zeroed, and must not move. */
typedef struct {
    rlab_peers peers;
    rlab_station stations[RLAB_MAX_NODES];
    bool failed, speaks; /* only one that speaks says that a long block is still running */
    long spoke;
    rlab_error error;
} rlab_local;

/* For requests of up to `lanes` lanes. Close it whether or not this succeeds. */
bool rlab_local_open(rlab_local *local, const rlab_link *link, size_t lanes, rlab_error *error);
void rlab_local_close(rlab_local *local);
