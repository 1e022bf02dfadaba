/* Aiming: the faults that the sweep must see to before their batch runs.
 *
 * For `relay: selected`, a trial plays the batch as far as the fault's first round, without the fault. Its
 * ledger holds that round alone, summed over all lanes as any ledger is, so every mode finds the same relay.
 * A crash of an end comes at the start of its batch, to which a real one also goes back. */
#pragma once

#include "emulator/channel/round.h"

/* The earliest fault that needs aiming before round `until`, or NULL. One whose round has passed, because it
 * became known within a batch, is put off to the point's next round. */
rlab_episode *rlab_aim_next(rlab_point *point, size_t until);

/* Completes a trial's ledger, after its last round. second_gains: [tile][relay antenna][destination
 * antenna][tap]. */
void rlab_aim_meter(const rlab_link *link, const rlab_round *now, const rlab_row *second_gains,
                    double *ledger);

/* Fixes the fault's relay, from the ledger of its trial. */
void rlab_aim_relay(rlab_point *point, rlab_episode *episode, const rlab_link *link, const double *ledger);

/* Deals a crash of an end. The drivers and the link layer see it in point->end_crashes. */
void rlab_aim_end(rlab_point *point, rlab_episode *episode);
