/* The conductor: takes a slice of the lanes through whole batches, one stretch of rounds after another.
 *
 * A round is: faults, fading, pilots, feedback, source, relays, destination. Rounds over which no gain, fault
 * or feedback changes go to distant nodes together, as a stretch. Nothing lasting changes until the last
 * relay has answered, so a stretch in which a relay is lost can be done again without it. */
#pragma once

#include "emulator/engine/job.h"
#include "emulator/engine/peers.h"

typedef struct rlab_conductor rlab_conductor;

/* For slices of up to `tiles` tiles. It lives in the arena, which says whether it failed. */
rlab_conductor *rlab_conductor_create(const rlab_scenario *scenario, size_t tiles, rlab_peers *peers,
                                      rlab_arena *arena);

/* Adds to ledger [batch]. After anything but RLAB_GO_ON, the ledger and the carry are spoilt. */
rlab_outcome rlab_conductor_run(rlab_conductor *conductor, const rlab_job *job, size_t first_tile,
                                size_t tiles, double *ledger, rlab_error *error);
