#include "phy/codes/codes.h"

#include <math.h>

#define SCHEMES(ROW)                                                                                         \
    ROW("alamouti", rlab_build_alamouti)                                                                     \
    ROW("ldc", rlab_build_ldc)                                                                               \
    ROW("golden", rlab_build_golden)                                                                         \
    ROW("golden-dt", rlab_build_golden_dt)                                                                   \
    ROW("damen-hammons", rlab_build_damen_hammons)                                                           \
    ROW("min-length", rlab_build_min_length)                                                                 \
    ROW("bdt-ac", rlab_build_bdt_ac)                                                                         \
    ROW("bdt-tir", rlab_build_bdt_tir)                                                                       \
    ROW("dast-ofdm", rlab_build_dast_ofdm)                                                                   \
    ROW("ofdm-alamouti", rlab_build_ofdm_alamouti)                                                           \
    ROW("tr-stbc", rlab_build_tr_stbc)                                                                       \
    ROW("tr-affix", rlab_build_tr_affix)                                                                     \
    ROW("custom", rlab_build_custom)

#define NAME(name, builder) name,
#define BUILDER(name, builder) builder,

const char *const rlab_scheme_names[] = {SCHEMES(NAME) NULL};
static rlab_code_builder *const builders[] = {SCHEMES(BUILDER)};

bool rlab_code_build(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                     rlab_error *error)
{
    return builders[scheme->name](code, scheme, context, error) && rlab_code_finish(code, error);
}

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
