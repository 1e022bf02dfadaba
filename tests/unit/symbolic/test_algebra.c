/* Linear algebra on traced values, checked by multiplying back, and the sets against a transitive closure. */
#include "phy/symbolic/algebra.h"
#include "tests/unit/seeded.h"

enum { MOST = 6 };

/* Solves (B B^H + I) x = y. The inputs are B [n][n] and then y [n]; a `banded` B has only two diagonals. */
static rlab_program *compile_solver(size_t n, bool banded)
{
    rlab_trace *trace = rlab_trace_create();
    rlab_value matrix[MOST * MOST] = {0}, x[2 * MOST] = {0};
    rlab_sparse sparse = {0};
    for (size_t k = 0; k < n; k++) {
        rlab_sparse_add(trace, &sparse, k * n + k, rlab_constant(1), rlab_constant(1));
        for (size_t at = 0; at < n * n; at++) {
            const size_t i = at / n, j = at % n;
            if (!banded || (i - k <= 1 && j - k <= 1))
                rlab_sparse_add(trace, &sparse, at, rlab_input(trace, RLAB_BANK_STATE, i * n + k),
                                rlab_conjugate(rlab_input(trace, RLAB_BANK_STATE, j * n + k)));
        }
        x[2 * k] = rlab_input(trace, RLAB_BANK_STATE, n * n + k);
    }
    rlab_sparse_sum(trace, &sparse, false);
    assert_int_equal(sparse.count, banded ? 3 * n - 2 : n * n);
    for (size_t i = 0; i < sparse.count; i++)
        matrix[sparse.at[i].key] = sparse.at[i].a;
    free(sparse.at);

    rlab_cholesky(trace, matrix, n, 1);
    for (size_t i = 2; banded && i < n; i++)
        assert_true(rlab_is_zero(matrix[i * n + i - 2]));
    rlab_solve(trace, matrix, n, x, 2);
    for (size_t i = 0; i < n; i++)
        rlab_emit(trace, i, x[2 * i]);
    rlab_error error = {0};
    return rlab_trace_compile(trace, &error);
}

static void check_solution(size_t n, const rlab_row *in, const rlab_row *x, size_t lane)
{
    for (size_t i = 0; i < n; i++) {
        double complex y = value_at(x, i, lane);
        for (size_t j = 0; j < n; j++)
            for (size_t k = 0; k < n; k++)
                y += value_at(in, i * n + k, lane) * conj(value_at(in, j * n + k, lane)) *
                     value_at(x, j, lane);
        assert_near(y, value_at(in, n * n + i, lane), 1e-4);
    }
}

static void a_solution_multiplies_back(void **state)
{
    for (size_t trial = 0; trial < (size_t)2 * MOST; trial++) {
        const size_t n = 1 + trial / 2;
        const bool banded = trial % 2;
        rlab_row in[2 * (MOST * MOST + MOST)], x[2 * MOST];
        seed_values(in, n * n + n, 1);
        for (size_t at = 0; banded && at < n * n; at++)
            if (at / n - at % n > 1)
                rlab_cpu->keep(&in[2 * at], 2, 0);
        rlab_program *program = compile_solver(n, banded);
        assert_non_null(program);
        for (size_t path = 0; use_path(path); path++) {
            rlab_program_run(program, &(rlab_banks){.at[RLAB_BANK_STATE] = in}, x);
            RLAB_EACH_LANE (l)
                check_solution(n, in, x, l);
        }
        rlab_program_destroy(program);
    }
}

static void sets_hold_what_was_joined_in_order(void **state)
{
    enum { N = 40 };
    for (size_t joins = 0; joins < (size_t)2 * N; joins += 5) {
        rlab_trace *trace = rlab_trace_create();
        rlab_sets sets;
        assert_true(rlab_sets_begin(trace, &sets, N));
        size_t least[N];
        for (size_t i = 0; i < N; i++)
            least[i] = i;
        for (size_t j = 0; j < joins; j++) {
            const size_t a = seeded_word() % N, b = seeded_word() % N;
            const size_t kept = RLAB_MIN(least[a], least[b]), gone = RLAB_MAX(least[a], least[b]);
            rlab_sets_join(&sets, a, b);
            for (size_t i = 0; i < N; i++)
                least[i] = least[i] == gone ? kept : least[i];
        }
        rlab_sets_list(&sets, N);
        assert_int_equal(sets.start[sets.count], N);
        for (size_t i = 0; i < N; i++) {
            assert_int_equal(sets.members[sets.start[sets.set[i]] + sets.place[i]], i);
            for (size_t j = 0; j < i; j++) {
                assert_int_equal(sets.set[j] < sets.set[i], least[j] < least[i]);
                assert_int_equal(sets.set[j] == sets.set[i] && sets.place[j] < sets.place[i],
                                 least[j] == least[i]);
            }
        }
        rlab_trace_destroy(trace);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_solution_multiplies_back),
        cmocka_unit_test(sets_hold_what_was_joined_in_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
