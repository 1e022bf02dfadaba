#include "phy/codes/schemes.h"

#include "phy/codes/builders.h"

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
