#include "phy/link/feedback.h"

#include "phy/simd/kernels.h"

#include <math.h>
#include <string.h>

size_t rlab_feedback_words(const rlab_link *link)
{
    return RLAB_WORD_MATRICES + (link->optimises ? rlab_matrix_rows(link) : 0);
}

static size_t index_bits(size_t choices)
{
    size_t bits = 0;
    while (((size_t)1 << bits) < choices)
        bits++;
    return bits;
}

size_t rlab_feedback_width(const rlab_link *link, size_t word)
{
    if (word == RLAB_WORD_RELAY)
        return link->selects_relay ? index_bits(link->relays) : 0;
    if (word == RLAB_WORD_ANTENNA)
        return link->selects_antenna ? index_bits(link->source_antennas) : 0;
    return link->feedback_bits ? link->feedback_bits : 32;
}

/* The quantiser is uniform and mid-rise, and spans the largest number in the lane. */
void rlab_feedback_pack(const rlab_link *link, const rlab_row *matrices, rlab_words *feedback)
{
    const size_t rows = rlab_matrix_rows(link);
    rlab_words *words = &feedback[RLAB_WORD_MATRICES];
    if (!link->feedback_bits) {
        memcpy(words, matrices, rows * sizeof *words);
        return;
    }
    const float levels = (float)(1U << link->feedback_bits);
    rlab_row peak;
    rlab_row_fill(&peak, 1e-30F);
    for (size_t i = 0; i < rows; i++)
        RLAB_EACH_LANE (l)
            peak.lane[l] = RLAB_MAX(peak.lane[l], fabsf(matrices[i].lane[l]));
    for (size_t i = 0; i < rows; i++) {
        RLAB_EACH_LANE (l) {
            const float level = (matrices[i].lane[l] / peak.lane[l] + 1) * levels / 2;
            words[i].lane[l] = (uint32_t)(int32_t)RLAB_MIN(level, levels - 1);
        }
    }
}

/* The matrices that feedback names, at any scale. */
static const rlab_row *directions(const rlab_link *link, const rlab_words *feedback, const rlab_row *start,
                                  rlab_row *scratch)
{
    const rlab_words *words = &feedback[RLAB_WORD_MATRICES];
    if (!link->optimises)
        return start;
    if (!link->feedback_bits)
        return (const rlab_row *)words;
    const float middle = (float)((1U << link->feedback_bits) - 1) / 2;
    for (size_t i = 0; i < rlab_matrix_rows(link); i++)
        RLAB_EACH_LANE (l)
            scratch[i].lane[l] = (float)(int32_t)words[i].lane[l] - middle;
    return scratch;
}

/* A relay reads the others' matrices only for their energy, and under selection only those that were chosen.
 */
rlab_mask rlab_feedback_apply(const rlab_link *link, const rlab_words *feedback, const rlab_row *start,
                              uint64_t relays, rlab_row *matrices, rlab_row *scratch)
{
    const rlab_row *named = directions(link, feedback, start, scratch);
    rlab_mask chosen[RLAB_MAX_RELAYS], heard = 0;
    rlab_row energy = {0}, scale;
    if (link->selects_relay)
        rlab_chosen_lanes(link, &feedback[RLAB_WORD_RELAY], chosen);
    else
        energy = rlab_lane_energy(named, rlab_matrix_rows(link));
    for (size_t k = 0; link->selects_relay && k < link->relays; k++) {
        if (!chosen[k])
            continue;
        const rlab_row own = rlab_lane_energy(&named[2 * link->matrix_offset[k]], rlab_relay_rows(link, k));
        rlab_cpu->blend(&energy, &own, 1, chosen[k]);
    }
    RLAB_EACH_LANE (l)
        heard |= (rlab_mask)(feedback[RLAB_WORD_RELAY].lane[l] != RLAB_NOTHING) << l;
    heard &= rlab_matrices_scale(link, &energy, &scale);
    for (size_t k = 0; k < link->relays; k++) {
        const size_t at = 2 * link->matrix_offset[k];
        if (!rlab_has(relays, k))
            continue;
        rlab_cpu->scale(&matrices[at], &named[at], rlab_relay_rows(link, k), &scale, heard);
        if (link->selects_relay)
            rlab_cpu->keep(&matrices[at], rlab_relay_rows(link, k), chosen[k] | ~heard);
    }
    return heard;
}

/* Fixed matrices under selection: the relay needs only its own rows, so its work does not grow with the
 * others. */
static void follow_fixed(const rlab_link *link, size_t relay, bool restart, const rlab_words *feedback,
                         rlab_row *matrices)
{
    const uint32_t relays = (uint32_t)link->relays;
    const float size = (float)rlab_fixed_size(link);
    rlab_row *entry = &matrices[2 * rlab_fixed_entry(link, relay, 0)], own[RLAB_MAX_ANTENNAS];
    if (restart)
        rlab_row_fill(entry, size);
    if (!feedback)
        return;
    for (size_t b = 0; b < link->antennas[relay]; b++)
        rlab_row_fill(&own[b], size);
    const float whole =
        size * sqrtf((float)link->relay_power / rlab_lane_energy(own, link->antennas[relay]).lane[0]);
    RLAB_EACH_LANE (l) {
        const uint32_t chosen = rlab_choice(feedback[RLAB_WORD_RELAY].lane[l], relays);
        entry->lane[l] = chosen == relay ? whole : chosen < relays ? 0 : entry->lane[l];
    }
}

void rlab_feedback_follow(const rlab_link *link, size_t relay, const rlab_draw *restart,
                          const rlab_words *feedback, rlab_row *start, rlab_row *matrices, rlab_row *scratch)
{
    const size_t at = 2 * link->matrix_offset[relay];
    const uint64_t own = (uint64_t)1 << relay;
    if (link->adaptation == RLAB_FIXED) {
        follow_fixed(link, relay, restart != NULL, feedback, matrices);
        return;
    }
    /* Drawing the start means drawing every relay's, and an optimiser's plan often replaces it at once. */
    if (restart && feedback && link->optimises &&
        rlab_feedback_apply(link, feedback, NULL, own, matrices, scratch) == RLAB_ALL_LANES)
        return;
    if (restart) {
        rlab_matrices_start(link, restart, start);
        memcpy(&matrices[at], &start[at], rlab_relay_rows(link, relay) * sizeof *matrices);
    }
    if (feedback)
        rlab_feedback_apply(link, feedback, start, own, matrices, scratch);
}

void rlab_feedback_antenna(const rlab_link *link, const rlab_words *restrict feedback, bool restart,
                           rlab_row *restrict antenna)
{
    const uint32_t count = (uint32_t)link->source_antennas;
    for (uint32_t a = 0; a < count; a++) {
        if (restart)
            rlab_row_fill(&antenna[a], a == 0 ? 1.F : 0.F);
        if (!feedback)
            continue;
        RLAB_EACH_LANE (l) {
            const uint32_t word = feedback[RLAB_WORD_ANTENNA].lane[l];
            const float old = antenna[a].lane[l], named = rlab_choice(word, count) == a ? 1.F : 0.F;
            antenna[a].lane[l] = word == RLAB_NOTHING ? old : named;
        }
    }
}
