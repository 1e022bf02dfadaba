/* A user's own linear dispersion code: the sum over symbols k of A_k s_k + B_k s_k*, scaled so that its
 * entries have unit mean energy. A is `matrices` and B is `conjugate_matrices`, each [symbol][row][slot]. */
#include "phy/codes/builders.h"

#include <math.h>

static double complex entry(const rlab_matrix_list *list, size_t index)
{
    return list->count ? list->at[index] : 0;
}

/* The mean energy that one symbol gives the codeword. Adds to `blind` each of its coordinates that gives
 * none. */
static double symbol_energy(const rlab_scheme *scheme, const rlab_constellation *constellation, size_t symbol,
                            size_t cells, size_t *blind)
{
    double energy = 0;
    for (size_t d = 0; d < constellation->symbol_dimensions; d++) {
        double part = 0;
        for (size_t i = symbol * cells; i < (symbol + 1) * cells; i++)
            part += pow(cabs(entry(&scheme->matrices, i) * constellation->basis[d] +
                             entry(&scheme->conjugate_matrices, i) * conj(constellation->basis[d])),
                        2);
        *blind += !(part > 1e-18);
        energy += part * constellation->energy;
    }
    return energy;
}

bool rlab_build_custom(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                       rlab_error *error)
{
    const rlab_matrix_list *a = &scheme->matrices, *b = &scheme->conjugate_matrices,
                           *shape = a->count ? a : b;
    if (!shape->count)
        return RLAB_REFUSE(error, "a custom scheme needs matrices, conjugate_matrices or both");
    if (a->count && b->count && (a->count != b->count || a->rows != b->rows || a->columns != b->columns))
        return RLAB_REFUSE(error,
                           "matrices is %zu of %zu by %zu, but conjugate_matrices is %zu of %zu by %zu; "
                           "they must match",
                           a->count, a->rows, a->columns, b->count, b->rows, b->columns);
    const size_t cells = shape->rows * shape->columns;
    double energy = 0;
    for (size_t symbol = 0; symbol < shape->count; symbol++) {
        size_t blind = 0;
        energy += symbol_energy(scheme, &context->constellation, symbol, cells, &blind);
        if (blind)
            return RLAB_REFUSE(error,
                               "the custom code never sends symbol %zu, or half of it; give it a "
                               "matrix that is not zero",
                               symbol + 1);
    }
    rlab_code_shape(code, shape->count, shape->rows, shape->columns);
    const double scale = sqrt((double)cells / energy);
    for (size_t i = 0; i < shape->count * cells; i++) {
        rlab_map_add(&code->relay, i % cells, i / cells, scale * entry(a, i), false);
        rlab_map_add(&code->relay, i % cells, i / cells, scale * entry(b, i), true);
    }
    return true;
}
