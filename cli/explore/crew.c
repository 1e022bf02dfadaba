#include "cli/explore/crew.h"

#include "base/process.h"
#include "cli/explore/testbed.h"
#include "emulator/drivers/threads.h"
#include "emulator/engine/nodes.h"
#include "emulator/sweep.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <uv.h>

enum { TRIES_WITHOUT_LOSS = 3 };

typedef struct {
    rlab_attempt *attempts;
    size_t count;
    atomic_size_t next;
} queue;

/* Its driver lasts from trial to trial, and with it all that the nodes have compiled. */
typedef struct rlab_hand {
    const rlab_crew *crew;
    rlab_staging staging;
    rlab_driver *driver;
    queue *queue;
    uv_thread_t thread;
    bool running;
} hand;

/* A fault that really happened has no lasting id. If it leaves nothing to measure, that is the node's doing.
 */
static void take_check(void *taker, const rlab_check *check, double snr_db)
{
    rlab_attempt *attempt = taker;
    rlab_check own = *check;
    own.conclusive = own.conclusive || attempt->lost_node;
    own.fault = own.fault <= attempt->schedule.count ? own.fault : 0;
    attempt->out_of_memory = attempt->out_of_memory || !RLAB_PUSH(attempt->checks, own);
}

static bool has_real_loss(json_t *results)
{
    json_t *event = NULL;
    size_t i = 0;
    json_array_foreach (json_object_get(results, "events"), i, event)
        if (strcmp(rlab_json_text(event, "origin"), rlab_origin_names[RLAB_REAL]) == 0)
            return true;
    return false;
}

/* A node that was lost to the host's load is not lost again, and one with a bug is. */
static json_t *measure_apart(hand *h, rlab_attempt *attempt)
{
    const bool loud = h->crew->runs == 0 && attempt == h->queue->attempts;
    for (size_t tries = 1;; tries++) {
        json_t *results = rlab_testbed_measure(&h->staging.scenario, loud && tries == 1, &attempt->error);
        attempt->lost_node = has_real_loss(results);
        if (!attempt->lost_node || tries == TRIES_WITHOUT_LOSS || rlab_interrupted())
            return results;
        json_decref(results);
    }
}

static void dismiss_driver(hand *h)
{
    if (h->driver)
        h->driver->destroy(h->driver);
    h->driver = NULL;
}

static json_t *measure_here(hand *h, rlab_attempt *attempt)
{
    const rlab_scenario *scenario = &h->staging.scenario;
    if (!h->driver)
        h->driver = rlab_threads_create(scenario, 0, rlab_tiles(scenario->link.lanes), 1, &attempt->error);
    json_t *results = h->driver ? rlab_sweep_measure(scenario, h->driver, &attempt->error) : NULL;
    if (!results)
        dismiss_driver(h);
    return results;
}

static void make_attempt(hand *h, rlab_attempt *attempt)
{
    static const rlab_check failure = {
        "the run", "", NAN, NAN, .conclusive = true, .name = "the run finishes"};
    rlab_schedule_stage(h->crew->space, &attempt->schedule, attempt->reseed, &h->staging);
    json_t *results = h->crew->networked ? measure_apart(h, attempt) : measure_here(h, attempt);
    attempt->point = json_incref(json_array_get(json_object_get(results, "points"), 0));
    if (results)
        rlab_results_check(results, &h->staging.scenario, take_check, attempt);
    else
        take_check(attempt, &failure, NAN);
    json_decref(results);
}

static void work(void *argument)
{
    hand *h = argument;
    for (size_t i = h->queue->next++; i < h->queue->count && !rlab_interrupted(); i = h->queue->next++)
        make_attempt(h, &h->queue->attempts[i]);
}

bool rlab_crew_run(rlab_crew *crew, rlab_attempt *attempts, size_t count, rlab_error *error)
{
    queue q = {attempts, count};
    hand *const end = crew->hands + RLAB_MIN(crew->count, count);
    /* The share of a thread that cannot start goes to the others. */
    for (hand *h = crew->hands; h < end; h++) {
        h->queue = &q;
        h->running = h > crew->hands && uv_thread_create(&h->thread, work, h) == 0;
    }
    work(crew->hands);
    for (hand *h = crew->hands; h < end; h++) {
        if (h->running)
            uv_thread_join(&h->thread);
        h->queue = NULL;
    }
    crew->runs += count;
    if (rlab_interrupted()) {
        rlab_error_set(error, RLAB_EXIT_INTERRUPTED, "interrupted");
        return false;
    }
    for (size_t i = 0; i < count; i++)
        if (attempts[i].out_of_memory)
            return RLAB_NO_MEMORY(error);
    return true;
}

bool rlab_crew_open(rlab_crew *crew, const rlab_space *space, size_t threads, rlab_error *error)
{
    const rlab_scenario *scenario = space->scenario;
    const double fit = fmax(1, (double)scenario->max_memory_mb / scenario->memory_mb);
    *crew = (rlab_crew){space, .networked = rlab_first_own_node(scenario) != RLAB_UNSET};
    const size_t count = (size_t)fmin(fit, (double)(threads ? threads : uv_available_parallelism()));
    crew->hands = calloc(count, sizeof *crew->hands);
    for (; crew->hands && crew->count < count; crew->count++)
        crew->hands[crew->count].crew = crew;
    json_object_seed(0);
    return crew->hands || RLAB_NO_MEMORY(error);
}

void rlab_crew_free(rlab_crew *crew)
{
    for (size_t i = 0; i < crew->count; i++)
        dismiss_driver(&crew->hands[i]);
    free(crew->hands);
}

void rlab_attempts_free(rlab_attempt *attempts, size_t count)
{
    for (rlab_attempt *attempt = attempts; attempt < attempts + count; attempt++) {
        free(attempt->checks.at);
        json_decref(attempt->point);
        *attempt = (rlab_attempt){0};
    }
}

const rlab_check *rlab_attempt_miss(const rlab_attempt *attempt, const rlab_check *like)
{
    for (size_t i = 0; i < attempt->checks.count; i++) {
        const rlab_check *c = &attempt->checks.at[i];
        if (rlab_check_missed(c) &&
            (!like || (c->expect == like->expect && c->fault == like->fault && c->below == like->below &&
                       strcmp(c->measure, like->measure) == 0)))
            return c;
    }
    return NULL;
}

size_t rlab_attempt_unmeasured(const rlab_attempt *attempt)
{
    size_t count = 0;
    for (size_t i = 0; i < attempt->checks.count; i++)
        count += !attempt->checks.at[i].conclusive;
    return count;
}
