/* A Rayleigh power r becomes the power g with P(m, m g) = 1 - e^-r, for the regularised incomplete gamma
 * function P. In deep fades ln g is a straight line in ln r, so a table of that holds for any depth. */
#include "emulator/channel/nakagami.h"

#include "phy/simd/kernels.h"

#include <math.h>

enum { STEPS = 512, MOST_ITERATIONS = 60 };

/* The table's range of ln r. Past its ends, their lines go on. */
static const float LOWEST = -17, HIGHEST = 3;

struct rlab_nakagami {
    float log_factor[STEPS + 1]; /* ln sqrt(g / r) */
};

/* P(m, t) = t^m e^-t / Gamma(m + 1) * S, with S the sum over n of t^n / ((m + 1) ... (m + n)). */
static double gamma_series(double m, double t)
{
    double sum = 1, term = 1;
    for (size_t n = 1; term > 1e-17 * sum; n++) {
        term *= t / (m + (double)n);
        sum += term;
    }
    return sum;
}

/* Solves ln P(m, e^y) = `wanted` by Newton's method, with the slope m / S. The left side is concave, so from
 * a start below the root the steps rise to it. */
static double log_quantile(double m, double wanted, double y)
{
    const double log_gamma = log(tgamma(m + 1));
    double step = 1;
    for (size_t i = 0; i < MOST_ITERATIONS && step > 1e-7; i++) {
        const double t = exp(y), series = gamma_series(m, t);
        step = (wanted - (m * y - t - log_gamma + log(series))) * series / m;
        y += step;
    }
    return y;
}

const rlab_nakagami *rlab_nakagami_create(rlab_arena *arena, double m)
{
    rlab_nakagami *shape = RLAB_TAKE(arena, rlab_nakagami, 1);
    double y = (LOWEST - 1) / m;
    for (size_t i = 0; shape && i <= STEPS; i++) {
        const double x = LOWEST + (HIGHEST - LOWEST) * (double)i / STEPS;
        y = log_quantile(m, log(-expm1(-exp(x))), y);
        shape->log_factor[i] = (float)((y - log(m) - x) / 2);
    }
    return shape;
}

void rlab_nakagami_reshape(const rlab_nakagami *shape, rlab_row *gains, size_t count)
{
    for (size_t i = 0; i < count; i++, gains += 2) {
        const rlab_row power = rlab_lane_energy(gains, 2);
        RLAB_EACH_LANE (l) {
            const float place = (logf(power.lane[l] + 1e-30F) - LOWEST) * (STEPS / (HIGHEST - LOWEST));
            const int step = RLAB_MIN(RLAB_MAX((int)place, 0), STEPS - 1);
            const float *at = &shape->log_factor[step];
            const float factor = expf(at[0] + (place - (float)step) * (at[1] - at[0]));
            gains[0].lane[l] *= factor;
            gains[1].lane[l] *= factor;
        }
    }
}
