/* The schemes. Each sets the code's sizes and adds the entries of its maps; schemes.c has the table.
 *
 * The formulas above the builders give a codeword as [row][slot], with ; between the rows. x* is the
 * conjugate of x, and x~ is a block reversed and conjugated. docs/papers.md lists the papers. */
#pragma once

#include "phy/codes/code.h"

typedef bool rlab_code_builder(rlab_code *code, rlab_scheme *scheme, const rlab_code_context *context,
                               rlab_error *error);

rlab_code_builder rlab_build_alamouti, rlab_build_ldc, rlab_build_golden, rlab_build_golden_dt,
    rlab_build_damen_hammons, rlab_build_min_length, rlab_build_bdt_ac, rlab_build_bdt_tir,
    rlab_build_dast_ofdm, rlab_build_ofdm_alamouti, rlab_build_tr_stbc, rlab_build_tr_affix,
    rlab_build_custom;

/* Whether the options ask for a rotation that is built for QAM. */
bool rlab_min_length_needs_qam(const rlab_scheme *scheme);
bool rlab_dast_needs_qam(const rlab_scheme *scheme);

/* Sizes for a code whose source sends plain symbols. */
static inline void rlab_code_shape(rlab_code *code, size_t symbols, size_t rows, size_t slots)
{
    code->symbols = code->heard = symbols;
    code->rows = rows;
    code->slots = slots;
}

/* Adds weight * input, or weight * its conjugate, to an entry of the codeword. */
static inline void rlab_code_put(rlab_code *code, size_t row, size_t slot, size_t in, double complex weight,
                                 bool conjugate)
{
    rlab_map_add(&code->relay, row * code->slots + slot, in, weight, conjugate);
}
