/* A TUN device: where an end takes IP packets from its host, and gives them to it. */
#pragma once

#include "proto/packets.h"

/* Starts zeroed. */
typedef struct {
    const char *name; /* NULL when there is none */
    int descriptor;
    bool made;         /* by this process */
    rlab_text arrived; /* a list of packets, which the caller empties */
    size_t refused;    /* that found no room there or in the kernel's queue; the caller zeroes it */
    size_t kernel_drops;
    double next_count;
    bool warned;
    rlab_text delivered;
} rlab_tun;

/* Joins the device, or makes it. One that it makes outlasts this process, so that a restarted end finds its
 * addresses and routes again. */
bool rlab_tun_open(rlab_tun *tun, const char *name, rlab_error *error);

/* With `remove`, a device that was made here goes too. */
void rlab_tun_close(rlab_tun *tun, bool remove);

/* Reads what the host has sent, without waiting. Fails if the device has gone. */
bool rlab_tun_read(rlab_tun *tun, rlab_error *error);

/* Gives the host a list of packets. Returns the list again, with those that it would not take as blocked. */
rlab_blob rlab_tun_write(rlab_tun *tun, rlab_blob packets);
