#include "daemons/destination/csi.h"

#include <math.h>
#include <string.h>

void rlab_knowledge_start(rlab_knowledge *knowledge, const rlab_link *link, rlab_arena *arena)
{
    const size_t tiles = rlab_tiles(link->lanes);
    knowledge->link = link;
    knowledge->first_rows = 2 * link->first_ear[link->relays] * link->source_antennas;
    knowledge->second_rows = 2 * link->first_antenna[link->relays] * link->destination_antennas;
    knowledge->direct_rows = 2 * link->destination_antennas * link->source_antennas;
    knowledge->levels = RLAB_TAKE(arena, rlab_row, 1 + link->relays);
    if (!link->pilots)
        return;
    knowledge->pilots = rlab_pilots_create(arena, link);
    knowledge->estimator = rlab_estimator_create(arena, link, knowledge->pilots);
    knowledge->first_gains = RLAB_TAKE(arena, rlab_row, tiles * knowledge->first_rows);
    knowledge->second_gains = RLAB_TAKE(arena, rlab_row, tiles * knowledge->second_rows);
    knowledge->direct_gains = RLAB_TAKE(arena, rlab_row, tiles * knowledge->direct_rows);
    knowledge->delays = RLAB_TAKE(arena, rlab_row, tiles * link->relays);
}

void rlab_knowledge_update(rlab_knowledge *knowledge, const rlab_message *request)
{
    const rlab_link *link = knowledge->link;
    const size_t ears = link->destination_antennas;
    if (request->noise != knowledge->noise)
        rlab_link_levels(link, request->noise, knowledge->levels);
    knowledge->noise = request->noise;
    for (size_t tile = 0; request->type == RLAB_TRAIN && tile < rlab_tiles(request->lanes); tile++) {
        rlab_estimator_run(
            knowledge->estimator, request->noise,
            rlab_message_tile(request, RLAB_ARRAY_SAMPLES, tile, 2 * ears * rlab_link_pilot_samples(link)),
            &knowledge->first_gains[tile * knowledge->first_rows],
            &knowledge->second_gains[tile * knowledge->second_rows], &knowledge->delays[tile * link->relays]);
        if (link->direct_link)
            rlab_pilots_first_hop(
                knowledge->pilots,
                rlab_message_tile(request, RLAB_ARRAY_DIRECT, tile, 2 * ears * link->pilot_frame), ears,
                &knowledge->direct_gains[tile * knowledge->direct_rows]);
    }
}

static const rlab_row *gains(const rlab_row *estimates, const rlab_message *request, rlab_array array,
                             size_t tile, size_t rows)
{
    return estimates ? &estimates[tile * rows] : rlab_message_tile(request, array, tile, rows);
}

void rlab_knowledge_banks(const rlab_knowledge *knowledge, const rlab_message *request, size_t tile,
                          rlab_banks *banks)
{
    banks->at[RLAB_BANK_LEVELS] = knowledge->levels;
    banks->at[RLAB_BANK_FIRST_GAINS] =
        gains(knowledge->first_gains, request, RLAB_ARRAY_FIRST_GAINS, tile, knowledge->first_rows);
    banks->at[RLAB_BANK_SECOND_GAINS] =
        gains(knowledge->second_gains, request, RLAB_ARRAY_SECOND_GAINS, tile, knowledge->second_rows);
    banks->at[RLAB_BANK_DIRECT_GAINS] =
        gains(knowledge->direct_gains, request, RLAB_ARRAY_DIRECT_GAINS, tile, knowledge->direct_rows);
}

/* Joins a lane's estimates to `delays`, unless they differ. NaN, a silent relay's, goes with any delay. */
static bool join(float *delays, const rlab_row *estimated, size_t relays, size_t lane)
{
    for (size_t k = 0; k < relays; k++)
        if (islessgreater(delays[k], estimated[k].lane[lane]))
            return false;
    for (size_t k = 0; k < relays; k++)
        delays[k] = isnan(delays[k]) ? estimated[k].lane[lane] : delays[k];
    return true;
}

rlab_mask rlab_knowledge_delays(const rlab_knowledge *knowledge, const rlab_message *request, size_t tile,
                                rlab_mask left, float *delays)
{
    const size_t relays = knowledge->link->relays;
    if (!knowledge->delays) {
        const float *told = request->arrays[RLAB_ARRAY_DELAYS].at;
        memcpy(delays, &told[tile * relays], relays * sizeof *delays);
        return left;
    }
    for (size_t k = 0; k < relays; k++)
        delays[k] = NAN;
    RLAB_EACH_LANE (l)
        if (rlab_has(left, l) && !join(delays, &knowledge->delays[tile * relays], relays, l))
            left &= ~((rlab_mask)1 << l);
    /* A relay that none of these lanes heard is put in step with another, where every code can take it. */
    float heard = 0;
    for (size_t k = 0; k < relays; k++)
        heard = isnan(delays[k]) ? heard : delays[k];
    for (size_t k = 0; k < relays; k++)
        delays[k] = isnan(delays[k]) ? heard : delays[k];
    return left;
}
