#include "base/log.h"
#include "base/process.h"
#include "emulator/drivers/ranks.h"
#include "emulator/drivers/threads.h"
#include "phy/simd/kernels.h"
#include "results/counts/agenda.h"
#include "scenario/keys/write.h"

#include <cblas.h>
#include <mpi.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>
#include <uv.h>
#include <zlib.h>

typedef struct {
    rlab_driver driver; /* first, so that a driver is its team */
    rlab_driver *own;
    const rlab_scenario *scenario;
    int rank, size;
    int *counts, *starts;             /* [rank]: tiles */
    RLAB_LIST(rlab_episode) episodes; /* the current ones, which are all that the other ranks need */
} team;

/* A job of no blocks ends the run. */
typedef struct {
    double snr_db;
    size_t rounds, blocks, episodes, tail_slots, trial_end;
} order;

/* Ends every rank, for a failure after which this one could not take its part in their next exchange. */
static _Noreturn void abandon(const team *t, const char *cause)
{
    rlab_log("rank %d: %s", t->rank, cause);
    MPI_Abort(MPI_COMM_WORLD, RLAB_EXIT_FAILURE);
    abort();
}

static void broadcast(void *bytes, size_t count)
{
    if (count)
        MPI_Bcast(bytes, (int)count, MPI_BYTE, 0, MPI_COMM_WORLD);
}

/* MPI can start only once in a process, so a study keeps it from one run to the next. */
static bool started, in_study;

static void start(void)
{
    int provided = 0;
    if (!started)
        MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    started = true;
}

static void finish(void)
{
    if (!in_study)
        MPI_Finalize();
}

size_t rlab_ranks_next_run(size_t run)
{
    start();
    broadcast(&run, sizeof run);
    in_study = run != RLAB_UNSET;
    finish();
    return run;
}

/* Rank 0 keeps the whole carry, for its journal; each rank has its own tiles of it during a job. */
static void move_carry(const team *t, const rlab_carry *carry, bool outward)
{
    if (!rlab_carry_bytes(carry))
        return;
    MPI_Datatype tile = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)(rlab_carry_stride(carry) * sizeof(rlab_row)), MPI_BYTE, &tile);
    MPI_Type_commit(&tile);
    void *own = t->rank ? rlab_carry_queue(carry, (size_t)t->starts[t->rank]) : MPI_IN_PLACE;
    if (outward)
        MPI_Scatterv(carry->rows, t->counts, t->starts, tile, own, t->counts[t->rank], tile, 0,
                     MPI_COMM_WORLD);
    else
        MPI_Gatherv(own, t->counts[t->rank], tile, carry->rows, t->counts, t->starts, tile, 0,
                    MPI_COMM_WORLD);
    MPI_Type_free(&tile);
}

/* Every rank's part of a job. The ledger ends up summed on rank 0. */
static rlab_outcome share_job(const team *t, const rlab_job *job, double *ledger, rlab_error *error)
{
    move_carry(t, job->carry, true);
    const int own = (int)t->own->run(t->own, job, ledger, error);
    int outcome = own;
    if (own == RLAB_GIVE_UP && t->rank)
        rlab_log("rank %d: %s", t->rank, error->text);
    MPI_Allreduce(MPI_IN_PLACE, &outcome, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
    MPI_Reduce(t->rank ? ledger : MPI_IN_PLACE, ledger,
               (int)(job->blocks * rlab_ledger_size(&t->scenario->link)), MPI_DOUBLE, MPI_SUM, 0,
               MPI_COMM_WORLD);
    move_carry(t, job->carry, false);
    if (outcome == RLAB_GIVE_UP && own != RLAB_GIVE_UP)
        (void)RLAB_FAIL(error, "another rank failed");
    /* A scheduler's signal reaches the ranks one by one, and whichever has it first stops them all. */
    if (outcome == RLAB_REDO_BLOCK && !rlab_interrupted())
        raise(SIGTERM);
    return (rlab_outcome)outcome;
}

static rlab_outcome lead(rlab_driver *driver, const rlab_job *job, double *ledger, rlab_error *error)
{
    team *t = (team *)driver;
    const rlab_point *point = job->point;
    order next = {point->snr_db,          point->rounds, job->blocks, point->agenda.current.count,
                  job->carry->tail_slots, job->trial_end};
    if (!RLAB_RESERVE(t->episodes, next.episodes))
        abandon(t, "out of memory");
    for (size_t i = 0; i < next.episodes; i++)
        t->episodes.at[i] = *rlab_agenda_episode(point, i);
    broadcast(&next, sizeof next);
    broadcast(t->episodes.at, next.episodes * sizeof *t->episodes.at);
    return share_job(t, job, ledger, error);
}

static void follow(const team *t, rlab_error *error)
{
    const size_t size = rlab_ledger_size(&t->scenario->link);
    double *ledger = calloc(t->own->most_blocks * size, sizeof *ledger);
    rlab_point *point = calloc(1, sizeof *point);
    rlab_carry carry = {0};
    order next;
    for (broadcast(&next, sizeof next); next.blocks; broadcast(&next, sizeof next)) {
        if (carry.tail_slots != next.tail_slots)
            rlab_carry_free(&carry);
        if (!ledger || !point || !RLAB_RESERVE(point->episodes, next.episodes) ||
            !rlab_carry_grow(&carry, t->scenario, next.tail_slots, error))
            abandon(t, "out of memory");
        point->snr_db = next.snr_db;
        point->rounds = next.rounds;
        point->episodes.count = next.episodes;
        broadcast(point->episodes.at, next.episodes * sizeof *point->episodes.at);
        memset(ledger, 0, next.blocks * size * sizeof *ledger);
        share_job(t, &(rlab_job){point, &carry, next.blocks, .trial_end = next.trial_end}, ledger, error);
    }
    if (point)
        rlab_point_free(point);
    rlab_carry_free(&carry);
    free(point);
    free(ledger);
}

static void leave(team *t)
{
    if (t->own)
        t->own->destroy(t->own);
    free(t->counts);
    free(t->episodes.at);
    finish();
}

static void dismiss(rlab_driver *driver)
{
    broadcast(&(order){0}, sizeof(order));
    leave((team *)driver);
}

static bool all_have(const rlab_text *text)
{
    const long mark = (long)crc32_z(0, (const Bytef *)text->at, text->count);
    long extremes[] = {mark, -mark};
    MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPI_LONG, MPI_MAX, MPI_COMM_WORLD);
    return extremes[0] == -extremes[1];
}

/* Ranks with another scenario, version or CPU would quietly give other counts. All get the same answer. */
static bool all_agree(const rlab_scenario *scenario, rlab_error *error)
{
    rlab_text settings = {0}, machine = {0};
    json_t *resolved = rlab_settings_json(rlab_settings, scenario);
    rlab_yaml_write(&settings, resolved);
    rlab_text_print(&machine, "%s %s %s", rlab_version, rlab_cpu->name, openblas_get_corename());
    const bool good = (all_have(&machine) ||
                       RLAB_REFUSE(error, "the ranks differ in version or CPU; on mixed CPUs, set "
                                          "RELAYLAB_VECTOR and OPENBLAS_CORETYPE to what all have")) &&
                      (all_have(&settings) || RLAB_REFUSE(error, "the ranks read different scenarios"));
    json_decref(resolved);
    rlab_text_free(&settings);
    rlab_text_free(&machine);
    return good;
}

static size_t fair_threads(void)
{
    MPI_Comm machine = MPI_COMM_NULL;
    int neighbours = 1;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &neighbours);
    MPI_Comm_free(&machine);
    return (size_t)RLAB_MAX(1,
                            RLAB_MIN(uv_available_parallelism(), sysconf(_SC_NPROCESSORS_ONLN) / neighbours));
}

/* Shares are rounded up, so rank 0 always has the first tile, whose lane 0 the captures and the tap read. */
static bool take_share(team *t, size_t tiles, size_t threads, rlab_error *error)
{
    const size_t size = (size_t)t->size;
    t->counts = calloc(2 * size, sizeof *t->counts);
    if (!t->counts)
        return RLAB_NO_MEMORY(error);
    t->starts = t->counts + size;
    for (size_t rank = 0; rank < size; rank++) {
        t->starts[rank] = (int)((tiles * rank + size - 1) / size);
        t->counts[rank] = (int)((tiles * (rank + 1) + size - 1) / size) - t->starts[rank];
    }
    t->own = rlab_threads_create(t->scenario, (size_t)t->starts[t->rank], (size_t)t->counts[t->rank], threads,
                                 error);
    return t->own != NULL;
}

bool rlab_ranks_join(const rlab_scenario *scenario, size_t threads, rlab_driver **driver, rlab_error *error)
{
    static team t;
    const size_t tiles = rlab_tiles(scenario->link.lanes);
    t = (team){0};
    start();
    MPI_Comm_rank(MPI_COMM_WORLD, &t.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &t.size);
    if (t.size == 1) {
        finish();
        return RLAB_REFUSE(error,
                           "the launcher started several ranks, but this relaylab's MPI sees one, so each "
                           "would repeat the whole run; use the mpirun of the MPI that it was built with");
    }
    const size_t fair = fair_threads(), size = (size_t)t.size;
    t.scenario = scenario;
    if (t.rank)
        rlab_log_quiet(true);
    if (!all_agree(scenario, error)) {
        leave(&t);
        return t.rank != 0; /* rank 0 speaks for all */
    }
    if (!take_share(&t, tiles, threads ? threads : fair, error))
        abandon(&t, error->text);
    if (t.rank) {
        follow(&t, error);
        leave(&t);
        return true;
    }
    if (size > tiles)
        rlab_log("warning: %zu lanes keep only %zu of the %zu ranks busy; set lanes to %zu or more",
                 scenario->link.lanes, tiles, size, size * RLAB_TILE);
    t.driver = (rlab_driver){"mpi", t.own->most_blocks, .run = lead, .destroy = dismiss};
    *driver = &t.driver;
    return true;
}
