#include "emulator/channel/first_power.h"

#include "proto/shapes.h"

#include <math.h>

static size_t tile_rows(const rlab_link *link)
{
    return link->relays * link->source_antennas;
}

void rlab_first_power_start(rlab_first_power *power, const rlab_link *link, size_t tiles, rlab_arena *arena)
{
    *power = (rlab_first_power){link};
    if (!rlab_link_reports_first_hop(link))
        return;
    power->latest = RLAB_TAKE(arena, rlab_row, tiles * tile_rows(link));
    power->mean = RLAB_TAKE(arena, rlab_row, tiles * tile_rows(link));
}

void rlab_first_power_measure(rlab_first_power *power, const rlab_round *now, const rlab_gains *gains)
{
    const rlab_link *link = power->link;
    const size_t sources = link->source_antennas;
    for (size_t tile = 0; power->latest && !link->pilots && tile < now->tiles; tile++)
        for (size_t k = 0; k < link->relays; k++)
            rlab_link_first_power(link, k, &gains->first[k][2 * tile * rlab_link_rx_count(link, k) * sources],
                                  &power->latest[tile * tile_rows(link) + k * sources]);
}

/* A relay that is up and reports nothing is taken to hear perfectly, so only its second hop counts. */
void rlab_first_power_report(rlab_first_power *power, const rlab_round *now, size_t relay,
                             const rlab_message *reply)
{
    const size_t sources = power->link->source_antennas;
    for (size_t tile = 0; power->latest && tile < now->tiles; tile++) {
        const rlab_row *said = reply ? rlab_message_tile(reply, RLAB_ARRAY_FIRST_POWER, tile, sources) : NULL;
        rlab_row *out = &power->latest[tile * tile_rows(power->link) + relay * sources];
        for (size_t a = 0; a < sources; a++)
            RLAB_EACH_LANE (l)
                out[a].lane[l] = said ? fmaxf(said[a].lane[l], 0) : reply ? RLAB_LARGEST_SAMPLE : 0;
    }
}

void rlab_first_power_average(rlab_first_power *power, const rlab_round *now, bool restart)
{
    power->averaged = restart ? 1 : power->averaged + 1;
    const float share = 1 / (float)power->averaged;
    for (size_t i = 0; power->latest && i < now->tiles * tile_rows(power->link); i++)
        RLAB_EACH_LANE (l)
            power->mean[i].lane[l] = (1 - share) * power->mean[i].lane[l] + share * power->latest[i].lane[l];
}

rlab_blob rlab_first_power_blob(const rlab_first_power *power, const rlab_round *now)
{
    return rlab_rows_blob(power->mean, power->mean ? now->tiles * tile_rows(power->link) : 0);
}
