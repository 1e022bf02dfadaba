/* Admission: which seat a hello gets. */
#pragma once

#include "emulator/net/seats.h"

/* Answers the hello with a welcome, a refusal, or word to wait as a spare. */
void rlab_roster_admit(rlab_roster *roster, const rlab_delivery *delivery, const rlab_message *hello,
                       rlab_guest *guest);

/* Sends the seat's holder a welcome, from which it starts afresh. */
void rlab_roster_welcome(rlab_roster *roster, size_t node);
