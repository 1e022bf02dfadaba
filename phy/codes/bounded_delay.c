/* Alamouti on blocks of symbols, for a bounded delay. Both codes are as in Liu, Zhang and Ching,
 * "Full-diversity distributed space-time codes with an efficient ML decoder for asynchronous cooperative
 * communications". */
#include "phy/codes/builders.h"

/* [u, -v*; v, u*], of shape [2][2n], on two blocks of n = max_delay + 1 symbols. This is BDT AC, which their
 * section 2.2 quotes from Nahas, Saadani and Othman, and shows to lose rank. The length is from Table 1. */
bool rlab_build_bdt_ac(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                       rlab_error *error)
{
    const size_t n = scheme->max_delay + 1;
    rlab_code_shape(code, 2 * n, 2, 2 * n);
    for (size_t i = 0; i < n; i++) {
        rlab_code_put(code, 0, i, i, 1, false);
        rlab_code_put(code, 0, n + i, n + i, -1, true);
        rlab_code_put(code, 1, i, n + i, 1, false);
        rlab_code_put(code, 1, n + i, i, 1, true);
    }
    return true;
}

/* [c0, c1, c2, c3; -c2~, -c3~, c0~, c1~], of shape [2][4l], on four blocks of l = max_delay symbols. This is
 * BDT-TIR AC, their section 3.1. Their (1) to (4) split it by hand; our detectors find the same groups. */
bool rlab_build_bdt_tir(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                        rlab_error *error)
{
    const size_t n = scheme->max_delay;
    rlab_code_shape(code, 4 * n, 2, 4 * n);
    for (size_t slot = 0; slot < 4 * n; slot++) {
        const size_t block = slot / n;
        rlab_code_put(code, 0, slot, slot, 1, false);
        rlab_code_put(code, 1, slot, (block + 2) % 4 * n + n - 1 - slot % n, block < 2 ? -1 : 1, true);
    }
    return true;
}
