/* The compiler: drops what no output needs, and gives each value that is left a row.
 *
 * Nodes were recorded in an order in which they can be computed, so each becomes one operation of
 * phy/simd/program.h, in three passes. This is dead-code elimination and linear-scan register allocation,
 * with rows for registers and no limit on their number.
 *
 *   place_outputs   A sum that is an output is computed straight into its row, scale and all.
 *   mark_uses       Backwards: last_use(u) = the latest needed node that reads u. With none, u is dropped.
 *   emit_all        Forwards: a node takes a free scratch row, and gives it back at its last use. Outputs
 *                   that are inputs, functions, constants or repeats are copied at the end. */
#include "phy/symbolic/trace_private.h"

#include <stdlib.h>

enum { FOR_EVER = INT32_MAX };

typedef struct {
    uint32_t last_use; /* the last node that reads it; 0 when nothing needs it */
    uint32_t operand;
    bool in_output;
    double stored_scale; /* its row holds this multiple of it */
} placement;

typedef struct {
    const rlab_trace *trace;
    rlab_program *program;
    placement *place;    /* [node] */
    uint32_t *free_rows; /* a stack of operands, so the rows still in cache come back first */
    bool *direct;        /* [store]: computed straight into its row */
    size_t free_count, scratch_rows, factor_count;
} compiler;

static void place_outputs(compiler *c)
{
    const rlab_trace *trace = c->trace;
    for (size_t i = 0; i < trace->nodes.count; i++)
        c->place[i] = (placement){.operand = trace->nodes.at[i].operand, .stored_scale = 1};
    for (size_t i = 0; i < trace->stores.count; i++) {
        const rlab_emitted *store = &trace->stores.at[i];
        const rlab_trace_node *node = &trace->nodes.at[store->value.node];
        placement *place = &c->place[store->value.node];
        c->program->outputs = RLAB_MAX(c->program->outputs, store->row + (size_t)1);
        if (store->value.scale == 0)
            continue;
        place->last_use = FOR_EVER;
        c->direct[i] = node->terms && node->function == RLAB_PLAIN && !place->in_output;
        if (c->direct[i])
            *place = (placement){FOR_EVER, rlab_operand(RLAB_BANK_OUT, store->row), true, store->value.scale};
    }
}

/* Returns how many terms and operations the program will have, at most. */
static size_t mark_uses(compiler *c, size_t *ops)
{
    size_t terms = *ops = c->trace->stores.count;
    for (uint32_t i = (uint32_t)c->trace->nodes.count; i-- > 1;) {
        const rlab_trace_node *node = &c->trace->nodes.at[i];
        if (!c->place[i].last_use)
            continue;
        terms += node->terms;
        ++*ops;
        for (uint32_t k = 0; k < node->terms; k++) {
            const rlab_term *term = &c->trace->terms.at[node->first_term + k];
            c->place[term->a].last_use = RLAB_MAX(c->place[term->a].last_use, i);
            c->place[term->b].last_use = RLAB_MAX(c->place[term->b].last_use, i);
        }
    }
    return terms;
}

/* Writes `scale` times a sum of terms [count]: the linear ones, then the products. If the rows of a and b
 * hold s_a a and s_b b, the term w a b gets the weight scale * w / (s_a s_b). */
static rlab_op *emit(compiler *c, const rlab_term *terms, size_t count, double scale)
{
    rlab_op *op = &c->program->ops[c->program->op_count++];
    for (int products = 0; products < 2; products++) {
        for (size_t i = 0; i < count; i++) {
            const rlab_term *term = &terms[i];
            if ((term->b != 0) != products)
                continue;
            const placement *a = &c->place[term->a], *b = &c->place[term->b];
            const float weight = (float)(scale * term->weight / (a->stored_scale * b->stored_scale));
            if (term->a == 0) {
                op->bias += weight;
                continue;
            }
            c->program->factors[c->factor_count++] = (rlab_factor){a->operand, b->operand, weight};
            ++*(products ? &op->products : &op->linear);
        }
    }
    return op;
}

/* The reader may take this very row for its result, since an operation reads all before it writes. */
static void release(compiler *c, uint32_t node, uint32_t reader)
{
    placement *place = &c->place[node];
    if (node && place->last_use == reader && !c->trace->nodes.at[node].is_input) {
        c->free_rows[c->free_count++] = place->operand;
        place->last_use = FOR_EVER;
    }
}

static void emit_all(compiler *c)
{
    const rlab_trace *trace = c->trace;
    for (uint32_t i = 1; i < trace->nodes.count; i++) {
        const rlab_trace_node *node = &trace->nodes.at[i];
        placement *place = &c->place[i];
        if (!place->last_use || node->is_input)
            continue;
        const rlab_term *terms = &trace->terms.at[node->first_term];
        rlab_op *op = emit(c, terms, node->terms, place->stored_scale);
        for (uint32_t k = 0; k < node->terms; k++) {
            release(c, terms[k].a, i);
            release(c, terms[k].b, i);
        }
        if (!place->in_output)
            place->operand = c->free_count ? c->free_rows[--c->free_count]
                                           : rlab_operand(RLAB_BANK_SCRATCH, c->scratch_rows++);
        op->result = place->operand;
        op->function = node->function;
        op->floor = node->floor;
    }
    for (size_t i = 0; i < trace->stores.count; i++) {
        const rlab_emitted *store = &trace->stores.at[i];
        const rlab_term copy = {store->value.scale, store->value.node, 0};
        if (!c->direct[i])
            emit(c, &copy, copy.weight != 0 ? 1 : 0, 1)->result = rlab_operand(RLAB_BANK_OUT, store->row);
    }
}

static bool compile(rlab_trace *trace, rlab_program *program)
{
    compiler c = {
        .trace = trace,
        .program = program,
        .place = RLAB_TAKE(&trace->arena, placement, trace->nodes.count),
        .free_rows = RLAB_TAKE(&trace->arena, uint32_t, trace->nodes.count),
        .direct = RLAB_TAKE(&trace->arena, bool, trace->stores.count),
    };
    if (trace->arena.failed)
        return false;
    place_outputs(&c);
    size_t ops = 0;
    const size_t factors = mark_uses(&c, &ops);
    program->ops = RLAB_TAKE(&program->arena, rlab_op, ops);
    program->factors = RLAB_TAKE(&program->arena, rlab_factor, factors);
    if (program->arena.failed)
        return false;
    emit_all(&c);
    program->scratch = RLAB_TAKE(&program->arena, rlab_row, c.scratch_rows);
    program->scratch_rows = c.scratch_rows;
    program->bytes = ops * sizeof(rlab_op) + factors * sizeof(rlab_factor) +
                     (c.scratch_rows + program->outputs) * sizeof(rlab_row);
    return !program->arena.failed;
}

rlab_program *rlab_trace_compile(rlab_trace *trace, rlab_error *error)
{
    rlab_program *program = NULL;
    if (trace && trace->too_large) {
        rlab_error_set(error, RLAB_EXIT_BAD_INPUT,
                       "the arithmetic for one codeword is too large; use a shorter code, fewer antennas or "
                       "fewer different delays");
    } else {
        program = trace && !trace->no_memory ? calloc(1, sizeof *program) : NULL;
        if (!program || !compile(trace, program)) {
            rlab_program_destroy(program);
            program = NULL;
            (void)RLAB_NO_MEMORY(error);
        }
    }
    rlab_trace_destroy(trace);
    return program;
}
