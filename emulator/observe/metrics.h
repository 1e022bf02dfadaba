/* Prometheus /metrics and /healthz. A thread of its own serves the latest snapshot, so a scrape neither waits
 * for the run nor holds it up. */
#pragma once

#include "results/results.h"

typedef struct rlab_metrics rlab_metrics;

/* The address is tcp://HOST:PORT, and has been through rlab_address_for_bind. NULL on an error. */
rlab_metrics *rlab_metrics_open(const char *address, rlab_error *error);
void rlab_metrics_close(rlab_metrics *metrics);

/* Adds what only some links have, such as the counts of frames. */
void rlab_metrics_follow(rlab_metrics *metrics, const rlab_link *link);

/* `status` is that of `relaylab ctl`, or NULL. It lists no nodes when they run in this process. */
void rlab_metrics_update(rlab_metrics *metrics, const rlab_point *points, size_t count, json_t *status);
