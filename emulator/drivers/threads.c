#include "emulator/drivers/threads.h"

#include "base/log.h"
#include "emulator/drivers/local.h"

#include <stdlib.h>
#include <string.h>
#include <uv.h>

enum { SLICE_TILES = 16, SLICE_ROWS = 640, TURNS_A_THREAD = 128, LEDGER_DOUBLES = 1 << 17 };

typedef struct {
    size_t first_tile, tiles;
    size_t done; /* blocks of the job */
} slice;

typedef struct {
    struct pool *pool;
    rlab_local local;
    rlab_conductor *conductor;
    double *ledger;
    rlab_outcome outcome;
    rlab_error error;
    rlab_arena arena;
    uv_thread_t thread;
    uv_sem_t start;
    bool running;
} worker;

typedef struct pool {
    rlab_driver driver; /* first, so that a driver is its pool */
    const rlab_scenario *scenario;
    size_t first_tile, tiles, slices, count;
    worker *workers;
    const rlab_job *job; /* NULL ends the threads */
    size_t turn_blocks;
    slice *queue; /* a ring of `slices` places, under `lock` */
    size_t head, tail;
    uv_mutex_t lock;
    uv_sem_t finished;
} pool;

static void fill_queue(pool *p)
{
    for (size_t i = 0; i < p->slices; i++) {
        const size_t from = i * p->tiles / p->slices, to = (i + 1) * p->tiles / p->slices;
        p->queue[i] = (slice){p->first_tile + from, to - from, 0};
    }
    p->head = 0;
    p->tail = p->slices;
    p->turn_blocks =
        p->count == 1 ? p->job->blocks : 1 + p->job->blocks * p->slices / (TURNS_A_THREAD * p->count);
}

/* Queues `held` again unless it is finished, and replaces it with the slice that has waited longest. */
static bool take_turn(pool *p, slice *held)
{
    uv_mutex_lock(&p->lock);
    if (held->done < p->job->blocks)
        p->queue[p->tail++ % p->slices] = *held;
    const bool any = p->head < p->tail;
    if (any)
        *held = p->queue[p->head++ % p->slices];
    uv_mutex_unlock(&p->lock);
    return any;
}

static void work(worker *w)
{
    pool *p = w->pool;
    rlab_job part = *p->job;
    slice held = {.done = part.blocks};
    memset(w->ledger, 0, part.blocks * rlab_ledger_size(&p->scenario->link) * sizeof *w->ledger);
    w->outcome = RLAB_GO_ON;
    while (w->outcome == RLAB_GO_ON && take_turn(p, &held)) {
        part.first_block = held.done;
        part.blocks = held.done = RLAB_MIN(held.done + p->turn_blocks, p->job->blocks);
        w->outcome =
            rlab_conductor_run(w->conductor, &part, held.first_tile, held.tiles, w->ledger, &w->error);
    }
}

static void serve(void *argument)
{
    worker *w = argument;
    for (uv_sem_wait(&w->start); w->pool->job; uv_sem_wait(&w->start)) {
        work(w);
        uv_sem_post(&w->pool->finished);
    }
}

static rlab_outcome run(rlab_driver *driver, const rlab_job *job, double *ledger, rlab_error *error)
{
    pool *p = (pool *)driver;
    p->job = job;
    if (!p->tiles) /* a rank that has no share */
        return RLAB_GO_ON;
    fill_queue(p);
    p->workers->local.spoke = 0;
    for (size_t i = 1; i < p->count; i++)
        uv_sem_post(&p->workers[i].start);
    work(p->workers);
    for (size_t i = 1; i < p->count; i++)
        uv_sem_wait(&p->finished);
    const size_t size = job->blocks * rlab_ledger_size(&p->scenario->link);
    rlab_outcome outcome = RLAB_GO_ON;
    for (const worker *w = p->workers; w < p->workers + p->count; w++) {
        for (size_t i = 0; i < size; i++)
            ledger[i] += w->ledger[i];
        if (w->outcome == RLAB_GIVE_UP)
            *error = w->error;
        outcome = RLAB_MAX(outcome, w->outcome);
    }
    return outcome;
}

static void destroy(rlab_driver *driver)
{
    pool *p = (pool *)driver;
    p->job = NULL;
    for (size_t i = 0; p->workers && i < p->count; i++) {
        worker *w = &p->workers[i];
        if (w->running) {
            uv_sem_post(&w->start);
            uv_thread_join(&w->thread);
        }
        rlab_local_close(&w->local);
        rlab_arena_free(&w->arena);
    }
    free(p->workers);
    free(p->queue);
    free(p);
}

static bool hire(pool *p, worker *w, rlab_error *error)
{
    const size_t tiles = RLAB_MAX(1, (p->tiles + p->slices - 1) / p->slices); /* a rank may have none */
    w->pool = p;
    w->local.speaks = w == p->workers;
    w->ledger = RLAB_TAKE(&w->arena, double, p->driver.most_blocks *rlab_ledger_size(&p->scenario->link));
    w->conductor = rlab_conductor_create(p->scenario, tiles, &w->local.peers, &w->arena);
    if (w->arena.failed)
        return RLAB_NO_MEMORY(error);
    if (!rlab_local_open(&w->local, &p->scenario->link, tiles * RLAB_TILE, error))
        return false;
    w->running =
        w != p->workers && uv_sem_init(&w->start, 0) == 0 && uv_thread_create(&w->thread, serve, w) == 0;
    return w->running || w == p->workers ||
           RLAB_FAIL(error, "cannot start a thread; try fewer with --threads");
}

/* A slice has enough tiles to spread a round's fixed cost, and few enough to stay near the first cache.
 * Threads get equally many, and at least two each, so that one is always waiting. */
static size_t count_slices(const rlab_link *link, size_t tiles, size_t threads)
{
    const size_t antennas = link->antenna_offset[link->relays];
    const size_t rows = 2 * (link->source_antennas * link->first_length + antennas * link->length +
                             link->destination_antennas * (link->period + antennas));
    const size_t fitting = RLAB_MAX(1, RLAB_MIN(SLICE_TILES, SLICE_ROWS / rows));
    const size_t together = RLAB_MAX(1, RLAB_MIN(link->abreast, fitting));
    const size_t abreast = threads * (fitting - fitting % together);
    const size_t each = RLAB_MAX((tiles + abreast - 1) / abreast, threads > 1 ? 2 : 1);
    return RLAB_MAX(1, RLAB_MIN(each * threads, tiles));
}

rlab_driver *rlab_threads_create(const rlab_scenario *scenario, size_t first_tile, size_t tiles,
                                 size_t threads, rlab_error *error)
{
    if (RLAB_MIN(threads, tiles) > scenario->most_threads)
        rlab_note("using %zu thread(s), since more would pass max_memory_mb", scenario->most_threads);
    threads = RLAB_MAX(1, RLAB_MIN(RLAB_MIN(threads, tiles), scenario->most_threads));
    pool *p = calloc(1, sizeof *p);
    if (p) {
        *p = (pool){{"in-process", RLAB_MAX(1, LEDGER_DOUBLES / rlab_ledger_size(&scenario->link)),
                     .run = run, .destroy = destroy},
                    scenario,
                    first_tile,
                    tiles,
                    count_slices(&scenario->link, tiles, threads),
                    threads};
        p->workers = calloc(p->count, sizeof *p->workers);
        p->queue = calloc(p->slices, sizeof *p->queue);
    }
    bool good =
        (p && p->workers && p->queue && uv_sem_init(&p->finished, 0) == 0 && uv_mutex_init(&p->lock) == 0) ||
        RLAB_NO_MEMORY(error);
    for (size_t i = 0; good && i < p->count; i++)
        good = hire(p, &p->workers[i], error);
    if (!good && p)
        destroy(&p->driver);
    return good ? &p->driver : NULL;
}
