/* Sums of products: the channel's, the power meter's, and those of a compiled program. */
#include "phy/simd/kernels/vector.h"

/* Real and imaginary parts lie in rows of their own, so a complex product is four multiply-adds and no
 * shuffle. */
void KERNEL(mix)(rlab_row *out, const rlab_row *gain, const rlab_row *in, size_t count)
{
    for (size_t i = 0; i < 2 * count; i += 2) {
        EACH_PART(p)
        {
            const vf re = FLOATS(gain)[p], im = FLOATS(gain + 1)[p];
            const vf x = FLOATS(in + i)[p], y = FLOATS(in + i + 1)[p];
            FLOATS(out + i)[p] = FLOATS(out + i)[p] + re * x - im * y;
            FLOATS(out + i + 1)[p] = FLOATS(out + i + 1)[p] + re * y + im * x;
        }
    }
}

/* Each vector of a row keeps its own sum, so that the additions overlap. The mask is applied once, at the
 * end. */
float KERNEL(energy)(const rlab_row *in, size_t rows, rlab_mask mask)
{
    vf sums[PARTS] = {0}, total = {0};
    for (size_t i = 0; i < rows; i++)
        EACH_PART(p) sums[p] += FLOATS(in + i)[p] * FLOATS(in + i)[p];
    if (mask != RLAB_ALL_LANES)
        EACH_PART(p) sums[p] = (vf)(lanes_of(mask, p) & (vi)sums[p]);
    EACH_PART(p) total += sums[p];
    return sum_floats(total);
}

INLINE vf *locate(const rlab_banks *banks, uint32_t operand)
{
    return (vf *)((const char *)banks->at[operand % RLAB_BANK_SLOTS] + (operand & ~(RLAB_BANK_SLOTS - 1U)));
}

/* An interpreter, whose every step works on a whole row. So reading an operation is paid once for all of a
 * tile's lanes, and its sum stays in registers until the last term. An operand is a byte offset with its bank
 * in the low bits, which a row's alignment leaves free. */
void KERNEL(run)(const rlab_program *program, const rlab_banks *banks)
{
    const rlab_factor *factor = program->factors;
    for (const rlab_op *op = program->ops, *end = op + program->op_count; op < end; op++) {
        vf sum[PARTS];
        EACH_PART(p) sum[p] = splat(op->bias);
        for (const rlab_factor *last = factor + op->linear; factor < last; factor++) {
            const vf *a = locate(banks, factor->a);
            EACH_PART(p) sum[p] += factor->weight * a[p];
        }
        for (const rlab_factor *last = factor + op->products; factor < last; factor++) {
            const vf *a = locate(banks, factor->a), *b = locate(banks, factor->b);
            EACH_PART(p) sum[p] += factor->weight * a[p] * b[p];
        }
        if (op->function == RLAB_INVERSE_ROOT) {
            EACH_PART(p) sum[p] = 1 / square_root(larger(sum[p], splat(op->floor)));
        } else if (op->function == RLAB_EXPONENTIAL) {
            EACH_PART(p) sum[p] = exponential(sum[p]);
        } else if (op->function == RLAB_POSITIVE_PART) {
            EACH_PART(p) sum[p] = larger(sum[p], splat(0));
        }
        vf *result = locate(banks, op->result);
        EACH_PART(p) result[p] = sum[p];
    }
}
