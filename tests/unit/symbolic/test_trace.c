/* The trace compiler, on random expressions: against plain evaluation in doubles, and finite differences. */
#include "phy/symbolic/trace.h"
#include "tests/unit/seeded.h"

#include <string.h>

enum { INPUTS = 3, STEPS = 24, MOST_TERMS = 3, EXPRESSIONS = 150 };

/* The first INPUTS steps are inputs. Each later one is s = sum of weight * a * b over earlier steps, where b
 * may be conjugated or left out, and then a function of s. */
typedef struct {
    size_t terms;
    struct {
        double complex weight;
        size_t a, b;
        bool linear, conjugate;
    } term[MOST_TERMS];
    rlab_function function;
    bool emitted;
} step;

typedef struct {
    step at[STEPS];
} expression;

static size_t below(size_t count)
{
    return seeded_word() % count;
}

static step draw_step(size_t earlier)
{
    static const rlab_function functions[] = {RLAB_INVERSE_ROOT, RLAB_EXPONENTIAL, RLAB_POSITIVE_PART,
                                              RLAB_HELD};
    step s = {.terms = 1 + below(MOST_TERMS), .function = below(4) ? RLAB_PLAIN : functions[below(4)]};
    for (size_t k = 0; k < s.terms; k++) {
        /* Weights on the axes leave parts that are zero, or equal to others. */
        const double turn = below(2) ? seeded_uniform() : (double)below(4) / 4;
        s.term[k].weight = cexp(2 * M_PI * I * turn) / sqrt((double)s.terms);
        s.term[k].a = below(earlier);
        s.term[k].b = below(4) ? below(earlier) : s.term[k].a;
        s.term[k].linear = below(3) == 0;
        s.term[k].conjugate = below(2);
    }
    if (s.terms > 1 && below(6) == 0) {
        s.term[1] = s.term[0];
        s.term[1].weight *= -1;
    }
    return s;
}

/* Some steps are multiples of earlier ones, and some are needed by no output. */
static expression draw_expression(void)
{
    expression e = {0};
    for (size_t i = INPUTS; i < STEPS; i++) {
        const bool repeats = i > INPUTS && below(5) == 0;
        e.at[i] = repeats ? e.at[INPUTS + below(i - INPUTS)] : draw_step(i);
        for (size_t k = 0; repeats && k < e.at[i].terms; k++)
            e.at[i].term[k].weight *= -0.75;
    }
    for (size_t i = 0; i < STEPS; i++)
        e.at[i].emitted = i == STEPS - 1 || below(3) == 0;
    return e;
}

static bool is_held(const step *s)
{
    return s->function == RLAB_POSITIVE_PART || s->function == RLAB_HELD;
}

static double complex plain_function(rlab_function function, double complex s)
{
    const double energy = creal(s * conj(s));
    switch (function) {
    case RLAB_INVERSE_ROOT:
        return 1 / sqrt(0.5 + energy);
    case RLAB_EXPONENTIAL:
        return exp(0.5 - energy);
    case RLAB_POSITIVE_PART:
        return fmax(creal(s), 0);
    case RLAB_HELD:
        return creal(s);
    case RLAB_PLAIN:
        break;
    }
    return s;
}

/* Fills `values` past its inputs, and returns the sum of the emitted ones' real parts. With `hold`, steps
 * that have no derivative keep the values that they have. */
static double evaluate(const expression *e, double complex *values, bool hold)
{
    double cost = 0;
    for (size_t i = 0; i < STEPS; i++) {
        const step *s = &e->at[i];
        double complex sum = 0;
        for (size_t k = 0; k < s->terms; k++) {
            const double complex b = s->term[k].linear ? 1 : values[s->term[k].b];
            sum += s->term[k].weight * values[s->term[k].a] * (s->term[k].conjugate ? conj(b) : b);
        }
        if (i >= INPUTS && !(hold && is_held(s)))
            values[i] = plain_function(s->function, sum);
        cost += s->emitted ? creal(values[i]) : 0;
    }
    return cost;
}

static rlab_value record_step(rlab_trace *trace, const step *s, const rlab_value *values)
{
    const size_t begun = rlab_sum_begin(trace);
    for (size_t k = 0; k < s->terms; k++) {
        const rlab_value b = s->term[k].linear ? rlab_constant(1) : values[s->term[k].b];
        rlab_sum_add(trace, rlab_multiply(trace, rlab_constant(s->term[k].weight), values[s->term[k].a]),
                     s->term[k].conjugate ? rlab_conjugate(b) : b);
    }
    const rlab_value sum = rlab_sum_end(trace, begun);
    if (s->function == RLAB_PLAIN)
        return sum;
    if (is_held(s))
        return rlab_apply(trace, s->function, sum, 0);
    const rlab_value factor = rlab_scale(rlab_conjugate(sum), s->function == RLAB_EXPONENTIAL ? -1 : 1);
    return rlab_apply(trace, s->function, rlab_multiply_add(trace, rlab_constant(0.5), sum, factor), 0.5);
}

/* Output i is step i, if it is emitted. The gradient of the cost follows the steps. */
static rlab_program *compile(const expression *e, bool merge, bool differentiate)
{
    rlab_trace *trace = rlab_trace_create();
    assert_non_null(trace);
    rlab_trace_merge(trace, merge);
    rlab_value values[STEPS], gradient[INPUTS], cost = RLAB_ZERO;
    for (size_t i = 0; i < STEPS; i++) {
        values[i] =
            i < INPUTS ? rlab_input(trace, RLAB_BANK_SAMPLES, i) : record_step(trace, &e->at[i], values);
        if (!e->at[i].emitted)
            continue;
        rlab_emit(trace, i, values[i]);
        cost = rlab_add(trace, cost, values[i]);
    }
    if (differentiate)
        rlab_trace_gradient(trace, cost, values, INPUTS, gradient);
    for (size_t i = 0; differentiate && i < INPUTS; i++)
        rlab_emit(trace, STEPS + i, gradient[i]);
    rlab_error error = {0};
    rlab_program *program = rlab_trace_compile(trace, &error);
    assert_non_null(program);
    return program;
}

static double complex central_difference(const expression *e, const double complex *at, size_t input)
{
    const double h = 1e-6;
    double complex slope = 0, direction = 1;
    for (int turn = 0; turn < 4; turn++) {
        double complex moved[STEPS];
        memcpy(moved, at, sizeof moved);
        moved[input] += h * direction;
        slope += direction * evaluate(e, moved, true) / (2 * h);
        direction *= I;
    }
    return slope;
}

static void check_lane(const expression *e, const rlab_row *in, const rlab_row *out, size_t lane,
                       bool gradient)
{
    double complex values[STEPS] = {0};
    for (size_t i = 0; i < INPUTS; i++)
        values[i] = value_at(in, i, lane);
    evaluate(e, values, false);
    double largest = 1;
    for (size_t i = 0; i < STEPS; i++)
        largest = fmax(largest, cabs(values[i]));
    for (size_t i = 0; i < STEPS; i++)
        if (e->at[i].emitted)
            assert_near(value_at(out, i, lane), values[i], 2e-5 * largest);
    for (size_t i = 0; gradient && i < INPUTS; i++) {
        const double complex slope = central_difference(e, values, i);
        assert_near(value_at(out, STEPS + i, lane), slope, 1e-4 * (largest + cabs(slope)));
    }
}

static void check_expressions(bool gradient)
{
    for (size_t n = 0; n < EXPRESSIONS; n++) {
        const expression e = draw_expression();
        rlab_row in[2 * INPUTS], out[2 * (STEPS + INPUTS)];
        for (size_t i = 0; i < INPUTS; i++)
            RLAB_EACH_LANE (l) {
                const double size = 0.6 + 0.5 * seeded_uniform();
                set_value(in, i, l, size * cexp(2 * M_PI * I * seeded_uniform()));
            }
        rlab_program *program = compile(&e, n % 4 != 0, gradient);
        for (size_t path = 0; use_path(path); path++) {
            memset(out, 0xFF, sizeof out);
            rlab_program_run(program, &(rlab_banks){.at[RLAB_BANK_SAMPLES] = in}, out);
            RLAB_EACH_LANE (l)
                check_lane(&e, in, out, l, gradient && l % 8 == n % 8);
        }
        rlab_program_destroy(program);
    }
}

static void random_expressions_agree_with_plain_evaluation(void **state)
{
    check_expressions(false);
}

static void gradients_agree_with_finite_differences(void **state)
{
    check_expressions(true);
}

/* The columns of H = [g, h; h*, -g*] are orthogonal and of one length, which nobody tells the trace. */
static void alamoutis_orthogonality_is_found(void **state)
{
    rlab_trace *trace = rlab_trace_create();
    const rlab_value g = rlab_input(trace, RLAB_BANK_SECOND_GAINS, 0),
                     h = rlab_input(trace, RLAB_BANK_SECOND_GAINS, 1);
    const rlab_value columns[2][2] = {{g, rlab_conjugate(h)}, {h, rlab_scale(rlab_conjugate(g), -1)}};
    rlab_value gram[2][2];
    for (size_t i = 0; i < 4; i++) {
        const rlab_value *left = columns[i / 2], *right = columns[i % 2];
        const rlab_value first = rlab_multiply(trace, rlab_conjugate(left[0]), right[0]);
        gram[i / 2][i % 2] = rlab_multiply_add(trace, first, rlab_conjugate(left[1]), right[1]);
    }
    assert_true(rlab_is_zero(gram[0][1]) && rlab_is_zero(gram[1][0]));
    const uint32_t row = rlab_export(trace, gram[0][0]);
    assert_int_equal(rlab_export(trace, gram[1][1]), row);
    assert_int_not_equal(rlab_export(trace, rlab_scale(gram[1][1], 1 + 1e-6)), row);
    const rlab_value nearly = rlab_multiply_add(trace, gram[0][0], rlab_constant(1e-6), g);
    assert_int_not_equal(nearly.re.node, gram[0][0].re.node);
    rlab_trace_destroy(trace);
}

static void a_chain_needs_one_row_and_unused_values_cost_nothing(void **state)
{
    enum { LENGTH = 500 };
    rlab_trace *trace = rlab_trace_create();
    rlab_trace_merge(trace, false);
    const rlab_value x = rlab_real_input(trace, RLAB_BANK_STATE, 0);
    rlab_value y = x;
    for (size_t i = 0; i < LENGTH; i++) {
        (void)rlab_multiply(trace, y, y);
        y = rlab_multiply_add(trace, rlab_constant(1), x, y);
    }
    rlab_emit_real(trace, 0, y);
    rlab_error error = {0};
    rlab_program *program = rlab_trace_compile(trace, &error);
    assert_non_null(program);
    assert_int_equal(program->op_count, LENGTH);
    for (size_t i = 0; i + 1 < LENGTH; i++)
        assert_int_equal(program->ops[i].result, rlab_operand(RLAB_BANK_SCRATCH, 0));
    rlab_row in, out;
    rlab_row_fill(&in, 0.75F);
    rlab_program_run(program, &(rlab_banks){.at[RLAB_BANK_STATE] = &in}, &out);
    assert_near(out.lane[0], 1 / (1 - 0.75), 1e-5);
    rlab_program_destroy(program);
}

static void a_trace_that_grows_without_end_is_refused(void **state)
{
    rlab_trace *trace = rlab_trace_create();
    assert_true(rlab_trace_spend(trace, 1000));
    assert_false(rlab_trace_spend(trace, SIZE_MAX / 2));
    assert_true(rlab_is_zero(rlab_input(trace, RLAB_BANK_SAMPLES, 0)));
    rlab_error error = {0};
    assert_null(rlab_trace_compile(trace, &error));
    assert_int_equal(error.code, RLAB_EXIT_BAD_INPUT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_expressions_agree_with_plain_evaluation),
        cmocka_unit_test(gradients_agree_with_finite_differences),
        cmocka_unit_test(alamoutis_orthogonality_is_found),
        cmocka_unit_test(a_chain_needs_one_row_and_unused_values_cost_nothing),
        cmocka_unit_test(a_trace_that_grows_without_end_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
