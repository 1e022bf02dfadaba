#include "daemons/destination/policy.h"

#include "phy/simd/kernels.h"

#include <math.h>
#include <string.h>

void rlab_policy_view(const rlab_csi *csi, const rlab_message *request, rlab_message *reply)
{
    const rlab_link *link = csi->link;
    const size_t tiles = rlab_tiles(request->lanes);
    rlab_blob *arrays = reply->arrays;
    arrays[RLAB_ARRAY_FIRST_GAINS] =
        rlab_rows_blob(csi->first_gains, rlab_link_shares_first_hop(link) ? tiles * csi->first_rows : 0);
    arrays[RLAB_ARRAY_FIRST_POWER] =
        rlab_rows_blob(csi->first_power, csi->first_power ? tiles * csi->power_rows : 0);
    arrays[rlab_second_gains_array(link->second_taps)] =
        rlab_rows_blob(csi->second_gains, tiles * csi->second_rows);
    arrays[RLAB_ARRAY_DIRECT_GAINS] =
        rlab_rows_blob(csi->direct_gains, link->direct_link ? tiles * csi->direct_rows : 0);
    arrays[RLAB_ARRAY_LANE_DELAYS] = rlab_rows_blob(csi->delays, tiles * link->relays);
}

static void snap_digit(const rlab_constellation *constellation, const rlab_row *given, rlab_row *out)
{
    const size_t last = constellation->digit_dimensions - 1;
    rlab_row least;
    rlab_row_fill(&least, INFINITY);
    for (size_t k = 0; k < (size_t)1 << constellation->digit_bits; k++) {
        const float x = constellation->point[k][0], y = constellation->point[k][last];
        RLAB_EACH_LANE (l) {
            /* The distance, less the part that every point shares, which would drown the rest. */
            const float cost = x * (x - 2 * given[0].lane[l]) + y * (y - 2 * given[last].lane[l]);
            if (k && !(cost < least.lane[l]))
                continue;
            least.lane[l] = cost;
            out[0].lane[l] = x;
            out[last].lane[l] = y;
        }
    }
}

bool rlab_policy_decisions(const rlab_link *link, const rlab_message *request, size_t tile, rlab_words *bits,
                           rlab_row *decisions, rlab_row *soft)
{
    const rlab_constellation *constellation = &link->constellation;
    const size_t coordinates = link->carriers * link->coordinates;
    const rlab_row *hard = rlab_message_tile(request, RLAB_ARRAY_DECISIONS, tile, coordinates),
                   *given = rlab_message_tile(request, RLAB_ARRAY_SOFT, tile, link->bits);
    if (given) {
        memset(bits, 0, link->words * sizeof *bits);
        for (size_t bit = 0; bit < link->bits; bit++)
            RLAB_EACH_LANE (l)
                bits[bit / 32].lane[l] |= (uint32_t)(given[bit].lane[l] < 0) << bit % 32;
        rlab_cpu->modulate(constellation, bits, decisions, link->digits, 1, 0);
        if (soft)
            memcpy(soft, given, link->bits * sizeof *soft);
        return true;
    }
    if (!hard)
        return false;
    for (size_t at = 0; at < coordinates; at += constellation->digit_dimensions)
        snap_digit(constellation, &hard[at], &decisions[at]);
    rlab_cpu->demodulate(constellation, decisions, bits, link->digits, 1, 0);
    for (size_t bit = 0; soft && bit < link->bits; bit++)
        RLAB_EACH_LANE (l)
            soft[bit].lane[l] = rlab_has(bits[bit / 32].lane[l], bit % 32) ? -1 : 1;
    return true;
}
