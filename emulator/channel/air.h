/* The air: carries samples over each hop, through gains, delays and noise. It knows nothing of codes.
 * What it returns is valid until the same hop is next used for that step of a stretch. A stretch has up to
 * `rounds` steps, whose samples lie one after another. */
#pragma once

#include "emulator/channel/fading.h"
#include "emulator/channel/outage.h"
#include "proto/message.h"

typedef struct {
    const rlab_link *link;
    size_t abreast; /* tiles that are carried at once */
    rlab_gains gains;
    rlab_outage_meter *outage; /* NULL with no outage rate */
    rlab_row *heard[RLAB_MAX_RELAYS], *direct, *arrived, *beacons;
    rlab_row *garbage[RLAB_MAX_RELAYS], *turned;
} rlab_air;

void rlab_air_start(rlab_air *air, const rlab_scenario *scenario, size_t tiles, size_t rounds,
                    rlab_arena *arena);

/* What a relay, or the destination, hears of the source's samples or pilots. */
rlab_blob rlab_air_first_hop(rlab_air *air, const rlab_round *now, size_t relay, rlab_blob sent, bool pilots);
rlab_blob rlab_air_direct(rlab_air *air, const rlab_round *now, rlab_blob sent, bool pilots);

/* What leaves a relay's antennas when it means to send `sent`: nothing, noise, or just that. */
const rlab_row *rlab_air_radiate(rlab_air *air, const rlab_round *now, size_t relay, rlab_blob sent,
                                 bool pilots);

/* What the destination hears of radiated [relay], each NULL when silent. The second moves the delay lines on.
 */
rlab_blob rlab_air_beacons(rlab_air *air, const rlab_round *now, const rlab_row *const *radiated);
rlab_blob rlab_air_second_hop(rlab_air *air, const rlab_round *now, const rlab_row *const *radiated);
