/* The 95% interval of an error rate. Errors come in clusters, so it is taken over n independent clusters,
 * with e_i errors in each, their total E = sum e_i, and S = sum e_i^2.
 *
 *   variance  V = (S - E^2 / n) n / (n - 1), the sample variance of a cluster times n.
 *   shape     E is taken as gamma distributed with mean E and variance V. That keeps the skew of a total made
 * of a few bad blocks, where a normal interval would reach below 0 and stop short above. student   V is
 * itself estimated, so the normal's z = 1.96 widens to Student's t at v = n - 1 degrees of freedom, by the
 * series t = z + (z^3 + z) / 4v + (5z^5 + 16z^3 + 3z) / 96v^2. unseen    The upper end allows for one more
 * bad cluster than was seen, of weight w: mean E + w and variance V + w^2. The gamma interval and this step
 * are Fay and Feuer's (Statistics in Medicine 16, 1997), whose w is the largest weight. Ours is not known, so
 * w is the larger of two guesses: the errors of a typical bad cluster over the mean, S / E - E / n; and half
 * of a cluster's bits, which a deep fade loses, divided by 1 + E^2 / S so that it fades as more bad clusters
 * are seen. none      With no errors, the chance p of a bad cluster has (1 - p)^n >= 0.025, so p <= 1 -
 * e^(-3.69 / n). A rate cannot pass p, however bad the cluster.
 *   mirror    A frame error rate can be near 1, where it is the successes that are rare. The interval is then
 *             taken of them, with m - e_i in each cluster of m.
 *
 * tests/results/test_interval.py measures how often it holds the true rate. */
#include "results/counts/interval.h"

#include <math.h>

static const double Z = 1.959964, NONE_SEEN = 3.688879; /* the normal's 97.5% point, and -ln 0.025 */
static const double MIRRORED_ABOVE = 0.75;

/* Wilson and Hilferty's approximation: the cube root of a gamma variable over its mean is nearly normal, with
 * the variance s = variance / (9 mean^2) and the mean 1 - s. This is its value at `z` standard deviations. */
static double gamma_quantile(double mean, double variance, double z)
{
    const double spread = variance / (9 * mean * mean);
    return mean * pow(fmax(0, 1 - spread + z * sqrt(spread)), 3);
}

static rlab_interval of_rare_errors(double bits, double errors, double clusters, double squares)
{
    if (clusters < 2)
        return (rlab_interval){0, 1};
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

rlab_interval rlab_ber_interval(double bits, double errors, double clusters, double squares)
{
    if (errors <= MIRRORED_ABOVE * bits)
        return of_rare_errors(bits, errors, clusters, squares);
    const double right = bits - errors, right_squares = squares + (right - errors) * bits / clusters;
    const rlab_interval mirror = of_rare_errors(bits, right, clusters, fmax(right, right_squares));
    return (rlab_interval){1 - mirror.high, 1 - mirror.low};
}
