#include "phy/adapt/selection.h"

#include "phy/link/matrices.h"
#include "phy/model/model.h"

#include <math.h>

void rlab_select_best(const rlab_row *restrict scores, size_t count, rlab_words *restrict chosen)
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

void rlab_select_antenna(const rlab_link *link, const rlab_row *first_gains, rlab_words *chosen)
{
    rlab_row energy[RLAB_MAX_ANTENNAS] = {0};
    for (size_t i = 0; i < link->rx_offset[link->relays] * link->source_antennas; i++) {
        const rlab_row gain = rlab_rows_energy(&first_gains[2 * i], 2);
        RLAB_EACH_LANE (l)
            energy[i % link->source_antennas].lane[l] += gain.lane[l];
    }
    rlab_select_best(energy, link->source_antennas, chosen);
}

static rlab_value energy_of(rlab_trace *trace, const rlab_sparse *sparse, double start)
{
    const size_t sum = rlab_sum_begin(trace);
    rlab_sum_add(trace, rlab_constant(start), rlab_constant(1));
    for (size_t i = 0; i < sparse->count; i++)
        rlab_sum_add(trace, sparse->at[i].a, rlab_conjugate(sparse->at[i].a));
    return rlab_sum_end_real(trace, sum);
}

/* Sets the matrices to one relay's alone, at the hop's whole power. */
static void give_all_power(rlab_trace *trace, const rlab_link *link, size_t relay, rlab_value *matrices)
{
    const size_t first = link->matrix_offset[relay], end = link->matrix_offset[relay + 1];
    for (size_t i = 0; i < link->matrix_offset[link->relays]; i++)
        matrices[i] = RLAB_ZERO;
    for (size_t b = 0; b < link->antennas[relay]; b++)
        matrices[rlab_fixed_entry(link, relay, b)] = rlab_constant(1);
    const size_t sum = rlab_sum_begin(trace);
    for (size_t i = first; i < end; i++) {
        if (link->adaptation == RLAB_RANDOM)
            matrices[i] = rlab_input(trace, RLAB_BANK_MATRICES, i);
        rlab_sum_add(trace, matrices[i], rlab_conjugate(matrices[i]));
    }
    const rlab_value scale = rlab_apply(trace, RLAB_INVERSE_ROOT, rlab_sum_end_real(trace, sum), 1e-30);
    for (size_t i = first; i < end; i++)
        matrices[i] = rlab_multiply(trace, matrices[i], rlab_scale(scale, sqrt(link->relay_power)));
}

static rlab_value ratio(rlab_trace *trace, rlab_value over, rlab_value under)
{
    const rlab_value root = rlab_apply(trace, RLAB_INVERSE_ROOT, under, 1e-30);
    return rlab_multiply(trace, over, rlab_multiply(trace, root, root));
}

/* The SNR with the matrix that the relay starts with. `matrices` is workspace. */
static rlab_value plain_score(rlab_trace *trace, const rlab_link *link, size_t relay, rlab_value *matrices)
{
    static const float in_step[RLAB_MAX_RELAYS];
    rlab_observations seen = {0};
    give_all_power(trace, link, relay, matrices);
    rlab_model_second_hop(trace, link, matrices, in_step, &seen);
    rlab_observations_finish(trace, &seen);
    double own_noise = 0;
    for (size_t i = 0; i < seen.rows.count; i++)
        own_noise += seen.rows.at[i].own_noise;
    const rlab_value score =
        ratio(trace, energy_of(trace, &seen.signal, 0), energy_of(trace, &seen.noise, own_noise));
    rlab_observations_free(&seen);
    return score;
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

/* The SNR with a matrix that joins the strongest mode of the first hop to that of the second. */
static rlab_value matched_score(rlab_trace *trace, const rlab_link *link, size_t relay)
{
    const size_t antennas = link->antennas[relay], rx_count = link->destination_antennas;
    rlab_value gains[RLAB_MAX_ANTENNAS * RLAB_MAX_ANTENNAS] = {0};
    for (size_t i = 0; i < antennas * rx_count; i++)
        gains[i] =
            rlab_model_second_gain(trace, link, link->antenna_offset[relay] + i / rx_count, i % rx_count);
    const rlab_value second = rlab_scale(strongest_mode(trace, gains, antennas, rx_count), link->relay_power);
    if (link->forwarding != RLAB_AF)
        return second;
    rlab_value *mix = rlab_trace_take(trace, antennas * link->code.rows, sizeof *mix);
    if (!mix)
        return RLAB_ZERO;
    rlab_model_mix(trace, link, relay, mix);
    const rlab_value rho = rlab_model_amplification(trace, relay);
    const rlab_value passed = link->ideal_first_hop ? RLAB_ZERO : rlab_multiply(trace, rho, rho);
    return ratio(trace, rlab_multiply(trace, strongest_mode(trace, mix, antennas, link->code.rows), second),
                 rlab_multiply_add(trace, rlab_constant(!link->ideal_second_hop || link->ideal_first_hop),
                                   passed, second));
}

rlab_program *rlab_relay_scores(const rlab_link *link, rlab_error *error)
{
    const bool matched = link->adaptation >= RLAB_LS && rlab_sends_orthogonal_rows(link);
    rlab_trace *trace = rlab_trace_create();
    rlab_value *matrices =
        trace ? rlab_trace_take(trace, link->matrix_offset[link->relays], sizeof *matrices) : NULL;
    for (size_t k = 0; matrices && k < link->relays; k++)
        rlab_emit_real(trace, k,
                       matched ? matched_score(trace, link, k) : plain_score(trace, link, k, matrices));
    return rlab_trace_compile(trace, error);
}
