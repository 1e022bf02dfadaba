/* The ZAP handler (ZeroMQ RFC 27): admits the keys on an allow-list, under their names. */
#pragma once

#include "proto/address.h"
#include "proto/keys.h"

/* Answers every request that waits on the handler's REP socket. Returns how many it turned away, with the
 * address of the last. */
size_t rlab_zap_serve(void *handler, const rlab_allow_list *allowed, char address[RLAB_ADDRESS]);
