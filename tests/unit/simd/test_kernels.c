/* Each kernel, on every vector path, against a plain twin in double precision. */
#include "tests/unit/seeded.h"

#include <string.h>

static const rlab_mask masks[] = {RLAB_ALL_LANES, 1, 1U << 31, 0x0001ffff, 0xa5c30f96, 0};

static void mix_adds_a_complex_product(void **state)
{
    enum { COUNT = 7 };
    rlab_row gain[2], in[2 * COUNT], before[2 * COUNT], out[2 * COUNT];
    seed_values(gain, 1, 1);
    seed_values(in, COUNT, 1);
    seed_values(before, COUNT, 1);
    for (size_t path = 0; use_path(path); path++) {
        for (size_t count = 0; count < COUNT; count++) {
            memcpy(out, before, sizeof out);
            rlab_cpu->mix(out, gain, in, count);
            for (size_t i = 0; i < COUNT; i++)
                RLAB_EACH_LANE (l)
                    assert_near(value_at(out, i, l),
                                value_at(before, i, l) +
                                    (i < count) * value_at(gain, 0, l) * value_at(in, i, l),
                                2e-6);
        }
    }
}

static void energy_sums_the_squares_of_its_lanes(void **state)
{
    rlab_row in[10];
    seed_values(in, 5, 1);
    for (size_t path = 0; use_path(path); path++) {
        for (size_t m = 0; m < RLAB_COUNT(masks); m++) {
            double sum = 0;
            for (size_t i = 0; i < 10 - m; i++)
                RLAB_EACH_LANE (l)
                    sum += rlab_has(masks[m], l) * pow(in[i].lane[l], 2);
            float energy = -1;
            rlab_cpu->energy(in, 10 - m, 1, masks[m], &energy);
            assert_near(energy, sum, 1e-6 * sum);
        }
    }
}

static void check_modulation(const rlab_constellation *constellation, size_t symbols)
{
    const size_t bits = symbols * constellation->symbol_bits, digits = bits / constellation->digit_bits;
    rlab_words sent[10], back[10];
    rlab_row x[80];
    seed_words(sent, RLAB_COUNT(sent));
    seed_words(back, RLAB_COUNT(back));
    rlab_cpu->modulate(constellation, sent, x, digits, 1, 0);
    rlab_cpu->demodulate(constellation, x, back, digits, 1, 0);
    RLAB_EACH_LANE (l) {
        for (size_t s = 0; s < symbols; s++) {
            uint32_t label = 0;
            double complex symbol = 0;
            for (size_t b = 0; b < constellation->symbol_bits; b++)
                label |= bit_at(sent, s * constellation->symbol_bits + b, l) << b;
            for (size_t d = 0; d < constellation->symbol_dimensions; d++)
                symbol += constellation->basis[d] * x[s * constellation->symbol_dimensions + d].lane[l];
            assert_near(symbol, symbol_of(constellation, label), 1e-7);
        }
        for (size_t b = 0; b < bits; b++)
            assert_int_equal(bit_at(back, b, l), bit_at(sent, b, l));
    }
}

static void bits_become_their_symbols_and_come_back(void **state)
{
    for (size_t path = 0; use_path(path); path++) {
        for (rlab_modulation m = 0; m < RLAB_MODULATIONS; m++) {
            const rlab_constellation constellation = rlab_constellation_make(m);
            for (size_t symbols = 1; symbols <= 40; symbols++)
                check_modulation(&constellation, symbols);
        }
    }
}

static void compare_counts_the_bits_that_differ(void **state)
{
    rlab_words a[4], b[4], before;
    seed_words(a, 4);
    seed_words(b, 4);
    seed_words(&before, 1);
    for (size_t path = 0; use_path(path); path++) {
        for (size_t bits = 0; bits <= 128; bits++) {
            const rlab_mask mask = masks[bits % RLAB_COUNT(masks)];
            rlab_words errors = before;
            uint32_t wrong = UINT32_MAX, total = rlab_cpu->compare(a, b, bits, 1, mask, &errors, &wrong);
            RLAB_EACH_LANE (l) {
                uint32_t count = 0;
                for (size_t i = 0; i < bits && rlab_has(mask, l); i++)
                    count += bit_at(a, i, l) != bit_at(b, i, l);
                assert_int_equal(errors.lane[l] - before.lane[l], count);
                total -= count;
                wrong -= count > 0;
            }
            assert_int_equal(total, 0);
            assert_int_equal(wrong, 0);
        }
    }
}

static double complex plain_function(rlab_function function, double x)
{
    if (function == RLAB_INVERSE_ROOT)
        return 1 / sqrt(fmax(x, 0.25));
    return function == RLAB_EXPONENTIAL ? exp(x) : function == RLAB_POSITIVE_PART ? fmax(x, 0) : x;
}

/* s = 0.5 + 2a + 3bc - cc into scratch, then each function of 1.5s - 1. */
static void a_program_computes_its_sums_and_functions(void **state)
{
    static const rlab_function functions[] = {RLAB_PLAIN, RLAB_INVERSE_ROOT, RLAB_EXPONENTIAL,
                                              RLAB_POSITIVE_PART};
    const uint32_t a = rlab_operand(RLAB_BANK_SAMPLES, 0), b = rlab_operand(RLAB_BANK_SAMPLES, 1);
    const uint32_t c = rlab_operand(RLAB_BANK_STATE, 1), s = rlab_operand(RLAB_BANK_SCRATCH, 0);
    rlab_op ops[5] = {{.result = s, .linear = 1, .products = 2, .bias = 0.5F}};
    rlab_factor factors[7] = {{a, 0, 2}, {b, c, 3}, {c, c, -1}};
    for (size_t i = 0; i < 4; i++) {
        ops[1 + i] = (rlab_op){rlab_operand(RLAB_BANK_OUT, i), 1, 0, functions[i], -1, 0.25F};
        factors[3 + i] = (rlab_factor){s, 0, 1.5F};
    }
    rlab_row in[4], scratch, out[4];
    const rlab_program program = {
        .ops = ops, .factors = factors, .scratch = &scratch, .op_count = 5, .outputs = 4};
    rlab_banks banks = {.at = {[RLAB_BANK_SAMPLES] = in, [RLAB_BANK_STATE] = in + 2}};
    for (size_t path = 0; use_path(path); path++) {
        seed_values(in, 2, 1);
        rlab_program_run(&program, &banks, out);
        RLAB_EACH_LANE (l) {
            const double last = in[3].lane[l],
                         sum = 0.5 + 2.0 * in[0].lane[l] + (3.0 * in[1].lane[l] - last) * last;
            for (size_t i = 0; i < 4; i++) {
                const double complex expected = plain_function(functions[i], 1.5 * sum - 1);
                assert_near(out[i].lane[l], expected, 4e-6 + 1e-5 * cabs(expected));
            }
        }
    }
}

enum { MOST = 6, GRAM = MOST };

/* The minimum of x'Gx - 2z'x in one lane, the first in order on a tie. rows: z, then G from row GRAM. */
static void plain_search(const rlab_constellation *constellation, const rlab_row *rows, size_t n, size_t lane,
                         float *best)
{
    const size_t together = constellation->digit_dimensions, width = constellation->digit_bits,
                 digits = n / together;
    double least = INFINITY;
    for (size_t candidate = 0; candidate < (size_t)1 << (width * digits); candidate++) {
        float x[MOST];
        double metric = 0;
        for (size_t i = 0; i < n; i++)
            x[i] = constellation->point[(candidate >> (width * (digits - 1 - i / together))) % (1U << width)]
                                       [i % together];
        for (size_t i = 0; i < n; i++) {
            metric -= 2.0 * x[i] * rows[i].lane[lane];
            for (size_t j = 0; j < n; j++)
                metric += (double)x[i] * x[j] * rows[GRAM + i * n + j].lane[lane];
        }
        if (metric < least)
            memcpy(best, x, n * sizeof *x);
        least = fmin(least, metric);
    }
}

/* Coordinates from `enumerated` on are orthogonal, but within the pairs that they begin with. Lane 0 hears
 * nothing, so there every candidate ties. */
static void check_search(const rlab_constellation *constellation, uint32_t n, uint32_t enumerated,
                         uint32_t pairs)
{
    rlab_row rows[GRAM + MOST * MOST] = {0}, out[MOST];
    uint32_t members[MOST], matched[MOST], gram[MOST * MOST];
    rlab_single singles[MOST];
    for (uint32_t i = 0; i < n; i++) {
        singles[i] = (rlab_single){members[i] = n - 1 - i, matched[i] = i, GRAM + i * n + i};
        for (uint32_t j = 0; j <= i; j++) {
            const bool paired = i < enumerated + 2 * pairs && (i - enumerated) / 2 == (j - enumerated) / 2;
            const bool zero = j != i && j >= enumerated && !paired;
            gram[i * n + j] = gram[j * n + i] = zero ? RLAB_NO_ROW : GRAM + i * n + j;
            for (size_t l = 1; l < RLAB_TILE && !zero; l++)
                rows[GRAM + i * n + j].lane[l] = rows[GRAM + j * n + i].lane[l] =
                    (float)(i == j ? 1 + seeded_uniform() : 0.6 * seeded_uniform() - 0.3);
        }
        for (size_t l = 1; l < RLAB_TILE; l++)
            rows[i].lane[l] = (float)(constellation->top * (4 * seeded_uniform() - 2));
    }
    float best[RLAB_TILE][MOST] = {0};
    RLAB_EACH_LANE (l)
        plain_search(constellation, rows, n, l, best[l]);
    for (size_t path = 0; use_path(path); path++) {
        memset(out, 0, sizeof out);
        const rlab_detecting job = {constellation, rows, .out = out};
        if (enumerated)
            rlab_cpu->search(&job, &(rlab_group){n, enumerated, members, matched, gram, pairs});
        else
            rlab_cpu->slice(&job, singles, n);
        for (size_t i = 0; i < n; i++)
            RLAB_EACH_LANE (l)
                assert_near(out[members[i]].lane[l], best[l][i], 0);
    }
}

static void the_slicer_and_the_search_find_the_least_metric(void **state)
{
    for (rlab_modulation m = 0; m < RLAB_MODULATIONS; m++) {
        const rlab_constellation constellation = rlab_constellation_make(m);
        const uint32_t step = constellation.digit_dimensions;
        for (uint32_t n = step; n <= MOST && n / step * constellation.digit_bits <= 10; n += step)
            for (uint32_t enumerated = step == 2 ? n : 0; enumerated <= n; enumerated++)
                check_search(&constellation, n, enumerated, 0);
    }
}

static void pairs_of_signs_are_sliced_exactly(void **state)
{
    const rlab_constellation constellation = rlab_constellation_make(RLAB_QPSK);
    for (uint32_t n = 3; n <= MOST; n++)
        for (uint32_t enumerated = 1; enumerated < n; enumerated++)
            for (uint32_t pairs = 1; enumerated + 2 * pairs <= n; pairs++)
                check_search(&constellation, n, enumerated, pairs);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mix_adds_a_complex_product),
        cmocka_unit_test(energy_sums_the_squares_of_its_lanes),
        cmocka_unit_test(bits_become_their_symbols_and_come_back),
        cmocka_unit_test(compare_counts_the_bits_that_differ),
        cmocka_unit_test(a_program_computes_its_sums_and_functions),
        cmocka_unit_test(the_slicer_and_the_search_find_the_least_metric),
        cmocka_unit_test(pairs_of_signs_are_sliced_exactly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
