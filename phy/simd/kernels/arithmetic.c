/* Sums of products: the channel's, and those of a compiled program. */
#include "phy/simd/kernels/vector.h"

/* Real and imaginary parts lie in rows of their own, so a complex product is four multiply-adds and no
 * shuffle. The gain stays in registers. */
INLINE void mix_tile(rlab_row *out, const rlab_row *gain, float weight, const rlab_row *in, size_t count)
{
    vf re[PARTS], im[PARTS];
    EACH_PART(p)
    {
        re[p] = FLOATS(gain)[p] * weight;
        im[p] = FLOATS(gain + 1)[p] * weight;
    }
    for (size_t i = 0; i < 2 * count; i += 2) {
        EACH_PART(p)
        {
            const vf x = FLOATS(in + i)[p], y = FLOATS(in + i + 1)[p];
            FLOATS(out + i)[p] = FLOATS(out + i)[p] + re[p] * x - im[p] * y;
            FLOATS(out + i + 1)[p] = FLOATS(out + i + 1)[p] + re[p] * y + im[p] * x;
        }
    }
}

void KERNEL(mix)(rlab_row *out, const rlab_row *gain, const rlab_row *in, size_t count)
{
    mix_tile(out, gain, 1, in, count);
}

void KERNEL(mix_tiles)(rlab_row *out, const rlab_row *gain, float weight, const rlab_row *in, size_t count,
                       const rlab_mixing *layout)
{
    const rlab_mixing own = *layout; /* which no store to `out` can change */
    for (size_t t = 0; t < own.tiles; t++)
        mix_tile(out + t * own.out_stride, gain + t * own.gain_stride, weight, in + t * own.in_stride, count);
}

/* Tiles whose sums fill half of the registers. */
enum { MOST_SUMS = VECTOR_BYTES == 64 ? 16 : 8, GROUP = MOST_SUMS / PARTS };

/* Vector i of an operand, counted through the tiles from `tile` on. */
INLINE vf *locate(const rlab_banks *banks, size_t tile, uint32_t operand, size_t i)
{
    const size_t bank = operand % RLAB_BANK_SLOTS;
    const char *row = (const char *)banks->at[bank] + (operand - bank) + tile * banks->stride[bank];
    return (vf *)(row + i / PARTS * banks->stride[bank]) + i % PARTS;
}

/* NOLINTNEXTLINE(bugprone-macro-parentheses): it declares the name */
#define EACH_SUM(i) UNROLL for (size_t i = 0; (i) < tiles * PARTS; (i)++)

/* An interpreter, whose every step works on a whole row of one or more tiles. So reading an operation is paid
 * once for all their lanes, and its sums stay in registers until the last term. An operand is a byte offset
 * with its bank in the low bits, which a row's alignment leaves free. */
INLINE void interpret(const rlab_program *program, const rlab_banks *banks, size_t tile, size_t tiles)
{
    const rlab_factor *factor = program->factors;
    for (const rlab_op *op = program->ops, *end = op + program->op_count; op < end; op++) {
        vf sum[MOST_SUMS], *result[MOST_SUMS];
        EACH_SUM(i) sum[i] = splat(op->bias);
        for (const rlab_factor *last = factor + op->linear; factor < last; factor++)
            EACH_SUM(i) sum[i] += factor->weight * *locate(banks, tile, factor->a, i);
        for (const rlab_factor *last = factor + op->products; factor < last; factor++)
            EACH_SUM(i)
        sum[i] += factor->weight * *locate(banks, tile, factor->a, i) * *locate(banks, tile, factor->b, i);
        if (op->function == RLAB_INVERSE_ROOT) {
            EACH_SUM(i) sum[i] = 1 / square_root(larger(sum[i], splat(op->floor)));
        } else if (op->function == RLAB_EXPONENTIAL) {
            EACH_SUM(i) sum[i] = exponential(sum[i]);
        } else if (op->function == RLAB_POSITIVE_PART) {
            EACH_SUM(i) sum[i] = larger(sum[i], splat(0));
        }
        EACH_SUM(i) result[i] = locate(banks, tile, op->result, i);
        EACH_SUM(i) * result[i] = sum[i];
    }
}

void KERNEL(run)(const rlab_program *program, const rlab_banks *banks)
{
    if (!banks->later_tiles) {
        interpret(program, banks, 0, 1);
        return;
    }
    size_t tile = 0;
    for (; GROUP > 1 && program->wide && tile + GROUP <= banks->later_tiles + 1; tile += GROUP)
        interpret(program, banks, tile, GROUP);
    for (; tile <= banks->later_tiles; tile++)
        interpret(program, banks, tile, 1);
}
