/* Single-carrier Alamouti on two blocks of N symbols, with one AF relay reversing time. The source is Rahmati
 * and Duman, "Spectrally efficient Alamouti code structure in asynchronous cooperative systems". L is the
 * guard, and y1 and y2 are the blocks as a relay heard them. */
#include "phy/codes/builders.h"
#include "phy/codes/schemes.h"

static bool lay_out(rlab_code *code, const rlab_scheme *scheme, const rlab_code_context *context,
                    rlab_framing framing, rlab_error *error)
{
    const size_t n = scheme->block, guard = scheme->guard, guards = framing == RLAB_PREFIXED ? 2 : 1;
    rlab_code_shape(code, 2 * n, 2, 2 * n + guards * guard);
    code->heard = code->slots;
    code->framing = framing;
    code->block = n;
    code->prefix = guard;
    return context->antennas == 2 ||
           RLAB_REFUSE(error,
                       "%s is for two relays with one antenna each, not %zu antennas in all; "
                       "ofdm-alamouti and dast-ofdm take more",
                       rlab_scheme_names[scheme->name], context->antennas);
}

/* [y1, y2; -y2~, y1~], of shape [2][2N + 2L], where each block includes its cyclic prefix. It stands for the
 * baseline of their Fig. 2, in which every symbol is in a clean Alamouti pair. They quote that without a
 * formula, so the framing is ours. */
bool rlab_build_tr_stbc(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                        rlab_error *error)
{
    const size_t n = scheme->block, span = n + scheme->guard;
    if (scheme->guard > n)
        return RLAB_REFUSE(error,
                           "a guard of %zu is longer than the block of %zu that it repeats; shorten it",
                           scheme->guard, n);
    if (!lay_out(code, scheme, context, RLAB_PREFIXED, error))
        return false;
    for (size_t slot = 0; slot < 2 * span; slot++) {
        const size_t block = slot >= span, within = slot - block * span;
        rlab_map_add(&code->source, slot,
                     block * n + (within < scheme->guard ? n : 0) + within - scheme->guard, 1, false);
        rlab_code_put(code, 0, slot, slot, 1, false);
        rlab_code_put(code, 1, slot, 2 * span - 1 - slot, slot < span ? -1 : 1, true);
    }
    return true;
}

/* Their SC-TR-STBC scheme, of shape [2][2N + L]. The source sends [x1, L zeros, x2] (equation 1). With head
 * and tail the first and last L samples of a block, the relays send (section III-B, equations 2 and 3) [y1,
 * head(y1) + tail(y2), y2]   and   [-y1, tail(y2) - head(y1), y2]~. The affix is a sum of two samples and is
 * not scaled down, so it has twice their power. */
bool rlab_build_tr_affix(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                         rlab_error *error)
{
    const size_t n = scheme->block, guard = scheme->guard, last = 2 * n + guard - 1;
    if (n < 2 * guard)
        return RLAB_REFUSE(error, "tr-affix needs a block of at least twice its guard: %zu or more, not %zu",
                           2 * guard, n);
    if (!lay_out(code, scheme, context, RLAB_AFFIXED, error))
        return false;
    for (size_t i = 0; i < n; i++) {
        const size_t second = n + guard + i;
        rlab_map_add(&code->source, i, i, 1, false);
        rlab_map_add(&code->source, second, n + i, 1, false);
        rlab_code_put(code, 0, i, i, 1, false);
        rlab_code_put(code, 0, second, second, 1, false);
        rlab_code_put(code, 1, last - i, i, -1, true);
        rlab_code_put(code, 1, last - second, second, 1, true);
    }
    for (size_t i = 0; i < guard; i++) {
        const size_t head = i, tail = 2 * n + i;
        rlab_code_put(code, 0, n + i, head, 1, false);
        rlab_code_put(code, 0, n + i, tail, 1, false);
        rlab_code_put(code, 1, last - n - i, head, -1, true);
        rlab_code_put(code, 1, last - n - i, tail, 1, true);
    }
    return true;
}
