#include "emulator/engine/meter.h"

#include "phy/link/feedback.h"
#include "phy/simd/kernels.h"

#include <string.h>

void rlab_meter_start(rlab_meter *meter, const rlab_link *link, size_t tiles, rlab_arena *arena)
{
    *meter = (rlab_meter){link, .errors = RLAB_TAKE(arena, rlab_words, tiles),
                          .lost = RLAB_TAKE(arena, rlab_words, tiles),
                          .scratch = RLAB_TAKE(arena, rlab_words, tiles),
                          .zeros = RLAB_TAKE(arena, rlab_words, link->payload_words)};
}

/* The sum over the tiles of samples [tile][rows]. It is the same in any order if each tile's part is rounded.
 */
static double sum_energy(const rlab_round *now, const rlab_row *samples, size_t rows,
                         const rlab_mask *sending, bool rounded)
{
    enum { AT_ONCE = 16 };
    const size_t whole = sending ? 0 : now->lanes / RLAB_TILE;
    double energy = 0;
    for (size_t tile = 0, tiles = 0; samples && tile < now->tiles; tile += tiles) {
        float parts[AT_ONCE];
        tiles = tile < whole ? RLAB_MIN(whole - tile, AT_ONCE) : 1;
        rlab_cpu->energy(&samples[tile * rows], rows, tiles,
                         rlab_tile_mask(now->lanes, tile) & (sending ? sending[tile] : RLAB_ALL_LANES),
                         parts);
        for (size_t t = 0; t < tiles; t++)
            energy += rounded ? rlab_ledger_round(parts[t]) : parts[t];
    }
    return energy;
}

double rlab_meter_energy(const rlab_round *now, const rlab_row *samples, size_t rows,
                         const rlab_mask *sending)
{
    return sum_energy(now, samples, rows, sending, true);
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
    const size_t rows = 2 * link->antenna_offset[link->relays] * rlab_link_second_gains(link);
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

/* A cluster is one lane's batch, or a tile's where its lanes share their delays. */
static double sum_squares(const rlab_link *link, const rlab_words *errors, size_t tiles)
{
    if (!link->shared_delays)
        return (double)rlab_cpu->squares(errors, tiles);
    uint64_t squares = 0;
    for (size_t tile = 0; tile < tiles; tile++) {
        uint64_t sum = 0;
        RLAB_EACH_LANE (l)
            sum += errors[tile].lane[l];
        squares += sum * sum;
    }
    return (double)squares;
}

static bool is_settled(const rlab_link *link, size_t round)
{
    return !link->warmup || round % link->batch_rounds >= link->warmup;
}

void rlab_meter_arrival(rlab_meter *meter, const rlab_round *now, const rlab_row *samples)
{
    const rlab_link *link = meter->link;
    const size_t rows = 2 * link->destination_antennas * link->period;
    double *more = &meter->ledger[rlab_ledger_more(link)];
    if (!is_settled(link, now->round))
        return;
    more[RLAB_MORE_RECEIVED_ENERGY] += sum_energy(now, samples, rows, NULL, false);
    more[RLAB_MORE_RECEIVED_CODEWORDS] += (double)now->lanes;
}

/* Returns each lane's errors, [tile]. Test bits alone are a payload of zeros. */
static const rlab_words *compare_payload(rlab_meter *meter, const rlab_round *now, const rlab_words *decided,
                                         const rlab_words *payload, size_t bits)
{
    const size_t words = meter->link->payload_words;
    uint32_t wrong = 0;
    memset(meter->scratch, 0, now->tiles * sizeof *meter->scratch);
    for (size_t tile = 0; tile < now->tiles; tile++)
        rlab_cpu->compare(&decided[tile * words], payload ? &payload[tile * words] : meter->zeros, bits, 1,
                          rlab_tile_mask(now->lanes, tile), &meter->scratch[tile], &wrong);
    return meter->scratch;
}

/* counts: bit errors, and the codewords or frames that have any. */
static void add_errors(const rlab_round *now, const rlab_words *errors, double counts[2])
{
    uint64_t wrong = 0, hit = 0;
    for (size_t first = 0; first < now->lanes; first += RLAB_TILE, errors++) {
        for (size_t l = 0; l < RLAB_MIN(now->lanes - first, RLAB_TILE); l++) {
            wrong += errors->lane[l];
            hit += errors->lane[l] > 0;
        }
    }
    counts[0] += (double)wrong;
    counts[1] += (double)hit;
}

/* Keeps each lane's errors through the batch, for the intervals. `position` is a frame's last. */
static void add_to_clusters(rlab_meter *meter, const rlab_round *now, size_t position,
                            const rlab_words *errors)
{
    const rlab_link *link = meter->link;
    if (link->batch_rounds == 1 && !link->framed) {
        meter->ledger[RLAB_SUM_SQUARES] += sum_squares(link, errors, now->tiles);
        return;
    }
    if (position + 1 == link->warmup + link->frame_rounds) {
        memset(meter->errors, 0, now->tiles * sizeof *errors);
        memset(meter->lost, 0, now->tiles * sizeof *errors);
    }
    for (size_t tile = 0; tile < now->tiles; tile++)
        RLAB_EACH_LANE (l) {
            meter->errors[tile].lane[l] += errors[tile].lane[l];
            meter->lost[tile].lane[l] += errors[tile].lane[l] > 0;
        }
    if (position + 1 < link->batch_rounds)
        return;
    meter->ledger[RLAB_SUM_SQUARES] += sum_squares(link, meter->errors, now->tiles);
    if (link->framed)
        meter->ledger[rlab_ledger_more(link) + RLAB_MORE_FRAME_SQUARES] +=
            sum_squares(link, meter->lost, now->tiles);
}

void rlab_meter_tally(rlab_meter *meter, const rlab_round *now, size_t rounds, const rlab_message *reply,
                      const rlab_words *payload)
{
    const rlab_link *link = meter->link;
    const size_t first =
        link->batch_rounds == link->coherence ? now->position : now->round % link->batch_rounds;
    const size_t frames = !link->framed ? rounds : (first + rounds) % link->frame_rounds == 0;
    const bool compares = reply->arrays[RLAB_ARRAY_PAYLOAD].bytes > 0;
    double *more = &meter->ledger[rlab_ledger_more(link)];
    meter->ledger[RLAB_SUM_CUT_SEARCHES] += (double)reply->cut_searches;
    for (size_t i = 0; link->selection != RLAB_SELECT_NONE && i < link->relays + link->source_antennas; i++)
        meter->ledger[rlab_ledger_selected(link) + i] += (double)rounds * meter->selected[i];
    if (first >= link->warmup)
        more[RLAB_MORE_RELAYED_NOISE] += reply->relayed_noise;
    if (first >= link->warmup && link->framed && frames && !compares) {
        more[RLAB_MORE_RAW_ERRORS] += (double)reply->raw_errors;
        more[RLAB_MORE_RAW_BITS] += (double)(now->lanes * link->frame_rounds * link->bits);
    }
    for (size_t i = 0; i < frames; i++) {
        const size_t position = first + rounds - frames + i, words = link->payload_words;
        double *counts = &meter->ledger[rlab_ledger_sums(link) + 2 * position];
        const rlab_words *errors =
            compares ? compare_payload(meter, now,
                                       rlab_message_tile(reply, RLAB_ARRAY_PAYLOAD, i * now->tiles, words),
                                       payload ? &payload[i * rlab_tiles(link->lanes) * words] : NULL,
                                       rlab_link_payload_bits(link, position))
                     : rlab_message_tile(reply, RLAB_ARRAY_ERRORS, i * now->tiles, 1);
        if (compares || frames > 1) {
            add_errors(now, errors, counts);
        } else {
            counts[0] += (double)reply->bit_errors;
            counts[1] += (double)reply->codeword_errors;
        }
        add_to_clusters(meter, now, position, errors);
    }
}
