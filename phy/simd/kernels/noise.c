/* Philox across lanes, and Gaussian noise from it. */
#include "phy/simd/kernels/vector.h"
#include "phy/simd/philox.h"

/* Vectors made at once: enough independent work to hide the multiplier's latency. */
enum { BATCH = VECTOR_BYTES == 64 ? 2 : 1, CHAINS = 2 * BATCH };

/* What all lanes of a draw share. */
typedef struct {
    vu key[RLAB_PHILOX_ROUNDS][2];
} schedule;

INLINE void make_schedule(const rlab_draw *draw, schedule *s)
{
    vu k0 = (uint32_t)draw->key + (vu){0}, k1 = (uint32_t)(draw->key >> 32) + (vu){0};
    UNROLL for (size_t round = 0; round < RLAB_PHILOX_ROUNDS; round++)
    {
        s->key[round][0] = k0;
        s->key[round][1] = k1;
        k0 += RLAB_PHILOX_W0;
        k1 += RLAB_PHILOX_W1;
    }
}

/* Each 32-bit word rides in the low half of a 64-bit lane, even lanes and odd lanes apart, because the
 * widening multiply reads only low halves. */
INLINE void philox(const rlab_draw *draw, const schedule *s, uint32_t index, size_t part, vu out[BATCH][4])
{
    vq c[CHAINS][4];
    UNROLL for (size_t i = 0; i < CHAINS; i++)
    {
        c[i][0] = (vq)(lane_numbers(0) + (uint32_t)(draw->first_lane + (part + i / 2) * WIDTH + i % 2));
        c[i][1] = (vq)(index + (vu){0});
        c[i][2] = (vq)((uint32_t)draw->round + (vu){0});
        c[i][3] = (vq)(rlab_draw_word(draw) + (vu){0});
    }
    UNROLL for (size_t round = 0; round < RLAB_PHILOX_ROUNDS; round++)
    {
        UNROLL for (size_t i = 0; i < CHAINS; i++)
        {
            const vq p0 = wide_product(c[i][0], RLAB_PHILOX_M0), p1 = wide_product(c[i][2], RLAB_PHILOX_M1);
            c[i][0] = p1 >> 32 ^ (c[i][1] ^ (vq)s->key[round][0]);
            c[i][1] = p1;
            c[i][2] = p0 >> 32 ^ (c[i][3] ^ (vq)s->key[round][1]);
            c[i][3] = p0;
        }
    }
    UNROLL for (size_t i = 0; i < BATCH; i++)
    {
        UNROLL for (size_t w = 0; w < 4; w++) out[i][w] = low_halves(c[2 * i][w], c[2 * i + 1][w]);
    }
}

/* With a constant `count`, the work for the other words drops out. */
INLINE void some_words(const rlab_draw *draw, const schedule *s, uint32_t index, rlab_words *out,
                       size_t count)
{
    for (size_t part = 0; part < PARTS; part += BATCH) {
        vu bits[BATCH][4];
        philox(draw, s, index, part, bits);
        UNROLL for (size_t w = 0; w < 4; w++)
        {
            UNROLL for (size_t i = 0; i < BATCH && w < count; i++) WORDS(&out[w])[part + i] = bits[i][w];
        }
    }
}

void KERNEL(words)(const rlab_draw *draw, rlab_words *out, size_t rows)
{
    const rlab_draw own = *draw; /* which no store to `out` can change */
    schedule s;
    make_schedule(&own, &s);
    if (rows == 1)
        some_words(&own, &s, 0, out, 1);
    for (size_t row = 0; rows > 1 && row < rows; row += 4)
        some_words(&own, &s, (uint32_t)(row / 4), &out[row], rows - row);
}

/* -ln((bits + 1/2) / 2^32): the exponent, plus the series of 2 atanh((m - 1) / (m + 1)) for the rest. */
INLINE vf minus_log(vu bits)
{
    const vi root_half = 0x3f3504f3 + (vi){0};
    const vi raw = (vi)((__builtin_convertvector(bits, vf) + 0.5F) * 0x1p-32F) - root_half;
    const vf exponent = __builtin_convertvector(raw >> 23, vf), m = (vf)((raw & 0x7fffff) + root_half);
    const vf s = (1 - m) / (1 + m), q = s * s;
    return s * (2 + q * (2.F / 3 + q * (2.F / 5 + q * (2.F / 7)))) - exponent * 0.69314718056F;
}

/* Box-Muller: deviation * sqrt(-ln u) * e^(i angle). The angle's word spans half a turn, from -pi/2 to pi/2,
 * where short series give the sine and cosine. Its lowest bit flips the radius's sign, for the other half. */
INLINE void box_muller(vu radius_bits, vu angle_bits, float deviation, vf *re, vf *im)
{
    const vf radius = (vf)((vu)(square_root(minus_log(radius_bits)) * deviation) ^ angle_bits << 31);
    const vf x = __builtin_convertvector((vi)angle_bits, vf) * (float)(M_PI * 0x1p-32), q = x * x;
    const vf sine_tail = 1.F / 120 + q * (-1.F / 5040 + q * (1.F / 362880 + q * (-1.F / 39916800.F)));
    const vf cosine_tail = -1.F / 720 + q * (1.F / 40320 + q * (-1.F / 3628800 + q * (1.F / 479001600.F)));
    *re = radius * (1 + q * (-1.F / 2 + q * (1.F / 24 + q * cosine_tail)));
    *im = radius * x * (1 + q * (-1.F / 6 + q * sine_tail));
}

void KERNEL(gaussian)(const rlab_draw *draw, float deviation, rlab_row *out, size_t count)
{
    const rlab_draw own = *draw;
    schedule s;
    make_schedule(&own, &s);
    for (size_t at = 0; at < count; at += 2, out += 4) {
        for (size_t part = 0; part < PARTS; part += BATCH) {
            vu bits[BATCH][4];
            philox(&own, &s, (uint32_t)(at / 2), part, bits);
            UNROLL for (size_t i = 0; i < BATCH; i++)
            {
                const size_t p = part + i;
                box_muller(bits[i][0], bits[i][1], deviation, &FLOATS(out)[p], &FLOATS(out + 1)[p]);
                if (at + 1 < count)
                    box_muller(bits[i][2], bits[i][3], deviation, &FLOATS(out + 2)[p], &FLOATS(out + 3)[p]);
            }
        }
    }
}
