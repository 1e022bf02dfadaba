/* The trace: arithmetic on symbolic values, recorded once and compiled to a program that runs on tiles.
 *
 * Every recorded node is an input, or v = f(sum over k of w_k a_k b_k), for numbers w and earlier nodes a and
 * b. Node 0 is the constant 1, so linear and constant terms have that form too. A complex value is two nodes.
 *
 * Every node is also evaluated at four random points, its probes. One that is zero at all of them is taken
 * as zero everywhere, and one that is a multiple of an earlier node is that node. This is polynomial identity
 * testing: by the Schwartz-Zippel lemma, a polynomial of degree d that is not zero vanishes at a point drawn
 * from n values with a chance of at most d/n. We test in doubles, to a tolerance, where the lemma is exact.
 *
 * So plain textbook algebra turns into a sparse program. Alamouti's off-diagonal term g* h - h g* is recorded
 * like any other, comes out as zero, and costs nothing: orthogonality is found, not declared.
 *
 * Anything that varies over many orders of magnitude, such as the noise, must be an input and not a
 * constant: a constant below 1e-11 of its neighbours is lost. */
#pragma once

#include "base/error.h"
#include "phy/simd/program.h"

#include <complex.h>

typedef struct rlab_trace rlab_trace;

/* A multiple of a recorded value. All zero bytes mean zero. */
typedef struct {
    uint32_t node;
    double scale;
} rlab_real;

typedef struct {
    rlab_real re, im;
} rlab_value;

#define RLAB_ZERO ((rlab_value){{0, 0}, {0, 0}})

/* Returns NULL when out of memory. Later failures stick: calls give zero, and compiling reports them. */
rlab_trace *rlab_trace_create(void);
void rlab_trace_destroy(rlab_trace *trace);
bool rlab_trace_failed(const rlab_trace *trace);

/* Zeroed memory that lives as long as the trace; NULL, and the trace fails, when there is none. */
void *rlab_trace_take(rlab_trace *trace, size_t count, size_t size);

/* Charges `steps` of work against the trace's bound; false once it has failed. */
bool rlab_trace_spend(rlab_trace *trace, size_t steps);
void rlab_trace_out_of_memory(rlab_trace *trace);

/* Turns the merging of equal values on or off, and returns the old setting. A long recurrence can
 * converge at the random points and not at real ones, so it must be recorded with merging off. */
bool rlab_trace_merge(rlab_trace *trace, bool merge);

rlab_value rlab_constant(double complex number);

/* Complex value `index` of a bank, or one real row of it. A real input is probed at positive values. */
rlab_value rlab_input(rlab_trace *trace, rlab_bank bank, size_t index);
rlab_value rlab_real_input(rlab_trace *trace, rlab_bank bank, size_t row);

/* A sum of products. Sums may nest, if the inner one ends first. */
size_t rlab_sum_begin(rlab_trace *trace);
void rlab_sum_add(rlab_trace *trace, rlab_value a, rlab_value b);
rlab_value rlab_sum_end(rlab_trace *trace, size_t begun);
rlab_value rlab_sum_end_real(rlab_trace *trace, size_t begun);

/* A function of the real part. RLAB_INVERSE_ROOT raises its argument to `floor`, to undo rounding. That
 * argument must be positive by its form, as a sum of squares and real inputs is, since it is probed too. */
rlab_value rlab_apply(rlab_trace *trace, rlab_function function, rlab_value x, double floor);

/* gradient[i] = d cost / d Re inputs[i] + i d cost / d Im inputs[i], for the real part of `cost`. Both arrays
 * are [count], and each input is as rlab_input or rlab_real_input gave it. */
void rlab_trace_gradient(rlab_trace *trace, rlab_value cost, const rlab_value *inputs, size_t count,
                         rlab_value *gradient);

/* Makes the value complex output `index`, or its real part one row. Not to be mixed with exports. */
void rlab_emit(rlab_trace *trace, size_t index, rlab_value value);
void rlab_emit_real(rlab_trace *trace, size_t row, rlab_value value);

/* Returns an output row that holds the real part. Equal values share a row. */
uint32_t rlab_export(rlab_trace *trace, rlab_value value);

/* Destroys the trace, which may be NULL. Fails if it ran out of memory or grew too large. */
rlab_program *rlab_trace_compile(rlab_trace *trace, rlab_error *error);

static inline bool rlab_is_zero(rlab_value x)
{
    return x.re.scale == 0 && x.im.scale == 0;
}

static inline rlab_value rlab_scale(rlab_value x, double factor)
{
    return (rlab_value){{x.re.node, x.re.scale * factor}, {x.im.node, x.im.scale * factor}};
}

static inline rlab_value rlab_conjugate(rlab_value x)
{
    return (rlab_value){x.re, {x.im.node, -x.im.scale}};
}

static inline rlab_value rlab_multiply(rlab_trace *trace, rlab_value a, rlab_value b)
{
    const size_t sum = rlab_sum_begin(trace);
    rlab_sum_add(trace, a, b);
    return rlab_sum_end(trace, sum);
}

/* x + a * b */
static inline rlab_value rlab_multiply_add(rlab_trace *trace, rlab_value x, rlab_value a, rlab_value b)
{
    const size_t sum = rlab_sum_begin(trace);
    rlab_sum_add(trace, x, rlab_constant(1));
    rlab_sum_add(trace, a, b);
    return rlab_sum_end(trace, sum);
}

static inline rlab_value rlab_add(rlab_trace *trace, rlab_value a, rlab_value b)
{
    return rlab_multiply_add(trace, a, b, rlab_constant(1));
}
