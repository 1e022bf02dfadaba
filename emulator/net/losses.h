/* Losses: who has died and who is back, as a point's record of faults and outages. */
#pragma once

#include "emulator/engine/peers.h"
#include "emulator/net/seats.h"
#include "results/counts/point.h"

typedef struct {
    rlab_roster *roster;
    bool started;              /* until then, a node that goes is no loss */
    bool down[RLAB_MAX_NODES]; /* recorded as lost, and not yet as back */
    size_t of_ends[RLAB_FIRST_RELAY];
    size_t rollbacks; /* in this block */
} rlab_losses;

/* Records every death so far, at the round in progress, and says what must be done again. */
rlab_outcome rlab_losses_note(rlab_losses *losses, rlab_point *point, size_t round, rlab_error *error);

/* Records who is back. A relay stays lost for at least the round in which it went. */
void rlab_losses_note_returns(rlab_losses *losses, rlab_point *point, size_t round);

/* The block starts again, and a relay that is away now cannot play its earlier rounds. */
void rlab_losses_rewind(const rlab_losses *losses, rlab_point *point);
