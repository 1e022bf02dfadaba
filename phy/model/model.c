#include "phy/model/model.h"

#include "phy/link/matrices.h"
#include "phy/link/timing.h"
#include "phy/math/pulse.h"

#include <math.h>
#include <stdlib.h>

rlab_value rlab_model_map(rlab_trace *trace, const rlab_map *map, size_t out, rlab_bank bank, size_t first)
{
    const size_t sum = rlab_sum_begin(trace);
    for (size_t i = map->start[out]; i < map->start[out + 1]; i++) {
        const rlab_entry *entry = &map->entries.at[i];
        const rlab_value in = bank == RLAB_BANK_COORDINATES ? rlab_real_input(trace, bank, first + entry->in)
                                                            : rlab_input(trace, bank, first + entry->in);
        rlab_sum_add(trace, rlab_constant(rlab_weight(entry)), entry->conjugate ? rlab_conjugate(in) : in);
    }
    return rlab_sum_end(trace, sum);
}

rlab_value *rlab_model_matrices(rlab_trace *trace, const rlab_link *link)
{
    rlab_value *matrices = rlab_trace_take(trace, link->matrix_offset[link->relays], sizeof *matrices);
    for (size_t k = 0; matrices && k < link->relays; k++) {
        const size_t first = link->matrix_offset[k];
        if (link->adaptation != RLAB_FIXED) {
            for (size_t i = first; i < link->matrix_offset[k + 1]; i++)
                matrices[i] = rlab_input(trace, RLAB_BANK_MATRICES, i);
            continue;
        }
        /* Selection only scales a fixed matrix, so one of its entries stands for all. */
        const rlab_value size =
            link->selects_relay ? rlab_real_input(trace, RLAB_BANK_MATRICES, 2 * rlab_fixed_entry(link, k, 0))
                                : rlab_constant(rlab_fixed_size(link));
        for (size_t b = 0; b < link->antennas[k]; b++)
            matrices[rlab_fixed_entry(link, k, b)] = size;
    }
    return matrices;
}

/* The gain from an active source antenna to a receive antenna. */
static rlab_value first_gain(rlab_trace *trace, const rlab_link *link, rlab_bank bank, size_t rx,
                             size_t active)
{
    if (!link->selects_antenna)
        return rlab_input(trace, bank, rx * link->source_antennas + active);
    const size_t sum = rlab_sum_begin(trace);
    for (size_t a = 0; a < link->source_antennas; a++) {
        const rlab_value chosen = rlab_real_input(trace, RLAB_BANK_ANTENNA, a);
        rlab_sum_add(trace, chosen, rlab_input(trace, bank, rx * link->source_antennas + a));
    }
    return rlab_sum_end(trace, sum);
}

/* Adds gain * one output of a map over the coordinates to an observation. */
static void add_signal(rlab_trace *trace, rlab_observations *seen, size_t row, rlab_value gain,
                       const rlab_map *map, size_t out)
{
    for (size_t i = map->start[out]; i < map->start[out + 1] && !rlab_is_zero(gain); i++)
        rlab_sparse_add(trace, &seen->signal, rlab_cell(row, map->entries.at[i].in), gain,
                        rlab_constant(rlab_weight(&map->entries.at[i])));
}

void rlab_model_first_hop(rlab_trace *trace, const rlab_link *link, size_t rx_count, bool direct,
                          rlab_observations *seen)
{
    const rlab_bank samples = direct ? RLAB_BANK_DIRECT : RLAB_BANK_SAMPLES;
    const rlab_bank gains = direct ? RLAB_BANK_DIRECT_GAINS : RLAB_BANK_FIRST_GAINS;
    for (size_t rx = 0; rx < rx_count; rx++) {
        for (size_t slot = 0; slot < link->first_slots; slot++) {
            const rlab_value sample = rlab_input(trace, samples, rx * link->first_slots + slot);
            const size_t row = rlab_observe(trace, seen, (rlab_observation){sample, 1, direct});
            for (size_t a = 0; a < link->active_antennas; a++) {
                const rlab_value gain = !direct && link->ideal_first_hop
                                            ? rlab_constant(a == rx)
                                            : first_gain(trace, link, gains, rx, a);
                add_signal(trace, seen, row, gain, &link->sent, a * link->first_slots + slot);
            }
        }
    }
}

/* rho = 1 / sqrt(the power that the relay hears at one antenna, noise included). The fixed gain takes the
 * mean over all fading: rho_kj in (40) of the paper on adjustable code matrices, whose P_kj is in the code
 * matrix here. The variable gain, which that paper lacks, takes this block's gains f [B antennas][A active
 * source antennas]:
 *
 *     rho = 1 / sqrt(source power * sum |f|^2 / (A B) + noise)
 *
 * An ideal first hop does not fade, so there the two are the same. */
rlab_value rlab_model_amplification_at(rlab_trace *trace, const rlab_link *link, size_t relay,
                                       size_t first_rx)
{
    if (link->amplification == RLAB_FIXED_GAIN || link->ideal_first_hop)
        return rlab_real_input(trace, RLAB_BANK_LEVELS, 1 + relay);
    const size_t active = link->active_antennas, paths = link->antennas[relay] * active;
    const size_t sum = rlab_sum_begin(trace);
    rlab_sum_add(trace, rlab_real_input(trace, RLAB_BANK_LEVELS, 0), rlab_constant(1));
    for (size_t i = 0; i < paths; i++) {
        const rlab_value gain =
            first_gain(trace, link, RLAB_BANK_FIRST_GAINS, first_rx + i / active, i % active);
        rlab_sum_add(trace, rlab_scale(gain, link->source_power / (double)paths), rlab_conjugate(gain));
    }
    return rlab_apply(trace, RLAB_INVERSE_ROOT, rlab_sum_end_real(trace, sum), 1e-30);
}

/* Under DF, Mix is the identity. Under AF, column c is what antenna c heard, so Mix[c][m] = rho * f[c][m]
 * times the source's amplitude when the source sends the codeword. Otherwise the antenna forms only its own
 * row of the code, and a row that conjugates the symbols conjugates f too. */
void rlab_model_mix(rlab_trace *trace, const rlab_link *link, size_t relay, rlab_value *mix)
{
    const size_t rows = link->code.rows;
    for (size_t c = 0; c < rlab_link_columns(link, relay); c++) {
        const size_t antenna = link->antenna_offset[relay] + c;
        for (size_t m = 0; m < rows; m++) {
            rlab_value *entry = &mix[c * rows + m];
            *entry = rlab_constant(link->forwarding != RLAB_AF && c == m);
            if (link->forwarding != RLAB_AF || (!link->amplifies_codeword && m != antenna % rows))
                continue;
            rlab_value gain =
                first_gain(trace, link, RLAB_BANK_FIRST_GAINS, antenna, link->amplifies_codeword ? m : 0);
            if (!link->amplifies_codeword && rlab_code_row_kind(&link->code, m) == RLAB_ROW_CONJUGATE)
                gain = rlab_conjugate(gain);
            gain = rlab_scale(gain, sqrt(link->source_power / (double)link->active_antennas));
            *entry = rlab_multiply(trace, gain, rlab_model_amplification(trace, link, relay));
        }
    }
}

/* The taps that the destination allows for. OFDM's are in each subcarrier's gain, and the time-reversal
 * schemes take the nearest one and leave the rest as interference. */
static rlab_pulse modelled_pulse(const rlab_link *link, float delay)
{
    if (link->code.framing == RLAB_GUARDED)
        return rlab_pulse_make(delay, link->rolloff);
    if (link->code.framing == RLAB_OFDM)
        return rlab_pulse_make(0, 0);
    return (rlab_pulse){lroundf(delay), 1, {rlab_raised_cosine(roundf(delay) - delay, link->rolloff)}};
}

typedef struct {
    rlab_trace *trace;
    const rlab_link *link;
    rlab_observations *seen;
    long earliest, latest; /* of the delays */
    size_t slots;          /* of one destination antenna */
    size_t *row;           /* [rx][slot]: its observation, plus one */
} hop;

static bool in_window(const hop *h, long slot)
{
    return rlab_frame_keeps(h->link, h->earliest, h->latest, slot);
}

/* Only the samples that something reaches become observations, so a long guard costs nothing. */
static size_t observation_at(hop *h, size_t rx, long slot)
{
    const size_t at = rx * h->slots + (size_t)slot;
    if (!h->row[at]) {
        const rlab_observation observation = {rlab_input(h->trace, RLAB_BANK_SAMPLES, at),
                                              rlab_model_own_noise(h->link), false};
        h->row[at] = rlab_observe(h->trace, h->seen, observation) + 1;
    }
    return h->row[at] - 1;
}

/* The noise that one antenna of an AF relay heard, sent on with `gain` after `delay` samples. */
static void add_noise(hop *h, size_t antenna, size_t rx, rlab_value gain, long delay)
{
    const rlab_code *code = &h->link->code;
    /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): every code has a row */
    const size_t code_row = antenna % code->rows, first = antenna * h->link->first_slots;
    for (size_t t = 0; t < code->slots && !rlab_is_zero(gain); t++) {
        if (!in_window(h, (long)t + delay))
            continue;
        const size_t row = observation_at(h, rx, (long)t + delay), out = code_row * code->slots + t;
        if (h->link->amplifies_codeword) {
            rlab_sparse_add(h->trace, &h->seen->noise, rlab_cell(row, first + t), gain, rlab_constant(1));
            continue;
        }
        for (size_t i = code->relay.start[out]; i < code->relay.start[out + 1]; i++)
            rlab_sparse_add(h->trace, &h->seen->noise, rlab_cell(row, first + code->relay.entries.at[i].in),
                            gain, rlab_constant(rlab_weight(&code->relay.entries.at[i])));
    }
}

rlab_value rlab_model_shaped_gain(rlab_trace *trace, const rlab_link *link, const rlab_value *matrices,
                                  size_t relay, size_t rx, size_t column)
{
    const size_t columns = rlab_link_columns(link, relay), sum = rlab_sum_begin(trace);
    for (size_t b = 0; b < link->antennas[relay]; b++)
        rlab_sum_add(trace, rlab_model_second_gain(trace, link, link->antenna_offset[relay] + b, rx),
                     matrices[link->matrix_offset[relay] + b * columns + column]);
    return rlab_sum_end(trace, sum);
}

/* Adds one relay's signal and noise. With its second hop G [rx][antenna], its matrix Phi [antenna][column],
 * its Mix [column][code row] and the taps w of its delay,
 *
 *     paths[lag][rx][code row] += w[lag] * (G Phi Mix)[rx][code row]
 *
 * so that the destination hears the sum over lags of paths[lag] * C, shifted by the lag. Summing the relays
 * here, before the codeword is applied, makes relays in step cost no more than one. `shaped` is an entry of G
 * Phi: the noise that an AF relay heard on that column takes the same way, times rho. This is (1) under DF
 * and (41) under AF in the paper on adjustable code matrices, with a pulse in place of its whole delays.
 * Under multipath each tap has a G of its own, and comes one sample after the last. */
static void add_relay(hop *h, size_t relay, const rlab_value *matrices, float delay, rlab_sparse *paths)
{
    rlab_trace *trace = h->trace;
    const rlab_link *link = h->link;
    const size_t columns = rlab_link_columns(link, relay), rows = link->code.rows,
                 first = link->antenna_offset[relay];
    const rlab_pulse pulse = modelled_pulse(link, delay);
    rlab_value *mix = rlab_trace_take(trace, columns * rows, sizeof *mix);
    if (!mix)
        return;
    rlab_model_mix(trace, link, relay, mix);
    for (size_t path = 0; path < rlab_link_modelled_gains(link); path++) {
        const size_t rx = path / rlab_link_modelled_taps(link), echo = path % rlab_link_modelled_taps(link);
        for (size_t c = 0; c < columns; c++) {
            const rlab_value shaped = rlab_model_shaped_gain(trace, link, matrices, relay, path, c);
            for (size_t tap = 0; tap < pulse.count; tap++) {
                const long lag = pulse.first + (long)(echo + tap);
                const rlab_value gain = rlab_scale(shaped, pulse.weight[tap]);
                for (size_t m = 0; m < rows; m++)
                    rlab_sparse_add(trace, paths, rlab_cell((size_t)(lag + RLAB_MAX_DELAY), rx * rows + m),
                                    gain, mix[c * rows + m]);
                if (link->forwarding == RLAB_AF && !link->ideal_first_hop)
                    add_noise(h, first + c, rx,
                              rlab_multiply(trace, gain, rlab_model_amplification(trace, link, relay)), lag);
            }
        }
    }
}

void rlab_model_second_hop(rlab_trace *trace, const rlab_link *link, const rlab_value *matrices,
                           const float *delays, rlab_observations *seen)
{
    const rlab_code *code = &link->code;
    hop h = {trace, link, seen, RLAB_MAX_DELAY, 0, code->slots + link->guard, NULL};
    h.row = rlab_trace_take(trace, link->destination_antennas * h.slots, sizeof *h.row);
    if (!h.row || !matrices)
        return;
    for (size_t k = 0; k < link->relays; k++) {
        h.earliest = RLAB_MIN(h.earliest, lroundf(delays[k]));
        h.latest = RLAB_MAX(h.latest, lroundf(delays[k]) + (long)rlab_link_modelled_taps(link) - 1);
    }
    rlab_sparse paths = {0};
    for (size_t k = 0; k < link->relays; k++)
        add_relay(&h, k, matrices, delays[k], &paths);
    rlab_sparse_sum(trace, &paths, false);
    for (size_t i = 0; i < paths.count; i++) {
        const long lag = (long)rlab_cell_row(paths.at[i].key) - RLAB_MAX_DELAY;
        const size_t rx = rlab_cell_column(paths.at[i].key) / code->rows,
                     m = rlab_cell_column(paths.at[i].key) % code->rows;
        for (size_t t = 0; t < code->slots && !rlab_trace_failed(trace); t++)
            if (in_window(&h, (long)t + lag))
                add_signal(trace, seen, observation_at(&h, rx, (long)t + lag), paths.at[i].a, &link->codeword,
                           m * code->slots + t);
    }
    free(paths.at);
}

void rlab_model_destination(rlab_trace *trace, const rlab_link *link, const rlab_value *matrices,
                            const float *delays, rlab_observations *seen)
{
    rlab_model_second_hop(trace, link, matrices, delays, seen);
    if (link->direct_link)
        rlab_model_first_hop(trace, link, link->destination_antennas, true, seen);
    rlab_observations_finish(trace, seen);
}

/* Adds the entries of U for one column of a relay's matrix, whose input is `value` at slot `t`. */
static void add_regressors(rlab_trace *trace, const rlab_link *link, size_t relay, const rlab_pulse *pulse,
                           size_t column, size_t t, rlab_value value, rlab_sparse *regressor)
{
    const size_t taps = rlab_link_modelled_taps(link);
    for (size_t i = 0; i < taps * pulse->count; i++) {
        const size_t echo = i / pulse->count, tap = i % pulse->count;
        const long slot = (long)(t + echo + tap) + pulse->first;
        for (size_t b = 0; b < link->antennas[relay] && slot >= 0 && slot < (long)link->period; b++) {
            const size_t entry = link->matrix_offset[relay] + b * rlab_link_columns(link, relay) + column;
            for (size_t rx = 0; rx < link->destination_antennas; rx++)
                rlab_sparse_add(
                    trace, regressor, rlab_cell(rx * link->period + (size_t)slot, entry),
                    rlab_model_second_gain(trace, link, link->antenna_offset[relay] + b, rx * taps + echo),
                    rlab_scale(value, pulse->weight[tap]));
        }
    }
}

void rlab_model_regressor(rlab_trace *trace, const rlab_link *link, const float *delays,
                          rlab_sparse *regressor)
{
    const size_t rows = link->code.rows, slots = link->code.slots;
    rlab_value *codeword = rlab_trace_take(trace, rows * slots, sizeof *codeword);
    rlab_value *mix = rlab_trace_take(trace, RLAB_MAX(rows, RLAB_MAX_ANTENNAS) * rows, sizeof *mix);
    if (!codeword || !mix)
        return;
    for (size_t i = 0; i < rows * slots; i++)
        codeword[i] = rlab_model_map(trace, &link->codeword, i, RLAB_BANK_COORDINATES, 0);
    for (size_t k = 0; k < link->relays; k++) {
        const rlab_pulse pulse = modelled_pulse(link, delays[k]);
        rlab_model_mix(trace, link, k, mix);
        for (size_t i = 0; i < rlab_link_columns(link, k) * slots && !rlab_trace_failed(trace); i++) {
            const size_t sum = rlab_sum_begin(trace);
            for (size_t m = 0; m < rows; m++)
                rlab_sum_add(trace, mix[i / slots * rows + m], codeword[m * slots + i % slots]);
            add_regressors(trace, link, k, &pulse, i / slots, i % slots, rlab_sum_end(trace, sum), regressor);
        }
    }
    rlab_sparse_sum(trace, regressor, false);
}
