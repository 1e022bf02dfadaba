#include "phy/math/constellation.h"

#include "phy/math/map.h"

#include <math.h>

const char *const rlab_modulation_names[] = {"bpsk",  "qpsk", "8psk",   "16qam",
                                             "64qam", "hex4", "256qam", NULL};

static const struct {
    uint32_t symbol_dimensions, digit_bits, digit_dimensions;
    double second_axis; /* in turns */
} shapes[] = {
    [RLAB_BPSK] = {1, 1, 1, 0.25},   [RLAB_QPSK] = {2, 1, 1, 0.25},  [RLAB_8PSK] = {2, 3, 2, 0.25},
    [RLAB_16QAM] = {2, 2, 1, 0.25},  [RLAB_64QAM] = {2, 3, 1, 0.25}, [RLAB_HEX4] = {2, 1, 1, 1.0 / 3},
    [RLAB_256QAM] = {2, 4, 1, 0.25},
};

/* Point k of a digit with q points has the Gray label k ^ (k >> 1). It is the level 2k + 1 - q, of mean
 * square (q^2 - 1) / 3, or under 8PSK the point (cos, sin)(2 pi k / 8). */
rlab_constellation rlab_constellation_make(rlab_modulation modulation)
{
    static const float root_half = (float)M_SQRT1_2;
    const float cosine[8] = {1, root_half, 0, -root_half, -1, -root_half, 0, root_half};
    rlab_constellation constellation = {
        .symbol_dimensions = shapes[modulation].symbol_dimensions,
        .digit_bits = shapes[modulation].digit_bits,
        .digit_dimensions = shapes[modulation].digit_dimensions,
    };
    constellation.symbol_bits =
        constellation.digit_bits * constellation.symbol_dimensions / constellation.digit_dimensions;
    const uint32_t labels = 1U << constellation.digit_bits;
    const bool circle = constellation.digit_dimensions == 2;
    for (uint32_t k = 0; k < labels; k++) {
        constellation.label[k] = k ^ k >> 1;
        constellation.point[k][0] = circle ? cosine[k] : (float)(2 * k + 1) - (float)labels;
        constellation.point[k][1] = circle ? cosine[(k + 6) % 8] : 0;
    }
    constellation.top = circle ? 1 : (float)(labels - 1);
    constellation.energy = circle ? 0.5F : (float)(labels * labels - 1) / 3;
    constellation.basis[0] = 1 / sqrt((double)constellation.energy * constellation.symbol_dimensions);
    constellation.basis[1] = constellation.basis[0] * rlab_turn(shapes[modulation].second_axis);
    return constellation;
}
