#include "cli/explore/testbed.h"

#include "base/file.h"
#include "base/process.h"
#include "cli/explore/space.h"
#include "results/formats.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>
#include <uv.h>

/* The run has a session of its own, so that it gets Ctrl-C only from here; and it dies with this thread.
 * Returns an errno. */
static int start(const int streams[3], pid_t *child)
{
    char program[RLAB_PATH], parent[48];
    size_t count = 0;
    while (environ[count])
        count++;
    if (uv_exepath(program, &(size_t){sizeof program}) != 0)
        return ENOENT;
    char **variables = calloc(count + 2, sizeof *variables);
    if (!variables)
        return ENOMEM;
    snprintf(parent, sizeof parent, "RELAYLAB_PARENT=%d", getpid());
    variables[0] = parent;
    memcpy(variables + 1, environ, count * sizeof *variables);
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        posix_spawn_file_actions_adddup2(&actions, streams[stream], stream);
    const int problem = posix_spawn(child, program, &actions, &attributes,
                                    (char *[]){program, "run", "-", "--json", "--quiet", NULL}, variables);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    free(variables);
    return problem;
}

/* Reads all that the run prints, and returns its wait status. */
static int follow(pid_t child, int output, rlab_text *printed)
{
    struct pollfd watched[] = {{output, POLLIN}, {rlab_interrupt_descriptor(), POLLIN}};
    char bytes[4096];
    for (ssize_t count = 1; count > 0;) {
        if (poll(watched, RLAB_COUNT(watched), -1) <= 0)
            continue;
        if (watched[1].revents) {
            kill(child, SIGINT);
            watched[1].fd = -1;
        }
        if (watched[0].revents && (count = read(output, bytes, sizeof bytes)) > 0)
            rlab_text_add(printed, bytes, (size_t)count);
    }
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return status;
}

/* A program's last words are its error. */
static void blame(int log, int status, rlab_error *error)
{
    char tail[sizeof error->text] = "";
    const off_t size = log < 0 ? 0 : lseek(log, 0, SEEK_END), room = sizeof tail - 1;
    const ssize_t count = size > 0 ? pread(log, tail, (size_t)room, RLAB_MAX(size - room, 0)) : 0;
    tail[RLAB_MAX(count - 1, 0)] = 0;
    const char *line = strrchr(tail, '\n') ? strrchr(tail, '\n') + 1 : tail;
    if (WIFSIGNALED(status))
        (void)RLAB_FAIL(error, "the launcher was killed (%s)", strsignal(WTERMSIG(status)));
    else
        rlab_error_set(error,
                       WEXITSTATUS(status) == RLAB_EXIT_BAD_INPUT ? RLAB_EXIT_BAD_INPUT : RLAB_EXIT_FAILURE,
                       "%s", *line ? line : "the log above says why");
}

json_t *rlab_testbed_measure(const rlab_scenario *scenario, bool loud, rlab_error *error)
{
    rlab_text text = {0}, printed = {0};
    rlab_scenario_write(&text, scenario);
    const int input = memfd_create("scenario", MFD_CLOEXEC),
              log = loud ? -1 : memfd_create("log", MFD_CLOEXEC);
    int output[2] = {-1, -1}, problem = text.failed ? ENOMEM : 0;
    pid_t child = 0;
    if (!problem && (input < 0 || (!loud && log < 0) || pipe2(output, O_CLOEXEC) != 0 ||
                     !rlab_write_all(input, text.at, text.count) || lseek(input, 0, SEEK_SET) != 0))
        problem = errno;
    problem = problem ? problem : start((int[]){input, output[1], loud ? STDERR_FILENO : log}, &child);
    if (output[1] >= 0)
        close(output[1]);
    const int status = problem ? 0 : follow(child, output[0], &printed);
    json_t *results = printed.count ? json_loadb(printed.at, printed.count, 0, NULL) : NULL;
    const bool good = results && WIFEXITED(status) && WEXITSTATUS(status) <= RLAB_EXIT_EXPECTATION;
    if (problem)
        (void)RLAB_FAIL(error, "cannot start a testbed: %s", strerror(problem));
    else if (json_object_get(results, "error"))
        (void)RLAB_FAIL(error, "%s", rlab_json_text(results, "error"));
    else if (!good)
        blame(log, status, error);
    const int opened[] = {input, log, output[0]};
    for (size_t i = 0; i < RLAB_COUNT(opened); i++)
        if (opened[i] >= 0)
            close(opened[i]);
    rlab_text_free(&text);
    rlab_text_free(&printed);
    if (!good)
        json_decref(results);
    return good ? results : NULL;
}
