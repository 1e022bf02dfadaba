#include "base/process.h"

#include "base/log.h"

#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

static atomic_long interrupted_at;
static int wakeup = -1;

/* When OpenBLAS is loaded it starts a thread for each core in sight, and each takes 128 MiB or tries for
 * ever. We use none of them, and it is too early to set its variable, so the libraries load with one core in
 * sight. */
static cpu_set_t cores;
static bool narrowed;

static void hide_cores(void)
{
    cpu_set_t one;
    const int current = sched_getcpu();
    CPU_ZERO(&one);
    CPU_SET((size_t)current, &one);
    narrowed = sched_getaffinity(0, sizeof cores, &cores) == 0 && sched_setaffinity(0, sizeof one, &one) == 0;
}

__attribute__((used, section(".preinit_array"))) static void (*const before_libraries)(void) = hide_cores;

__attribute__((constructor)) static void show_cores(void)
{
    if (narrowed)
        sched_setaffinity(0, sizeof cores, &cores);
}

void rlab_process_start(const char *name)
{
    rlab_log_name(name);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    const char *parent = getenv("RELAYLAB_PARENT");
    if (!parent)
        return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (strtol(parent, NULL, 10) != getppid())
        _exit(RLAB_EXIT_FAILURE);
    unsetenv("RELAYLAB_PARENT");
}

const char *rlab_variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static void on_signal(int number)
{
    struct timespec now;
    const uint64_t one = 1;
    long first = 0;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (!atomic_compare_exchange_strong(&interrupted_at, &first, now.tv_sec + 1) &&
        now.tv_sec + 1 - first > 2)
        _exit(RLAB_EXIT_INTERRUPTED);
    (void)!write(wakeup, &one, sizeof one);
}

void rlab_interrupt_catch(void)
{
    const struct sigaction action = {.sa_handler = on_signal};
    struct sigaction hangup;
    wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* as under nohup */
        sigaction(SIGHUP, &action, NULL);
}

bool rlab_interrupted(void)
{
    return atomic_load_explicit(&interrupted_at, memory_order_relaxed) != 0;
}

int rlab_interrupt_descriptor(void)
{
    return wakeup;
}
