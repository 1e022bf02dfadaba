#include "emulator/engine/meter.h"

#include "phy/link/matrices.h"
#include "phy/simd/kernels.h"

#include <string.h>

void rlab_meter_start(rlab_meter *meter, const rlab_link *link, size_t tiles, rlab_arena *arena)
{
    *meter = (rlab_meter){link, .errors = RLAB_TAKE(arena, rlab_words, tiles),
                          .scratch = RLAB_TAKE(arena, rlab_words, tiles)};
}

double rlab_meter_energy(const rlab_round *now, const rlab_row *samples, size_t rows)
{
    double energy = 0;
    for (size_t tile = 0; samples && tile < now->tiles; tile++)
        energy += rlab_ledger_round(
            rlab_cpu->energy(&samples[tile * rows], rows, rlab_tile_mask(now->lanes, tile)));
    return energy;
}

static void count_choices(const rlab_words *chosen, rlab_mask lanes, double *counts, size_t choices)
{
    RLAB_EACH_LANE (l)
        if (rlab_has(lanes, l) && chosen->lane[l] < choices)
            counts[chosen->lane[l]]++;
}

void rlab_meter_plan(rlab_meter *meter, const rlab_round *now, const rlab_words *planned,
                     const rlab_row *second_gains)
{
    const rlab_link *link = meter->link;
    const size_t rows = 2 * link->antenna_offset[link->relays] * link->destination_antennas;
    const bool names_antenna = link->selects_antenna && planned[RLAB_WORD_ANTENNA].lane[0] != RLAB_NOTHING;
    memset(meter->selected, 0,
           (link->relays + (names_antenna ? link->source_antennas : 0)) * sizeof *meter->selected);
    for (size_t tile = 0; tile < now->tiles; tile++, planned += rlab_feedback_words(link)) {
        const rlab_mask lanes = rlab_tile_mask(now->lanes, tile);
        if (link->selects_relay)
            count_choices(&planned[RLAB_WORD_RELAY],
                          lanes & rlab_rows_nonzero(&second_gains[tile * rows], rows), meter->selected,
                          link->relays);
        if (names_antenna)
            count_choices(&planned[RLAB_WORD_ANTENNA], lanes, &meter->selected[link->relays],
                          link->source_antennas);
    }
}

/* A cluster is one lane's block, or a tile's where its lanes share their delays. */
static double sum_squares(const rlab_link *link, const rlab_words *errors, size_t tiles)
{
    uint64_t squares = 0;
    for (size_t tile = 0; tile < tiles && !link->shared_delays; tile++)
        RLAB_EACH_LANE (l)
            squares += (uint64_t)errors[tile].lane[l] * errors[tile].lane[l];
    for (size_t tile = 0; tile < tiles && link->shared_delays; tile++) {
        uint64_t sum = 0;
        RLAB_EACH_LANE (l)
            sum += errors[tile].lane[l];
        squares += sum * sum;
    }
    return (double)squares;
}

static void compare_payload(rlab_meter *meter, const rlab_round *now, const rlab_words *decided,
                            const rlab_words *payload, double *counts)
{
    const rlab_link *link = meter->link;
    memset(meter->scratch, 0, now->tiles * sizeof *meter->scratch);
    for (size_t tile = 0; tile < now->tiles; tile++) {
        uint32_t wrong = 0;
        counts[0] += rlab_cpu->compare(&decided[tile * link->words], &payload[tile * link->words],
                                       rlab_link_payload_bits(link, now->position),
                                       rlab_tile_mask(now->lanes, tile), &meter->scratch[tile], &wrong);
        counts[1] += wrong;
    }
}

void rlab_meter_tally(rlab_meter *meter, const rlab_round *now, const rlab_message *reply,
                      const rlab_words *payload)
{
    const rlab_link *link = meter->link;
    double *counts = &meter->ledger[rlab_ledger_sums(link) + 2 * now->position];
    const rlab_words *errors = payload ? meter->scratch : reply->arrays[RLAB_ARRAY_ERRORS].at;
    if (payload) {
        compare_payload(meter, now, reply->arrays[RLAB_ARRAY_PAYLOAD].at, payload, counts);
    } else {
        counts[0] += (double)reply->bit_errors;
        counts[1] += (double)reply->codeword_errors;
    }
    meter->ledger[RLAB_SUM_CUT_SEARCHES] += (double)reply->cut_searches;
    for (size_t i = 0; link->selection != RLAB_SELECT_NONE && i < link->relays + link->source_antennas; i++)
        meter->ledger[rlab_ledger_selected(link) + i] += meter->selected[i];

    if (now->position == link->warmup && link->coherence > 1)
        memset(meter->errors, 0, now->tiles * sizeof *errors);
    for (size_t tile = 0; link->coherence > 1 && tile < now->tiles; tile++)
        RLAB_EACH_LANE (l)
            meter->errors[tile].lane[l] += errors[tile].lane[l];
    if (now->position + 1 == link->coherence)
        meter->ledger[RLAB_SUM_SQUARES] +=
            sum_squares(link, link->coherence > 1 ? meter->errors : errors, now->tiles);
}
