/* The monitor of a listening ZeroMQ socket: bounds its connections, and the memory that their messages hold.
 * docs/limits.md gives the figures. */
#pragma once

#include "base/error.h"

#include <stddef.h>

typedef struct rlab_monitor rlab_monitor;

typedef struct {
    size_t connections; /* beside those that are kept; fewer if the process is short of descriptors */
    size_t roles;       /* for which one can be kept */
    size_t shared;      /* bytes not yet delivered, over all connections */
    size_t kept;        /* and as many more for each connection that is kept */
    bool encrypted;
    bool keeps_all; /* a connection need only finish its handshake to be safe from newcomers */
} rlab_bounds;

/* Binds the socket, which must have the context to itself. NULL with errno set. */
rlab_monitor *rlab_monitor_bind(void *context, void *socket, const char *address, rlab_bounds bounds);

/* Call it once the context has ended. `monitor` may be NULL. */
void rlab_monitor_free(rlab_monitor *monitor);

/* Tell it of each frame that is received but a ROUTER's routing id, and of each time that none is left. A
 * connection is known by its descriptor, which is a frame's ZMQ_SRCFD. */
void rlab_monitor_delivered(rlab_monitor *monitor, int descriptor, size_t bytes, bool last);
void rlab_monitor_drained(rlab_monitor *monitor);

/* The connection takes this role from whichever had it, and is never closed to make room for another. */
void rlab_monitor_keep(rlab_monitor *monitor, int descriptor, size_t role);
