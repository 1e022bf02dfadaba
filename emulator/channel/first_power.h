/* How well each relay hears the source, for a destination that plans under df: |gain|^2 summed over the
 * relay's antennas. Without pilots it is the truth, as the destination's other gains are. With them it is
 * each relay's own estimate, which it reports once a block and which arrives unharmed.
 *
 * On a link that has no use for it, these calls do nothing. */
#pragma once

#include "emulator/channel/fading.h"
#include "proto/message.h"

typedef struct {
    const rlab_link *link;
    rlab_row *latest, *mean; /* real [tile][relay][source antenna] */
    size_t averaged;
} rlab_first_power;

void rlab_first_power_start(rlab_first_power *power, const rlab_link *link, size_t tiles, rlab_arena *arena);

/* The latest values: from the gains if there are no pilots, and otherwise from a relay's reply to `train`,
 * which is NULL if it is down. */
void rlab_first_power_measure(rlab_first_power *power, const rlab_round *now, const rlab_gains *gains);
void rlab_first_power_report(rlab_first_power *power, const rlab_round *now, size_t relay,
                             const rlab_message *reply);

/* Adds the latest values to the mean. A relay decodes a frame from all the gains that it met. */
void rlab_first_power_average(rlab_first_power *power, const rlab_round *now, bool restart);
rlab_blob rlab_first_power_blob(const rlab_first_power *power, const rlab_round *now);
