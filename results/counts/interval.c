/* The error total is taken as gamma distributed, with the variance that the clusters show. That keeps the
 * skew of a total made of a few bad blocks. The upper end allows for one more bad block than was seen
 * (Fay and Feuer, Statistics in Medicine 16, 1997). */
#include "results/counts/interval.h"

#include <math.h>

static const double Z = 1.959964, NONE_SEEN = 3.688879; /* the normal's 97.5% point, and -ln 0.025 */

/* Wilson and Hilferty's cube, at `z` standard deviations. */
static double gamma_quantile(double mean, double variance, double z)
{
    const double spread = variance / (9 * mean * mean);
    return mean * pow(fmax(0, 1 - spread + z * sqrt(spread)), 3);
}

rlab_interval rlab_ber_interval(double bits, double errors, double clusters, double squares)
{
    if (clusters < 2)
        return (rlab_interval){0, 1};
    /* With no errors, all that is known is that bad blocks are rare, not how bad they are. */
    if (errors == 0)
        return (rlab_interval){0, -expm1(-NONE_SEEN / clusters)};
    const double freedom = clusters - 1,
                 variance = fmax(0, squares - errors * errors / clusters) * clusters / freedom;
    const double student = Z + (pow(Z, 3) + Z) / (4 * freedom) +
                           (5 * pow(Z, 5) + 16 * pow(Z, 3) + 3 * Z) / (96 * freedom * freedom);
    const double unseen =
        fmax(squares / errors - errors / clusters, bits / clusters / 2 / (1 + errors * errors / squares));
    const double low = gamma_quantile(errors, variance, -student);
    const double high = gamma_quantile(errors + unseen, variance + unseen * unseen, student);
    return (rlab_interval){fmin(low, errors) / bits, fmin(1, fmax(high, errors) / bits)};
}
