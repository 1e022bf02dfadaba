/* Reverse-mode differentiation of a trace. The derivative is recorded like any other arithmetic. */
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

/* The derivative of a node's function, from its result. */
static rlab_value slope(rlab_trace *trace, uint32_t node, rlab_function function)
{
    const rlab_value y = {.re = {node, 1}};
    if (function == RLAB_INVERSE_ROOT)
        return rlab_multiply(trace, rlab_multiply(trace, y, y), rlab_scale(y, -0.5));
    if (function == RLAB_EXPONENTIAL)
        return y;
    return rlab_constant(function == RLAB_PLAIN);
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
