/* The roster at work: who may say what, and who has kept the run waiting too long. */
#pragma once

#include "emulator/net/seats.h"

/* Handles the messages that are there, up to a bound. With none, waits up to `seconds`, and then counts the
 * time against every seat that is awaited. */
void rlab_roster_attend(rlab_roster *roster, double seconds);

/* Sends a request. A seat that cannot take it is lost. */
void rlab_roster_ask(rlab_roster *roster, size_t node, const rlab_message *request);

/* Tells everyone that the run is over, and frees what the roster holds but its socket. */
void rlab_roster_dismiss(rlab_roster *roster);
