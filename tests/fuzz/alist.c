/* Fuzzes the alist reader. Whatever it accepts must make a code whose words meet their checks and decode. */
#include "phy/fec/alist.h"

#include "phy/fec/fec.h"
#include "tests/fuzz/parts.h"

static void check_code(const rlab_fec *fec)
{
    rlab_arena arena = {0};
    rlab_mask *info = RLAB_TAKE(&arena, rlab_mask, fec->info_bits);
    rlab_mask *decided = RLAB_TAKE(&arena, rlab_mask, fec->info_bits);
    rlab_mask *word = RLAB_TAKE(&arena, rlab_mask, rlab_fec_planes(fec));
    rlab_levels *soft = RLAB_TAKE(&arena, rlab_levels, rlab_fec_levels(fec));
    require(!arena.failed, "memory", "");
    for (uint32_t i = 0; i < fec->info_bits; i++)
        info[i] = (i + 1) * 0x9E3779B9U;
    rlab_fec_encode(fec, info, word);
    const uint32_t *bit = fec->checks.bits.at;
    for (size_t check = 0; check < fec->checks.weights.count; check++) {
        rlab_mask sum = 0;
        for (size_t i = 0; i < fec->checks.weights.at[check]; i++)
            sum ^= word[*bit++];
        require(!sum, "a word must meet its checks", "");
    }
    /* Lane 1 hears nonsense, which keeps the decoder at work. */
    for (size_t i = 0; i < fec->coded_bits; i++) {
        soft[i].lane[0] = word[i] & 1 ? -RLAB_MOST_LEVEL : RLAB_MOST_LEVEL;
        soft[i].lane[1] = i % 3 ? RLAB_MOST_LEVEL : -RLAB_MOST_LEVEL;
    }
    rlab_fec_decode(fec, soft, 3, decided);
    for (size_t i = 0; i < fec->info_bits; i++)
        require(!((decided[i] ^ info[i]) & 1), "a clean word must decode", "");
    rlab_arena_free(&arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    rlab_error error = {0};
    rlab_fec fec = {.name = RLAB_FEC_LDPC, .iterations = 2};
    if (!rlab_alist_parse((const char *)data, size, "fuzz", &fec.checks, &fec.coded_bits, &error))
        require(error.code == RLAB_EXIT_BAD_INPUT && strtoul(error.text + strlen("fuzz:"), NULL, 10) > 0,
                "a refusal must be bad input, and name a line", error.text);
    else if (rlab_fec_finish(&fec, &error))
        check_code(&fec);
    else
        require(strstr(error.text, "no information bits"), "the reader must find all other faults",
                error.text);
    rlab_fec_free(&fec);
    return 0;
}
