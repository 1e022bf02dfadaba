#include "phy/codes/schemes.h"

#include "phy/codes/builders.h"

typedef struct {
    rlab_code_builder *build;
    bool bounded, dast;
    bool (*needs_qam)(const rlab_scheme *scheme); /* NULL for never */
} scheme_row;

#define SCHEMES(ROW)                                                                                         \
    ROW("alamouti", rlab_build_alamouti)                                                                     \
    ROW("ldc", rlab_build_ldc)                                                                               \
    ROW("golden", rlab_build_golden)                                                                         \
    ROW("golden-dt", rlab_build_golden_dt)                                                                   \
    ROW("damen-hammons", rlab_build_damen_hammons)                                                           \
    ROW("min-length", rlab_build_min_length, .needs_qam = rlab_min_length_needs_qam)                         \
    ROW("bdt-ac", rlab_build_bdt_ac, .bounded = true)                                                        \
    ROW("bdt-tir", rlab_build_bdt_tir, .bounded = true)                                                      \
    ROW("dast-ofdm", rlab_build_dast_ofdm, .dast = true, .needs_qam = rlab_dast_needs_qam)                   \
    ROW("ofdm-alamouti", rlab_build_ofdm_alamouti)                                                           \
    ROW("tr-stbc", rlab_build_tr_stbc)                                                                       \
    ROW("tr-affix", rlab_build_tr_affix)                                                                     \
    ROW("custom", rlab_build_custom)

#define NAME(name, ...) name,
#define REST(name, ...) {__VA_ARGS__},

const char *const rlab_scheme_names[] = {SCHEMES(NAME) NULL};
static const scheme_row schemes[] = {SCHEMES(REST)};

bool rlab_code_build(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                     rlab_error *error)
{
    return schemes[scheme->name].build(code, scheme, context, error) && rlab_code_finish(code, error);
}

rlab_scheme_traits rlab_scheme_traits_of(const rlab_scheme *scheme)
{
    const scheme_row *row = &schemes[scheme->name];
    return (rlab_scheme_traits){row->bounded, row->dast, row->needs_qam && row->needs_qam(scheme)};
}
