/* Reverse-mode differentiation of a trace. The derivative is recorded like any other arithmetic.
 *
 * The adjoint of a node is v' = d cost / d v, and the cost's own is 1. Going from the last node to the first,
 * v = f(s), with s = sum of w a b, passes its adjoint back by the chain rule:
 *
 *   s' = v' df/ds,   and for each term   a' += s' w b,   b' += s' w a.
 *
 * Only later nodes read v, so its adjoint is complete when its turn comes. One pass gives every input's. */
#include "phy/symbolic/trace_private.h"

#include <stdlib.h>

/* One product in the sum that is a node's adjoint. */
typedef struct {
    rlab_real adjoint, factor;
    size_t next; /* in the same sum, plus one */
} share;

typedef struct {
    rlab_trace *trace;
    RLAB_LIST(share) shares;
    size_t *first; /* [node], plus one */
} tape;

static void pass_back(tape *t, uint32_t node, rlab_real adjoint, rlab_real factor)
{
    if (node == 0)
        return;
    if (RLAB_PUSH(t->shares, (share){adjoint, factor, t->first[node]}))
        t->first[node] = t->shares.count;
    else
        rlab_trace_out_of_memory(t->trace);
}

static rlab_value adjoint_of(tape *t, uint32_t node)
{
    const size_t sum = rlab_sum_begin(t->trace);
    for (size_t at = t->first[node]; at && t->shares.at; at = t->shares.at[at - 1].next)
        rlab_sum_add(t->trace, (rlab_value){.re = t->shares.at[at - 1].adjoint},
                     (rlab_value){.re = t->shares.at[at - 1].factor});
    return rlab_sum_end_real(t->trace, sum);
}

/* df/ds, from the result y = f(s): -y^3 / 2 for 1 / sqrt(s), and y for exp(s). */
static rlab_value slope(rlab_trace *trace, uint32_t node, rlab_function function)
{
    const rlab_value y = {.re = {node, 1}};
    switch (function) {
    case RLAB_PLAIN:
        return rlab_constant(1);
    case RLAB_INVERSE_ROOT:
        return rlab_multiply(trace, rlab_multiply(trace, y, y), rlab_scale(y, -0.5));
    case RLAB_EXPONENTIAL:
        return y;
    case RLAB_POSITIVE_PART:
    case RLAB_HELD:
        break;
    }
    return RLAB_ZERO;
}

void rlab_trace_gradient(rlab_trace *trace, rlab_value cost, const rlab_value *inputs, size_t count,
                         rlab_value *gradient)
{
    const uint32_t nodes = (uint32_t)trace->nodes.count;
    tape t = {.trace = trace, .first = rlab_trace_take(trace, nodes, sizeof *t.first)};
    if (!t.first)
        return;
    pass_back(&t, cost.re.node, (rlab_real){0, cost.re.scale}, (rlab_real){0, 1});
    for (uint32_t i = nodes; i-- > 1 && !rlab_trace_failed(trace);) {
        const rlab_trace_node node = trace->nodes.at[i];
        if (node.is_input || !t.first[i])
            continue;
        const rlab_value outer = adjoint_of(&t, i);
        const rlab_real adjoint = rlab_multiply(trace, outer, slope(trace, i, node.function)).re;
        for (uint32_t k = 0; k < node.terms && adjoint.scale != 0; k++) {
            const rlab_term term = trace->terms.at[node.first_term + k];
            pass_back(&t, term.a, adjoint, (rlab_real){term.b, term.weight});
            pass_back(&t, term.b, adjoint, (rlab_real){term.a, term.weight});
        }
    }
    for (size_t i = 0; i < count; i++) {
        gradient[i].re = adjoint_of(&t, inputs[i].re.node).re;
        gradient[i].im = adjoint_of(&t, inputs[i].im.node).re;
    }
    free(t.shares.at);
}
