#include "phy/link/ofdm.h"

#include "phy/math/pulse.h"

#include <kiss_fft.h>
#include <math.h>

struct rlab_ofdm {
    size_t size, prefix;
    float scale;
    kiss_fft_cfg forward, inverse;
    kiss_fft_cpx *in, *out; /* [lane][size] */
};

static kiss_fft_cfg plan(rlab_arena *arena, size_t size, int inverse)
{
    size_t bytes = 0;
    kiss_fft_alloc((int)size, inverse, NULL, &bytes);
    void *memory = rlab_arena_take(arena, 1, bytes);
    return memory ? kiss_fft_alloc((int)size, inverse, memory, &bytes) : NULL;
}

rlab_ofdm *rlab_ofdm_create(rlab_arena *arena, const rlab_code *code)
{
    rlab_ofdm *ofdm = RLAB_TAKE(arena, rlab_ofdm, 1);
    if (ofdm)
        *ofdm = (rlab_ofdm){code->block,
                            code->prefix,
                            1 / sqrtf((float)code->block),
                            plan(arena, code->block, 0),
                            plan(arena, code->block, 1),
                            RLAB_TAKE(arena, kiss_fft_cpx, RLAB_TILE * code->block),
                            RLAB_TAKE(arena, kiss_fft_cpx, RLAB_TILE * code->block)};
    return ofdm;
}

/* One unitary FFT of `size` values in each lane. Strides count complex values. */
static void transform(rlab_ofdm *ofdm, kiss_fft_cfg direction, const rlab_row *in, size_t in_stride,
                      rlab_row *out, size_t out_stride, rlab_mask mask)
{
    const size_t n = ofdm->size;
    for (size_t i = 0; i < n; i++, in += 2 * in_stride)
        RLAB_EACH_LANE (l)
            ofdm->in[l * n + i] = (kiss_fft_cpx){in[0].lane[l], in[1].lane[l]};
    RLAB_EACH_LANE (l)
        if (rlab_has(mask, l))
            kiss_fft(direction, &ofdm->in[l * n], &ofdm->out[l * n]);
    for (size_t i = 0; i < n; i++, out += 2 * out_stride) {
        RLAB_EACH_LANE (l) {
            out[0].lane[l] = ofdm->out[l * n + i].r * ofdm->scale;
            out[1].lane[l] = ofdm->out[l * n + i].i * ofdm->scale;
        }
    }
}

/* sample[n] = sum over k of carrier[k] e^(2 pi i k n / N) / sqrt N, behind a copy of its last L samples:
 * equation 1 of Jiang, Shen, Cheng and Liu. */
void rlab_ofdm_modulate(rlab_ofdm *ofdm, const rlab_row *carriers, rlab_row *samples, size_t symbols,
                        rlab_mask mask)
{
    for (size_t s = 0; s < symbols; s++, samples += 2 * (ofdm->prefix + ofdm->size)) {
        transform(ofdm, ofdm->inverse, carriers + 2 * s, symbols, samples + 2 * ofdm->prefix, 1, mask);
        rlab_rows_blend(samples, samples + 2 * ofdm->size, 2 * ofdm->prefix, RLAB_ALL_LANES);
    }
}

void rlab_ofdm_demodulate(rlab_ofdm *ofdm, const rlab_row *samples, rlab_row *carriers, size_t symbols,
                          rlab_mask mask)
{
    for (size_t s = 0; s < symbols; s++, samples += 2 * (ofdm->prefix + ofdm->size))
        transform(ofdm, ofdm->forward, samples + 2 * ofdm->prefix, 1, carriers + 2 * s, symbols, mask);
}

/* response[k] = sum over the pulse's taps of p_t e^(2 pi i k (a - t) / N). For a whole delay and a = 0 this
 * is the vector f^tau of the same paper's (5). We add fractional delays, and a = L + 1 for a reversed row. */
void rlab_ofdm_response(const rlab_link *link, size_t row, float delay, float complex *response)
{
    const rlab_code *code = &link->code;
    const rlab_pulse pulse = rlab_pulse_make(delay, link->rolloff);
    const long advance = rlab_code_row_kind(code, row) == RLAB_ROW_CONJUGATE ? (long)code->prefix + 1 : 0;
    for (size_t k = 0; k < code->block; k++)
        response[k] = 0;
    for (size_t tap = 0; tap < pulse.count; tap++) {
        const double complex step =
            rlab_turn((double)(advance - pulse.first - (long)tap) / (double)code->block);
        double complex value = pulse.weight[tap];
        for (size_t k = 0; k < code->block; k++, value *= step)
            response[k] += (float complex)value;
    }
}
