/* A gateway: what a source's or a destination's daemon has round its end of the link layer. It steps that on
 * the emulator's requests, and joins it to a TUN device, if there is one. */
#pragma once

#include "daemons/link/end.h"
#include "daemons/ports/tun.h"
#include "proto/socket.h"

/* Starts zeroed but for end.is_source. */
typedef struct {
    rlab_link_end end;
    rlab_tun tun;
    bool may_send; /* the emulator has taken its last `packets` */
    rlab_inbox inbox;
    rlab_text reply, news;
} rlab_gateway;

/* Replaces the body of a `link` request by its reply's. Bad input means a bad request. */
bool rlab_gateway_serve(rlab_gateway *gateway, rlab_blob *body, rlab_error *error);

/* Reads the device, and passes what it has to the emulator, whose intake gives each packet its convoy. */
bool rlab_gateway_poll(rlab_gateway *gateway, rlab_socket *socket, rlab_error *error);

void rlab_gateway_close(rlab_gateway *gateway, bool run_is_over);
