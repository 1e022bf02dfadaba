#include "cli/launch/launcher.h"

#include "base/file.h"
#include "base/log.h"
#include "cli/launch/child.h"
#include "cli/launch/rendezvous.h"
#include "emulator/engine/nodes.h"
#include "scenario/keys/write.h"
#include "scenario/yaml/encoding.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { FIRST_BACKOFF_MS = 20, LAST_BACKOFF_MS = 5000, STEADY_MS = 1000, PARTING_MS = 500, SIGNALS = 4 };
enum { LOOK_MS = 250, LOOKS_TO_REMIND = 12 };
enum { CANNOT_EXECUTE = 126, NOT_FOUND = 127 }; /* the shell's exit codes */

typedef struct {
    struct launcher *launcher;
    size_t node;
    rlab_child child;
    uv_timer_t timer;
    uint64_t started, backoff;
} member;

typedef struct launcher {
    const rlab_scenario *scenario;
    rlab_run_options options;
    bool restart, ending, failed;
    uv_loop_t loop;
    uv_signal_t signals[SIGNALS];
    uv_timer_t parting, lookout;
    size_t looks; /* in a row that found the emulator stopped */
    rlab_child emulator;
    member members[RLAB_MAX_NODES];
    int status;
    rlab_error *error;
} launcher;

static void kill_all(launcher *l)
{
    rlab_child_kill(&l->emulator);
    for (size_t node = 0; node < RLAB_MAX_NODES; node++)
        rlab_child_kill(&l->members[node].child);
}

static void on_parting(uv_timer_t *timer)
{
    kill_all(timer->data);
}

/* The loop ends once no child is left. Nodes that were told goodbye get a moment to go by themselves. */
static void wind_up(launcher *l, uint64_t grace)
{
    l->ending = true;
    for (size_t node = 0; node < RLAB_MAX_NODES; node++)
        uv_timer_stop(&l->members[node].timer);
    uv_timer_start(&l->parting, on_parting, grace, 0);
}

static const char *resume_hint(const launcher *l)
{
    return l->options.out && !l->options.send ? "; --resume goes on from its journal" : "";
}

static void on_emulator_exit(uv_process_t *process, int64_t status, int signal)
{
    launcher *l = process->data;
    rlab_child_ended(&l->emulator, NULL);
    l->status = signal == SIGINT ? RLAB_EXIT_INTERRUPTED : (int)status;
    if (signal && signal != SIGINT && !l->failed) {
        l->failed = true;
        (void)RLAB_FAIL(l->error, "the emulator was killed (%s)%s", strsignal(signal), resume_hint(l));
    }
    wind_up(l, signal || status > RLAB_EXIT_EXPECTATION ? 0 : PARTING_MS);
}

static void on_member_exit(uv_process_t *process, int64_t status, int signal);

static const char *command_of(const launcher *l, size_t node)
{
    const rlab_own_program *program = rlab_node_program(l->scenario, node);
    return program ? program->command : NULL;
}

/* The scenario may be someone else's, so all of the command is shown, even under --quiet. */
static void show_command(size_t node, const char *command)
{
    enum { PIECE = 1000 };
    for (const char *at = command; at && *at;) {
        const bool first = at == command;
        rlab_text piece = {0};
        while (*at && piece.count < PIECE)
            at += rlab_yaml_character(&piece, at);
        rlab_log("%s %s: %s", rlab_node_name(node).text, first ? "runs the command" : "command, continued",
                 piece.at ? piece.at : "");
        rlab_text_free(&piece);
    }
}

static void start_member(uv_timer_t *timer)
{
    member *m = timer->data;
    launcher *l = m->launcher;
    const bool relay = rlab_node_role(m->node) == RLAB_ROLE_RELAY;
    const char *command = command_of(l, m->node);
    char slot[24];
    snprintf(slot, sizeof slot, "%zu", m->node - RLAB_FIRST_RELAY + 1);
    /* The launcher ends them, so they need never give up on the emulator. */
    const char *arguments[] = {NULL,     "--connect", getenv("RELAYLAB_CONNECT"), "--quiet",
                               "--wait", "0",         relay ? "--slot" : NULL,    slot,
                               NULL};
    setenv("RELAYLAB_SLOT", relay ? slot : "", 1);
    m->started = uv_now(&l->loop);
    m->child.process.data = m;
    if (command ? rlab_child_command(&m->child, &l->loop, command, on_member_exit, l->error)
                : rlab_child_program(&m->child, &l->loop, rlab_role_names[rlab_node_role(m->node)], arguments,
                                     false, on_member_exit, l->error))
        return;
    l->failed = true;
    wind_up(l, 0);
}

static void on_member_closed(uv_handle_t *handle)
{
    member *m = handle->data;
    if (!m->launcher->ending)
        uv_timer_start(&m->timer, start_member, m->backoff, 0);
}

/* A command that the shell cannot start will not start later either. The emulator is asked to stop, so that
 * it leaves its folder fit for another try. */
static void give_up_on_command(launcher *l, size_t node, int64_t status)
{
    rlab_name key = rlab_node_name(node);
    if (rlab_node_role(node) == RLAB_ROLE_RELAY)
        snprintf(key.text, sizeof key.text, "relays.%zu", node - RLAB_FIRST_RELAY + 1);
    if (!l->failed)
        (void)RLAB_FAIL(l->error, "%s.command %s: %s", key.text,
                        status == NOT_FOUND ? "was not found" : "cannot be executed", command_of(l, node));
    l->failed = true;
    if (l->emulator.alive)
        uv_process_kill(&l->emulator.process, SIGINT);
}

/* A node that exits with 0 was told goodbye. One that keeps failing by itself is restarted ever more slowly.
 */
static void on_member_exit(uv_process_t *process, int64_t status, int signal)
{
    member *m = process->data;
    launcher *l = m->launcher;
    const bool died = !l->ending && (signal || status);
    const bool at_first = !m->backoff && uv_now(&l->loop) - m->started < LAST_BACKOFF_MS;
    if (died && at_first && command_of(l, m->node) && (status == NOT_FOUND || status == CANNOT_EXECUTE)) {
        rlab_child_ended(&m->child, NULL);
        give_up_on_command(l, m->node, status);
        return;
    }
    const bool steady = signal == SIGKILL || uv_now(&l->loop) - m->started >= STEADY_MS;
    m->backoff = steady || !m->backoff ? FIRST_BACKOFF_MS : RLAB_MIN(2 * m->backoff, LAST_BACKOFF_MS);
    if (died && signal)
        rlab_log("%s was killed (%s)%s", rlab_node_name(m->node).text, strsignal(signal),
                 l->restart ? "; restarting it" : "");
    else if (died)
        rlab_log("%s exited with %d%s", rlab_node_name(m->node).text, (int)status,
                 l->restart ? "; restarting it" : "");
    rlab_child_ended(&m->child, died && l->restart ? on_member_closed : NULL);
}

/* Ctrl-Z holds the emulator, and so the whole testbed, for as long as the launcher is suspended. */
static void on_signal(uv_signal_t *handle, int number)
{
    launcher *l = handle->data;
    if (!l->emulator.alive)
        return;
    uv_process_kill(&l->emulator.process, number == SIGTSTP ? SIGSTOP : SIGINT);
    if (number == SIGTSTP)
        raise(SIGSTOP);
    uv_process_kill(&l->emulator.process, SIGCONT);
}

/* The emulator watches the nodes, and only the launcher can tell that the emulator itself is stopped. */
static void on_lookout(uv_timer_t *timer)
{
    launcher *l = timer->data;
    l->looks = rlab_child_is_stopped(&l->emulator) ? l->looks + 1 : 0;
    const double left = l->scenario->network.wait - (double)l->looks * LOOK_MS / 1000;
    if (l->looks && left < 0 && !l->failed) {
        l->failed = true;
        (void)RLAB_FAIL(l->error, "gave up waiting for the stopped emulator after %g s%s",
                        l->scenario->network.wait, resume_hint(l));
        wind_up(l, 0);
    } else if (l->looks % LOOKS_TO_REMIND == 2 && left > 0) {
        rlab_log("the emulator is stopped; waiting %.0f s more for `kill -CONT %d`", ceil(left),
                 l->emulator.process.pid);
    }
}

/* The emulator gets the resolved scenario, so it does not matter if the file was a pipe or has since changed.
 */
static bool start_emulator(launcher *l)
{
    rlab_text text = {0};
    json_t *resolved = rlab_settings_json(rlab_settings, l->scenario);
    rlab_yaml_write(&text, resolved);
    json_decref(resolved);
    const int file = memfd_create("scenario", 0);
    bool good = (file >= 0 && !text.failed && rlab_write_all(file, text.at, text.count)) ||
                RLAB_FAIL(l->error, "cannot hand the scenario to the emulator: %s", strerror(errno));
    rlab_text_free(&text);

    char path[32];
    rlab_option rows[RLAB_MAX_RUN_OPTIONS];
    rlab_text words[RLAB_MAX_RUN_OPTIONS] = {0};
    const char *arguments[RLAB_MAX_RUN_OPTIONS + 3] = {NULL, path}, **next = &arguments[2];
    const size_t count = rlab_run_option_rows(&l->options, rows);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    for (size_t i = 0; good && i < count; i++) {
        if (rlab_option_spell(&rows[i], &words[i]))
            *next++ = words[i].at;
        good = !words[i].failed || RLAB_NO_MEMORY(l->error);
    }
    l->emulator.process.data = l;
    good = good && rlab_child_program(&l->emulator, &l->loop, "emulator", arguments, true, on_emulator_exit,
                                      l->error);
    for (size_t i = 0; i < count; i++)
        rlab_text_free(&words[i]);
    if (file >= 0)
        close(file);
    return good;
}

/* Nodes find the emulator and their keys in the environment. */
static bool publish(const rlab_endpoint *endpoint, rlab_error *error)
{
    char address[RLAB_ADDRESS + 16];
    const char *port = strrchr(endpoint->address, ':');
    if (!rlab_address_check(endpoint->address, error))
        return false;
    if (strcmp(port, ":*") == 0 || strcmp(port, ":0") == 0)
        return RLAB_REFUSE(error, "--bind needs a fixed port here, for the nodes to connect to");
    const bool everywhere = strncmp(endpoint->address, "tcp://*:", 8) == 0;
    snprintf(address, sizeof address, "%s%s", everywhere ? "tcp://127.0.0.1" : "",
             everywhere ? port : endpoint->address);
    setenv("RELAYLAB_CONNECT", address, 1);
    setenv("OPENBLAS_NUM_THREADS", "1", 1); /* for commands */
    if (endpoint->keys)
        setenv("RELAYLAB_KEYS", endpoint->keys, 1);
    else
        unsetenv("RELAYLAB_KEYS");
    return true;
}

static void prepare_handles(launcher *l)
{
    static const int numbers[SIGNALS] = {SIGINT, SIGTERM, SIGHUP, SIGTSTP};
    for (size_t i = 0; i < SIGNALS; i++) {
        struct sigaction old;
        const bool optional = numbers[i] == SIGHUP || numbers[i] == SIGTSTP; /* as under nohup */
        if (optional && sigaction(numbers[i], NULL, &old) == 0 && old.sa_handler == SIG_IGN)
            continue;
        uv_signal_init(&l->loop, &l->signals[i]);
        uv_signal_start(&l->signals[i], on_signal, numbers[i]);
        uv_unref((uv_handle_t *)&l->signals[i]);
        l->signals[i].data = l;
    }
    uv_timer_init(&l->loop, &l->parting);
    uv_unref((uv_handle_t *)&l->parting);
    uv_timer_init(&l->loop, &l->lookout);
    uv_timer_start(&l->lookout, on_lookout, LOOK_MS, LOOK_MS);
    uv_unref((uv_handle_t *)&l->lookout);
    l->parting.data = l->lookout.data = l;
    for (size_t node = 0; node < RLAB_MAX_NODES; node++) {
        l->members[node] = (member){l, node};
        uv_timer_init(&l->loop, &l->members[node].timer);
        l->members[node].timer.data = &l->members[node];
    }
}

static void close_handle(uv_handle_t *handle, void *unused)
{
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

bool rlab_launch(const rlab_scenario *scenario, const rlab_run_options *options, bool restart, int *status,
                 rlab_error *error)
{
    static launcher l;
    static char own_address[RLAB_ADDRESS];
    l = (launcher){scenario, *options, restart, .error = error};
    if (!options->endpoint.address)
        l.options.endpoint.address = own_address;
    if ((!options->endpoint.address && !rlab_rendezvous_make(own_address, error)) ||
        !publish(&l.options.endpoint, error))
        return false;
    if (uv_loop_init(&l.loop) != 0)
        return RLAB_FAIL(error, "cannot start an event loop");
    for (size_t node = 0; node < RLAB_MAX_NODES; node++)
        show_command(node, command_of(&l, node));
    prepare_handles(&l);
    l.failed = !start_emulator(&l);
    for (size_t node = 0; !l.failed && node < RLAB_MAX_NODES; node++)
        if (rlab_node_program(scenario, node) && !rlab_node_program(scenario, node)->external)
            start_member(&l.members[node].timer);
    uv_run(&l.loop, UV_RUN_DEFAULT);
    uv_walk(&l.loop, close_handle, NULL);
    uv_run(&l.loop, UV_RUN_DEFAULT);
    uv_loop_close(&l.loop);
    if (*own_address)
        unlink(own_address + strlen("ipc://"));
    *status = l.status;
    return !l.failed;
}
