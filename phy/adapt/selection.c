#include "phy/adapt/selection.h"

#include "phy/link/matrices.h"
#include "phy/model/model.h"
#include "phy/simd/kernels.h"

#include <math.h>

/* Where the rules differ. A relay is judged by the beam that it will form, unless said otherwise. */
static const struct {
    bool second_hop_only;  /* an AF relay's first hop is left out */
    bool held_matrices;    /* a relay is judged by the matrix that the learner holds for it now */
    bool antenna_by_reach; /* a source antenna is judged at the destination, not at the relays */
} RULES[] = {
    [RLAB_MAX_MIN] = {0},
    [RLAB_BY_SECOND_HOP] = {.second_hop_only = true},
    [RLAB_OPPORTUNISTIC_RELAY] = {.held_matrices = true},
    [RLAB_FULLY_OPPORTUNISTIC] = {.held_matrices = true},
    [RLAB_OPPORTUNISTIC_SOURCE] = {.held_matrices = true, .antenna_by_reach = true},
};

/* The row with the highest score in each lane; ties go to the lower. */
static void choose_best(const rlab_row *restrict scores, size_t count, rlab_words *restrict chosen)
{
    rlab_row best = scores[0];
    *chosen = (rlab_words){0};
    for (uint32_t i = 1; i < count; i++) {
        RLAB_EACH_LANE (l) {
            const float score = scores[i].lane[l], old = best.lane[l];
            chosen->lane[l] = score > old ? i : chosen->lane[l];
            best.lane[l] = score > old ? score : old;
        }
    }
}

static rlab_value energy_of(rlab_trace *trace, const rlab_sparse *sparse, double start)
{
    const size_t sum = rlab_sum_begin(trace);
    rlab_sum_add(trace, rlab_constant(start), rlab_constant(1));
    for (size_t i = 0; i < sparse->count; i++)
        rlab_sum_add(trace, sparse->at[i].a, rlab_conjugate(sparse->at[i].a));
    return rlab_sum_end_real(trace, sum);
}

/* Sets `matrices` to one relay's alone: the fixed one, or the one in RLAB_BANK_MATRICES. */
static void isolate(rlab_trace *trace, const rlab_link *link, size_t relay, rlab_value *matrices)
{
    const bool held =
        link->adaptation == RLAB_RANDOM || (link->learns && RULES[link->selection_rule].held_matrices);
    for (size_t i = 0; i < link->matrix_offset[link->relays]; i++)
        matrices[i] = RLAB_ZERO;
    for (size_t b = 0; b < link->antennas[relay]; b++)
        matrices[rlab_fixed_entry(link, relay, b)] = rlab_constant(1);
    for (size_t i = link->matrix_offset[relay]; held && i < link->matrix_offset[relay + 1]; i++)
        matrices[i] = rlab_input(trace, RLAB_BANK_MATRICES, i);
}

/* Scales one relay's matrix to the hop's whole power. */
static void give_all_power(rlab_trace *trace, const rlab_link *link, size_t relay, rlab_value *matrices)
{
    const size_t first = link->matrix_offset[relay], end = link->matrix_offset[relay + 1];
    const size_t sum = rlab_sum_begin(trace);
    for (size_t i = first; i < end; i++)
        rlab_sum_add(trace, matrices[i], rlab_conjugate(matrices[i]));
    const rlab_value scale = rlab_apply(trace, RLAB_INVERSE_ROOT, rlab_sum_end_real(trace, sum), 1e-30);
    for (size_t i = first; i < end; i++)
        matrices[i] = rlab_multiply(trace, matrices[i], rlab_scale(scale, sqrt(link->relay_power)));
}

static rlab_value ratio(rlab_trace *trace, rlab_value over, rlab_value under)
{
    const rlab_value root = rlab_apply(trace, RLAB_INVERSE_ROOT, under, 1e-30);
    return rlab_multiply(trace, over, rlab_multiply(trace, root, root));
}

/* The energies that one codeword brings to the destination: the signal's for coordinates of size one, and the
 * noise's in units of its nominal variance. */
typedef struct {
    rlab_value signal, noise;
} energies;

static energies received_energies(rlab_trace *trace, const rlab_link *link, const rlab_value *matrices)
{
    static const float in_step[RLAB_MAX_RELAYS];
    rlab_observations seen = {0};
    rlab_model_second_hop(trace, link, matrices, in_step, &seen);
    rlab_observations_finish(trace, &seen);
    double own_noise = 0;
    for (size_t i = 0; i < seen.rows.count; i++)
        own_noise += seen.rows.at[i].own_noise;
    /* Later taps spread a codeword into its guard, and a matched filter gathers no more noise for that. */
    own_noise *=
        (double)link->code.slots / (double)(link->code.slots + RLAB_MIN(link->second_taps - 1, link->guard));
    energies found = {energy_of(trace, &seen.signal, 0)};
    found.noise = energy_of(trace, &seen.noise, own_noise);
    rlab_observations_free(&seen);
    return found;
}

/* Relay k's SNR with a given matrix Phi at the whole power, for its hops F and G:
 *
 *     SNR_k = |G Phi Mix C|^2 / (rho^2 |G Phi|^2 * slots * noise + the destination's own noise)
 *
 * The first term below the line is AF's alone. This is SNR_ins of DT-ACMORO: (43), and steps 2-1 and 2-2 of
 * Table 3. The paper adds the destination's noise once for each relay antenna; here it is counted for each
 * sample received. `matrices` is workspace. */
static rlab_value plain_score(rlab_trace *trace, const rlab_link *link, size_t relay, rlab_value *matrices)
{
    isolate(trace, link, relay, matrices);
    give_all_power(trace, link, relay, matrices);
    const energies found = received_energies(trace, link, matrices);
    return ratio(trace, found.signal, found.noise);
}

/* out [rows][rows] = A A^H over its trace, for A [rows][columns]. Returns that trace. */
static rlab_value unit_square(rlab_trace *trace, const rlab_value *a, size_t rows, size_t columns,
                              rlab_value *out)
{
    rlab_value total = RLAB_ZERO;
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j <= i; j++) {
            const size_t sum = rlab_sum_begin(trace);
            for (size_t c = 0; c < columns; c++)
                rlab_sum_add(trace, a[i * columns + c], rlab_conjugate(a[j * columns + c]));
            out[i * rows + j] = i == j ? rlab_sum_end_real(trace, sum) : rlab_sum_end(trace, sum);
        }
        total = rlab_add(trace, total, out[i * rows + i]);
    }
    const rlab_value scale = ratio(trace, rlab_constant(1), total);
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j <= i; j++) {
            out[i * rows + j] = rlab_multiply(trace, out[i * rows + j], scale);
            out[j * rows + i] = rlab_conjugate(out[i * rows + j]);
        }
    }
    return total;
}

/* The largest eigenvalue of A A^H, as the mean of all of them weighted by their eighth powers. That is low
 * by 3.3% at most for two rows, and 11% for eight. */
static rlab_value strongest_mode(rlab_trace *trace, const rlab_value *a, size_t rows, size_t columns)
{
    enum { SQUARINGS = 3 };
    rlab_value powers[1 + SQUARINGS][RLAB_MAX_ANTENNAS * RLAB_MAX_ANTENNAS] = {0};
    const bool merge = rlab_trace_merge(trace, false);
    const rlab_value total = unit_square(trace, a, rows, columns, powers[0]);
    for (size_t i = 0; i < SQUARINGS && rows > 1; i++)
        unit_square(trace, powers[i], rows, rows, powers[i + 1]);
    const size_t sum = rlab_sum_begin(trace);
    for (size_t i = 0; i < rows * rows && rows > 1; i++)
        rlab_sum_add(trace, powers[0][i], rlab_conjugate(powers[SQUARINGS][i]));
    const rlab_value share = rlab_sum_end_real(trace, sum);
    rlab_trace_merge(trace, merge);
    return rows > 1 ? rlab_multiply(trace, total, share) : total;
}

/* Relay k's SNR with the matrix that joins the strongest modes of its two hops, which is where an optimiser
 * takes an orthogonal code. With the largest eigenvalues a of Mix Mix^H and b of power * G G^H, it is b under
 * DF, and a b / (rho^2 b + 1) under AF. The paper has no such rule: it judges the matrix of the moment, which
 * at a block's start is random. */
static rlab_value matched_score(rlab_trace *trace, const rlab_link *link, size_t relay)
{
    const size_t antennas = link->antennas[relay], rx_count = rlab_link_modelled_gains(link);
    rlab_value *gains = rlab_trace_take(trace, antennas * rx_count, sizeof *gains);
    if (!gains)
        return RLAB_ZERO;
    for (size_t i = 0; i < antennas * rx_count; i++)
        gains[i] =
            rlab_model_second_gain(trace, link, link->antenna_offset[relay] + i / rx_count, i % rx_count);
    const rlab_value second = rlab_scale(strongest_mode(trace, gains, antennas, rx_count), link->relay_power);
    if (link->forwarding != RLAB_AF || RULES[link->selection_rule].second_hop_only)
        return second;
    rlab_value *mix = rlab_trace_take(trace, antennas * link->code.rows, sizeof *mix);
    if (!mix)
        return RLAB_ZERO;
    rlab_model_mix(trace, link, relay, mix);
    const rlab_value rho = rlab_model_amplification(trace, link, relay);
    const rlab_value passed = link->ideal_first_hop ? RLAB_ZERO : rlab_multiply(trace, rho, rho);
    return ratio(trace, rlab_multiply(trace, strongest_mode(trace, mix, antennas, link->code.rows), second),
                 rlab_multiply_add(trace, rlab_constant(!link->ideal_second_hop || link->ideal_first_hop),
                                   passed, second));
}

/* |G|^2 over the relay's antennas: what a fixed matrix delivers, whatever the relay heard. */
static rlab_value second_hop_score(rlab_trace *trace, const rlab_link *link, size_t relay)
{
    const size_t rx_count = rlab_link_modelled_gains(link), sum = rlab_sum_begin(trace);
    for (size_t i = 0; i < link->antennas[relay] * rx_count; i++) {
        const rlab_value gain =
            rlab_model_second_gain(trace, link, link->antenna_offset[relay] + i / rx_count, i % rx_count);
        rlab_sum_add(trace, rlab_scale(gain, 1.0 / link->antennas[relay]), rlab_conjugate(gain));
    }
    return rlab_sum_end_real(trace, sum);
}

static bool judges_beams(const rlab_link *link)
{
    return link->optimises && !RULES[link->selection_rule].held_matrices && rlab_sends_orthogonal_rows(link);
}

static rlab_value relay_score(rlab_trace *trace, const rlab_link *link, size_t relay, rlab_value *matrices)
{
    if (judges_beams(link))
        return matched_score(trace, link, relay);
    if (link->forwarding == RLAB_AF && RULES[link->selection_rule].second_hop_only)
        return second_hop_score(trace, link, relay);
    return plain_score(trace, link, relay, matrices);
}

/* Relay k's term in step 2-3 of Table 3, for the antenna in RLAB_BANK_ANTENNA: |G Phi Mix C|^2, the signal
 * that reaches the destination. The table's divisor is the rho^2 in Mix. */
static rlab_value reach_score(rlab_trace *trace, const rlab_link *link, size_t relay, rlab_value *matrices)
{
    isolate(trace, link, relay, matrices);
    return received_energies(trace, link, matrices).signal;
}

bool rlab_selection_scored(const rlab_link *link)
{
    return link->selects_relay || RULES[link->selection_rule].antenna_by_reach;
}

rlab_program *rlab_relay_scores(const rlab_link *link, rlab_error *error)
{
    rlab_trace *trace = rlab_trace_create();
    rlab_value *matrices =
        trace ? rlab_trace_take(trace, link->matrix_offset[link->relays], sizeof *matrices) : NULL;
    for (size_t k = 0; matrices && k < link->relays; k++)
        rlab_emit_real(trace, k, (link->selects_relay ? relay_score : reach_score)(trace, link, k, matrices));
    return rlab_trace_compile(trace, error);
}

/* Step 2-3 of Table 3: the antenna n with the largest sum over relays of reach_score. */
static void score_antennas_by_reach(const rlab_link *link, const rlab_program *scorer, rlab_banks banks,
                                    rlab_row *totals)
{
    rlab_row antenna[RLAB_MAX_ANTENNAS] = {0}, scores[RLAB_MAX_RELAYS];
    banks.at[RLAB_BANK_ANTENNA] = antenna;
    for (size_t a = 0; a < link->source_antennas; a++) {
        rlab_row_fill(&antenna[a], 1);
        rlab_program_run(scorer, &banks, scores);
        rlab_row_fill(&antenna[a], 0);
        for (size_t k = 0; k < link->relays; k++)
            RLAB_EACH_LANE (l)
                totals[a].lane[l] += scores[k].lane[l];
    }
}

/* Step 2-2 of Table 3: the antenna n with the largest |f_n|^2, for its gains f_n to all live relay antennas.
 */
static void score_antennas_by_energy(const rlab_link *link, const rlab_row *first_gains, uint64_t silent,
                                     rlab_row *totals)
{
    const size_t sources = link->source_antennas;
    for (size_t k = 0; k < link->relays; k++) {
        for (size_t i = link->rx_offset[k] * sources;
             !rlab_has(silent, k) && i < link->rx_offset[k + 1] * sources; i++) {
            const rlab_row gain = rlab_lane_energy(&first_gains[2 * i], 2);
            RLAB_EACH_LANE (l)
                totals[i % sources].lane[l] += gain.lane[l];
        }
    }
}

void rlab_select_antenna(const rlab_link *link, const rlab_program *scorer, const rlab_banks *banks,
                         uint64_t silent, rlab_words *chosen)
{
    rlab_row totals[RLAB_MAX_ANTENNAS] = {0};
    if (RULES[link->selection_rule].antenna_by_reach)
        score_antennas_by_reach(link, scorer, *banks, totals);
    else
        score_antennas_by_energy(link, banks->at[RLAB_BANK_FIRST_GAINS], silent, totals);
    choose_best(totals, link->source_antennas, chosen);
}

/* The energy that a DF relay gathers of one symbol. Of several streams, the weakest counts. */
static rlab_row first_hop_energy(const rlab_link *link, const rlab_banks *banks, size_t relay)
{
    const rlab_row *power = &banks->at[RLAB_BANK_FIRST_POWER][relay * link->source_antennas];
    const float share = (float)(link->source_power / (double)link->active_antennas);
    rlab_row least;
    rlab_row_fill(&least, INFINITY);
    for (size_t a = 0; a < link->source_antennas; a++) {
        RLAB_EACH_LANE (l) {
            const bool sends = !link->selects_antenna || banks->at[RLAB_BANK_ANTENNA][a].lane[l] > 0;
            least.lane[l] = sends ? RLAB_MIN(least.lane[l], share * power[a].lane[l]) : least.lane[l];
        }
    }
    return least;
}

/* Max-min: a DF relay is as good as its weaker hop, so score_k = min(first_k, second_k), each the energy that
 * its receiver gathers of one symbol. The paper selects only under AF. The stronger hop breaks the ties on a
 * hop that does not fade. */
static void choose_by_weaker_hop(const rlab_link *link, const rlab_banks *banks, const rlab_row *scores,
                                 rlab_words *chosen)
{
    const double slots = (double)link->code.slots / (double)link->code.symbols;
    const float to_symbol =
        (float)(judges_beams(link) ? slots / rlab_model_own_noise(link)
                                   : slots * (double)link->destination_antennas * link->constellation.energy);
    const float tie = 5e-7F; /* rounding */
    rlab_row best_weaker = {0}, best_stronger = {0};
    *chosen = (rlab_words){0};
    for (uint32_t k = 0; k < link->relays; k++) {
        const rlab_row first = first_hop_energy(link, banks, k);
        RLAB_EACH_LANE (l) {
            const float second = to_symbol * scores[k].lane[l], old = best_weaker.lane[l];
            const float weaker = RLAB_MIN(first.lane[l], second), stronger = RLAB_MAX(first.lane[l], second);
            const bool wins = (weaker > old * (1 + tie)) |
                              ((weaker > old * (1 - tie)) & (stronger > best_stronger.lane[l]));
            chosen->lane[l] = wins ? k : chosen->lane[l];
            best_weaker.lane[l] = wins ? weaker : old;
            best_stronger.lane[l] = wins ? stronger : best_stronger.lane[l];
        }
    }
}

void rlab_select_relay(const rlab_link *link, const rlab_program *scorer, rlab_banks *banks,
                       rlab_words *chosen)
{
    rlab_row scores[RLAB_MAX_RELAYS];
    rlab_program_run(scorer, banks, scores);
    if (rlab_link_reports_first_hop(link))
        choose_by_weaker_hop(link, banks, scores, chosen);
    else
        choose_best(scores, link->relays, chosen);
}

/* Phi_k <- Phi_k * min(1, first_k / second_k). A beam gives each relay an amplitude at the destination in
 * proportion to second_k, so this makes it min(first_k, second_k). */
void rlab_discount_relays(const rlab_link *link, const rlab_banks *banks, rlab_row *matrices)
{
    const size_t gain_rows = 2 * rlab_link_modelled_gains(link);
    const float to_symbol =
        (float)(link->relay_power * (double)link->code.slots / (double)link->code.symbols);
    for (size_t k = 0; k < link->relays; k++) {
        const rlab_row first = first_hop_energy(link, banks, k);
        rlab_row weight =
            rlab_lane_energy(&banks->at[RLAB_BANK_SECOND_GAINS][link->antenna_offset[k] * gain_rows],
                             link->antennas[k] * gain_rows);
        RLAB_EACH_LANE (l)
            weight.lane[l] = RLAB_MIN(1.F, 1e-9F + first.lane[l] / (to_symbol * weight.lane[l] + 1e-20F));
        for (size_t i = 2 * link->matrix_offset[k]; i < 2 * link->matrix_offset[k + 1]; i++)
            RLAB_EACH_LANE (l)
                matrices[i].lane[l] *= weight.lane[l];
    }
    rlab_matrices_normalise(link, matrices);
}
