/* Philox across lanes, and Gaussian noise from it. */
#include "phy/simd/kernels/vector.h"
#include "phy/simd/philox.h"

/* Vectors made at once: enough independent work to hide the multiplier's latency. */
enum { BATCH = RLAB_MIN(PARTS, 4) };

/* What all lanes share at one index: the keys, and the parts of the first three rounds that no lane enters.
 * Those are folded into the keys, which saves two of the twenty multiplications. */
typedef struct {
    uint32_t key[RLAB_PHILOX_ROUNDS][2];
} schedule;

INLINE schedule make_schedule(const rlab_draw *draw, uint32_t index)
{
    schedule s;
    UNROLL for (uint32_t round = 0; round < RLAB_PHILOX_ROUNDS; round++)
    {
        s.key[round][0] = (uint32_t)draw->key + round * RLAB_PHILOX_W0;
        s.key[round][1] = (uint32_t)(draw->key >> 32) + round * RLAB_PHILOX_W1;
    }
    const uint64_t first = (uint64_t)RLAB_PHILOX_M1 * (uint32_t)draw->round;
    const uint64_t second = RLAB_PHILOX_M0 * (first >> 32 ^ index ^ s.key[0][0]);
    s.key[0][1] ^= rlab_draw_word(draw);
    s.key[1][0] ^= (uint32_t)first;
    s.key[1][1] ^= (uint32_t)(second >> 32);
    s.key[2][1] ^= (uint32_t)second;
    return s;
}

typedef struct {
    vu high, low;
} product;

/* The widening multiply reads every other word, so even and odd lanes go apart. One shuffle joins them again,
 * but swaps the middle two of every four lanes. */
INLINE product swapped_product(vu x, uint32_t by)
{
    const vq even = wide_product((vq)x, by + (vq){0}), odd = wide_product((vq)x >> 32, by + (vq){0});
    return (product){high_halves(even, odd), low_halves(even, odd)};
}

/* A round makes words 2 and 3 from the product of word 0, and words 0 and 1 from that of word 2. So words 2
 * and 3 can keep their lanes swapped until the end, and no product needs to be put in order. */
INLINE void philox(const schedule *s, uint32_t first_lane, vu c[BATCH][4])
{
    UNROLL for (size_t i = 0; i < BATCH; i++)
    {
        const product p0 = swapped_product(lane_numbers(i) + first_lane, RLAB_PHILOX_M0);
        const product p1 = swapped_product(p0.high ^ s->key[0][1], RLAB_PHILOX_M1);
        c[i][0] = p1.high ^ s->key[1][0];
        c[i][1] = p1.low;
        c[i][2] = p0.low ^ s->key[1][1];
        c[i][3] = (vu){0};
    }
    UNROLL for (size_t round = 2; round < RLAB_PHILOX_ROUNDS; round++)
    {
        UNROLL for (size_t i = 0; i < BATCH; i++)
        {
            const product p0 = swapped_product(c[i][0], RLAB_PHILOX_M0);
            const product p1 = swapped_product(c[i][2], RLAB_PHILOX_M1);
            c[i][0] = p1.high ^ (c[i][1] ^ s->key[round][0]);
            c[i][1] = p1.low;
            c[i][2] = p0.high ^ (c[i][3] ^ s->key[round][1]);
            c[i][3] = p0.low;
        }
    }
    UNROLL for (size_t i = 0; i < BATCH; i++)
    {
        c[i][2] = swap_middles(c[i][2]);
        c[i][3] = swap_middles(c[i][3]);
    }
}

/* With a constant `count`, the work for the other words drops out. */
INLINE void some_words(const rlab_draw *draw, uint32_t index, rlab_words *out, size_t count)
{
    const schedule s = make_schedule(draw, index);
    for (size_t at = 0; at < (1 + draw->later_tiles) * PARTS; at += BATCH) {
        vu bits[BATCH][4];
        rlab_words *tile = &out[at / PARTS * draw->stride];
        philox(&s, draw->first_lane + (uint32_t)at * WIDTH, bits);
        UNROLL for (size_t w = 0; w < 4; w++)
        {
            UNROLL for (size_t i = 0; i < BATCH && w < count; i++) WORDS(&tile[w])[at % PARTS + i] =
                bits[i][w];
        }
    }
}

void KERNEL(words)(const rlab_draw *draw, rlab_words *out, size_t rows)
{
    const rlab_draw own = *draw; /* which no store to `out` can change */
    if (rows == 1)
        some_words(&own, 0, out, 1);
    for (size_t row = 0; rows > 1 && row < rows; row += 4)
        some_words(&own, (uint32_t)(row / 4), &out[row], rows - row);
}

/* -variance * ln((bits + 1/2) / 2^32): the exponent, plus 2 atanh((m - 1) / (m + 1)) for the rest. This and
 * the two below are minimax polynomials, with errors of at most 1.2e-7 of the value. */
INLINE vf minus_log(vu bits, float variance)
{
    const int32_t root_half = 0x3f3504f3;
    const vi raw = (vi)(__builtin_convertvector(bits, vf) + 0.5F) - (root_half + (32 << 23));
    const vf exponent = __builtin_convertvector(raw >> 23, vf), m = (vf)((raw & 0x7fffff) + root_half);
    const vf s = (1 - m) / (1 + m), q = s * s;
    return s * (2.00000024F * variance + q * (0.666521913F * variance + q * (0.412974725F * variance))) -
           exponent * ((float)M_LN2 * variance);
}

/* Box-Muller: sqrt(power) e^(i angle), for the power -variance ln u. The angle's word spans half a turn, from
 * -pi/2 to pi/2, where short polynomials give the sine and cosine. Its lowest bit flips the radius's sign,
 * for the other half. */
INLINE void box_muller(vf power, vu angle_bits, vf *re, vf *im)
{
    const vf radius = (vf)((vu)square_root(power) ^ angle_bits << 31);
    const vf x = __builtin_convertvector((vi)angle_bits, vf) * 0x1p-32F, q = x * x;
    *re = radius *
          (0.999999953F + q * (-4.93479286F + q * (4.05841191F + q * (-1.33188014F + q * 0.219696763F))));
    *im = radius * x *
          (3.14159258F + q * (-5.16770688F + q * (2.55003138F + q * (-0.598045172F + q * 0.0772201252F))));
}

/* The words go where the values will be, and are transformed in place while they are still in the cache.
 * Three short passes overlap better than one long chain. */
void KERNEL(gaussian)(const rlab_draw *draw, float deviation, rlab_row *out, size_t count)
{
    const rlab_draw own = *draw;
    const float variance = deviation * deviation;
    for (size_t at = 0; at < count; at += 2) {
        const size_t rows = 2 * RLAB_MIN(count - at, 2);
        some_words(&own, (uint32_t)(at / 2), (rlab_words *)&out[2 * at], rows);
        for (size_t tile = 0; tile <= own.later_tiles; tile++) {
            rlab_row *re = &out[tile * own.stride + 2 * at];
            for (const rlab_row *end = re + rows; re < end; re += 2) {
                EACH_PART(p) FLOATS(re)[p] = minus_log(WORDS(re)[p], variance);
            }
        }
        for (size_t tile = 0; tile <= own.later_tiles; tile++) {
            rlab_row *re = &out[tile * own.stride + 2 * at];
            for (const rlab_row *end = re + rows; re < end; re += 2) {
                EACH_PART(p) box_muller(FLOATS(re)[p], WORDS(re + 1)[p], &FLOATS(re)[p], &FLOATS(re + 1)[p]);
            }
        }
    }
}
