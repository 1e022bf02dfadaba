/* Codes across OFDM symbols, as one subcarrier sees them. */
#include "phy/codes/builders.h"

static bool lay_out(rlab_code *code, const rlab_scheme *scheme, rlab_error *error)
{
    code->framing = RLAB_OFDM;
    code->block = scheme->subcarriers;
    code->prefix = scheme->prefix;
    return code->prefix <= code->block ||
           RLAB_REFUSE(error, "a prefix of %zu is longer than the %zu subcarriers it repeats; shorten it",
                       code->prefix, code->block);
}

/* The DAST scheme of Jiang, Shen, Cheng and Liu, "Algebraic number precoded OFDM transmission for
 * asynchronous cooperative multi-relay networks". The source rotates R symbols, x = M s (their equation 9),
 * and sends x_j in OFDM symbol j. Relay i multiplies it by entry (i, j) of the Hadamard matrix S (their 3),
 * so the codeword [R][R] is S diag(x), the transpose of that in their (6). We let R count antennas, where
 * they have one on each relay. */
bool rlab_build_dast_ofdm(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                          rlab_error *error)
{
    const size_t n = context->antennas;
    if (n < 2 || n > 64 || (n & (n - 1)))
        return RLAB_REFUSE(error,
                           "dast-ofdm needs 2, 4, 8, 16, 32 or 64 relay antennas in all, not %zu; "
                           "ofdm-alamouti takes any number",
                           n);
    rlab_code_shape(code, n, n, n);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < n; j++) {
            rlab_code_put(code, i, j, j, __builtin_parityl(i & j) ? -1 : 1, false);
            if (scheme->rotation)
                rlab_map_add(&code->source, i, j, rlab_rotation(n, 0.25, i, j), false);
        }
    }
    return lay_out(code, scheme, error);
}

bool rlab_dast_needs_qam(const rlab_scheme *scheme)
{
    return scheme->rotation;
}

/* [x1, x2; -x2*, x1*] on each subcarrier. A relay conjugates a subcarrier by reversing and conjugating the
 * OFDM symbol. This is the "Alamouti scheme" of the same paper's section 1 and Fig. 2, which quotes it
 * without a formula. More than two relays take the rows in turn. */
bool rlab_build_ofdm_alamouti(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                              rlab_error *error)
{
    return rlab_build_alamouti(code, scheme, context, error) && lay_out(code, scheme, error);
}
