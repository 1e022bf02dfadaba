#include "emulator/observe/tap.h"

#include "base/log.h"
#include "proto/address.h"
#include "proto/monitor.h"

#include <string.h>
#include <zmq.h>

enum { QUEUE = 128, MESSAGE_SAMPLES = 4096, LINGER_MS = 100 };

/* A listener that does not read holds a queue of its own. Subscriptions are never delivered, so the shared
 * bytes bound them. */
static const rlab_bounds BOUNDS = {.connections = 16, .shared = 256 << 10, .keeps_all = true};

bool rlab_tap_open(rlab_tap *tap, const char *address, rlab_error *error)
{
    const int options[][2] = {
        {ZMQ_SNDHWM, QUEUE}, {ZMQ_LINGER, LINGER_MS}, {ZMQ_IPV6, strchr(address, '[') != NULL}};
    const int64_t longest_subscription = 1024;
    char bound[RLAB_ADDRESS];
    tap->context = zmq_ctx_new();
    tap->socket = tap->context ? zmq_socket(tap->context, ZMQ_PUB) : NULL;
    bool good = tap->socket && zmq_setsockopt(tap->socket, ZMQ_MAXMSGSIZE, &longest_subscription,
                                              sizeof longest_subscription) == 0;
    for (size_t i = 0; good && i < RLAB_COUNT(options); i++)
        good = zmq_setsockopt(tap->socket, options[i][0], &options[i][1], sizeof(int)) == 0;
    tap->monitor = good ? rlab_monitor_bind(tap->context, tap->socket, address, BOUNDS) : NULL;
    if (!tap->monitor || zmq_getsockopt(tap->socket, ZMQ_LAST_ENDPOINT, bound, &(size_t){sizeof bound}) != 0)
        return RLAB_FAIL(error, "cannot publish the tap on %s: %s", address, zmq_strerror(errno));
    rlab_note("publishing %s on %s", tap->probe.name, bound);
    return true;
}

/* A message is whole rounds, so that a listener which misses some stays in step. */
void rlab_tap_publish(rlab_tap *tap, size_t rounds)
{
    const size_t each = tap->probe.slots * tap->probe.antennas, most = RLAB_MAX(1, MESSAGE_SAMPLES / each);
    for (size_t round = 0; round < rounds; round += most)
        zmq_send(tap->socket, &tap->probe.samples[round * each],
                 RLAB_MIN(most, rounds - round) * each * sizeof *tap->probe.samples, ZMQ_DONTWAIT);
}

void rlab_tap_close(rlab_tap *tap)
{
    if (!tap->context)
        return;
    zmq_close(tap->socket);
    zmq_ctx_term(tap->context);
    rlab_monitor_free(tap->monitor);
}
