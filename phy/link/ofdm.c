#include "phy/link/ofdm.h"

#include "phy/math/pulse.h"
#include "phy/simd/kernels.h"

#include <math.h>

struct rlab_ofdm {
    size_t size, prefix;
    rlab_fft fft;
};

rlab_ofdm *rlab_ofdm_create(rlab_arena *arena, const rlab_code *code)
{
    const size_t size = code->block;
    rlab_ofdm *ofdm = RLAB_TAKE(arena, rlab_ofdm, 1);
    float(*turns)[2] = rlab_arena_take(arena, size, sizeof *turns);
    rlab_row *work = RLAB_TAKE(arena, rlab_row, 2 * size);
    if (arena->failed)
        return NULL;
    *ofdm = (rlab_ofdm){size, code->prefix, {.size = size, .turns = turns, .work = work}};
    for (size_t k = 0; k < size; k++) {
        const double complex turn = rlab_turn(-(double)k / (double)size);
        turns[k][0] = (float)creal(turn);
        turns[k][1] = (float)cimag(turn);
    }
    for (size_t left = size; left > 1;) {
        uint32_t radix = left % 4 ? 2 : 4;
        while (left % radix)
            radix++;
        ofdm->fft.radix[ofdm->fft.stages++] = radix;
        left /= radix;
    }
    return ofdm;
}

/* sample[n] = sum over k of carrier[k] e^(2 pi i k n / N) / sqrt N, behind a copy of its last L samples:
 * equation 1 of Jiang, Shen, Cheng and Liu. */
void rlab_ofdm_modulate(rlab_ofdm *ofdm, const rlab_row *carriers, rlab_row *samples, size_t symbols)
{
    for (size_t s = 0; s < symbols; s++, samples += 2 * (ofdm->prefix + ofdm->size)) {
        rlab_cpu->transform(&ofdm->fft, true, carriers + 2 * s, symbols, samples + 2 * ofdm->prefix, 1);
        rlab_cpu->blend(samples, samples + 2 * ofdm->size, 2 * ofdm->prefix, RLAB_ALL_LANES);
    }
}

void rlab_ofdm_demodulate(rlab_ofdm *ofdm, const rlab_row *samples, rlab_row *carriers, size_t symbols)
{
    for (size_t s = 0; s < symbols; s++, samples += 2 * (ofdm->prefix + ofdm->size))
        rlab_cpu->transform(&ofdm->fft, false, samples + 2 * ofdm->prefix, 1, carriers + 2 * s, symbols);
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
