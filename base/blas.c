#include "base/blas.h"

#include "base/log.h"

#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

enum { BUFFER_BYTES = 129 << 20 };

/* OpenBLAS keeps a buffer that it is given back. */
extern void *blas_memory_alloc(int position) __attribute__((weak));
extern void blas_memory_free(void *buffer) __attribute__((weak));

static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static bool limited, lacking;

static bool has_limit(int resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

static void take_buffer(void)
{
    limited = blas_memory_alloc && blas_memory_free && (has_limit(RLIMIT_AS) || has_limit(RLIMIT_DATA));
    if (!limited)
        return;
    void *trial = mmap(NULL, BUFFER_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    lacking = trial == MAP_FAILED;
    if (lacking) {
        rlab_log("OpenBLAS needs 128 MiB of address space for this; raise `ulimit -v` or `ulimit -d`");
        return;
    }
    munmap(trial, BUFFER_BYTES);
    blas_memory_free(blas_memory_alloc(0));
}

bool rlab_blas_reserve(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, take_buffer);
    return !lacking;
}

void rlab_blas_enter(void)
{
    if (limited)
        pthread_mutex_lock(&turn);
}

void rlab_blas_leave(void)
{
    if (limited)
        pthread_mutex_unlock(&turn);
}
