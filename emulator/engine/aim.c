#include "emulator/engine/aim.h"

#include "phy/simd/kernels.h"
#include "results/counts/agenda.h"
#include "results/counts/cue.h"

/* Keeps a weak link's power clear of the ledger's rounding. */
static const double POWER_SCALE = 256;

rlab_episode *rlab_aim_next(rlab_point *point, size_t until)
{
    rlab_episode *next = NULL;
    for (size_t i = 0; i < point->agenda.current.count; i++) {
        rlab_episode *episode = rlab_agenda_episode(point, i);
        if (!rlab_episode_needs_aim(episode))
            continue;
        episode->fault.at_round = RLAB_MAX(episode->fault.at_round, point->rounds);
        if (episode->fault.at_round < (next ? next->fault.at_round : until))
            next = episode;
    }
    return next;
}

/* Where no relay is selected, the places of the lanes that chose each one take its second hop's power. */
void rlab_aim_meter(const rlab_link *link, const rlab_round *now, const rlab_row *second_gains,
                    double *ledger)
{
    const size_t rows = 2 * rlab_link_second_gains(link), antennas = link->antenna_offset[link->relays];
    for (size_t k = 0; !link->selects_relay && k < link->relays; k++) {
        double power = 0;
        for (size_t tile = 0; tile < now->tiles; tile++) {
            float energy = 0;
            rlab_cpu->energy(&second_gains[(tile * antennas + link->antenna_offset[k]) * rows],
                             link->antennas[k] * rows, 1, rlab_tile_mask(now->lanes, tile), &energy);
            power += rlab_ledger_round(POWER_SCALE * energy);
        }
        ledger[rlab_ledger_selected(link) + k] += power;
    }
}

/* The lanes that selected relay k, or else E_k G_k / M_k: the energy that it sent, times the power gain of
 * its second hop for each of its M_k antennas, each summed over the lanes. */
static double reliance(const rlab_link *link, const double *ledger, size_t k)
{
    const double metered = ledger[rlab_ledger_selected(link) + k];
    return link->selects_relay ? metered
                               : ledger[RLAB_SUM_RELAY_ENERGY + k] * metered / (double)link->antennas[k];
}

void rlab_aim_relay(rlab_point *point, rlab_episode *episode, const rlab_link *link, const double *ledger)
{
    size_t best = 0;
    for (size_t k = 1; k < link->relays; k++)
        best = reliance(link, ledger, k) > reliance(link, ledger, best) ? k : best;
    episode->fault.relay = best + 1;
    episode->phases[RLAB_BEFORE] = point->clean;
    point->revision++;
    rlab_cues_update(point);
}

void rlab_aim_end(rlab_point *point, rlab_episode *episode)
{
    episode->fault.at_round = point->rounds;
    episode->struck = 1;
    point->end_crashes[episode->fault.kind == RLAB_DESTINATION_CRASH]++;
    rlab_cues_update(point);
}
