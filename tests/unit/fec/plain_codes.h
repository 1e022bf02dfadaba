/* The channel codes written plainly, one lane and one bit at a time, for checking the real ones. */
#pragma once

#include "phy/fec/wifi.h"
#include "phy/link/frame.h"
#include "tests/unit/seeded.h"

#include <string.h>

enum { MOST_BITS = 4096, MOST_ONES = 8192 };

static const char *const plain_patterns[] = {"11", "1110", "111001"};

static inline rlab_fec finished(rlab_fec fec)
{
    rlab_error error;
    if (!rlab_fec_finish(&fec, &error))
        fail_msg("%s", error.text);
    return fec;
}

static inline rlab_fec wifi_code(size_t length, size_t rate)
{
    rlab_fec fec = {.name = RLAB_FEC_LDPC, .coded_bits = length, .iterations = 20};
    rlab_error error;
    assert_true(rlab_wifi_checks(length, rate, &fec.checks, &error));
    return finished(fec);
}

/* Returns the number of coded bits. The newest bit is the register's highest. */
static inline size_t plain_convolve(const uint8_t *info, size_t count, size_t rate, uint8_t *word)
{
    const char *pattern = plain_patterns[rate];
    size_t made = 0;
    unsigned held = 0;
    for (size_t i = 0; i < 2 * (count + 6); i++) {
        if (i % 2 == 0)
            held = held >> 1 | (i / 2 < count ? info[i / 2] : 0U) << 6;
        if (pattern[i % strlen(pattern)] == '1')
            word[made++] = (uint8_t)__builtin_parity(held & (i % 2 ? 0171 : 0133));
    }
    return made;
}

/* The lanes in which some check fails. */
static inline rlab_mask failed_checks(const rlab_fec *fec, const rlab_mask *word)
{
    const uint32_t *bit = fec->checks.bits.at;
    rlab_mask failed = 0;
    for (size_t check = 0; check < fec->checks.weights.count; check++) {
        rlab_mask sum = 0;
        for (size_t i = 0; i < fec->checks.weights.at[check]; i++)
            sum ^= word[*bit++];
        failed |= sum;
    }
    return failed;
}

static inline bool checks_hold(const rlab_fec *fec, const double *belief)
{
    static rlab_mask word[MOST_BITS];
    for (size_t i = 0; i < fec->coded_bits; i++)
        word[i] = belief[i] < 0;
    return !failed_checks(fec, word);
}

/* A check's rule: its `weight` messages out, from those in. */
typedef void plain_rule(const double *in, size_t weight, double *out);

static inline void sum_product(const double *in, size_t weight, double *out)
{
    double half[MOST_BITS], before = 1, after = 1;
    for (size_t i = 0; i < weight; i++) {
        half[i] = 1 - 2 / (1 + exp(fmin(in[i], 60))); /* tanh(in / 2) */
        out[i] = before;
        before *= half[i];
    }
    for (size_t i = weight; i-- > 0;) {
        const double product = out[i] * after * (1 - 1e-15);
        out[i] = log((1 + product) / (1 - product));
        after *= half[i];
    }
}

/* belief: [bit], from the channel's values to the decoder's. */
static inline void plain_layers(const rlab_fec *fec, plain_rule *rule, double *belief)
{
    static double message[MOST_ONES], in[MOST_BITS];
    memset(message, 0, fec->checks.bits.count * sizeof *message);
    for (size_t done = 0; done < fec->iterations && !checks_hold(fec, belief); done++) {
        for (size_t check = 0, at = 0; check < fec->checks.weights.count;
             at += fec->checks.weights.at[check++]) {
            const uint32_t *bits = &fec->checks.bits.at[at], weight = fec->checks.weights.at[check];
            for (size_t i = 0; i < weight; i++)
                in[i] = belief[bits[i]] - message[at + i];
            rule(in, weight, &message[at]);
            for (size_t i = 0; i < weight; i++)
                belief[bits[i]] = in[i] + message[at + i];
        }
    }
}

/* The log-likelihood ratio of a BPSK bit with this Es/N0, in Gaussian noise. */
static inline float noisy_bit(bool bit, double snr)
{
    return (float)(4 * snr * (bit ? -1 : 1) + 4 * sqrt(snr) * creal(seeded_gaussian()));
}
