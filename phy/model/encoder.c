#include "phy/model/encoder.h"

#include "phy/model/model.h"

rlab_program *rlab_source_encoder(const rlab_link *link, rlab_error *error)
{
    rlab_trace *trace = rlab_trace_create();
    const size_t slots = link->first_slots;
    for (size_t i = 0; trace && i < link->source_antennas * slots; i++) {
        rlab_value sample =
            rlab_model_map(trace, &link->sent, i % link->sent.outputs, RLAB_BANK_COORDINATES, 0);
        if (link->selects_antenna)
            sample = rlab_multiply(trace, sample, rlab_real_input(trace, RLAB_BANK_ANTENNA, i / slots));
        rlab_emit(trace, i, sample);
    }
    return rlab_trace_compile(trace, error);
}

/* Sample `t` of an OFDM row, from the samples at `first`: whole OFDM symbols are copied, and reversed
 * where they are conjugated. The first hop's later taps bring the symbol before into the start of each
 * prefix, and a reversal would put that where the destination listens. So the relay takes those samples from
 * the symbol's end. */
static rlab_value ofdm_sample(rlab_trace *trace, const rlab_link *link, size_t row, size_t t, size_t first)
{
    const rlab_code *code = &link->code;
    const size_t span = code->block + code->prefix, out = row * code->slots + t / span;
    const size_t sum = rlab_sum_begin(trace);
    for (size_t i = code->relay.start[out]; i < code->relay.start[out + 1]; i++) {
        const rlab_entry *entry = &code->relay.entries.at[i];
        const size_t place = entry->conjugate ? span - 1 - t % span : t % span;
        const size_t within = place + 1 < link->first_taps ? place + code->block : place;
        const rlab_value in = rlab_input(trace, RLAB_BANK_SAMPLES, first + entry->in * span + within);
        rlab_sum_add(trace, rlab_constant(rlab_weight(entry)), entry->conjugate ? rlab_conjugate(in) : in);
    }
    return rlab_sum_end(trace, sum);
}

/* What goes into one column of a relay's matrix at sample `t`. */
static rlab_value column_input(rlab_trace *trace, const rlab_link *link, size_t relay, size_t column,
                               size_t t)
{
    const rlab_code *code = &link->code;
    const size_t row = (link->antenna_offset[relay] + column) % code->rows,
                 first = column * link->first_length;
    if (link->forwarding != RLAB_AF)
        return rlab_model_map(trace, &link->codeword, column * code->slots + t, RLAB_BANK_COORDINATES, 0);
    if (link->amplifies_codeword)
        return rlab_input(trace, RLAB_BANK_SAMPLES, first + t);
    if (code->framing == RLAB_OFDM)
        return ofdm_sample(trace, link, row, t, first);
    return rlab_model_map(trace, &code->relay, row * code->slots + t, RLAB_BANK_SAMPLES, first);
}

/* Relay k sends Phi_k X [antenna][length], for its matrix Phi_k [antenna][column]. Under DF, X is the
 * codeword of its decisions: (1) and (3) in the paper on adjustable code matrices. Under AF, X is rho times
 * what its antennas heard, as in (39) and (40) there; unless the source sent the codeword, each antenna first
 * forms its own row from its samples. */
rlab_program *rlab_relay_encoder(const rlab_link *link, size_t relay, rlab_error *error)
{
    rlab_trace *trace = rlab_trace_create();
    rlab_value *matrices = trace ? rlab_model_matrices(trace, link) : NULL;
    if (!matrices)
        return rlab_trace_compile(trace, error);
    const size_t antennas = link->antennas[relay], columns = rlab_link_columns(link, relay);
    rlab_value *matrix = &matrices[link->matrix_offset[relay]];
    for (size_t i = 0; i < antennas * columns && link->forwarding == RLAB_AF; i++)
        matrix[i] = rlab_multiply(trace, matrix[i], rlab_model_amplification_at(trace, link, relay, 0));
    for (size_t t = 0; t < link->length && !rlab_trace_failed(trace); t++) {
        for (size_t b = 0; b < antennas; b++) {
            const size_t sum = rlab_sum_begin(trace);
            for (size_t c = 0; c < columns; c++)
                if (!rlab_is_zero(matrix[b * columns + c]))
                    rlab_sum_add(trace, matrix[b * columns + c], column_input(trace, link, relay, c, t));
            rlab_emit(trace, b * link->length + t, rlab_sum_end(trace, sum));
        }
    }
    return rlab_trace_compile(trace, error);
}
