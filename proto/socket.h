/* The transport: a ZeroMQ ROUTER at the emulator and a DEALER at each node, each waiting on a libuv loop.
 * A socket belongs to one thread at a time. */
#pragma once

#include "proto/address.h"
#include "proto/message.h"

typedef struct rlab_socket rlab_socket;

typedef struct {
    const char *address;
    const char *keys; /* a folder, or NULL for no encryption */
    const char *name; /* of a client's key */
    bool insecure;    /* a server may listen beyond loopback with no keys */
    size_t limit;     /* bytes in a message to a server */
} rlab_endpoint;

/* Which connection a message came on. */
typedef struct {
    uint8_t size, bytes[255];
} rlab_route;

/* Valid until the next receive. */
typedef struct {
    rlab_route route;
    const char *user;    /* the name of the sender's key; NULL with no keys */
    const char *problem; /* why the bytes cannot be a message, or NULL */
    rlab_blob bytes;
} rlab_delivery;

typedef enum { RLAB_SENT, RLAB_PEER_GONE, RLAB_QUEUE_FULL } rlab_sending;

rlab_socket *rlab_socket_listen(const rlab_endpoint *endpoint, rlab_error *error);
rlab_socket *rlab_socket_connect(const rlab_endpoint *endpoint, rlab_error *error);

/* Gives what is queued a moment to leave. */
void rlab_socket_close(rlab_socket *socket);

/* As bound, with the port that a wildcard got. */
const char *rlab_socket_address(const rlab_socket *socket);

/* None of these blocks. A client's route is NULL. */
rlab_sending rlab_socket_send_bytes(rlab_socket *socket, const rlab_route *route, const rlab_text *bytes);
rlab_sending rlab_socket_send(rlab_socket *socket, const rlab_route *route, const rlab_message *message);

/* Spares a large message its copy: ZeroMQ takes the buffer, and `bytes` is left empty, with a new one. */
rlab_sending rlab_socket_hand_over(rlab_socket *socket, const rlab_route *route, rlab_text *bytes);

/* Sends the bytes twice, as two frames of one message. No peer may accept that; conformance sees to it. */
rlab_sending rlab_socket_send_doubled(rlab_socket *socket, const rlab_route *route, const rlab_text *bytes);

bool rlab_socket_receive(rlab_socket *socket, rlab_delivery *delivery);

/* The connection of the latest delivery is now this node's, and is never closed to make room for another. */
void rlab_socket_keep_sender(rlab_socket *socket, size_t node);

/* Makes room for large messages on the connection that the last message came by. */
void rlab_socket_widen(rlab_socket *socket);

/* From now on a wait also ends while this is readable. Call it once. */
bool rlab_socket_wake_on(rlab_socket *socket, int descriptor);

/* Returns once a message may be there, on an interrupt, or after the time. Call it only when receive has
 * just found nothing: ZeroMQ signals an edge, not a level. */
void rlab_socket_wait(rlab_socket *socket, double seconds);

bool rlab_route_equal(const rlab_route *a, const rlab_route *b);
