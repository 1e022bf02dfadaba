#include "phy/fec/fec.h"

#include "phy/fec/parity.h"
#include "phy/simd/kernels.h"

#include <stdlib.h>
#include <string.h>

const char *const rlab_fec_names[] = {"none", "conv", "ldpc", NULL};
const char *const rlab_fec_rate_names[] = {"1/2", "2/3", "3/4", "5/6", NULL};

static bool check_info_bits(const rlab_fec *fec, size_t least, rlab_error *error)
{
    return (fec->info_bits >= least && fec->info_bits <= RLAB_MAX_INFO_BITS) ||
           RLAB_REFUSE(error, "a frame has from 1 to %d information bits, not %zu", RLAB_MAX_INFO_BITS,
                       fec->info_bits);
}

static size_t no_room(const rlab_fec *fec)
{
    return 0;
}

static bool finish_none(rlab_fec *fec, rlab_error *error)
{
    fec->coded_bits = fec->info_bits;
    return check_info_bits(fec, 0, error);
}

static void encode_none(const rlab_fec *fec, const rlab_mask *info, rlab_mask *word)
{
    memcpy(word, info, fec->info_bits * sizeof *word);
}

static void decode_none(const rlab_fec *fec, rlab_levels *soft, rlab_mask mask, rlab_mask *info)
{
    rlab_cpu->decoders->signs(soft, fec->info_bits, info);
}

/* The convolutional code. For the input u, which is zero before the frame and for six bits after it,
 *     A[t] = u[t] + u[t-2] + u[t-3] + u[t-5] + u[t-6]      (133 in octal)
 *     B[t] = u[t] + u[t-1] + u[t-2] + u[t-3] + u[t-6]      (171)
 * Of A0 B0 A1 B1 ..., each rate sends those under a 1 of its repeating pattern. */
static const char *const patterns[] = {
    [RLAB_RATE_1_2] = "11", [RLAB_RATE_2_3] = "1110", [RLAB_RATE_3_4] = "111001"};

static size_t conv_steps(const rlab_fec *fec)
{
    return fec->info_bits + RLAB_CONV_MEMORY;
}

static bool finish_conv(rlab_fec *fec, rlab_error *error)
{
    if (fec->rate >= RLAB_COUNT(patterns))
        return RLAB_REFUSE(error, "conv has the rates 1/2, 2/3 and 3/4");
    if (!check_info_bits(fec, 1, error))
        return false;
    const char *pattern = patterns[fec->rate];
    const size_t period = strlen(pattern);
    fec->coded_bits = 0;
    for (size_t i = 0; i < 2 * conv_steps(fec); i++)
        fec->coded_bits += pattern[i % period] == '1';
    return true;
}

static void encode_conv(const rlab_fec *fec, const rlab_mask *info, rlab_mask *word)
{
    const char *pattern = patterns[fec->rate], *sent = pattern;
    rlab_mask u1 = 0, u2 = 0, u3 = 0, u4 = 0, u5 = 0, u6 = 0;
    for (size_t t = 0; t < conv_steps(fec); t++, sent = sent[2] ? sent + 2 : pattern) {
        const rlab_mask u = t < fec->info_bits ? info[t] : 0, shared = u ^ u2 ^ u3 ^ u6;
        if (sent[0] == '1')
            *word++ = shared ^ u5;
        if (sent[1] == '1')
            *word++ = shared ^ u1;
        u6 = u5, u5 = u4, u4 = u3, u3 = u2, u2 = u1, u1 = u;
    }
}

static size_t conv_levels(const rlab_fec *fec)
{
    return rlab_viterbi_rows(fec->info_bits);
}

static void decode_conv(const rlab_fec *fec, rlab_levels *soft, rlab_mask mask, rlab_mask *info)
{
    rlab_cpu->decoders->viterbi(patterns[fec->rate], fec->info_bits, soft, &soft[fec->coded_bits], mask,
                                info);
}

static bool finish_ldpc(rlab_fec *fec, rlab_error *error)
{
    if (!fec->iterations || fec->iterations > RLAB_MAX_FEC_ITERATIONS)
        return RLAB_REFUSE(error, "ldpc takes from 1 to %d iterations, not %zu", RLAB_MAX_FEC_ITERATIONS,
                           fec->iterations);
    if (!rlab_checks_validate(&fec->checks, fec->coded_bits, &fec->heaviest, error))
        return false;
    if (!rlab_parity_plan(&fec->checks, fec->coded_bits, &fec->information, &fec->sums))
        return RLAB_NO_MEMORY(error);
    fec->info_bits = fec->information.count;
    return fec->info_bits ||
           RLAB_REFUSE(
               error,
               "the matrix's %zu columns are all independent, which leaves no information bits; is it "
               "transposed?",
               fec->coded_bits);
}

static size_t ldpc_planes(const rlab_fec *fec)
{
    return fec->checks.weights.count;
}

static void encode_ldpc(const rlab_fec *fec, const rlab_mask *info, rlab_mask *word)
{
    for (size_t i = 0; i < fec->info_bits; i++)
        word[fec->information.at[i]] = info[i];
    rlab_parity_run(&fec->sums, word);
}

static size_t ldpc_levels(const rlab_fec *fec)
{
    return rlab_ldpc_rows(fec->coded_bits, fec->checks.bits.count);
}

static void decode_ldpc(const rlab_fec *fec, rlab_levels *soft, rlab_mask mask, rlab_mask *info)
{
    const rlab_ldpc code = {.length = fec->coded_bits,
                            .checks = fec->checks.weights.count,
                            .ones = fec->checks.bits.count,
                            .info_bits = fec->info_bits,
                            .heaviest = fec->heaviest,
                            .iterations = fec->iterations,
                            .weights = fec->checks.weights.at,
                            .bits = fec->checks.bits.at,
                            .information = fec->information.at};
    rlab_cpu->decoders->ldpc(&code, soft, &soft[fec->coded_bits], mask, info);
}

static const struct {
    bool (*finish)(rlab_fec *fec, rlab_error *error);
    size_t (*spare_planes)(const rlab_fec *fec), (*spare_levels)(const rlab_fec *fec);
    __typeof__(rlab_fec_encode) *encode;
    __typeof__(rlab_fec_decode) *decode;
} codes[] = {
    [RLAB_FEC_NONE] = {finish_none, no_room, no_room, encode_none, decode_none},
    [RLAB_FEC_CONV] = {finish_conv, no_room, conv_levels, encode_conv, decode_conv},
    [RLAB_FEC_LDPC] = {finish_ldpc, ldpc_planes, ldpc_levels, encode_ldpc, decode_ldpc},
};

bool rlab_fec_finish(rlab_fec *fec, rlab_error *error)
{
    if (fec->name >= RLAB_COUNT(codes))
        return RLAB_REFUSE(error, "there is no channel code %zu", fec->name);
    return codes[fec->name].finish(fec, error);
}

void rlab_fec_free(rlab_fec *fec)
{
    rlab_checks_free(&fec->checks);
    free(fec->information.at);
    free(fec->sums.at);
    *fec = (rlab_fec){0};
}

size_t rlab_fec_planes(const rlab_fec *fec)
{
    return fec->coded_bits + codes[fec->name].spare_planes(fec);
}

void rlab_fec_encode(const rlab_fec *fec, const rlab_mask *info, rlab_mask *word)
{
    codes[fec->name].encode(fec, info, word);
}

size_t rlab_fec_levels(const rlab_fec *fec)
{
    return fec->coded_bits + codes[fec->name].spare_levels(fec);
}

void rlab_fec_decode(const rlab_fec *fec, rlab_levels *soft, rlab_mask mask, rlab_mask *info)
{
    codes[fec->name].decode(fec, soft, mask, info);
}
