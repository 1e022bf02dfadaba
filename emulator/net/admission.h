/* Admission: which seat a hello gets. */
#pragma once

#include "emulator/net/seats.h"

/* Answers the hello with a welcome, a refusal, or word to wait as a spare. */
void rlab_roster_admit(rlab_roster *roster, const rlab_delivery *delivery, const rlab_message *hello,
                       rlab_guest *guest);
