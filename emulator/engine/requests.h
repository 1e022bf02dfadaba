/* The conductor's state, and the requests that it makes of the nodes. Each is for the round `now`, and those
 * that take `rounds` for a stretch of so many. */
#pragma once

#include "emulator/channel/air.h"
#include "emulator/channel/feedback.h"
#include "emulator/channel/first_power.h"
#include "emulator/engine/job.h"
#include "emulator/engine/meter.h"
#include "emulator/engine/peers.h"

typedef struct rlab_conductor {
    const rlab_scenario *scenario;
    const rlab_link *link;
    rlab_peers *peers;
    rlab_air air;
    rlab_feedback feedback;
    rlab_first_power first_power;
    rlab_meter meter;
    rlab_mask *decoded;             /* [relay][tile], under selective-df */
    size_t most_tiles, most_rounds; /* of a slice, and of a stretch */

    const rlab_job *job;
    rlab_error *error;
    rlab_round now;
    rlab_conditions conditions;
    size_t revision;
    uint64_t data_key, matrix_key;
    double noise;
    size_t sent_round; /* the first in the source's last reply; RLAB_UNSET when that is of no more use */
    bool
        planned_ahead; /* the destination's last reply has this round's plan, on the channel as it still is */
    bool silenced;     /* a relay declared itself silent, and the gains still show it */
    rlab_words *unscrambled; /* [round][tile][payload word], of a destination that hands over its bits */
    struct {
        double source_energy, cut_searches;
    } pending; /* until the stretch is sure to count */
} rlab_conductor;

/* Returns from the caller unless the round goes on. */
#define RLAB_TRY(call)                                                                                       \
    do {                                                                                                     \
        const rlab_outcome tried = (call);                                                                   \
        if (tried != RLAB_GO_ON)                                                                             \
            return tried;                                                                                    \
    } while (0)

static inline rlab_outcome rlab_collect(rlab_conductor *c)
{
    return c->peers->collect(c->peers, c->error);
}

static inline bool rlab_relay_is_up(const rlab_conductor *c, size_t relay)
{
    return !rlab_has(c->conditions.crashed, relay);
}

/* The most rounds from now that share their gains and their frame, and that every node takes at once. */
size_t rlab_steady_rounds(const rlab_conductor *c);

/* Posts `send`, unless the source's last reply has this round. Once that is collected, the second gives how
 * many of the rounds the source has sent. */
void rlab_post_send(rlab_conductor *c, size_t rounds);
size_t rlab_sent_rounds(const rlab_conductor *c, size_t rounds);

/* Has the destination plan if that is due, and passes the feedback on. Collects whatever was posted before.
 */
rlab_outcome rlab_ask_plan(rlab_conductor *c, bool due);

/* The pilots of each hop. `direct`, which may be NULL, is what the destination heard of the source's. */
rlab_outcome rlab_sound_first_hop(rlab_conductor *c, rlab_blob *direct);
rlab_outcome rlab_sound_second_hop(rlab_conductor *c, rlab_blob direct);

/* Asks `hear` or `forward` of every relay that is up. */
rlab_outcome rlab_ask_relays(rlab_conductor *c, rlab_type type, size_t rounds);

/* Carries what the relays forwarded to the destination, and counts what it makes of that. */
rlab_outcome rlab_ask_receive(rlab_conductor *c, size_t rounds);
