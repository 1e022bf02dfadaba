/* The Viterbi algorithm for the code of constraint length 7. It finds the input u that minimises the sum of
 * the levels of the coded bits that are 1:  cost'[2s + u] = min(cost[s] + branch, cost[s + 32] + branch'). A
 * state is the last six inputs, the newest lowest.
 *
 * Each lane is a frame of its own, so the 64 states are 64 vectors and no shuffle is needed. State 0's cost
 * is taken off the four branch costs, which keeps every cost within 16 bits for free. A step's 64 choices are
 * shifted into four vectors, from which the walk back picks each lane's bit by five halvings. */
#include "phy/simd/kernels/fec/shorts.h"

enum {
    STATES = 1 << RLAB_CONV_MEMORY,
    CHOICE_VECTORS = STATES / 16,
    /* The generators 133 and 171, mirrored so that the newest bit is lowest. */
    TAPS_A = 0155,
    TAPS_B = 0117,
    /* More than six steps can make up. Costs then stay within 28 times the largest level. */
    NOT_A_START = 2 * RLAB_CONV_MEMORY * RLAB_MOST_LEVEL + 1,
};

/* Doubles each lane of `bits`, and adds 1 where a > b. */
INLINE vus push_choice(vus bits, vs a, vs b)
{
#ifdef __AVX512BW__
    const __m512i doubled = (__m512i)(bits + bits);
    return (vus)_mm512_mask_add_epi16(doubled, _mm512_cmpgt_epi16_mask((__m512i)a, (__m512i)b), doubled,
                                      _mm512_set1_epi16(1));
#else
    return bits + bits - (vus)(a > b);
#endif
}

/* Bit 15 - s % 16 of choices[s / 16] is set when state s came from the upper half. Both generators tap the
 * newest bit and the oldest, so changing either flips both outputs. */
INLINE void advance(const vs *restrict cost, vs *restrict next, vs a, vs b, vs *restrict choices)
{
    const vs base = -cost[0], branch[4] = {base, base + a, base + b, base + a + b};
    UNROLL for (unsigned group = 0; group < CHOICE_VECTORS; group++)
    {
        vus chosen = {0};
        UNROLL for (unsigned s = 8 * group; s < 8 * group + 8; s++)
        {
            const int out = __builtin_parity(2 * s & TAPS_A) | __builtin_parity(2 * s & TAPS_B) << 1;
            UNROLL for (int u = 0; u < 2; u++)
            {
                const vs lower = cost[s] + branch[out ^ 3 * u];
                const vs upper = cost[s + STATES / 2] + branch[out ^ 3 * !u];
                next[2 * s + u] = least_short(lower, upper);
                chosen = push_choice(chosen, lower, upper);
            }
        }
        choices[group] = (vs)chosen;
    }
}

/* Each lane's choice at its own state, as the top bit. */
INLINE vus choice_at(const vs *choices, vus state)
{
    const vs odd = (state & 16) != 0;
    vus bits = (vus)pick_short((state & 32) != 0, pick_short(odd, choices[3], choices[2]),
                               pick_short(odd, choices[1], choices[0]));
    UNROLL for (uint16_t shift = 8; shift; shift /= 2) bits =
        (vus)pick_short((state & shift) != 0, (vs)(bits << shift), (vs)bits);
    return bits;
}

static void decode_part(const char *pattern, size_t info_bits, const rlab_levels *levels, size_t part,
                        vs *choices, rlab_mask *info)
{
    const size_t steps = info_bits + RLAB_CONV_MEMORY;
    vs cost[2][STATES];
    for (size_t s = 0; s < STATES; s++)
        cost[0][s] = (int16_t)(s ? NOT_A_START : 0) + (vs){0};
    const char *sent = pattern;
    for (size_t t = 0; t < steps; t++, sent = sent[2] ? sent + 2 : pattern) {
        const vs a = sent[0] == '1' ? LEVELS(levels++)[part] : (vs){0};
        const vs b = sent[1] == '1' ? LEVELS(levels++)[part] : (vs){0};
        advance(cost[t % 2], cost[1 - t % 2], a, b, &choices[t * CHOICE_VECTORS]);
    }
    /* The choice at step t is the input of six steps before. */
    vus state = {0};
    for (size_t t = steps; t-- > RLAB_CONV_MEMORY;) {
        const vus oldest = choice_at(&choices[t * CHOICE_VECTORS], state);
        put_signs(&info[t - RLAB_CONV_MEMORY], part, EVERY_SHORT, (vs)oldest);
        state = state >> 1 | oldest >> 15 << (RLAB_CONV_MEMORY - 1);
    }
}

void KERNEL(viterbi)(const char *pattern, size_t info_bits, const rlab_levels *levels, rlab_levels *workspace,
                     rlab_mask mask, rlab_mask *info)
{
    for (size_t part = 0; part < SHORT_PARTS; part++)
        if (mask >> part * SHORTS & EVERY_SHORT)
            decode_part(pattern, info_bits, levels, part, (vs *)workspace, info);
}
