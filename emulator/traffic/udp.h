/* The ports of --udp-in and --udp-out.
 *
 * Each sender to the first gets a socket of its own toward the second, as behind a NAT. That socket hears
 * only the address of --udp-out, and what it hears goes back to its sender. */
#pragma once

#include "emulator/traffic/intake.h"

enum { RLAB_LONGEST_DATAGRAM = 65507, RLAB_UDP_SENDERS = 256 };

typedef struct {
    int socket;              /* 0 when unused */
    rlab_udp_address sender; /* whom it stands for */
    size_t used;             /* when, in datagrams sent */
    uint32_t kernel_drops;
} rlab_udp_port;

/* Starts zeroed. */
typedef struct {
    int watcher; /* the epoll that holds the sockets, each with its port as data */
    rlab_udp_address far;
    rlab_udp_port in, out[RLAB_UDP_SENDERS];
    size_t sent;
    bool warned;
} rlab_udp;

bool rlab_udp_open(rlab_udp *udp, const char *in, const char *out, int watcher, rlab_error *error);
void rlab_udp_close(rlab_udp *udp);

/* Offers what waits at a port, up to a bound, and counts what the kernel had no room for. */
void rlab_udp_read(rlab_udp_port *port, rlab_intake *intake, uint64_t time);

/* Sends on a datagram that has crossed the link: from its sender to --udp-out, or else back to it. */
bool rlab_udp_write(rlab_udp *udp, bool forward, const rlab_udp_address *sender, rlab_blob datagram);
