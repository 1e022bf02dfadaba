#include "cli/study/worker.h"

#include "base/log.h"
#include "base/process.h"
#include "emulator/drivers/ranks.h"
#include "results/files.h"
#include "results/store/store_study.h"
#include "scenario/load.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PIECE = 4096 };

/* In the log, with an exit code after it. rlab_log never writes a control character. */
static const char ENDED[] = "\001ended ";

/* A run of RLAB_UNSET ends the worker. */
typedef struct {
    size_t run, threads;
} order;

static int do_run(const rlab_study_plan *plan, rlab_run_choices c, size_t run)
{
    char folder[RLAB_PATH];
    rlab_scenario scenario;
    rlab_error error;
    int status = RLAB_EXIT_INTERRUPTED;
    bool good = rlab_study_scenario(plan, run, &scenario, &error);
    if (good && c.shared.out) {
        good = rlab_study_run_folder(folder, c.shared.out, run, &error);
        c.shared.out = folder;
        c.shared.resume = c.shared.resume && rlab_folder_has(folder, RLAB_JOURNAL_FILE);
    }
    c.shared.json = true;
    if (good && !rlab_interrupted()) {
        if (rlab_ranks_launched())
            rlab_ranks_next_run(run);
        good = rlab_single_run(&c, &scenario, &status, &error);
    }
    rlab_scenario_free(&scenario);
    return good ? status : rlab_log_error(&error);
}

static _Noreturn void work(const rlab_study_plan *plan, rlab_run_choices c, int orders)
{
    order next;
    rlab_interrupt_catch();
    for (;;) {
        const ssize_t got = read(orders, &next, sizeof next);
        if (got < 0 && errno == EINTR)
            continue;
        if (got != sizeof next || next.run == RLAB_UNSET)
            break;
        c.threads = next.threads;
        const int status = do_run(plan, c, next.run);
        fflush(stdout);
        fprintf(stderr, "\n%s%d\n", ENDED, status);
    }
    if (rlab_ranks_launched())
        rlab_ranks_next_run(RLAB_UNSET);
    _exit(RLAB_EXIT_DONE);
}

bool rlab_worker_follow(const rlab_study_plan *plan, const rlab_run_choices *c, rlab_error *error)
{
    bool good = true;
    int status = 0;
    rlab_interrupt_catch();
    for (size_t run = 0; good && (run = rlab_ranks_next_run(RLAB_UNSET)) != RLAB_UNSET;) {
        rlab_scenario scenario = {0};
        good = (run < plan->count || RLAB_REFUSE(error, "the ranks read different studies")) &&
               rlab_study_scenario(plan, run, &scenario, error) &&
               rlab_single_run(c, &scenario, &status, error);
        rlab_scenario_free(&scenario);
    }
    return good;
}

bool rlab_worker_start(rlab_worker *worker, const rlab_study_plan *plan, const rlab_run_choices *c,
                       rlab_error *error)
{
    int orders[2] = {-1, -1}, log[2] = {-1, -1};
    const int results = memfd_create("results", MFD_CLOEXEC);
    const pid_t parent = getpid();
    fflush(stdout);
    const bool ready = results >= 0 && pipe2(orders, O_CLOEXEC) == 0 && pipe2(log, O_CLOEXEC) == 0;
    const pid_t process = ready ? fork() : -1;
    if (process == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (getppid() != parent || dup2(results, STDOUT_FILENO) < 0 || dup2(log[1], STDERR_FILENO) < 0)
            _exit(RLAB_EXIT_FAILURE);
        work(plan, *c, orders[0]);
    }
    const int cause = errno;
    close(orders[0]);
    close(log[1]);
    *worker = (rlab_worker){RLAB_MAX(process, 0), orders[1], log[0], results};
    if (process > 0)
        return true;
    close(orders[1]);
    close(log[0]);
    close(results);
    return RLAB_FAIL(error, "cannot start a process for the study's runs: %s", strerror(cause));
}

void rlab_worker_order(rlab_worker *worker, size_t run, size_t threads)
{
    worker->busy = true;
    worker->run = run;
    worker->threads = threads;
    worker->began = rlab_now();
    /* If the worker has died, its log tells. */
    (void)rlab_write_all(worker->orders, &(order){run, threads}, sizeof(order));
}

/* The worker shares the file's offset, so its next run writes from the start again. */
static json_t *take_results(const rlab_worker *worker)
{
    const off_t size = lseek(worker->results, 0, SEEK_END);
    void *bytes =
        size > 0 ? mmap(NULL, (size_t)size, PROT_READ, MAP_PRIVATE, worker->results, 0) : MAP_FAILED;
    json_t *results = bytes == MAP_FAILED ? NULL : json_loadb(bytes, (size_t)size, 0, NULL);
    if (bytes != MAP_FAILED)
        munmap(bytes, (size_t)size);
    lseek(worker->results, 0, SEEK_SET);
    (void)!ftruncate(worker->results, 0);
    return results;
}

/* Returns how it ended, as waitpid does. */
static int bury(rlab_worker *worker)
{
    int ending = 0;
    while (waitpid(worker->process, &ending, 0) < 0 && errno == EINTR)
        ;
    close(worker->orders);
    close(worker->log);
    close(worker->results);
    rlab_text_free(&worker->unread);
    worker->process = 0;
    worker->busy = false;
    return ending;
}

static int tell_of_death(rlab_worker *worker, rlab_hearer *hear, void *context)
{
    char line[128];
    const int ending = bury(worker);
    if (rlab_interrupted())
        return RLAB_EXIT_INTERRUPTED;
    if (WIFSIGNALED(ending))
        snprintf(line, sizeof line, "its process was killed (%s)", strsignal(WTERMSIG(ending)));
    else
        snprintf(line, sizeof line, "its process exited with %d", WEXITSTATUS(ending));
    hear(context, worker->run, line);
    return RLAB_EXIT_FAILURE;
}

json_t *rlab_worker_read(rlab_worker *worker, rlab_hearer *hear, void *context, int *status)
{
    char piece[PIECE];
    const ssize_t got = read(worker->log, piece, sizeof piece);
    if (got == 0)
        *status = tell_of_death(worker, hear, context);
    for (ssize_t i = 0; i < got; i++) {
        rlab_text *line = &worker->unread;
        if (piece[i] != '\n' && piece[i] && line->count < PIECE)
            rlab_text_add(line, &piece[i], 1);
        if (piece[i] != '\n' || !line->count)
            continue;
        if (strncmp(line->at, ENDED, strlen(ENDED)) == 0) {
            *status = (int)strtol(line->at + strlen(ENDED), NULL, 10);
            worker->busy = false;
        } else {
            hear(context, worker->run, line->at);
        }
        line->count = 0;
    }
    return worker->busy || !worker->process ? NULL : take_results(worker);
}

void rlab_worker_stop(rlab_worker *worker)
{
    if (!worker->process)
        return;
    rlab_worker_order(worker, RLAB_UNSET, 0);
    bury(worker);
}
