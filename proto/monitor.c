/* ZeroMQ holds a multipart message until it is whole, however long, and accepts every connection. Its events
 * come too late to stop either, and the kernel does not count an ipc connection's bytes. So this file defines
 * accept4 and recv, which ZeroMQ then calls in place of the C library's. On the I/O thread of a monitored
 * socket they see each connection and each frame's header before ZeroMQ does, and can refuse it. On any other
 * thread they pass straight through. */
#include "proto/monitor.h"

#include "base/log.h"
#include "base/memory.h"

#include <errno.h>
#include <netdb.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <zmq.h>

/* The wire format, from ZMTP 3.1 (ZeroMQ RFC 37), and ZMTP 2 (RFC 15), whose greeting is shorter. */
enum { SIGNATURE_END = 9, VERSION = 10, OLD_GREETING = 12, GREETING = 64, MORE = 1, LONG = 2, COMMAND = 4 };
enum { PING_NAME = 4, CURVE_HANDSHAKE = 2, CURVE_BOX = 33 };

/* What things cost in ZeroMQ's memory. A frame past SMALL bytes can pin the buffer that it was read into. */
enum { FRAME_COST = 128, SMALL = 30, BUFFER_COST = 8 << 10, CONNECTION_COST = 64 << 10 };
enum { LONGEST_COMMAND = 8 << 10, FREE_BYTES = 32 << 10, DESCRIPTOR_SHARE = 8, BACKLOG = 2048 };

/* Where a connection's bytes stand. */
typedef struct {
    size_t greeted, greeting, frames;
    size_t header; /* its bytes so far */
    uint8_t flags;
    uint64_t size, left; /* of the frame's body */
} framing;

typedef struct {
    int descriptor;
    ino_t inode; /* tells it from a later file with the same descriptor */
    size_t role; /* from 1; 0 unless it is kept */
    size_t held; /* the cost of its frames that are not yet delivered */
    uint64_t heard;
    bool cut;
    framing wire;
} connection;

struct rlab_monitor {
    rlab_monitor *next;
    int listener;
    rlab_bounds bounds;
    pthread_mutex_t lock;
    size_t orphaned; /* what closed connections may have left in the socket's queue */
    uint64_t clock;
    double logged;
    size_t count, capacity; /* beside those that are open, there is room for those that are being cut */
    connection at[];
};

static pthread_mutex_t registry_lock = PTHREAD_MUTEX_INITIALIZER;
static rlab_monitor *registry;
static _Thread_local rlab_monitor *thread_monitor;

static connection *find(rlab_monitor *monitor, int descriptor)
{
    for (connection *c = monitor->at; c < monitor->at + monitor->count; c++)
        if (c->descriptor == descriptor)
            return c;
    return NULL;
}

static size_t frame_cost(size_t bytes)
{
    return FRAME_COST + bytes + (bytes > SMALL ? BUFFER_COST : 0);
}

static void forget(rlab_monitor *monitor, connection *c)
{
    if (c->wire.frames && !monitor->bounds.keeps_all)
        monitor->orphaned += CONNECTION_COST + c->held - RLAB_MIN(c->held, c->wire.left ? c->wire.size : 0);
    *c = monitor->at[--monitor->count];
}

static ino_t inode_of(int descriptor)
{
    struct stat status;
    return fstat(descriptor, &status) == 0 ? status.st_ino : 0;
}

/* ZeroMQ closes some connections by itself. It does so on this thread, so the rest stay open meanwhile. */
static void forget_closed(rlab_monitor *monitor)
{
    for (size_t i = monitor->count; i-- > 0;)
        if (inode_of(monitor->at[i].descriptor) != monitor->at[i].inode)
            forget(monitor, &monitor->at[i]);
}

static void log_cut(rlab_monitor *monitor, int descriptor, const char *cause)
{
    struct sockaddr_storage peer = {0};
    socklen_t size = sizeof peer;
    char host[NI_MAXHOST] = "this machine";
    if (rlab_now() - monitor->logged < 1)
        return;
    monitor->logged = rlab_now();
    if (getpeername(descriptor, (struct sockaddr *)&peer, &size) == 0 && peer.ss_family != AF_UNIX)
        getnameinfo((struct sockaddr *)&peer, size, host, sizeof host, NULL, 0, NI_NUMERICHOST);
    rlab_log("cut off a connection from %s: %s", host, cause);
}

static void cut(rlab_monitor *monitor, connection *c, const char *cause)
{
    log_cut(monitor, c->descriptor, cause);
    c->cut = true;
    shutdown(c->descriptor, SHUT_RDWR);
}

/* A newcomer takes the place of the connection that has been quiet for longest. */
static bool make_room(rlab_monitor *monitor)
{
    if (monitor->count >= monitor->bounds.connections)
        forget_closed(monitor);
    if (monitor->count == monitor->capacity || monitor->orphaned > monitor->bounds.shared)
        return false;
    connection *quietest = NULL;
    size_t open = 0;
    for (connection *c = monitor->at; c < monitor->at + monitor->count; c++) {
        const bool safe = c->role || (monitor->bounds.keeps_all && c->wire.frames);
        open += !c->cut && !c->role;
        if (!c->cut && !safe && (!quietest || c->heard < quietest->heard))
            quietest = c;
    }
    if (open >= monitor->bounds.connections && quietest)
        cut(monitor, quietest, "there are too many connections, and it was quiet for longest");
    return open < monitor->bounds.connections || quietest;
}

static bool admit(rlab_monitor *monitor, int descriptor)
{
    connection *earlier = find(monitor, descriptor);
    if (earlier)
        forget(monitor, earlier);
    if (!make_room(monitor)) {
        log_cut(monitor, descriptor, "there are too many connections");
        return false;
    }
    monitor->at[monitor->count++] =
        (connection){descriptor, inode_of(descriptor), .heard = ++monitor->clock, .wire.greeting = GREETING};
    return true;
}

/* What the connection takes of the shared bytes. */
static size_t excess(const rlab_monitor *monitor, const connection *c)
{
    const size_t own = FREE_BYTES + (c->role ? monitor->bounds.kept : 0);
    return c->cut || c->held < own ? 0 : c->held - own;
}

/* Cuts the connections that take most until the rest fit. Among equals that is the one being read, whose
 * frame has no memory yet. */
static void share_out(rlab_monitor *monitor, connection *reader)
{
    while (excess(monitor, reader)) {
        connection *largest = reader;
        size_t sum = monitor->orphaned;
        for (connection *c = monitor->at; c < monitor->at + monitor->count; c++) {
            sum += excess(monitor, c);
            largest = excess(monitor, c) > excess(monitor, largest) ? c : largest;
        }
        if (sum <= monitor->bounds.shared)
            return;
        if (inode_of(largest->descriptor) == largest->inode)
            cut(monitor, largest, "its messages would hold too much memory");
        largest->cut = true;
    }
}

static void read_greeting(rlab_monitor *monitor, connection *c, uint8_t byte)
{
    const size_t at = c->wire.greeted++;
    if ((at == 0 && byte != 0xff) || (at == SIGNATURE_END && !(byte & 1)) || (at == VERSION && byte == 0))
        cut(monitor, c, "it does not speak ZMTP 2 or 3");
    if (at == VERSION && byte == 1)
        c->wire.greeting = OLD_GREETING;
}

static bool is_handshake(const rlab_monitor *monitor, const framing *wire)
{
    return wire->frames <= (monitor->bounds.encrypted ? CURVE_HANDSHAKE : 1);
}

/* A frame is charged in full from its header, since that is when ZeroMQ takes its memory. */
static void read_header(rlab_monitor *monitor, connection *c, uint8_t byte)
{
    framing *wire = &c->wire;
    wire->size = wire->header ? wire->size << 8 | byte : 0;
    wire->flags = wire->header ? wire->flags : byte;
    if (wire->header++ < (wire->flags & LONG ? 8 : 1))
        return;
    wire->header = 0;
    wire->frames++;
    wire->left = wire->size = RLAB_MIN(wire->size, SIZE_MAX / 4);
    if (!is_handshake(monitor, wire))
        c->held += frame_cost(wire->size);
    else if (wire->size > LONGEST_COMMAND)
        cut(monitor, c, "its handshake is too long");
}

/* ZeroMQ answers a PING itself, and keeps nothing of it. Under CURVE the flags in sight mean nothing. */
static bool starts_ping(const rlab_monitor *monitor, const framing *wire, uint8_t byte)
{
    return wire->left == wire->size && wire->flags == COMMAND && byte == PING_NAME &&
           !monitor->bounds.encrypted && !is_handshake(monitor, wire);
}

static void read_bytes(rlab_monitor *monitor, connection *c, const uint8_t *bytes, size_t count)
{
    for (size_t at = 0; at < count && !c->cut;) {
        const size_t body = RLAB_MIN(c->wire.left, count - at);
        if (c->wire.greeted < c->wire.greeting)
            read_greeting(monitor, c, bytes[at]);
        else if (!body)
            read_header(monitor, c, bytes[at]);
        else if (starts_ping(monitor, &c->wire, bytes[at]))
            c->held -= RLAB_MIN(c->held, frame_cost(c->wire.size));
        c->wire.left -= body;
        at += RLAB_MAX(body, 1);
    }
    share_out(monitor, c);
}

/* The labels give these two the C library's names without meeting its declarations of them. */
int rlab_monitor_accept(int listener, struct sockaddr *address, socklen_t *size,
                        int flags) __asm__("accept4");
ssize_t rlab_monitor_receive(int descriptor, void *bytes, size_t room, int flags) __asm__("recv");

int rlab_monitor_accept(int listener, struct sockaddr *address, socklen_t *size, int flags)
{
    pthread_mutex_lock(&registry_lock);
    rlab_monitor *monitor = registry;
    while (monitor && monitor->listener != listener)
        monitor = monitor->next;
    pthread_mutex_unlock(&registry_lock);
    const int descriptor = (int)syscall(SYS_accept4, listener, address, size, flags);
    if (!monitor)
        return descriptor;
    thread_monitor = monitor;
    pthread_mutex_lock(&monitor->lock);
    const bool admitted = descriptor >= 0 && admit(monitor, descriptor);
    pthread_mutex_unlock(&monitor->lock);
    if (admitted)
        return descriptor;
    if (descriptor >= 0)
        close(descriptor);
    errno = ECONNABORTED; /* ZeroMQ aborts on some other causes, such as a lack of descriptors */
    return -1;
}

ssize_t rlab_monitor_receive(int descriptor, void *bytes, size_t room, int flags)
{
    rlab_monitor *monitor = thread_monitor;
    const ssize_t count = recvfrom(descriptor, bytes, room, flags, NULL, NULL);
    if (!monitor || (count < 0 && (errno == EAGAIN || errno == EINTR)))
        return count;
    pthread_mutex_lock(&monitor->lock);
    connection *c = find(monitor, descriptor);
    if (c && count > 0)
        read_bytes(monitor, c, bytes, (size_t)count);
    const bool ended = c && (count <= 0 || c->cut);
    if (ended)
        forget(monitor, c);
    pthread_mutex_unlock(&monitor->lock);
    return ended ? 0 : count;
}

/* Binds, and learns the listener's descriptor from ZeroMQ's event. -1 with errno set. */
static int bind_and_tell(void *context, void *socket, const char *address)
{
    static const char channel[] = "inproc://monitor";
    uint8_t event[sizeof(uint16_t) + sizeof(int32_t)];
    int32_t listener = -1;
    void *events = zmq_socket(context, ZMQ_PAIR);
    /* In a short backlog, a burst of strangers would make a node wait seconds to connect. */
    if (events && zmq_setsockopt(socket, ZMQ_BACKLOG, &(int){BACKLOG}, sizeof(int)) == 0 &&
        zmq_socket_monitor(socket, channel, ZMQ_EVENT_LISTENING) == 0 && zmq_connect(events, channel) == 0 &&
        zmq_bind(socket, address) == 0) {
        while (zmq_recv(events, event, sizeof event, 0) < 0 && errno == EINTR)
            continue;
        memcpy(&listener, event + sizeof(uint16_t), sizeof listener);
    }
    const int cause = errno;
    zmq_socket_monitor(socket, NULL, 0);
    zmq_close(events);
    errno = cause;
    return listener;
}

rlab_monitor *rlab_monitor_bind(void *context, void *socket, const char *address, rlab_bounds bounds)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        bounds.connections = RLAB_MIN(bounds.connections, files.rlim_cur / DESCRIPTOR_SHARE);
    const size_t capacity = 2 * bounds.connections + bounds.roles;
    rlab_monitor *monitor = calloc(1, sizeof *monitor + capacity * sizeof(connection));
    if (!monitor)
        return NULL;
    *monitor = (rlab_monitor){.bounds = bounds, .lock = PTHREAD_MUTEX_INITIALIZER, .capacity = capacity};
    /* The first connection waits at this lock until its listener is known. */
    pthread_mutex_lock(&registry_lock);
    monitor->listener = bind_and_tell(context, socket, address);
    monitor->next = registry;
    registry = monitor->listener >= 0 ? monitor : registry;
    pthread_mutex_unlock(&registry_lock);
    if (monitor->listener >= 0)
        return monitor;
    free(monitor);
    return NULL;
}

void rlab_monitor_free(rlab_monitor *monitor)
{
    if (!monitor)
        return;
    pthread_mutex_lock(&registry_lock);
    rlab_monitor **place = &registry;
    while (*place != monitor)
        place = &(*place)->next;
    *place = monitor->next;
    pthread_mutex_unlock(&registry_lock);
    pthread_mutex_destroy(&monitor->lock);
    free(monitor);
}

/* Encrypted PINGs look like any frame and are never delivered, so each whole message pays for two as well. */
void rlab_monitor_delivered(rlab_monitor *monitor, int descriptor, size_t bytes, bool last)
{
    const bool boxed = monitor->bounds.encrypted;
    const size_t cost = frame_cost(bytes + (boxed ? CURVE_BOX : 0)) +
                        (boxed && last ? 2 * frame_cost((size_t)2 * CURVE_BOX) : 0);
    pthread_mutex_lock(&monitor->lock);
    connection *c = find(monitor, descriptor);
    if (c) {
        c->held -= RLAB_MIN(c->held, cost);
        c->heard = ++monitor->clock;
    }
    pthread_mutex_unlock(&monitor->lock);
}

void rlab_monitor_drained(rlab_monitor *monitor)
{
    pthread_mutex_lock(&monitor->lock);
    monitor->orphaned = 0;
    pthread_mutex_unlock(&monitor->lock);
}

void rlab_monitor_keep(rlab_monitor *monitor, int descriptor, size_t role)
{
    pthread_mutex_lock(&monitor->lock);
    for (connection *c = monitor->at; c < monitor->at + monitor->count; c++)
        c->role = c->descriptor == descriptor ? role + 1 : c->role == role + 1 ? 0 : c->role;
    pthread_mutex_unlock(&monitor->lock);
}
