#include "phy/model/relayed_noise.h"

#include "phy/model/model.h"

/* What a relay's row of the code makes of samples of unit energy. An affix, for one, adds two of them. */
static double row_energy(const rlab_link *link, size_t row)
{
    const rlab_code *code = &link->code;
    double energy = 0;
    if (link->amplifies_codeword)
        return (double)link->length;
    for (size_t i = code->relay.start[row * code->slots]; i < code->relay.start[(row + 1) * code->slots]; i++)
        energy +=
            creal(rlab_weight(&code->relay.entries.at[i]) * conj(rlab_weight(&code->relay.entries.at[i])));
    return energy * (double)link->length / (double)code->slots;
}

rlab_program *rlab_relayed_noise(const rlab_link *link, rlab_error *error)
{
    rlab_trace *trace = rlab_trace_create();
    const rlab_value *matrices = trace ? rlab_model_matrices(trace, link) : NULL;
    if (!matrices)
        return rlab_trace_compile(trace, error);
    const size_t sum = rlab_sum_begin(trace);
    for (size_t k = 0; k < link->relays; k++) {
        const rlab_value rho = rlab_model_amplification(trace, link, k);
        for (size_t i = 0; i < link->antennas[k] * rlab_link_modelled_gains(link); i++) {
            const size_t column = i % link->antennas[k];
            const rlab_value gain = rlab_multiply(
                trace, rho, rlab_model_shaped_gain(trace, link, matrices, k, i / link->antennas[k], column));
            rlab_sum_add(
                trace,
                rlab_scale(gain, row_energy(link, (link->antenna_offset[k] + column) % link->code.rows)),
                rlab_conjugate(gain));
        }
    }
    rlab_emit_real(
        trace, 0,
        rlab_multiply(trace, rlab_sum_end_real(trace, sum), rlab_real_input(trace, RLAB_BANK_LEVELS, 0)));
    return rlab_trace_compile(trace, error);
}
