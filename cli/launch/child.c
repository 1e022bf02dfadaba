#include "cli/launch/child.h"

#include "base/file.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Each child has a session of its own, so Ctrl-C reaches only the launcher, which stops them in order. */
static bool spawn(rlab_child *child, uv_loop_t *loop, const char **arguments, bool foreground, int lifeline,
                  uv_exit_cb on_exit, rlab_error *error)
{
    uv_stdio_container_t streams[] = {
        {foreground ? UV_INHERIT_FD : UV_IGNORE, .data.fd = STDIN_FILENO},
        {UV_INHERIT_FD, .data.fd = foreground ? STDOUT_FILENO : STDERR_FILENO},
        {UV_INHERIT_FD, .data.fd = STDERR_FILENO},
        {UV_INHERIT_FD, .data.fd = lifeline},
    };
    const uv_process_options_t options = {on_exit,
                                          arguments[0],
                                          (char **)arguments,
                                          .flags = UV_PROCESS_DETACHED,
                                          .stdio_count = lifeline < 0 ? 3 : 4,
                                          .stdio = streams};
    const int problem = uv_spawn(loop, &child->process, &options);
    child->alive = !problem;
    if (problem)
        rlab_child_ended(child, NULL);
    return !problem || RLAB_FAIL(error, "cannot start %s: %s", arguments[0], uv_strerror(problem));
}

/* A pipe that only the launcher can write to, and whose other end is the result. -1 on an error. */
static int make_lifeline(rlab_child *child, rlab_error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        (void)RLAB_FAIL(error, "cannot make a pipe: %s", strerror(errno));
        return -1;
    }
    child->lifeline = ends[1];
    return ends[0];
}

/* A program ties itself to the launcher in main, but one that is stopped while it loads never gets there, and
 * libuv may start it without running any code of ours. So the kernel kills it when its lifeline closes. */
static void kill_on_close(int end, pid_t owner)
{
    fcntl(end, F_SETOWN, owner);
    fcntl(end, F_SETSIG, SIGKILL);
    fcntl(end, F_SETFL, O_ASYNC);
}

bool rlab_child_program(rlab_child *child, uv_loop_t *loop, const char *name, const char **arguments,
                        bool foreground, uv_exit_cb on_exit, rlab_error *error)
{
    char own[RLAB_PATH], path[RLAB_PATH + 32], parent[32];
    if (uv_exepath(own, &(size_t){sizeof own}) != 0)
        return RLAB_FAIL(error, "cannot tell where relaylab is installed");
    snprintf(path, sizeof path, "%.*s/relaylab-%s", (int)(strrchr(own, '/') - own), own, name);
    snprintf(parent, sizeof parent, "%d", getpid());
    const int end = make_lifeline(child, error);
    if (end < 0)
        return false;
    fcntl(end, F_SETFD, 0);
    arguments[0] = path;
    setenv("RELAYLAB_PARENT", parent, 1);
    const bool good = spawn(child, loop, arguments, foreground, -1, on_exit, error);
    unsetenv("RELAYLAB_PARENT");
    if (good)
        kill_on_close(end, child->process.pid);
    close(end);
    arguments[0] = NULL;
    return good;
}

/* A watcher in the command's process group reads the lifeline. */
bool rlab_child_command(rlab_child *child, uv_loop_t *loop, const char *command, uv_exit_cb on_exit,
                        rlab_error *error)
{
    const char *arguments[] = {"/bin/sh", "-c", "(read -r _ <&3; kill -KILL 0) & exec /bin/sh -c \"$0\" 3<&-",
                               command, NULL};
    const int end = make_lifeline(child, error);
    if (end < 0)
        return false;
    const bool good = spawn(child, loop, arguments, false, end, on_exit, error);
    close(end);
    return good;
}

void rlab_child_ended(rlab_child *child, uv_close_cb on_closed)
{
    if (child->lifeline > 0) {
        if (child->alive)
            kill(-child->process.pid, SIGKILL);
        close(child->lifeline);
    }
    child->lifeline = 0;
    child->alive = false;
    uv_close((uv_handle_t *)&child->process, on_closed);
}

bool rlab_child_is_stopped(const rlab_child *child)
{
    siginfo_t state = {0};
    return child->alive &&
           waitid(P_PID, (id_t)child->process.pid, &state, WSTOPPED | WNOHANG | WNOWAIT) == 0 &&
           state.si_pid != 0;
}

void rlab_child_kill(rlab_child *child)
{
    if (child->alive)
        kill(-child->process.pid, SIGKILL);
}
