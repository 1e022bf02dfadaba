/* The codes of shape [2][2]. Each but Alamouti's carries four symbols. */
#include "phy/codes/builders.h"

#include <math.h>

/* t = (1 + sqrt 5) / 2, and t' = (1 - sqrt 5) / 2. */
static const double THETA[2] = {1.6180339887498949, -0.6180339887498949};

/* weights: [row][slot][symbol] */
static bool put_all(rlab_code *code, const double complex weights[2][2][4], double scale)
{
    rlab_code_shape(code, 4, 2, 2);
    for (size_t i = 0; i < 16; i++)
        rlab_code_put(code, i / 8, i / 4 % 2, i % 4, scale * weights[i / 8][i / 4 % 2][i % 4], false);
    return true;
}

/* [s1, s2; -s2*, s1*]. This is D-Alamouti, equation 44 of Peng and de Lamare, transposed so that each row is
 * linear or conjugate-linear, as an AF relay needs. */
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

/* [s1 + s3, s2 + s4; s2 - s4, s1 - s3] / sqrt 2. It stands for the LDC of Peng and de Lamare's Figs. 3 and 4.
 * They do not print its matrices, so theirs may differ. */
bool rlab_build_ldc(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context, rlab_error *error)
{
    const double complex weights[2][2][4] = {{{1, 0, 1, 0}, {0, 1, 0, 1}}, {{0, 1, 0, -1}, {1, 0, -1, 0}}};
    return put_all(code, weights, M_SQRT1_2);
}

/* [a (s1 + t s2), a (s3 + t s4); i b (s3 + t' s4), b (s1 + t' s2)] / sqrt 5, with a = 1 + i t' and b = 1 + i
 * t. The Golden code, a baseline in Torbatian and Damen's Figs. 1 and 2, who do not print it. */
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

/* [x(a, t, z), -x(a, t, -z); x(b, t', z), x(b, t', -z)], where x(a, t, z) = a (s1 + t s2 + z (s3 + t s4)) /
 * sqrt 10 and z = e^(i pi / 4). A delay-tolerant Golden code. It was reconstructed, not read from a paper,
 * and the tests check its rank and determinant by brute force. */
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

/* [a s1 + b s2 - c s3 - d s4, -c s1 - d s2 - a s3 - b s4; -b s1 + a s2 + d s3 - c s4, -d s1 + c s2 - b s3 + a
 * s4]. It stands for the "matrix D" of Torbatian and Damen's section VI, who do not print it. It was
 * reconstructed, and the tests check its rank and determinant. */
bool rlab_build_damen_hammons(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                              rlab_error *error)
{
    const double a = 1 / sqrt((5 + sqrt(5)) * (2 + M_SQRT2)), b = 1 / sqrt((5 - sqrt(5)) * (2 + M_SQRT2));
    const double c = 1 / sqrt((5 + sqrt(5)) * (2 - M_SQRT2)), d = 1 / sqrt((5 - sqrt(5)) * (2 - M_SQRT2));
    const double complex weights[2][2][4] = {{{a, b, -c, -d}, {-c, -d, -a, -b}},
                                             {{-b, a, d, -c}, {-d, c, -b, a}}};
    return put_all(code, weights, 1);
}
