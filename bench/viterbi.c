/* Times the Viterbi kernel alone, on the work of peers/gnuradio_viterbi.py: frames of 1024 bits at rate 1/2,
 * in Gaussian noise at an Eb/N0 of 4 dB. */
#include "phy/fec/fec.h"
#include "phy/simd/kernels.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

enum { BITS = 1024, TILES = 2000 };

static rlab_words words[BITS / 32];
static rlab_mask sent[BITS], decided[BITS];

int main(void)
{
    rlab_error error;
    rlab_arena arena = {0};
    rlab_fec fec = {.name = RLAB_FEC_CONV, .info_bits = BITS, .rate = RLAB_RATE_1_2};
    if (!rlab_kernels_choose(&error) || !rlab_fec_finish(&fec, &error)) {
        fprintf(stderr, "%s\n", error.text);
        return 2;
    }
    rlab_mask *word = RLAB_TAKE(&arena, rlab_mask, rlab_fec_planes(&fec));
    rlab_row *soft = RLAB_TAKE(&arena, rlab_row, fec.coded_bits);
    uint32_t *place = RLAB_TAKE(&arena, uint32_t, fec.coded_bits);
    rlab_levels *levels = RLAB_TAKE(&arena, rlab_levels, rlab_fec_levels(&fec));
    double seconds = 0, errors = 0;
    for (uint64_t tile = 0; tile < TILES && !arena.failed; tile++) {
        rlab_cpu->words(&(rlab_draw){1, tile}, words, BITS / 32);
        rlab_cpu->decoders->unpack(words, BITS, sent);
        rlab_fec_encode(&fec, sent, word);
        rlab_cpu->gaussian(&(rlab_draw){2, tile}, sqrtf(2 * powf(10, -0.4F)), soft, fec.coded_bits / 2);
        for (uint32_t i = 0; i < fec.coded_bits; i++) {
            place[i] = i;
            RLAB_EACH_LANE (l)
                soft[i].lane[l] += rlab_has(word[i], l) ? -1 : 1;
        }
        rlab_cpu->decoders->quantise(soft, place, fec.coded_bits, 0.5F, levels);
        const clock_t start = clock();
        rlab_fec_decode(&fec, levels, RLAB_ALL_LANES, decided);
        seconds += (double)(clock() - start) / CLOCKS_PER_SEC;
        for (size_t i = 0; i < BITS; i++)
            errors += __builtin_popcount(sent[i] ^ decided[i]);
    }
    const double bits = (double)TILES * RLAB_TILE * BITS;
    const bool good = !arena.failed;
    if (good)
        printf("bits=%.0f ber=%.3e mbit_per_cpu_s=%.4f\n", bits, errors / bits, bits / seconds / 1e6);
    rlab_arena_free(&arena);
    rlab_fec_free(&fec);
    return good ? 0 : 3;
}
