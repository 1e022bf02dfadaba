/* Minimum-length delay-tolerant codes, from Torbatian and Damen, "On the design of delay-tolerant distributed
 * space-time codes with minimum length".
 *
 * The codeword [M][M] is S = C o G, entry by entry (their equation 6). An inner code's M^2 outputs fill C by
 * columns: x = U s for the rotation U of their (17), or one symbol repeated (Theorems 1 and 2). The mask G
 * holds powers of a number phi on the unit circle. Their (18) and (19) are the codes for M = 2 and 3. Under
 * `overlap`, codewords follow each other with no guard, and alternate two values of phi (Theorem 4).
 *
 * The paper leaves theta and phi open past M = 3. We take e^i, e^(i sqrt 2) and e^(i sqrt 3), which are
 * algebraically independent (Lindemann-Weierstrass), and so meet its conditions on any constellation. */
#include "phy/codes/builders.h"

#include <math.h>

/* The rotation has M^4 entries. No detector can be compiled for a larger one, so it is refused unbuilt. */
enum { MOST_ROTATED_ROWS = 24 };

#define RADIAN (180 / M_PI)

typedef struct {
    double theta_turns, phi_degrees;
} numbers;

/* The roots of unity give a rotation of full diversity only where M is a power of 2 or 3. */
static numbers numbers_for(size_t size)
{
    static const numbers small[] = {[2] = {0.25, 120}, [3] = {1.0 / 3, 360.0 / 7}, [4] = {0.25, RADIAN}};
    return size < RLAB_COUNT(small) ? small[size] : (numbers){sqrt(3) / (2 * M_PI), RADIAN};
}

/* The power of phi at row i and slot j, both from 0. The triangular mask is B_M of their (10) and (13), and
 * the full one is A_M of (7) and (8). It reaches 2^4094, which needs a long double. */
static long double exponent(const rlab_scheme *scheme, size_t i, size_t j)
{
    const size_t m = scheme->size;
    if (scheme->mask == RLAB_MASK_FULL)
        return i + j == 0 ? 0 : ldexpl(1, (int)(i * m + j) - 1);
    return j > i ? ldexpl(1, (int)((m - i - 1) * (m - i - 2) / 2 + m - j - 1)) : 0;
}

/* phi^power, for a power of two. Multiplying by one is exact, and so are fmodl and the reduction within
 * cexpl. A whole number of degrees thus stays a root of unity. Any other angle is rounded once, in radians,
 * and stays transcendental: in turns or degrees its 53 bits would run out, and the high powers would repeat.
 */
static double complex phi_power(double degrees, long double power)
{
    if (degrees == floor(degrees))
        return rlab_turn((double)fmodl(degrees * power, 360) / 360);
    return (double complex)cexpl(I * ((degrees / RADIAN) * power));
}

static bool fill_defaults(rlab_scheme *scheme, const rlab_code_context *context, rlab_error *error)
{
    if (scheme->size == 0 && context->relays < 2)
        return RLAB_REFUSE(error, "min-length is built for 2 relays or more; add a relay, or give the code's "
                                  "rows as scheme.size");
    if (scheme->overlap == 1 && !isnan(scheme->second_phi))
        return RLAB_REFUSE(error,
                           "second_phi is for every other overlapped codeword; set overlap to 2 or more");
    scheme->size = scheme->size ? scheme->size : context->relays;
    if (isnan(scheme->phi))
        scheme->phi = scheme->mask == RLAB_MASK_FULL ? RADIAN : numbers_for(scheme->size).phi_degrees;
    if (scheme->overlap > 1 && isnan(scheme->second_phi))
        scheme->second_phi = M_SQRT2 * RADIAN;
    return true;
}

bool rlab_build_min_length(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                           rlab_error *error)
{
    if (!fill_defaults(scheme, context, error))
        return false;
    const bool rotated = scheme->inner == RLAB_INNER_ROTATION;
    const size_t m = scheme->size, n = m * m, symbols = rotated ? n : 1;
    if (rotated && m > MOST_ROTATED_ROWS)
        return RLAB_REFUSE(error,
                           "min-length with %zu rows joins %zu symbols, more than a detector can take; set "
                           "scheme.size to about 10 or less, or scheme.inner: repetition",
                           m, symbols);
    const double theta_turns = numbers_for(m).theta_turns;
    rlab_code_shape(code, scheme->overlap * symbols, m, scheme->overlap * m);
    for (size_t word = 0; word < scheme->overlap; word++) {
        const double phi = word % 2 ? scheme->second_phi : scheme->phi;
        for (size_t a = 0; a < n; a++) {
            const double complex mask = phi_power(phi, exponent(scheme, a % m, a / m));
            for (size_t b = 0; b < symbols; b++)
                rlab_code_put(code, a % m, word * m + a / m, word * symbols + b,
                              mask * (rotated ? rlab_rotation(n, theta_turns, a, b) : 1), false);
        }
    }
    return true;
}

/* Only theta = i, at 2 and 4 rows, lies in the field of 8PSK's points. */
bool rlab_min_length_needs_qam(const rlab_scheme *scheme)
{
    return scheme->inner == RLAB_INNER_ROTATION && numbers_for(scheme->size).theta_turns == 0.25;
}
