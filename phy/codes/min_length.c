/* Minimum-length delay-tolerant codes: an inner code's M^2 outputs, each times a power of phi. */
#include "phy/codes/builders.h"

#include <math.h>

/* One radian and sqrt(2) radians give algebraically independent transcendental numbers
 * (Lindemann-Weierstrass), which meets the paper's condition for any size, mask and constellation. */
static const double RADIAN = 180 / M_PI;

static double default_phi(const rlab_scheme *scheme)
{
    if (scheme->mask == RLAB_MASK_FULL || scheme->size > 3)
        return RADIAN;
    return scheme->size == 2 ? 120 : 360.0 / 7;
}

/* The power of phi at row i and slot j, both from 0. */
static double exponent(const rlab_scheme *scheme, size_t i, size_t j)
{
    const size_t m = scheme->size;
    if (scheme->mask == RLAB_MASK_FULL)
        return i + j == 0 ? 0 : ldexp(1, (int)(i * m + j) - 1);
    return j > i ? ldexp(1, (int)((m - i - 1) * (m - i - 2) / 2 + m - j - 1)) : 0;
}

bool rlab_build_min_length(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                           rlab_error *error)
{
    if (scheme->size == 0 && (context->relays < 2 || context->relays > 4))
        return RLAB_REFUSE(error,
                           "min-length is built for 2, 3 or 4 relays, not %zu; change the relays, or "
                           "give the code's rows as scheme.size",
                           context->relays);
    if (scheme->overlap == 1 && !isnan(scheme->second_phi))
        return RLAB_REFUSE(error,
                           "second_phi is for every other overlapped codeword; set overlap to 2 or more");
    scheme->size = scheme->size ? scheme->size : context->relays;
    scheme->phi = isnan(scheme->phi) ? default_phi(scheme) : scheme->phi;
    if (scheme->overlap > 1 && isnan(scheme->second_phi))
        scheme->second_phi = M_SQRT2 * RADIAN;

    const bool rotated = scheme->inner == RLAB_INNER_ROTATION;
    const size_t m = scheme->size, n = m * m, symbols = rotated ? n : 1;
    rlab_code_shape(code, scheme->overlap * symbols, m, scheme->overlap * m);
    for (size_t word = 0; word < scheme->overlap; word++) {
        const double phi = (word % 2 ? scheme->second_phi : scheme->phi) / 360;
        for (size_t a = 0; a < n; a++) {
            const double complex mask = rlab_turn(phi * exponent(scheme, a % m, a / m));
            for (size_t b = 0; b < symbols; b++)
                rlab_code_put(code, a % m, word * m + a / m, word * symbols + b,
                              mask * (rotated ? rlab_rotation(n, m == 3 ? 1.0 / 3 : 0.25, a, b) : 1), false);
        }
    }
    return true;
}
