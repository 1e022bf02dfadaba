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

rlab_mask rlab_feedback_unpack(const rlab_link *link, const rlab_words *feedback, const rlab_row *start,
                               rlab_row *matrices)
{
    const size_t rows = rlab_matrix_rows(link);
    const rlab_words *words = &feedback[RLAB_WORD_MATRICES];
    if (!link->optimises) {
        memcpy(matrices, start, rows * sizeof *matrices);
    } else if (!link->feedback_bits) {
        memcpy(matrices, words, rows * sizeof *matrices);
    } else {
        const float middle = (float)((1U << link->feedback_bits) - 1) / 2;
        for (size_t i = 0; i < rows; i++)
            RLAB_EACH_LANE (l)
                matrices[i].lane[l] = (float)(int32_t)words[i].lane[l] - middle;
    }
    if (link->selects_relay)
        rlab_matrices_select(link, &feedback[RLAB_WORD_RELAY], matrices);
    rlab_mask heard = 0;
    RLAB_EACH_LANE (l)
        heard |= (rlab_mask)(feedback[RLAB_WORD_RELAY].lane[l] != RLAB_NOTHING) << l;
    return heard & rlab_matrices_normalise(link, matrices);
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
        size * sqrtf((float)link->relay_power / rlab_cpu->lane_energy(own, link->antennas[relay]).lane[0]);
    RLAB_EACH_LANE (l) {
        const uint32_t chosen = rlab_choice(feedback[RLAB_WORD_RELAY].lane[l], relays);
        entry->lane[l] = chosen == relay ? whole : chosen < relays ? 0 : entry->lane[l];
    }
}

void rlab_feedback_follow(const rlab_link *link, size_t relay, const rlab_draw *restart,
                          const rlab_words *feedback, rlab_row *start, rlab_row *matrices, rlab_row *scratch)
{
    const size_t rows = rlab_matrix_rows(link);
    if (link->adaptation == RLAB_FIXED) {
        follow_fixed(link, relay, restart != NULL, feedback, matrices);
        return;
    }
    if (restart) {
        rlab_matrices_start(link, restart, start);
        memcpy(matrices, start, rows * sizeof *matrices);
    }
    if (feedback)
        rlab_cpu->blend(matrices, scratch, rows, rlab_feedback_unpack(link, feedback, start, scratch));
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
