#include "phy/codes/code.h"

#include <math.h>

bool rlab_code_finish(rlab_code *code, rlab_error *error)
{
    if (code->source.entries.count == 0)
        for (size_t i = 0; i < code->symbols; i++)
            rlab_map_add(&code->source, i, i, 1, false);
    if (rlab_map_finish(&code->source, code->symbols, code->heard) &&
        rlab_map_finish(&code->relay, code->heard, code->rows * code->slots))
        return true;
    return RLAB_FAIL(error, "the code's maps do not fit its shape, or memory ran out");
}

void rlab_code_free(rlab_code *code)
{
    rlab_map_free(&code->source);
    rlab_map_free(&code->relay);
}

rlab_row_kind rlab_code_row_kind(const rlab_code *code, size_t row)
{
    const size_t first = code->relay.start[row * code->slots],
                 end = code->relay.start[(row + 1) * code->slots];
    size_t conjugated = 0;
    for (size_t i = first; i < end; i++)
        conjugated += code->relay.entries.at[i].conjugate != 0;
    if (conjugated == 0)
        return RLAB_ROW_LINEAR;
    return conjugated == end - first ? RLAB_ROW_CONJUGATE : RLAB_ROW_MIXED;
}

double complex rlab_rotation(size_t n, double theta_turns, size_t a, size_t b)
{
    return rlab_turn(((double)(a * b % n) + theta_turns * (double)b) / (double)n) / sqrt((double)n);
}
