#include "cli/study/run.h"

#include "base/log.h"
#include "base/process.h"
#include "cli/study/remarks.h"
#include "cli/study/survey.h"
#include "cli/study/worker.h"
#include "emulator/drivers/ranks.h"
#include "phy/simd/kernels.h"
#include "results/formats.h"
#include "results/store/store_study.h"
#include "results/study.h"

#include <poll.h>
#include <signal.h>
#include <string.h>
#include <uv.h>

enum { MOST_WORKERS = 128, LOOK_MS = 200, MOST_FAILURES_IN_A_ROW = 3, DAY_SECONDS = 86400 };

typedef struct {
    size_t threads; /* that it can keep busy */
    double memory;  /* as a share of its max_memory_mb */
    bool ended;
    json_t *results; /* NULL if it measured nothing */
} entry;

typedef struct {
    const rlab_study_plan *plan;
    const rlab_run_choices *choices;
    entry *runs;
    rlab_worker workers[MOST_WORKERS];
    rlab_remarks remarks;
    size_t cores, begun, ended, shown, missed, failed, first_failed, failed_in_a_row;
    size_t restored; /* runs that came from their journals, and so say nothing of the time left */
    double began;
    bool halted, interrupted;
    int refusal; /* the exit code if the first failure was one of bad input */
} study;

static bool check_options(const rlab_run_options *options, rlab_error *error)
{
    const struct {
        const char *given, *reason;
    } refused[] = {{options->send, "--send carries one file over one link"},
                   {options->udp_in, "--udp-in carries datagrams over one link"},
                   {options->capture, "--capture records one run"},
                   {options->tap, "--tap follows one run"},
                   {options->metrics, "--metrics serves one run"},
                   {options->watch ? "" : NULL, "--watch shows one run"}};
    for (size_t i = 0; i < RLAB_COUNT(refused); i++)
        if (refused[i].given)
            return RLAB_REFUSE(
                error, "%s, and this is a study; add --set vary=null, and give the varied keys with --set",
                refused[i].reason);
    return true;
}

static bool see_run(void *context, size_t run, rlab_scenario *scenario, rlab_error *error)
{
    const study *s = context;
    s->runs[run].threads =
        RLAB_MIN(RLAB_MIN(rlab_tiles(scenario->link.lanes), scenario->most_threads), s->cores);
    s->runs[run].memory = scenario->memory_mb / (double)scenario->max_memory_mb;
    return rlab_single_check(s->choices, scenario, error);
}

/* The study says these once for all of its runs, and has a progress line of its own. */
static bool is_said_later(const char *line)
{
    return strcmp(line, "interrupted") == 0 || strstr(line, "--resume goes on") == line ||
           strstr(line, " expectation was missed") || strstr(line, " expectations were missed") ||
           strstr(line, " left in this point") || strstr(line, "in a long block") == line;
}

static void hear(void *context, size_t run, const char *line)
{
    static const char *const speakers[] = {"relaylab: ", "emulator: "};
    for (size_t i = 0; i < RLAB_COUNT(speakers); i++)
        line += strstr(line, speakers[i]) == line ? strlen(speakers[i]) : 0;
    if (!is_said_later(line))
        rlab_remark(&((study *)context)->remarks, run, line);
}

/* Runs go side by side while they leave cores idle, and fit in max_memory_mb together. A testbed of real
 * processes, or of MPI ranks, has the machine to itself. */
static rlab_worker *room_for(study *s, const entry *run)
{
    rlab_worker *idle = NULL;
    size_t busy = 0;
    double memory = run->memory;
    for (rlab_worker *w = s->workers; w < s->workers + MOST_WORKERS; w++) {
        idle = idle || w->busy ? idle : w;
        busy += w->busy ? s->runs[w->run].threads : 0;
        memory += w->busy ? s->runs[w->run].memory : 0;
    }
    const bool shares = s->choices->in_process && !rlab_ranks_launched();
    return !busy || (shares && busy < s->cores && memory <= 1) ? idle : NULL;
}

static bool begin_runs(study *s, rlab_error *error)
{
    for (; !s->halted && s->begun < s->plan->count; s->begun++) {
        const entry *run = &s->runs[s->begun];
        rlab_worker *w = room_for(s, run);
        if (!w)
            break;
        if (!w->process && !rlab_worker_start(w, s->plan, s->choices, error))
            return false;
        rlab_worker_order(w, s->begun, s->choices->threads);
    }
    return true;
}

static void end_run(study *s, const rlab_worker *w, json_t *results, int status)
{
    json_t *point = NULL, *points = json_object_get(results, "points");
    const bool failed =
        status != RLAB_EXIT_DONE && status != RLAB_EXIT_EXPECTATION && status != RLAB_EXIT_INTERRUPTED;
    double measured = 0;
    size_t i = 0;
    json_array_foreach (points, i, point)
        measured += rlab_json_get(point, "seconds");
    s->restored += s->choices->shared.resume && measured > rlab_now() - w->began;
    s->ended++;
    s->runs[w->run].ended = true;
    if (json_array_size(points)) {
        s->runs[w->run].results = rlab_study_heading(s->plan, w->run);
        json_object_update(s->runs[w->run].results, results);
    }
    json_decref(results);
    s->missed += status == RLAB_EXIT_EXPECTATION;
    if (failed && !s->failed++) {
        s->first_failed = w->run;
        s->refusal = status == RLAB_EXIT_BAD_INPUT ? status : 0;
    }
    s->failed_in_a_row = failed ? s->failed_in_a_row + 1 : 0;
    s->interrupted = s->interrupted || status == RLAB_EXIT_INTERRUPTED;
    s->halted = s->halted || s->interrupted || s->failed_in_a_row == MOST_FAILURES_IN_A_ROW ||
                status == RLAB_EXIT_BAD_INPUT || (failed && rlab_ranks_launched());
}

static bool print(rlab_text *text, rlab_error *error)
{
    if (text->count) {
        rlab_progress_clear();
        fwrite(text->at, 1, text->count, stdout);
    }
    const bool good = (!text->failed || RLAB_NO_MEMORY(error)) && rlab_output_flush(error);
    rlab_text_free(text);
    return good;
}

/* The tables come in the order of the runs, whichever ends first. */
static bool show_runs(study *s, rlab_error *error)
{
    rlab_text text = {0};
    for (; s->shown < s->plan->count && s->runs[s->shown].ended; s->shown++) {
        json_t *results = s->runs[s->shown].results, *point = NULL;
        size_t i = 0;
        if (!results || s->choices->shared.json)
            continue;
        rlab_text_print(&text, "%srun %zu of %zu: %s\n", s->shown ? "\n" : "", s->shown + 1, s->plan->count,
                        rlab_json_text(results, "name"));
        json_array_foreach (json_object_get(results, "points"), i, point)
            rlab_table_point(&text, point, i == 0);
        rlab_table_ending(&text, results);
    }
    return print(&text, error);
}

/* The runs to come are taken to last as long as those so far. */
static void show_progress(const study *s)
{
    const double spent = rlab_now() - s->began, timed = (double)(s->ended - s->restored);
    const double left = ceil(spent * (double)(s->plan->count - s->ended) / fmax(timed, 1));
    char span[64] = "over a day left";
    if (timed == 0)
        snprintf(span, sizeof span, "%.0f:%02.0f so far", floor(spent / 60), floor(fmod(spent, 60)));
    else if (left < DAY_SECONDS)
        snprintf(span, sizeof span, "about %.0f:%02.0f left", floor(left / 60), fmod(left, 60));
    json_t *heading = rlab_study_heading(s->plan, RLAB_MIN(s->shown, s->plan->count - 1));
    rlab_progress("%zu of %zu runs done, %s; at %s", s->ended, s->plan->count, span,
                  rlab_json_text(heading, "name"));
    json_decref(heading);
}

static void halt(study *s)
{
    s->halted = true;
    for (const rlab_worker *w = s->workers; w < s->workers + MOST_WORKERS; w++)
        if (w->busy)
            kill(w->process, SIGINT);
}

static void listen_to_workers(study *s)
{
    struct pollfd logs[MOST_WORKERS];
    size_t count = 0;
    for (size_t i = 0; i < MOST_WORKERS; i++) {
        logs[i] = (struct pollfd){s->workers[i].busy ? s->workers[i].log : -1, POLLIN};
        count = s->workers[i].busy ? i + 1 : count;
    }
    if (poll(logs, count, LOOK_MS) <= 0)
        return;
    for (size_t i = 0; i < count; i++) {
        int status = 0;
        json_t *results = logs[i].revents ? rlab_worker_read(&s->workers[i], hear, s, &status) : NULL;
        if (logs[i].revents && !s->workers[i].busy)
            end_run(s, &s->workers[i], results, status);
    }
}

/* After an error or an interrupt, it still waits for what the runs under way have measured. */
static bool run_all(study *s, rlab_error *error)
{
    bool good = true, told = false;
    s->began = rlab_now();
    rlab_interrupt_catch();
    while (s->ended < s->begun || (!s->halted && s->begun < s->plan->count)) {
        if (!told && (!good || rlab_interrupted())) {
            s->interrupted = s->interrupted || good;
            told = true;
            halt(s);
        }
        good = good && begin_runs(s, error);
        listen_to_workers(s);
        good = good && show_runs(s, error);
        show_progress(s);
    }
    rlab_progress_clear();
    for (size_t i = 0; i < MOST_WORKERS; i++)
        rlab_worker_stop(&s->workers[i]);
    if (good && s->failed) {
        rlab_error_set(error, s->refusal ? RLAB_EXIT_BAD_INPUT : RLAB_EXIT_FAILURE,
                       "it failed, as the log says; in all %zu of %zu runs failed, and %zu never began",
                       s->failed, s->plan->count, s->plan->count - s->begun);
        return rlab_study_blame(s->plan, s->first_failed, error);
    }
    return good;
}

/* `failure` is NULL if there was none. */
static json_t *gather(study *s, json_t *resolved, const rlab_error *failure)
{
    const char *mode = rlab_ranks_launched()    ? "mpi"
                       : s->choices->in_process ? "in-process"
                                                : "processes",
               *key = NULL;
    json_t *results = json_pack(
        "{si ss ss ss* ss ss sO* sI}", "format", RLAB_RESULTS_FORMAT, "version", rlab_version, "status",
        failure          ? "failed"
        : s->interrupted ? "interrupted"
                         : "done",
        "error", failure ? failure->text : NULL, "mode", mode, "vector_path", rlab_cpu->name, "title",
        json_object_get(resolved, "title"), "planned", (json_int_t)s->plan->count);
    json_t *varied = rlab_json_list(results, "varied"), *value = NULL;
    json_t *first = json_object_get(json_array_get(rlab_study_runs(resolved), 0), "values");
    json_object_foreach (first, key, value)
        json_array_append_new(varied, json_string(key));
    rlab_remarks_close(&s->remarks, rlab_json_list(results, "warnings"));
    json_t *runs = rlab_json_list(results, "runs");
    for (size_t run = 0; run < s->plan->count; run++)
        json_array_append_new(runs, s->runs[run].results);
    return results;
}

/* Each place gets the results even if another fails, and the first error is the one that is kept. */
static bool conclude(study *s, json_t *resolved, rlab_store *store, bool good, rlab_error *error)
{
    const rlab_run_options *options = &s->choices->shared;
    json_t *results = gather(s, resolved, good ? NULL : error);
    const bool measured = json_array_size(rlab_study_runs(results)) > 0;
    rlab_error later;
    rlab_text text = {0};
    if (options->out && measured)
        good = rlab_study_store_write(store, results, good ? error : &later) && good;
    if (options->json && (good || measured))
        rlab_store_json(&text, results);
    good = print(&text, good ? error : &later) && good;
    if (s->missed)
        rlab_log("expectations were missed in %zu of %zu runs", s->missed, s->plan->count);
    if (s->interrupted)
        rlab_log("interrupted");
    if ((s->interrupted || !good) && options->out && measured)
        rlab_log("--resume goes on with the study in %s", options->out);
    if (options->out)
        rlab_study_store_close(store, !measured);
    json_decref(results);
    return good;
}

bool rlab_study_run(const rlab_study_plan *plan, const rlab_run_choices *c, int *status, rlab_error *error)
{
    if (rlab_rank_follows())
        return rlab_worker_follow(plan, c, error);
    const rlab_run_options *options = &c->shared;
    const rlab_store_mode mode = options->resume  ? RLAB_STORE_RESUME
                                 : options->force ? RLAB_STORE_REPLACE
                                                  : RLAB_STORE_NEW;
    study s = {plan, c, calloc(plan->count, sizeof *s.runs), .remarks = {plan},
               .cores = c->threads ? c->threads : uv_available_parallelism()};
    rlab_store store = {0};
    json_t *resolved = (s.runs || RLAB_NO_MEMORY(error)) && check_options(options, error)
                           ? rlab_survey(plan, see_run, &s, error)
                           : NULL;
    bool good =
        resolved && (!options->out || rlab_study_store_open(&store, options->out, mode, resolved, error));
    if (good)
        good = conclude(&s, resolved, &store, run_all(&s, error), error);
    else
        rlab_store_close(&store, false);
    *status = s.interrupted ? RLAB_EXIT_INTERRUPTED : s.missed ? RLAB_EXIT_EXPECTATION : RLAB_EXIT_DONE;
    if (rlab_ranks_launched() && !s.begun)
        rlab_ranks_next_run(RLAB_UNSET);
    json_decref(resolved);
    free(s.runs);
    return good;
}
