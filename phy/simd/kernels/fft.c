/* The FFT across lanes. Every lane has a transform of its own, so a butterfly is plain vector arithmetic with
 * no shuffle, and each turn is one number for all of them. One vector of lanes goes through all stages at a
 * time, which keeps the two work arrays small.
 *
 * It is Stockham's self-sorting form. With n = radix * m values left in each of s interleaved transforms,
 *
 *     y[q + s (radix p + j)] = w_n^(p j) * sum over k of x[q + s (p + m k)] w_radix^(j k),   w_n = e^(-2 pi i
 * / n)
 *
 * The inverse is the same transform with the real and imaginary parts exchanged, going in and coming out. */
#include "phy/simd/kernels/vector.h"

typedef struct {
    vf re, im;
} value;

INLINE value plus(value a, value b)
{
    return (value){a.re + b.re, a.im + b.im};
}

INLINE value minus(value a, value b)
{
    return (value){a.re - b.re, a.im - b.im};
}

INLINE value turned(value a, const float turn[2])
{
    return (value){a.re * turn[0] - a.im * turn[1], a.re * turn[1] + a.im * turn[0]};
}

static void stage_of_four(const rlab_fft *fft, size_t s, const value *restrict x, value *restrict y)
{
    const size_t quarter = fft->size / 4;
    for (size_t at = 0; at < quarter; at += s, y += 4 * s) {
        for (size_t q = 0; q < s; q++, x++) {
            const value sum = plus(x[0], x[2 * quarter]), difference = minus(x[0], x[2 * quarter]);
            const value odd = plus(x[quarter], x[3 * quarter]), across = minus(x[quarter], x[3 * quarter]);
            const value clockwise = {across.im, -across.re};
            y[q] = plus(sum, odd);
            y[q + s] = turned(plus(difference, clockwise), fft->turns[at]);
            y[q + 2 * s] = turned(minus(sum, odd), fft->turns[2 * at]);
            y[q + 3 * s] = turned(minus(difference, clockwise), fft->turns[3 * at]);
        }
    }
}

INLINE void any_stage(const rlab_fft *fft, size_t radix, size_t s, const value *restrict x, value *restrict y)
{
    const size_t part = fft->size / radix;
    for (size_t at = 0; at < part; at += s, y += radix * s) {
        for (size_t q = 0; q < s; q++, x++) {
            for (size_t j = 0; j < radix; j++) {
                value sum = x[0];
                for (size_t k = 1, jk = j; k < radix; k++, jk += jk + j < radix ? j : j - radix)
                    sum = plus(sum, turned(x[k * part], fft->turns[jk * part]));
                y[q + j * s] = turned(sum, fft->turns[j * at]);
            }
        }
    }
}

void KERNEL(transform)(const rlab_fft *fft, bool inverse, const rlab_row *in, size_t in_stride, rlab_row *out,
                       size_t out_stride)
{
    const size_t n = fft->size, re = inverse, im = !inverse;
    const float scale = 1 / sqrtf((float)n);
    for (size_t p = 0; p < PARTS; p++) {
        value *x = (value *)fft->work, *y = x + n;
        for (size_t i = 0; i < n; i++)
            x[i] = (value){FLOATS(&in[2 * i * in_stride + re])[p], FLOATS(&in[2 * i * in_stride + im])[p]};
        for (size_t stage = 0, s = 1; stage < fft->stages; s *= fft->radix[stage++]) {
            if (fft->radix[stage] == 4)
                stage_of_four(fft, s, x, y);
            else if (fft->radix[stage] == 2)
                any_stage(fft, 2, s, x, y);
            else
                any_stage(fft, fft->radix[stage], s, x, y);
            value *const read = x;
            x = y;
            y = read;
        }
        for (size_t i = 0; i < n; i++) {
            FLOATS(&out[2 * i * out_stride + re])[p] = x[i].re * scale;
            FLOATS(&out[2 * i * out_stride + im])[p] = x[i].im * scale;
        }
    }
}
