/* The live tap: one probe's samples as raw cf32 on a ZeroMQ PUB socket. What a listener is too slow for is
 * dropped, so it never holds up the run. */
#pragma once

#include "emulator/engine/probe.h"

/* Starts zeroed. */
typedef struct {
    rlab_probe probe;
    void *context, *socket;
    struct rlab_monitor *monitor;
} rlab_tap;

/* The address has been through rlab_address_for_bind. */
bool rlab_tap_open(rlab_tap *tap, const char *address, rlab_error *error);

/* Publishes the probe's first `rounds` rounds. */
void rlab_tap_publish(rlab_tap *tap, size_t rounds);
void rlab_tap_close(rlab_tap *tap);
