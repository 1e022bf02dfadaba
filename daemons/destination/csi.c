#include "daemons/destination/csi.h"

#include "phy/link/multipath.h"

#include <math.h>
#include <string.h>

/* The first hop of a relay that reports none: so good that the relay is judged by its second hop alone. */
static const float UNREPORTED_POWER = 1e7F;

static void forget_reports(rlab_csi *csi)
{
    const size_t tiles = csi->link->pilots ? rlab_tiles(csi->link->lanes) : 1;
    for (size_t i = 0; csi->first_power && i < tiles * csi->power_rows; i++)
        rlab_row_fill(&csi->first_power[i], UNREPORTED_POWER);
}

void rlab_csi_start(rlab_csi *csi, const rlab_link *link, rlab_arena *arena)
{
    const size_t tiles = rlab_tiles(link->lanes);
    csi->link = link;
    csi->first_rows = 2 * link->rx_offset[link->relays] * link->source_antennas * link->first_taps;
    csi->second_rows = 2 * link->antenna_offset[link->relays] * rlab_link_second_gains(link);
    if (link->first_taps > 1)
        csi->flat_first = RLAB_TAKE(arena, rlab_row, 2 * csi->first_rows / link->first_taps);
    if (link->second_taps > rlab_link_modelled_taps(link))
        csi->flat_second = RLAB_TAKE(arena, rlab_row, csi->second_rows / link->second_taps);
    csi->direct_rows = 2 * link->destination_antennas * link->source_antennas;
    csi->levels = RLAB_TAKE(arena, rlab_row, 1 + link->relays);
    csi->power_rows = link->relays * link->source_antennas;
    if (rlab_link_reports_first_hop(link))
        csi->first_power = RLAB_TAKE(arena, rlab_row, (link->pilots ? tiles : 1) * csi->power_rows);
    forget_reports(csi);
    if (!link->pilots)
        return;
    csi->pilots = rlab_pilots_create(arena, link);
    csi->estimator = rlab_estimator_create(arena, link, csi->pilots);
    csi->first_gains = RLAB_TAKE(arena, rlab_row, tiles * csi->first_rows);
    csi->second_gains = RLAB_TAKE(arena, rlab_row, tiles * csi->second_rows);
    csi->direct_gains = RLAB_TAKE(arena, rlab_row, tiles * csi->direct_rows);
    csi->delays = RLAB_TAKE(arena, rlab_row, tiles * link->relays);
}

static void train(rlab_csi *csi, const rlab_message *request, size_t tile)
{
    const rlab_link *link = csi->link;
    const size_t rx_count = link->destination_antennas;
    const rlab_row *reported = rlab_message_tile(request, RLAB_ARRAY_FIRST_POWER, tile, csi->power_rows);
    rlab_row *first_power = csi->first_power ? &csi->first_power[tile * csi->power_rows] : NULL;
    if (first_power && reported)
        memcpy(first_power, reported, csi->power_rows * sizeof *reported);
    const rlab_estimates estimates = {&csi->first_gains[tile * csi->first_rows],
                                      &csi->second_gains[tile * csi->second_rows],
                                      &csi->delays[tile * link->relays]};
    rlab_estimator_run(
        csi->estimator, request->noise,
        rlab_message_tile(request, RLAB_ARRAY_SAMPLES, tile, 2 * rx_count * rlab_link_pilot_samples(link)),
        first_power, &estimates);
    if (link->direct_link)
        rlab_pilots_first_hop(
            csi->pilots,
            rlab_message_tile(request, RLAB_ARRAY_DIRECT, tile, 2 * rx_count * link->pilot_length), rx_count,
            &csi->direct_gains[tile * csi->direct_rows]);
}

void rlab_csi_update(rlab_csi *csi, const rlab_message *request)
{
    if (request->noise != csi->noise)
        rlab_link_levels(csi->link, request->noise, csi->levels);
    csi->noise = request->noise;
    if (request->type != RLAB_TRAIN)
        return;
    forget_reports(csi);
    for (size_t tile = 0; tile < rlab_tiles(request->lanes); tile++)
        train(csi, request, tile);
}

static const void *gains(const rlab_row *estimates, const rlab_message *request, rlab_array array)
{
    return estimates ? estimates : rlab_message_tile(request, array, 0, 0);
}

void rlab_csi_taps(const rlab_csi *csi, const rlab_message *request, size_t tile, rlab_banks *banks)
{
    const rlab_link *link = csi->link;
    rlab_bank_set(banks, RLAB_BANK_FIRST_GAINS,
                  gains(csi->first_gains, request, rlab_first_gains_array(link->first_taps)), tile,
                  csi->first_rows);
    rlab_bank_set(banks, RLAB_BANK_SECOND_GAINS,
                  gains(csi->second_gains, request, rlab_second_gains_array(link->second_taps)), tile,
                  csi->second_rows);
}

static void flatten(const rlab_csi *csi, rlab_banks *banks)
{
    const rlab_link *link = csi->link;
    if (csi->flat_first) {
        const size_t rows = csi->first_rows / link->first_taps;
        rlab_taps_flatten(banks->at[RLAB_BANK_FIRST_GAINS], rows / 2, link->first_taps, csi->flat_first);
        memcpy(&csi->flat_first[rows], csi->flat_first, rows * sizeof *csi->flat_first);
        banks->at[RLAB_BANK_FIRST_GAINS] = csi->flat_first;
    }
    if (csi->flat_second) {
        rlab_taps_flatten(banks->at[RLAB_BANK_SECOND_GAINS], csi->second_rows / link->second_taps / 2,
                          link->second_taps, csi->flat_second);
        banks->at[RLAB_BANK_SECOND_GAINS] = csi->flat_second;
    }
}

void rlab_csi_banks(const rlab_csi *csi, const rlab_message *request, size_t tile, rlab_banks *banks)
{
    banks->at[RLAB_BANK_LEVELS] = csi->levels;
    rlab_csi_taps(csi, request, tile, banks);
    flatten(csi, banks);
    rlab_bank_set(banks, RLAB_BANK_DIRECT_GAINS, gains(csi->direct_gains, request, RLAB_ARRAY_DIRECT_GAINS),
                  tile, csi->direct_rows);
    const void *power = gains(csi->link->pilots ? csi->first_power : NULL, request, RLAB_ARRAY_FIRST_POWER);
    rlab_bank_set(banks, RLAB_BANK_FIRST_POWER, power ? power : csi->first_power, tile,
                  power ? csi->power_rows : 0);
}

size_t rlab_csi_alike(const rlab_csi *csi, const rlab_message *request, size_t tile)
{
    const size_t relays = csi->link->relays,
                 most = RLAB_MIN(csi->link->abreast, rlab_tiles(request->lanes) - tile);
    if (most == 1)
        return 1;
    const float *told = (const float *)request->arrays[RLAB_ARRAY_DELAYS].at + tile * relays;
    return memcmp(told, told + relays, (most - 1) * relays * sizeof *told) ? 1 : most;
}

/* Joins a lane's estimates to `delays`, unless they differ. NaN, the delay of a relay taken as silent, goes
 * with any delay. */
static bool join(float *delays, const rlab_row *estimated, size_t relays, size_t lane)
{
    for (size_t k = 0; k < relays; k++)
        if (islessgreater(delays[k], estimated[k].lane[lane]))
            return false;
    for (size_t k = 0; k < relays; k++)
        delays[k] = isnan(delays[k]) ? estimated[k].lane[lane] : delays[k];
    return true;
}

rlab_mask rlab_csi_delays(const rlab_csi *csi, const rlab_message *request, size_t tile, rlab_mask left,
                          float *delays)
{
    const size_t relays = csi->link->relays;
    if (!csi->delays) {
        const float *told = request->arrays[RLAB_ARRAY_DELAYS].at;
        memcpy(delays, &told[tile * relays], relays * sizeof *delays);
        return left;
    }
    for (size_t k = 0; k < relays; k++)
        delays[k] = NAN;
    RLAB_EACH_LANE (l)
        if (rlab_has(left, l) && !join(delays, &csi->delays[tile * relays], relays, l))
            left &= ~((rlab_mask)1 << l);
    /* A relay that none of these lanes heard is put in step with another, where every code can take it. */
    float heard = 0;
    for (size_t k = 0; k < relays; k++)
        heard = isnan(delays[k]) ? heard : delays[k];
    for (size_t k = 0; k < relays; k++)
        delays[k] = isnan(delays[k]) ? heard : delays[k];
    return left;
}
