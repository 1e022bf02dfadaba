/* Layered decoding of an LDPC code, one check at a time. With the belief L[bit] and the message R[one],
 *     Q = L - R,     R = (product of the other Q's signs) (box-plus of the other |Q|),     L = Q + R,
 * where a box-plus b = min(a, b) - f(|a - b|) + f(a + b), for f(x) = ln(1 + exp(-x)). We depart from
 * sum-product in two ways: f is a straight line that ends at zero, and only a check's three least |Q| are
 * combined.
 *
 * Each lane is a frame of its own, in 16 bits. A check has just two sizes of message, one for its weakest bit
 * and one for the rest, so box-plus is paid for by the check and not by the bit. A lane's bits are taken when
 * its checks first hold, and the lane then idles along until the others of its vector are done. */
#include "phy/simd/kernels/fec/shorts.h"

#include <string.h>

enum {
    /* f(x) = max(0, REACH - x) / 4 */
    REACH = 5 * RLAB_LEVEL_UNIT / 2,
    /* A message may outvote the channel. */
    MOST_MESSAGE = 2 * RLAB_MOST_LEVEL,
};

INLINE vs box_plus(vs a, vs b)
{
    const vs zero = {0}, reach = zero + REACH;
    return least_short(a, b) -
           ((most_short(reach - short_size(a - b), zero) - most_short(reach - a - b, zero)) >> 2);
}

/* belief: [bit], message: [one], extrinsic: [bit of a check]. No message passes `limit`. */
static void iterate(const rlab_ldpc *code, vs limit, vs *restrict belief, vs *restrict message,
                    vs *restrict extrinsic)
{
    const uint32_t *bits = code->bits;
    for (size_t check = 0; check < code->checks; check++) {
        const size_t weight = code->weights[check];
        vs first = limit, second = limit, third = limit, parity = {0};
        _Pragma("GCC unroll 2") for (size_t i = 0; i < weight; i++)
        {
            const vs q = extrinsic[i] = belief[bits[i]] - message[i], size = short_size(q);
            parity ^= q;
            third = least_short(third, most_short(second, size));
            second = least_short(second, most_short(first, size));
            first = least_short(first, size);
        }
        const vs for_weakest = box_plus(second, third), for_rest = box_plus(first, for_weakest);
        _Pragma("GCC unroll 2") for (size_t i = 0; i < weight; i++)
        {
            const vs q = extrinsic[i];
            message[i] = with_sign(pick_above(short_size(q), first, for_rest, for_weakest), q ^ parity);
            belief[bits[i]] = q + message[i];
        }
        bits += weight;
        message += weight;
    }
}

/* Those of `lanes` in which every check holds. */
static rlab_mask satisfied(const rlab_ldpc *code, const vs *belief, rlab_mask lanes)
{
    const uint32_t *bits = code->bits;
    for (size_t check = 0; lanes && check < code->checks; bits += code->weights[check++]) {
        vs parity = {0};
        _Pragma("GCC unroll 4") for (size_t i = 0; i < code->weights[check]; i++) parity ^= belief[bits[i]];
        lanes &= ~negative_shorts(parity);
    }
    return lanes;
}

void KERNEL(ldpc)(const rlab_ldpc *code, const rlab_levels *levels, rlab_levels *workspace, rlab_mask mask,
                  rlab_mask *info)
{
    vs *belief = (vs *)workspace, *extrinsic = belief + code->length, *message = extrinsic + code->length;
    /* A belief is a level plus its messages, so it cannot overflow. */
    const int16_t limit = (int16_t)RLAB_MIN(MOST_MESSAGE, (INT16_MAX - RLAB_MOST_LEVEL) / code->heaviest);
    for (size_t part = 0; part < SHORT_PARTS; part++) {
        rlab_mask open = mask >> part * SHORTS & EVERY_SHORT;
        for (size_t bit = 0; open && bit < code->length; bit++)
            belief[bit] = LEVELS(&levels[bit])[part];
        for (size_t done = 0; open; done++) {
            const rlab_mask ended = done < code->iterations ? satisfied(code, belief, open) : open;
            for (size_t i = 0; ended && i < code->info_bits; i++)
                put_signs(&info[i], part, ended, belief[code->information[i]]);
            open &= ~ended;
            if (open && !done)
                memset(message, 0, code->ones * sizeof *message);
            if (open)
                iterate(code, limit + (vs){0}, belief, message, extrinsic);
        }
    }
}
