#include "phy/detect/detector.h"

#include "phy/detect/choice.h"
#include "phy/detect/exhaustive.h"
#include "phy/model/whitening.h"

#include <stdlib.h>

enum { PROPAGATION_PASSES = 8 };

/* One group, laid out for its solver. */
typedef struct {
    rlab_solver solver;
    union {
        rlab_group dense;
        rlab_sparse_group sparse;
        rlab_bucket_tree tree;
    };
} task;

struct rlab_detector {
    const rlab_link *link;
    rlab_program *program;
    size_t output_rows, scratch_rows; /* of the program, at the start of the workspace */
    rlab_single *singles;
    task *tasks;
    size_t task_count, largest_exhausted;
    rlab_exhaustive *exhaustive;
    rlab_workspace own, *workspace;
    rlab_detector_plan plan;
    rlab_arena arena;
};

void rlab_detector_plan_add(rlab_detector_plan *sum, const rlab_detector_plan *plan)
{
    sum->sliced += plan->sliced;
    sum->searched += plan->searched;
    sum->eliminated += plan->eliminated;
    sum->exhausted += plan->exhausted;
    sum->sphered += plan->sphered;
    sum->equalised += plan->equalised;
    sum->propagated += plan->propagated;
    sum->inexact += plan->inexact;
    sum->table_entries += plan->table_entries;
    sum->largest_group = RLAB_MAX(sum->largest_group, plan->largest_group);
    sum->largest_sphered = RLAB_MAX(sum->largest_sphered, plan->largest_sphered);
    sum->largest_passed_on = RLAB_MAX(sum->largest_passed_on, plan->largest_passed_on);
    sum->width = RLAB_MAX(sum->width, plan->width);
    sum->bytes += plan->bytes;
    sum->workspace_bytes = RLAB_MAX(sum->workspace_bytes, plan->workspace_bytes);
}

static rlab_single lay_single(const rlab_layouts *l, size_t group)
{
    const uint32_t member = rlab_group_members(l->normal, group)[0];
    const uint32_t matched = rlab_export(l->trace, l->normal->matched[member]);
    const bool sign_only = l->constellation->digit_bits == 1;
    return (rlab_single){member, matched,
                         sign_only ? matched
                                   : rlab_export(l->trace, rlab_group_gram(l->normal, group, 0, 0))};
}

static void add_group(rlab_detector *detector, rlab_layouts *layouts, size_t group, rlab_detection method)
{
    const bool soft = detector->link->framed;
    const size_t n = rlab_group_size(layouts->normal, group);
    const rlab_solver_choice choice = rlab_choose_solver(layouts, group, method, soft);
    rlab_detector_plan plan = {
        .inexact = choice.inexact, .largest_group = n, .largest_passed_on = choice.passed_on ? n : 0};
    task made = {choice.solver};
    size_t rows = 0;
    switch (choice.solver) {
    case RLAB_BY_SLICER:
        detector->singles[detector->plan.sliced] = lay_single(layouts, group);
        plan.sliced = 1;
        break;
    case RLAB_BY_SEARCH:
        made.dense = rlab_lay_dense(layouts, group, &choice.search);
        plan.searched = 1;
        break;
    case RLAB_BY_ELIMINATION:
        made.tree = rlab_lay_buckets(layouts, group, &choice.ordering, soft);
        rows = rlab_elimination_rows(&made.tree, soft);
        plan.eliminated = 1;
        plan.width = choice.ordering.width;
        plan.table_entries = choice.table_entries;
        break;
    case RLAB_BY_EXHAUSTION:
        made.dense = rlab_lay_dense(layouts, group, NULL);
        detector->largest_exhausted = RLAB_MAX(detector->largest_exhausted, n);
        plan.exhausted = 1;
        break;
    case RLAB_BY_SPHERE:
        made.dense = rlab_lay_dense(layouts, group, NULL);
        rows = rlab_sphere_rows(n);
        plan.sphered = 1;
        plan.largest_sphered = n;
        break;
    case RLAB_BY_EQUALISER:
    case RLAB_BY_PROPAGATION:
        made.sparse = rlab_lay_sparse(layouts, group, choice.ordered ? &choice.ordering : NULL);
        rows = rlab_propagation_rows(&made.sparse);
        plan.equalised = choice.solver == RLAB_BY_EQUALISER;
        plan.propagated = choice.solver == RLAB_BY_PROPAGATION;
        break;
    }
    if (!plan.sliced)
        detector->tasks[detector->task_count++] = made;
    plan.workspace_bytes = rows * sizeof(rlab_row);
    rlab_detector_plan_add(&detector->plan, &plan);
}

static void plan_groups(rlab_detector *detector, rlab_trace *trace, const rlab_normal *normal,
                        rlab_detection method, const bool *wanted)
{
    rlab_layouts layouts = {trace, normal, &detector->link->constellation, &detector->arena};
    detector->singles = RLAB_TAKE(&detector->arena, rlab_single, normal->groups.count);
    detector->tasks = RLAB_TAKE(&detector->arena, task, normal->groups.count);
    for (size_t g = 0; g < normal->groups.count && !detector->arena.failed && !rlab_trace_failed(trace); g++)
        if (!wanted || wanted[rlab_group_members(normal, g)[0]])
            add_group(detector, &layouts, g, method);
    detector->plan.bytes = layouts.bytes + detector->plan.workspace_bytes;
}

void rlab_workspace_free(rlab_workspace *workspace)
{
    rlab_arena_free(&workspace->arena);
    *workspace = (rlab_workspace){0};
}

void rlab_detector_share(rlab_detector *detector, rlab_workspace *workspace)
{
    rlab_workspace own = detector->own;
    detector->own = (rlab_workspace){0};
    if (own.count > workspace->count) {
        rlab_workspace_free(workspace);
        *workspace = own;
    } else {
        rlab_workspace_free(&own);
    }
    detector->workspace = workspace;
}

static bool take_memory(rlab_detector *detector, rlab_error *error)
{
    detector->plan.bytes += detector->program->bytes;
    detector->output_rows = detector->link->abreast * detector->program->outputs;
    detector->scratch_rows = rlab_program_widen(detector->program, detector->link->abreast);
    if (detector->plan.exhausted)
        detector->exhaustive = rlab_exhaustive_create(&detector->arena, &detector->link->constellation,
                                                      detector->largest_exhausted);
    rlab_workspace *own = detector->workspace = &detector->own;
    own->count =
        detector->output_rows + detector->scratch_rows + detector->plan.workspace_bytes / sizeof(rlab_row);
    own->rows = RLAB_TAKE(&own->arena, rlab_row, own->count);
    return (!detector->arena.failed && !own->arena.failed) || RLAB_NO_MEMORY(error);
}

rlab_detector *rlab_detector_create(rlab_trace *trace, rlab_observations *seen, const rlab_link *link,
                                    rlab_detection method, const bool *wanted, rlab_error *error)
{
    rlab_detector *detector = trace ? calloc(1, sizeof *detector) : NULL;
    if (!detector) {
        rlab_observations_free(seen);
        rlab_trace_destroy(trace);
        (void)RLAB_NO_MEMORY(error);
        return NULL;
    }
    const rlab_normal normal =
        rlab_whiten(trace, seen, link->coordinates, link->constellation.digit_dimensions);
    rlab_observations_free(seen);
    detector->link = link;
    plan_groups(detector, trace, &normal, method, wanted);
    detector->program = rlab_trace_compile(trace, error);
    if (detector->program && take_memory(detector, error))
        return detector;
    rlab_detector_destroy(detector);
    return NULL;
}

void rlab_detector_destroy(rlab_detector *detector)
{
    if (!detector)
        return;
    rlab_program_destroy(detector->program);
    rlab_workspace_free(&detector->own);
    rlab_arena_free(&detector->arena);
    free(detector);
}

const rlab_detector_plan *rlab_detector_describe(const rlab_detector *detector)
{
    return &detector->plan;
}

/* Solves one tile's groups but the sliced ones, and returns the searches that were cut short. */
static size_t solve(rlab_detector *detector, const rlab_detecting *job)
{
    size_t cut = detector->plan.inexact ? detector->plan.inexact * (size_t)__builtin_popcount(job->mask) : 0;
    for (const task *t = detector->tasks; t < detector->tasks + detector->task_count; t++) {
        switch (t->solver) {
        case RLAB_BY_SLICER: /* all at once, above */
            break;
        case RLAB_BY_SEARCH:
            rlab_cpu->search(job, &t->dense);
            break;
        case RLAB_BY_ELIMINATION:
            rlab_cpu->eliminate(job, &t->tree);
            break;
        case RLAB_BY_EXHAUSTION:
            rlab_exhaustive_run(detector->exhaustive, job, &t->dense);
            break;
        case RLAB_BY_SPHERE:
            cut += rlab_cpu->sphere(job, &t->dense);
            break;
        case RLAB_BY_EQUALISER:
            rlab_cpu->propagate(job, &t->sparse, 1);
            break;
        case RLAB_BY_PROPAGATION:
            rlab_cpu->propagate(job, &t->sparse, PROPAGATION_PASSES);
            break;
        }
    }
    return cut;
}

size_t rlab_detector_run(rlab_detector *detector, rlab_banks *banks, rlab_mask mask, rlab_row *out,
                         rlab_row *soft)
{
    const rlab_link *link = detector->link;
    rlab_row *rows = detector->workspace->rows;
    detector->program->scratch = &rows[detector->output_rows];
    rlab_detecting job = {
        .constellation = &link->constellation,
        .rows = rows,
        .noise = banks->at[RLAB_BANK_LEVELS]->lane[0],
        .mask = mask,
        .max_nodes = link->max_nodes,
        .workspace = &rows[detector->output_rows + detector->scratch_rows],
        .out = out,
        .soft = soft,
        .later_tiles = banks->later_tiles,
        .rows_stride = detector->program->outputs,
        .out_stride = link->coordinates,
        .soft_stride = link->frame_rounds * link->bits,
    };
    size_t cut = 0;
    rlab_program_run(detector->program, banks, rows);
    if (detector->plan.sliced)
        rlab_cpu->slice(&job, detector->singles, detector->plan.sliced);
    for (size_t tile = 0; detector->task_count && tile <= banks->later_tiles; tile++) {
        job.mask = tile < banks->later_tiles ? RLAB_ALL_LANES : mask;
        job.rows = &rows[tile * job.rows_stride];
        job.out = &out[tile * job.out_stride];
        job.soft = soft ? &soft[tile * job.soft_stride] : NULL;
        cut += solve(detector, &job);
    }
    return cut;
}
