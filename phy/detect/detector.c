#include "phy/detect/detector.h"

#include "phy/detect/exhaustive.h"
#include "phy/detect/mmse.h"
#include "phy/simd/kernels.h"

#include <stdlib.h>

/* Up to 2^10 leaves, searching every lane at once beats a sphere search of each. */
enum { MOST_SEARCHED_BITS = 10 };

typedef enum { SEARCH, EXHAUST, SPHERE } solver;

typedef struct {
    rlab_group group;
    solver solver;
} task;

struct rlab_detector {
    const rlab_link *link;
    rlab_program *program;
    rlab_row *rows; /* the program's outputs */
    rlab_single *singles;
    task *tasks;
    size_t task_count;
    rlab_sphere sphere;
    rlab_exhaustive *exhaustive;
    rlab_detector_plan plan;
    rlab_arena arena;
};

/* Puts a large set of mutually orthogonal coordinates last in `order`, and returns how many come first. */
static size_t order_for_slicing(const rlab_value *gram, size_t n, size_t *order)
{
    bool best[RLAB_MAX_SEARCH] = {0};
    size_t most = 0;
    for (size_t start = 0; start < n; start++) {
        bool taken[RLAB_MAX_SEARCH] = {0};
        size_t count = 0;
        for (size_t step = 0; step < n; step++) {
            const size_t i = (start + n - step) % n;
            bool orthogonal = true;
            for (size_t j = 0; j < n; j++)
                orthogonal = orthogonal && (!taken[j] || rlab_is_zero(gram[i * n + j]));
            taken[i] = orthogonal;
            count += orthogonal;
        }
        for (size_t i = 0; i < n && count > most; i++)
            best[i] = taken[i];
        most = RLAB_MAX(most, count);
    }
    size_t front = 0, back = n - most;
    for (size_t i = 0; i < n; i++)
        order[best[i] ? back++ : front++] = i;
    return front;
}

static bool add_task(rlab_detector *detector, rlab_trace *trace, const rlab_normal *normal, size_t g,
                     rlab_detection method, rlab_error *error)
{
    const rlab_constellation *constellation = &detector->link->constellation;
    const size_t n = rlab_group_size(normal, g);
    size_t order[RLAB_MAX_GROUP], enumerated = n;
    for (size_t i = 0; i < n; i++)
        order[i] = i;
    solver chosen = method == RLAB_EXHAUSTIVE ? EXHAUST : SPHERE;
    if (method != RLAB_EXHAUSTIVE && method != RLAB_SPHERE && n <= RLAB_MAX_SEARCH) {
        if (constellation->digit_dimensions == 1)
            enumerated = order_for_slicing(normal->gram[g], n, order);
        if (enumerated / constellation->digit_dimensions * constellation->digit_bits <= MOST_SEARCHED_BITS)
            chosen = SEARCH;
    }
    const size_t bits = n / constellation->digit_dimensions * constellation->digit_bits;
    if (chosen == EXHAUST && bits > RLAB_MOST_EXHAUSTED_BITS)
        return RLAB_REFUSE(error,
                           "an exhaustive search of 2^%zu codewords would not finish, and the limit is "
                           "2^%d; detector: ml gives the same decisions",
                           bits, RLAB_MOST_EXHAUSTED_BITS);

    uint32_t *members = RLAB_TAKE(&detector->arena, uint32_t, n * (n + 2));
    if (!members)
        return RLAB_NO_MEMORY(error);
    uint32_t *matched = members + n, *gram = matched + n;
    for (size_t i = 0; i < n; i++) {
        members[i] = rlab_group_members(normal, g)[order[i]];
        matched[i] = rlab_export(trace, normal->matched[members[i]]);
        for (size_t j = 0; j <= i; j++) {
            const rlab_value entry = normal->gram[g][order[i] * n + order[j]];
            /* Where x^2 is always 1, the diagonal adds the same to every candidate. */
            const bool constant = i == j && chosen == SEARCH && constellation->digit_bits == 1;
            gram[i * n + j] = gram[j * n + i] =
                rlab_is_zero(entry) || constant ? RLAB_NO_ROW : rlab_export(trace, entry);
        }
    }
    detector->tasks[detector->task_count++] =
        (task){{(uint32_t)n, (uint32_t)enumerated, members, matched, gram}, chosen};
    detector->plan.searched += chosen == SEARCH;
    detector->plan.exhausted += chosen == EXHAUST;
    detector->plan.sphered += chosen == SPHERE;
    detector->plan.bytes += n * (n + 2) * sizeof *members;
    return true;
}

static bool plan_groups(rlab_detector *detector, rlab_trace *trace, const rlab_normal *normal,
                        rlab_detection method, const bool *wanted, rlab_error *error)
{
    rlab_detector_plan *plan = &detector->plan;
    detector->singles = RLAB_TAKE(&detector->arena, rlab_single, normal->groups.count);
    detector->tasks = RLAB_TAKE(&detector->arena, task, normal->groups.count);
    if (detector->arena.failed)
        return RLAB_NO_MEMORY(error);
    for (size_t g = 0; g < normal->groups.count; g++) {
        const uint32_t first = rlab_group_members(normal, g)[0];
        if (wanted && !wanted[first])
            continue;
        plan->largest_group = RLAB_MAX(plan->largest_group, rlab_group_size(normal, g));
        if (rlab_group_size(normal, g) > 1 || method == RLAB_EXHAUSTIVE || method == RLAB_SPHERE) {
            if (!add_task(detector, trace, normal, g, method, error))
                return false;
            continue;
        }
        const uint32_t matched = rlab_export(trace, normal->matched[first]);
        const bool sign_only = detector->link->constellation.digit_bits == 1;
        detector->singles[plan->sliced++] =
            (rlab_single){first, matched, sign_only ? matched : rlab_export(trace, normal->gram[g][0])};
    }
    return true;
}

static bool take_workspace(rlab_detector *detector, rlab_error *error)
{
    const rlab_link *link = detector->link;
    const size_t largest = detector->plan.largest_group;
    detector->plan.bytes += detector->program->bytes;
    detector->rows = RLAB_TAKE(&detector->arena, rlab_row, detector->program->outputs);
    if (detector->plan.sphered)
        detector->sphere = (rlab_sphere){&link->constellation, link->max_nodes,
                                         RLAB_TAKE(&detector->arena, rlab_row, rlab_sphere_rows(largest))};
    if (detector->plan.exhausted)
        detector->exhaustive = rlab_exhaustive_create(&detector->arena, &link->constellation, largest);
    return !detector->arena.failed || RLAB_NO_MEMORY(error);
}

rlab_detector *rlab_detector_create(rlab_trace *trace, rlab_observations *seen, const rlab_link *link,
                                    rlab_detection method, const bool *wanted, rlab_error *error)
{
    rlab_detector *detector = calloc(1, sizeof *detector);
    rlab_normal normal;
    bool good = (trace && detector) || RLAB_NO_MEMORY(error);
    good = good && rlab_normal_make(trace, seen, link->coordinates, link->constellation.digit_dimensions,
                                    &normal, error);
    rlab_observations_free(seen);
    if (good) {
        detector->link = link;
        if (method == RLAB_MMSE)
            rlab_mmse_equalise(trace, &link->constellation, &normal);
        good = plan_groups(detector, trace, &normal, method, wanted, error);
    }
    if (good)
        detector->program = rlab_trace_compile(trace, error);
    else
        rlab_trace_destroy(trace);
    if (good && detector->program && take_workspace(detector, error))
        return detector;
    rlab_detector_destroy(detector);
    return NULL;
}

void rlab_detector_destroy(rlab_detector *detector)
{
    if (!detector)
        return;
    rlab_program_destroy(detector->program);
    rlab_arena_free(&detector->arena);
    free(detector);
}

const rlab_detector_plan *rlab_detector_describe(const rlab_detector *detector)
{
    return &detector->plan;
}

size_t rlab_detector_run(rlab_detector *detector, rlab_banks *banks, rlab_mask mask, rlab_row *out,
                         rlab_row *soft)
{
    const rlab_constellation *constellation = &detector->link->constellation;
    size_t cut = 0;
    rlab_program_run(detector->program, banks, detector->rows);
    if (detector->plan.sliced)
        rlab_cpu->slice(constellation, detector->singles, detector->plan.sliced, detector->rows, out);
    for (const task *t = detector->tasks; t < detector->tasks + detector->task_count; t++) {
        if (t->solver == SEARCH)
            rlab_cpu->search(constellation, &t->group, detector->rows, out);
        else if (t->solver == EXHAUST)
            rlab_exhaustive_run(detector->exhaustive, &t->group, detector->rows, out);
        else
            cut += rlab_cpu->sphere(&detector->sphere, &t->group, detector->rows,
                                    banks->at[RLAB_BANK_LEVELS]->lane[0], mask, out);
    }
    return cut;
}
