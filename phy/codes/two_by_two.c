/* The codes of two rows and two slots. */
#include "phy/codes/builders.h"

#include <math.h>

static const double THETA[2] = {1.6180339887498949, -0.6180339887498949};

/* weights: [row][slot][symbol] */
static bool put_all(rlab_code *code, const double complex weights[2][2][4], double scale)
{
    rlab_code_shape(code, 4, 2, 2);
    for (size_t i = 0; i < 16; i++)
        rlab_code_put(code, i / 8, i / 4 % 2, i % 4, scale * weights[i / 8][i / 4 % 2][i % 4], false);
    return true;
}

bool rlab_build_alamouti(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                         rlab_error *error)
{
    rlab_code_shape(code, 2, 2, 2);
    rlab_code_put(code, 0, 0, 0, 1, false);
    rlab_code_put(code, 0, 1, 1, 1, false);
    rlab_code_put(code, 1, 0, 1, -1, true);
    rlab_code_put(code, 1, 1, 0, 1, true);
    return true;
}

bool rlab_build_ldc(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context, rlab_error *error)
{
    const double complex weights[2][2][4] = {{{1, 0, 1, 0}, {0, 1, 0, 1}}, {{0, 1, 0, -1}, {1, 0, -1, 0}}};
    return put_all(code, weights, M_SQRT1_2);
}

bool rlab_build_golden(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                       rlab_error *error)
{
    const double complex a = 1 + I * THETA[1], b = 1 + I * THETA[0];
    const double complex weights[2][2][4] = {
        {{a, a * THETA[0], 0, 0}, {0, 0, a, a * THETA[0]}},
        {{0, 0, I * b, I * b * THETA[1]}, {b, b * THETA[1], 0, 0}},
    };
    return put_all(code, weights, 1 / sqrt(5));
}

bool rlab_build_golden_dt(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                          rlab_error *error)
{
    const double complex a = 1 + I * THETA[1], b = 1 + I * THETA[0], z = rlab_turn(1.0 / 8);
    const double complex at = a * THETA[0], bt = b * THETA[1];
    const double complex weights[2][2][4] = {
        {{a, at, a * z, at * z}, {-a, -at, a * z, at * z}},
        {{b, bt, b * z, bt * z}, {b, bt, -b * z, -bt * z}},
    };
    return put_all(code, weights, 1 / sqrt(10));
}

bool rlab_build_damen_hammons(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                              rlab_error *error)
{
    const double a = 1 / sqrt((5 + sqrt(5)) * (2 + M_SQRT2)), b = 1 / sqrt((5 - sqrt(5)) * (2 + M_SQRT2));
    const double c = 1 / sqrt((5 + sqrt(5)) * (2 - M_SQRT2)), d = 1 / sqrt((5 - sqrt(5)) * (2 - M_SQRT2));
    const double complex weights[2][2][4] = {{{a, b, -c, -d}, {-c, -d, -a, -b}},
                                             {{-b, a, d, -c}, {-d, c, -b, a}}};
    return put_all(code, weights, 1);
}
