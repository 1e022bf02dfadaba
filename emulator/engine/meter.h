/* The meter: writes what happened in each round into its batch's ledger. */
#pragma once

#include "emulator/channel/round.h"
#include "proto/message.h"

typedef struct {
    const rlab_link *link;
    double *ledger;
    double selected[RLAB_MAX_RELAYS + RLAB_MAX_ANTENNAS]; /* lanes, by the latest plan */
    rlab_words *errors;                                   /* [tile]: in the batch so far */
    rlab_words *lost;                                     /* [tile]: frames, in the batch so far */
    rlab_words *zeros;                                    /* [payload word] */
    rlab_words *scratch;                                  /* [tile] */
} rlab_meter;

void rlab_meter_start(rlab_meter *meter, const rlab_link *link, size_t tiles, rlab_arena *arena);

/* The energy of `rows` rows in each tile, as the ledger holds it. `sending` [tile] limits the lanes, or is
 * NULL. */
double rlab_meter_energy(const rlab_round *now, const rlab_row *samples, size_t rows,
                         const rlab_mask *sending);

/* Notes the choices in a plan. A lane whose `second_gains` are all zero had no relay to choose. */
void rlab_meter_plan(rlab_meter *meter, const rlab_round *now, const rlab_words *planned,
                     const rlab_row *second_gains);

/* Notes the energy that reached the destination's antennas in a round, noise included. */
void rlab_meter_arrival(rlab_meter *meter, const rlab_round *now, const rlab_row *samples);

/* Counts the destination's reply to a stretch. With a payload [length][tile][payload word], from the
 * stretch's own frame on, it compares that with what the destination decided. */
void rlab_meter_tally(rlab_meter *meter, const rlab_round *now, size_t rounds, const rlab_message *reply,
                      const rlab_words *payload);
