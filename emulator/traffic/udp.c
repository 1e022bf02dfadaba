#include "emulator/traffic/udp.h"

#include "base/log.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/sock_diag.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

enum { MOST_AT_ONCE = 512, BUFFER_BYTES = 4 << 20, LONGEST_HOST = 256 };

static socklen_t size_of(const rlab_udp_address *address)
{
    return address->any.sa_family == AF_INET ? sizeof address->four : sizeof address->six;
}

static bool is_same(const rlab_udp_address *a, const rlab_udp_address *b)
{
    return memcmp(&a->any, &b->any, size_of(a)) == 0;
}

static bool read_address(const char *option, const char *text, long least_port, rlab_udp_address *address,
                         rlab_error *error)
{
    const char *colon = strrchr(text, ':'), *port = colon ? colon + 1 : text;
    const int bracketed = colon && *text == '[' && colon[-1] == ']';
    char host[LONGEST_HOST] = "127.0.0.1", *end = NULL;
    const long number = strtol(port, &end, 10);
    if (colon)
        snprintf(host, sizeof host, "%.*s", (int)(colon - text) - 2 * bracketed, text + bracketed);
    if (*port < '0' || *port > '9' || *end || number < least_port || number > UINT16_MAX || !*host ||
        (!bracketed && strpbrk(host, ":/")))
        return RLAB_REFUSE(error, "--%s takes HOST:PORT, as in 127.0.0.1:5000 or [::1]:5000, not '%s'",
                           option, text);
    struct addrinfo *found = NULL;
    const struct addrinfo hints = {.ai_family = bracketed ? AF_INET6 : AF_INET, .ai_socktype = SOCK_DGRAM};
    const int problem = getaddrinfo(strcmp(host, "*") == 0 ? "0.0.0.0" : host, port, &hints, &found);
    if (problem)
        return RLAB_REFUSE(error, "--%s %s: %s", option, text, gai_strerror(problem));
    memcpy(address, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    return true;
}

static void close_port(rlab_udp_port *port)
{
    const int cause = errno;
    if (port->socket > 0)
        close(port->socket);
    *port = (rlab_udp_port){0};
    errno = cause;
}

/* Binds or connects a new socket. False with errno set. */
static bool open_port(const rlab_udp *udp, rlab_udp_port *port, const rlab_udp_address *address, bool listens)
{
    const int bytes = BUFFER_BYTES, yes = 1;
    port->socket = socket(address->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (port->socket < 0) {
        close_port(port);
        return false;
    }
    /* Only root may pass the system's limit. */
    if (setsockopt(port->socket, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof bytes) != 0)
        setsockopt(port->socket, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof bytes);
    if (address->any.sa_family == AF_INET6)
        setsockopt(port->socket, IPPROTO_IPV6, IPV6_V6ONLY, &yes, sizeof yes);
    const int result = listens ? bind(port->socket, &address->any, size_of(address))
                               : connect(port->socket, &address->any, size_of(address));
    if (result == 0 &&
        epoll_ctl(udp->watcher, EPOLL_CTL_ADD, port->socket, &(struct epoll_event){EPOLLIN, {port}}) == 0)
        return true;
    close_port(port);
    return false;
}

/* Whether what the first socket out sends would come to one that is bound to `near`. */
static bool would_loop(const rlab_udp *udp, const rlab_udp_address *near)
{
    const bool everywhere = near->any.sa_family == AF_INET ? near->four.sin_addr.s_addr == INADDR_ANY
                                                           : IN6_IS_ADDR_UNSPECIFIED(&near->six.sin6_addr);
    rlab_udp_address far = {0};
    getpeername(udp->out->socket, &far.any, &(socklen_t){sizeof far});
    if (far.any.sa_family != near->any.sa_family || far.four.sin_port != near->four.sin_port || !everywhere)
        return is_same(&far, near);
    /* Only an address of this host can be bound. */
    rlab_udp_port probe = {0};
    far.four.sin_port = 0;
    const bool local = open_port(udp, &probe, &far, true);
    close_port(&probe);
    return local;
}

bool rlab_udp_open(rlab_udp *udp, const char *in, const char *out, int watcher, rlab_error *error)
{
    rlab_udp_address near = {0};
    udp->watcher = watcher;
    if (!read_address("udp-in", in, 0, &near, error) || !read_address("udp-out", out, 1, &udp->far, error))
        return false;
    if (!open_port(udp, udp->out, &udp->far, false))
        return RLAB_FAIL(error, "cannot send to --udp-out %s: %s", out, strerror(errno));
    const bool loops = would_loop(udp, &near);
    close_port(udp->out);
    if (loops)
        return RLAB_REFUSE(error, "--udp-out %s leads back to --udp-in; give it the port of your receiver",
                           out);
    if (!open_port(udp, &udp->in, &near, true))
        return RLAB_FAIL(error, "cannot listen on --udp-in %s: %s", in, strerror(errno));
    char host[INET6_ADDRSTRLEN] = "";
    const bool four = near.any.sa_family == AF_INET;
    getsockname(udp->in.socket, &near.any, &(socklen_t){sizeof near});
    inet_ntop(near.any.sa_family, four ? (void *)&near.four.sin_addr : (void *)&near.six.sin6_addr, host,
              sizeof host);
    rlab_note("datagrams sent to %s%s%s:%u come out toward %s", four ? "" : "[", host, four ? "" : "]",
              ntohs(near.four.sin_port), out);
    return true;
}

void rlab_udp_close(rlab_udp *udp)
{
    close_port(&udp->in);
    for (size_t i = 0; i < RLAB_UDP_SENDERS; i++)
        close_port(&udp->out[i]);
}

void rlab_udp_read(rlab_udp_port *port, rlab_intake *intake, uint64_t time)
{
    uint8_t data[RLAB_LONGEST_DATAGRAM];
    for (size_t count = 0; count < MOST_AT_ONCE; count++) {
        rlab_label label = {0};
        const ssize_t bytes = recvfrom(port->socket, data, sizeof data, MSG_TRUNC, &label.sender.any,
                                       &(socklen_t){sizeof label.sender});
        if (bytes < 0)
            break;
        label.sender = port->sender.any.sa_family ? port->sender : label.sender;
        if (bytes == 0 || bytes > RLAB_LONGEST_DATAGRAM)
            intake->refused[RLAB_DROP_SIZE]++;
        else
            rlab_intake_offer(intake, (rlab_blob){data, (size_t)bytes}, &label, time);
    }
    uint32_t figures[SK_MEMINFO_VARS];
    if (getsockopt(port->socket, SOL_SOCKET, SO_MEMINFO, figures, &(socklen_t){sizeof figures}) == 0) {
        intake->refused[RLAB_DROP_QUEUE] += figures[SK_MEMINFO_DROPS] - port->kernel_drops;
        port->kernel_drops = figures[SK_MEMINFO_DROPS];
    }
}

/* A new sender takes the place of the one that has been silent longest. NULL with errno set. */
static rlab_udp_port *port_for(rlab_udp *udp, const rlab_udp_address *sender)
{
    rlab_udp_port *stalest = udp->out;
    for (rlab_udp_port *port = udp->out; port < udp->out + RLAB_UDP_SENDERS; port++) {
        if (port->socket && is_same(&port->sender, sender))
            return port;
        stalest = port->used < stalest->used ? port : stalest;
    }
    close_port(stalest);
    if (!open_port(udp, stalest, &udp->far, false))
        return NULL;
    stalest->sender = *sender;
    return stalest;
}

static bool send_forward(rlab_udp *udp, const rlab_udp_address *sender, rlab_blob datagram)
{
    rlab_udp_port *port = port_for(udp, sender);
    if (!port)
        return false;
    port->used = ++udp->sent;
    /* A refusal is news of an earlier datagram, which found nobody listening. */
    ssize_t sent = send(port->socket, datagram.at, datagram.bytes, 0);
    if (sent < 0 && errno == ECONNREFUSED)
        sent = send(port->socket, datagram.at, datagram.bytes, 0);
    return sent >= 0;
}

bool rlab_udp_write(rlab_udp *udp, bool forward, const rlab_udp_address *sender, rlab_blob datagram)
{
    const bool sent =
        forward ? send_forward(udp, sender, datagram)
                : sendto(udp->in.socket, datagram.at, datagram.bytes, 0, &sender->any, size_of(sender)) >= 0;
    if (!sent && !udp->warned)
        rlab_log("warning: a datagram crossed the link, and could not be sent on: %s", strerror(errno));
    udp->warned = udp->warned || !sent;
    return sent;
}
