#include "proto/socket.h"

#include "base/log.h"
#include "base/process.h"
#include "proto/monitor.h"
#include "proto/zap.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>
#include <uv.h>
#include <zmq.h>

/* ZeroMQ drops a peer unheard for a frame past its own limit, so that is set well above ours, and an
 * oversized message can still be counted. */
enum { OVERSIZE_SEEN = 16 << 20, QUEUE = 16, LINGER_MS = 200 };
enum { STRANGERS = 128, SPARE_BYTES = 8 << 20, SERVER_QUEUE = 64, WORTH_HANDING_OVER = 64 << 10 };
enum { MESSAGES, INTERRUPT, KEYS, CALLERS, WATCHES };

struct rlab_socket {
    void *context, *socket, *zap;
    rlab_monitor *monitor; /* of a server, once it is bound */
    int sender;            /* the connection of the latest frame */
    bool server, looping;
    size_t limit;
    rlab_allow_list allowed;
    double refusal_logged;
    char address[RLAB_ADDRESS];
    zmq_msg_t frame;
    rlab_text encoded;
    uv_loop_t loop;
    uv_poll_t watches[WATCHES];
    uv_timer_t timer;
};

static bool set_number(void *socket, int option, int value)
{
    return zmq_setsockopt(socket, option, &value, sizeof value) == 0;
}

static bool zmq_failure(rlab_error *error)
{
    return RLAB_FAIL(error, "cannot set up a socket: %s", zmq_strerror(errno));
}

static void on_readable(uv_poll_t *watch, int status, int events)
{
    if (watch->data) /* the interrupt, which stays readable */
        uv_poll_stop(watch);
}

static void on_time(uv_timer_t *timer)
{
    uv_stop(timer->loop);
}

static bool watch(rlab_socket *socket, size_t index, void *zmq, int descriptor)
{
    if (zmq && zmq_getsockopt(zmq, ZMQ_FD, &descriptor, &(size_t){sizeof descriptor}) != 0)
        return false;
    socket->watches[index].data = index == INTERRUPT ? socket : NULL;
    return descriptor < 0 || (uv_poll_init(&socket->loop, &socket->watches[index], descriptor) == 0 &&
                              uv_poll_start(&socket->watches[index], UV_READABLE, on_readable) == 0);
}

static bool open_socket(rlab_socket *socket, const char *address, rlab_error *error)
{
    zmq_msg_init(&socket->frame);
    socket->looping = uv_loop_init(&socket->loop) == 0;
    socket->context = zmq_ctx_new();
    void *zmq = socket->socket =
        socket->context ? zmq_socket(socket->context, socket->server ? ZMQ_ROUTER : ZMQ_DEALER) : NULL;
    /* The TCP options end a connection whose path has gone, so that the node makes a new one. */
    return (zmq && socket->looping && uv_timer_init(&socket->loop, &socket->timer) == 0 &&
            watch(socket, MESSAGES, zmq, -1) && watch(socket, INTERRUPT, NULL, rlab_interrupt_descriptor()) &&
            set_number(zmq, ZMQ_LINGER, LINGER_MS) && set_number(zmq, ZMQ_RCVHWM, QUEUE) &&
            set_number(zmq, ZMQ_IPV6, strchr(address, '[') != NULL) &&
            set_number(zmq, ZMQ_TCP_KEEPALIVE, 1) && set_number(zmq, ZMQ_TCP_KEEPALIVE_IDLE, 5) &&
            set_number(zmq, ZMQ_TCP_KEEPALIVE_INTVL, 1) && set_number(zmq, ZMQ_TCP_MAXRT, 5000)) ||
           zmq_failure(error);
}

static bool serve_keys(rlab_socket *socket, const char *folder, rlab_error *error)
{
    char secret[RLAB_KEY_TEXT];
    if (!rlab_key_read(folder, "emulator", "secret", secret, error) ||
        !rlab_allow_list_read(folder, &socket->allowed, error))
        return false;
    socket->zap = zmq_socket(socket->context, ZMQ_REP);
    return (socket->zap && set_number(socket->zap, ZMQ_LINGER, 0) &&
            zmq_bind(socket->zap, "inproc://zeromq.zap.01") == 0 && watch(socket, KEYS, socket->zap, -1) &&
            set_number(socket->socket, ZMQ_CURVE_SERVER, 1) &&
            zmq_setsockopt(socket->socket, ZMQ_CURVE_SECRETKEY, secret, sizeof secret) == 0) ||
           zmq_failure(error);
}

static bool listen_on(rlab_socket *socket, const rlab_endpoint *endpoint, rlab_error *error)
{
    const int64_t largest = (int64_t)(endpoint->limit + OVERSIZE_SEEN);
    const char *remedy = "give --keys DIR, made by `relaylab keys DIR`, or --insecure to let anyone there "
                         "join and control the run";

    if (!rlab_address_for_bind(endpoint->address, endpoint->keys || endpoint->insecure ? NULL : remedy,
                               socket->address, error))
        return false;
    if (!open_socket(socket, socket->address, error) ||
        (endpoint->keys && !serve_keys(socket, endpoint->keys, error)))
        return false;
    if (!set_number(socket->socket, ZMQ_ROUTER_MANDATORY, 1) ||
        !set_number(socket->socket, ZMQ_SNDHWM, SERVER_QUEUE) ||
        zmq_setsockopt(socket->socket, ZMQ_MAXMSGSIZE, &largest, sizeof largest) != 0)
        return zmq_failure(error);
    const rlab_bounds bounds = {.connections = STRANGERS,
                                .roles = RLAB_MAX_NODES,
                                .shared = (size_t)largest + SPARE_BYTES,
                                .kept = 2 * endpoint->limit,
                                .encrypted = endpoint->keys != NULL};
    socket->monitor = rlab_monitor_bind(socket->context, socket->socket, socket->address, bounds);
    if (!socket->monitor)
        return RLAB_FAIL(error, "cannot listen on %s: %s", endpoint->address, zmq_strerror(errno));
    return zmq_getsockopt(socket->socket, ZMQ_LAST_ENDPOINT, socket->address, &(size_t){RLAB_ADDRESS}) == 0 ||
           zmq_failure(error);
}

static bool use_keys(rlab_socket *socket, const rlab_endpoint *endpoint, rlab_error *error)
{
    char server[RLAB_KEY_TEXT], secret[RLAB_KEY_TEXT], public[RLAB_KEY_TEXT];
    if (!rlab_key_read(endpoint->keys, "emulator", "public", server, error) ||
        !rlab_key_read(endpoint->keys, endpoint->name, "secret", secret, error))
        return false;
    return (zmq_curve_public(public, secret) == 0 &&
            zmq_setsockopt(socket->socket, ZMQ_CURVE_SERVERKEY, server, sizeof server) == 0 &&
            zmq_setsockopt(socket->socket, ZMQ_CURVE_PUBLICKEY, public, sizeof public) == 0 &&
            zmq_setsockopt(socket->socket, ZMQ_CURVE_SECRETKEY, secret, sizeof secret) == 0) ||
           zmq_failure(error);
}

static bool connect_to(rlab_socket *socket, const rlab_endpoint *endpoint, rlab_error *error)
{
    if (!rlab_address_check(endpoint->address, error) || !open_socket(socket, endpoint->address, error) ||
        (endpoint->keys && !use_keys(socket, endpoint, error)))
        return false;
    memcpy(socket->address, endpoint->address, strlen(endpoint->address) + 1);
    if (!set_number(socket->socket, ZMQ_SNDHWM, QUEUE) ||
        !set_number(socket->socket, ZMQ_RECONNECT_IVL, 10) ||
        !set_number(socket->socket, ZMQ_RECONNECT_IVL_MAX, 500) ||
        !set_number(socket->socket, ZMQ_CONNECT_TIMEOUT, 2000))
        return zmq_failure(error);
    return zmq_connect(socket->socket, endpoint->address) == 0 ||
           RLAB_REFUSE(error, "cannot connect to %s: %s", endpoint->address, zmq_strerror(errno));
}

static rlab_socket *create(const rlab_endpoint *endpoint, bool server, rlab_error *error)
{
    rlab_socket *socket = calloc(1, sizeof *socket);
    if (!socket) {
        (void)RLAB_NO_MEMORY(error);
        return NULL;
    }
    socket->server = server;
    socket->limit = server ? endpoint->limit : SIZE_MAX;
    if ((server ? listen_on : connect_to)(socket, endpoint, error))
        return socket;
    rlab_socket_close(socket);
    return NULL;
}

rlab_socket *rlab_socket_listen(const rlab_endpoint *endpoint, rlab_error *error)
{
    return create(endpoint, true, error);
}

rlab_socket *rlab_socket_connect(const rlab_endpoint *endpoint, rlab_error *error)
{
    return create(endpoint, false, error);
}

static void close_handle(uv_handle_t *handle, void *unused)
{
    uv_close(handle, NULL);
}

void rlab_socket_close(rlab_socket *socket)
{
    if (!socket)
        return;
    if (socket->looping) {
        uv_walk(&socket->loop, close_handle, NULL);
        uv_run(&socket->loop, UV_RUN_DEFAULT);
        uv_loop_close(&socket->loop);
    }
    if (socket->context) {
        zmq_msg_close(&socket->frame);
        zmq_close(socket->socket);
        zmq_close(socket->zap);
        zmq_ctx_term(socket->context);
    }
    if (socket->monitor && strncmp(socket->address, "ipc://", 6) == 0)
        unlink(socket->address + 6);
    rlab_monitor_free(socket->monitor);
    free(socket->allowed.at);
    rlab_text_free(&socket->encoded);
    free(socket);
}

const char *rlab_socket_address(const rlab_socket *socket)
{
    return socket->address;
}

static bool send_frame(rlab_socket *socket, const void *bytes, size_t count, int flags)
{
    while (zmq_send(socket->socket, bytes, count, flags | ZMQ_DONTWAIT) < 0)
        if (errno != EINTR)
            return false;
    return true;
}

static rlab_sending why_unsent(void)
{
    return errno == EHOSTUNREACH ? RLAB_PEER_GONE : RLAB_QUEUE_FULL;
}

static rlab_sending send_frames(rlab_socket *socket, const rlab_route *route, const rlab_text *bytes,
                                bool doubled)
{
    if (bytes->failed)
        return RLAB_QUEUE_FULL;
    if ((!route || send_frame(socket, route->bytes, route->size, ZMQ_SNDMORE)) &&
        (!doubled || send_frame(socket, bytes->at, bytes->count, ZMQ_SNDMORE)) &&
        send_frame(socket, bytes->at, bytes->count, 0))
        return RLAB_SENT;
    return why_unsent();
}

rlab_sending rlab_socket_send_bytes(rlab_socket *socket, const rlab_route *route, const rlab_text *bytes)
{
    return send_frames(socket, route, bytes, false);
}

rlab_sending rlab_socket_send_doubled(rlab_socket *socket, const rlab_route *route, const rlab_text *bytes)
{
    return send_frames(socket, route, bytes, true);
}

static void free_sent(void *bytes, void *unused)
{
    free(bytes);
}

rlab_sending rlab_socket_hand_over(rlab_socket *socket, const rlab_route *route, rlab_text *bytes)
{
    zmq_msg_t frame;
    char *next = bytes->count >= WORTH_HANDING_OVER && !bytes->failed ? malloc(bytes->capacity) : NULL;
    if (!next || zmq_msg_init_data(&frame, bytes->at, bytes->count, free_sent, NULL) != 0) {
        free(next);
        return rlab_socket_send_bytes(socket, route, bytes);
    }
    *next = 0;
    *bytes = (rlab_text){.at = next, .capacity = bytes->capacity};
    bool going = !route || send_frame(socket, route->bytes, route->size, ZMQ_SNDMORE);
    while (going && zmq_msg_send(&frame, socket->socket, ZMQ_DONTWAIT) < 0)
        going = errno == EINTR;
    const rlab_sending sending = going ? RLAB_SENT : why_unsent();
    zmq_msg_close(&frame);
    return sending;
}

rlab_sending rlab_socket_send(rlab_socket *socket, const rlab_route *route, const rlab_message *message)
{
    rlab_message_encode(&socket->encoded, message, NULL);
    return rlab_socket_hand_over(socket, route, &socket->encoded);
}

static bool take_frame(rlab_socket *socket)
{
    while (zmq_msg_recv(&socket->frame, socket->socket, ZMQ_DONTWAIT) < 0)
        if (errno != EINTR)
            return false;
    return true;
}

/* A frame that the peer sent, and not the routing id that a ROUTER puts first. */
static bool next_frame(rlab_socket *socket)
{
    if (!take_frame(socket))
        return false;
    if (socket->monitor) {
        socket->sender = zmq_msg_get(&socket->frame, ZMQ_SRCFD);
        rlab_monitor_delivered(socket->monitor, socket->sender, zmq_msg_size(&socket->frame),
                               !zmq_msg_more(&socket->frame));
    }
    return true;
}

static void serve_zap(rlab_socket *socket)
{
    char address[RLAB_ADDRESS];
    if (rlab_zap_serve(socket->zap, &socket->allowed, address) && rlab_now() - socket->refusal_logged > 1) {
        socket->refusal_logged = rlab_now();
        rlab_log("turned away a connection from %s, whose key is not on the allow-list", address);
    }
}

bool rlab_socket_receive(rlab_socket *socket, rlab_delivery *delivery)
{
    if (socket->zap)
        serve_zap(socket);
    if (!take_frame(socket)) {
        if (socket->monitor)
            rlab_monitor_drained(socket->monitor);
        return false;
    }
    delivery->problem = NULL;
    if (socket->server) {
        delivery->route.size = (uint8_t)zmq_msg_size(&socket->frame);
        memcpy(delivery->route.bytes, zmq_msg_data(&socket->frame), delivery->route.size);
        if (!next_frame(socket))
            return false;
    }
    while (zmq_msg_more(&socket->frame) && next_frame(socket))
        delivery->problem = "it has more than one frame";
    delivery->bytes = (rlab_blob){zmq_msg_data(&socket->frame), zmq_msg_size(&socket->frame)};
    if (delivery->bytes.bytes > socket->limit)
        delivery->problem = "it is larger than any message of this run";
    const char *user = socket->zap ? zmq_msg_gets(&socket->frame, "User-Id") : NULL;
    delivery->user = socket->zap && !user ? "" : user;
    return true;
}

void rlab_socket_keep_sender(rlab_socket *socket, size_t node)
{
    rlab_monitor_keep(socket->monitor, socket->sender, node);
}

/* A message that does not fit goes in pieces, and each piece wakes both ends, which costs more than the
 * copying. TCP sizes its own buffers. The kernel holds the size to its limit, and a failure only leaves it as
 * it was. */
void rlab_socket_widen(rlab_socket *socket)
{
    const int bytes = 1 << 20;
    if (strncmp(socket->address, "ipc://", 6) == 0)
        setsockopt(zmq_msg_get(&socket->frame, ZMQ_SRCFD), SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes);
}

bool rlab_socket_wake_on(rlab_socket *socket, int descriptor)
{
    return watch(socket, CALLERS, NULL, descriptor);
}

void rlab_socket_wait(rlab_socket *socket, double seconds)
{
    uv_update_time(&socket->loop);
    uv_timer_start(&socket->timer, on_time, (uint64_t)ceil(1000 * fmax(seconds, 0)), 0);
    uv_run(&socket->loop, UV_RUN_ONCE);
}

bool rlab_route_equal(const rlab_route *a, const rlab_route *b)
{
    return a->size == b->size && memcmp(a->bytes, b->bytes, a->size) == 0;
}
