/* Where launched testbeds listen, so that `relaylab ctl` can find them: PID.sock in a folder of the user's
 * own. */
#pragma once

#include "proto/address.h"

/* The address for this process's testbed. */
bool rlab_rendezvous_make(char address[RLAB_ADDRESS], rlab_error *error);

/* The address of the one testbed that is running, or the default address when none is. Several is an error.
 */
bool rlab_rendezvous_find(char address[RLAB_ADDRESS], rlab_error *error);
