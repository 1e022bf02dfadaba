/* The test bits scramble a payload, and unscramble it. */
#pragma once

#include "phy/simd/tile.h"

/* `to` may be `a`. */
static inline void rlab_words_xor(rlab_words *to, const rlab_words *a, const rlab_words *b, size_t count)
{
    for (size_t word = 0; word < count; word++)
        RLAB_EACH_LANE (l)
            to[word].lane[l] = a[word].lane[l] ^ b[word].lane[l];
}
