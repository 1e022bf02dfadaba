/* Fading: every link's gains and delays in a round. They are a pure function of the round. */
#pragma once

#include "emulator/channel/nakagami.h"
#include "emulator/channel/round.h"
#include "phy/math/pulse.h"

typedef struct {
    const rlab_scenario *scenario;
    bool moves;                        /* within a block */
    bool correlated;                   /* some node's antennas are */
    rlab_row *first[RLAB_MAX_RELAYS];  /* [tile][rx][source antenna][tap] */
    rlab_row *all_first;               /* the same over all relays, where the destination needs it */
    rlab_row *second;                  /* [tile][relay antenna][destination antenna][tap]; zero when silent */
    rlab_row *direct;                  /* [tile][destination antenna][source antenna] */
    float *delays;                     /* [tile][relay], from the start of the destination's window */
    long *lags;                        /* [tile][relay]: the first tap's */
    rlab_pulse pulse[RLAB_MAX_RELAYS]; /* of each delay's fraction */
    const rlab_nakagami *nakagami[RLAB_HOPS]; /* NULL on other hops */
    rlab_row *scratch;
} rlab_gains;

void rlab_gains_start(rlab_gains *gains, const rlab_scenario *scenario, size_t tiles, rlab_arena *arena);

void rlab_gains_first_hop(rlab_gains *gains, const rlab_round *now);

/* The second hop and the direct link. */
void rlab_gains_second_hop(rlab_gains *gains, const rlab_round *now);
void rlab_gains_delays(rlab_gains *gains, const rlab_round *now);

/* Silences a relay in the lanes outside sending [tile]. */
void rlab_gains_keep(rlab_gains *gains, const rlab_round *now, size_t relay, const rlab_mask *sending);
