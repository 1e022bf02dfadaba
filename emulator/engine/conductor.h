/* The conductor: takes a slice of the lanes through whole blocks, one round after another.
 *
 * A round is: faults, fading, pilots, feedback, source, relays, destination. Nothing lasting changes until
 * the last relay has answered, so a round in which a relay is lost can be done again without it. */
#pragma once

#include "emulator/channel/carry.h"
#include "emulator/engine/peers.h"
#include "emulator/engine/probe.h"

/* The next blocks of a point. */
typedef struct {
    rlab_point *point;
    rlab_carry *carry;
    size_t blocks;
    const rlab_words *payload; /* one block's [position][tile][word]; NULL sends test bits alone */
    rlab_words *decided;       /* the same, as the destination decided it */
    rlab_probe *probes;        /* a list, or NULL */
    size_t first_block;        /* a driver that runs a job in parts has done those before it */
} rlab_job;

typedef struct rlab_conductor rlab_conductor;

/* For slices of up to `tiles` tiles. It lives in the arena, which says whether it failed. */
rlab_conductor *rlab_conductor_create(const rlab_scenario *scenario, size_t tiles, rlab_peers *peers,
                                      rlab_arena *arena);

/* Adds to ledger [block]. After anything but RLAB_GO_ON, the ledger and the carry are spoilt. */
rlab_outcome rlab_conductor_run(rlab_conductor *conductor, const rlab_job *job, size_t first_tile,
                                size_t tiles, double *ledger, rlab_error *error);
