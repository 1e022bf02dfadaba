#include "phy/link/multipath.h"

#include "phy/math/map.h"
#include "phy/simd/kernels.h"

#include <math.h>
#include <string.h>

void rlab_taps_flatten(const rlab_row *gains, size_t count, size_t taps, rlab_row *out)
{
    for (size_t i = 0; i < count; i++) {
        const rlab_row power = rlab_lane_energy(&gains[2 * i * taps], 2 * taps);
        RLAB_EACH_LANE (l)
            out[2 * i].lane[l] = sqrtf(power.lane[l]);
        rlab_row_fill(&out[2 * i + 1], 0);
    }
}

rlab_row *rlab_taps_turns(rlab_arena *arena, size_t carriers)
{
    rlab_row *turns = RLAB_TAKE(arena, rlab_row, 2 * carriers);
    for (size_t k = 0; turns && k < carriers; k++) {
        const double complex turn = rlab_turn(-(double)k / (double)carriers);
        rlab_row_fill(&turns[2 * k], (float)creal(turn));
        rlab_row_fill(&turns[2 * k + 1], (float)cimag(turn));
    }
    return turns;
}

void rlab_taps_respond(rlab_subcarrier at, const rlab_row *gains, size_t count, size_t taps, rlab_row *out)
{
    memset(out, 0, 2 * count * sizeof *out);
    for (size_t t = 0; t < taps; t++) {
        const rlab_row *turn = &at.turns[2 * (at.index * t % at.carriers)];
        for (size_t i = 0; i < count; i++)
            rlab_cpu->mix(&out[2 * i], turn, &gains[2 * (i * taps + t)], 1);
    }
}
