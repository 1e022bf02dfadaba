#include "phy/link/frame.h"

#include "phy/simd/kernels.h"

struct rlab_framer {
    const rlab_fec *fec;
    size_t bits, rounds;
    uint32_t *order;               /* [sent bit]: the coded bit that it carries */
    rlab_mask *flips;              /* [bit of the padding] */
    rlab_mask *info, *word, *sent; /* planes */
    rlab_levels *levels;
};

static uint32_t next_random(uint32_t *x)
{
    return *x = 1664525 * *x + 1013904223;
}

/* A Fisher-Yates shuffle. The padding repeats the frame from its start, with pseudo-random bits flipped, so
 * it is as random as the data. docs/protocol.md fixes both. */
static void shuffle(rlab_framer *f)
{
    const size_t coded = f->fec->coded_bits;
    uint32_t x = 0;
    for (uint32_t i = 0; i < coded; i++) {
        const size_t j = (uint64_t)next_random(&x) * (i + 1) >> 32;
        f->order[i] = f->order[j];
        f->order[j] = i;
    }
    for (size_t i = coded; i < f->rounds * f->bits; i++)
        f->flips[i - coded] = next_random(&x) >> 31 ? RLAB_ALL_LANES : 0;
}

rlab_framer *rlab_framer_create(rlab_arena *arena, const rlab_fec *fec, size_t bits, bool decodes)
{
    const size_t rounds = rlab_frame_rounds(fec, bits);
    rlab_framer *f = RLAB_TAKE(arena, rlab_framer, 1);
    if (!f)
        return NULL;
    *f = (rlab_framer){.fec = fec, .bits = bits, .rounds = rounds};
    f->order = RLAB_TAKE(arena, uint32_t, fec->coded_bits);
    f->flips = RLAB_TAKE(arena, rlab_mask, bits);
    f->info = RLAB_TAKE(arena, rlab_mask, fec->info_bits);
    f->word = RLAB_TAKE(arena, rlab_mask, rlab_fec_planes(fec));
    f->sent = RLAB_TAKE(arena, rlab_mask, rounds * bits);
    f->levels = RLAB_TAKE(arena, rlab_levels, decodes ? rlab_fec_levels(fec) : 0);
    if (arena->failed)
        return NULL;
    shuffle(f);
    return f;
}

size_t rlab_framer_bytes(const rlab_fec *fec, size_t bits, bool decodes)
{
    const size_t planes = 2 * (fec->coded_bits + bits) + fec->info_bits + rlab_fec_planes(fec);
    return planes * sizeof(rlab_mask) + (decodes ? rlab_fec_levels(fec) * sizeof(rlab_levels) : 0);
}

void rlab_framer_encode(rlab_framer *f, const rlab_words *info, rlab_words *sent)
{
    const size_t coded = f->fec->coded_bits;
    rlab_cpu->decoders->unpack(info, f->fec->info_bits, f->info);
    rlab_fec_encode(f->fec, f->info, f->word);
    for (size_t i = 0; i < coded; i++)
        f->sent[i] = f->word[f->order[i]];
    for (size_t i = coded; i < f->rounds * f->bits; i++)
        f->sent[i] = f->sent[i - coded] ^ f->flips[i - coded];
    rlab_cpu->decoders->pack(f->sent, f->rounds, f->bits, sent);
}

void rlab_framer_decode(rlab_framer *f, const rlab_row *soft, rlab_mask mask, rlab_words *info)
{
    const rlab_fec *fec = f->fec;
    const float rate = (float)fec->info_bits / (float)fec->coded_bits;
    rlab_cpu->decoders->quantise(soft, f->order, fec->coded_bits, rate, f->levels);
    rlab_fec_decode(fec, f->levels, mask, f->info);
    for (size_t i = 0; i < fec->info_bits; i++)
        f->info[i] &= mask;
    rlab_cpu->decoders->pack(f->info, 1, fec->info_bits, info);
}
