/* Sweeps on a cluster: MPI ranks split the lanes. Rank 0 runs the one sweep, and the others run their share
 * of each job that it hands out. */
#pragma once

#include "emulator/engine/driver.h"

#include <stdlib.h>

/* Whether a launcher started this as one of several: Open MPI's, MPICH's or Slurm's. */
static inline bool rlab_ranks_launched(void)
{
    const char *size = getenv("OMPI_COMM_WORLD_SIZE");
    if (!size)
        size = getenv("PMI_SIZE");
    if (!size && (getenv("PMIX_RANK") || getenv("PMI_RANK")))
        size = getenv("SLURM_STEP_NUM_TASKS");
    return size && strtol(size, NULL, 10) > 1;
}

/* Whether this is any rank but the first, which can be told before MPI has started. */
static inline bool rlab_rank_follows(void)
{
    static const char *const names[] = {"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"};
    for (size_t i = 0; rlab_ranks_launched() && i < RLAB_COUNT(names); i++) {
        const char *rank = getenv(names[i]);
        if (rank)
            return strtol(rank, NULL, 10) > 0;
    }
    return false;
}

/* Keeps the ranks together through a study. Every rank calls it before each run, and gets rank 0's `run`.
 * After the last, that is RLAB_UNSET, which also ends MPI. */
size_t rlab_ranks_next_run(size_t run);

/* On rank 0, sets *driver. On the others, returns when the run is over, and leaves it NULL. With 0 `threads`,
 * the ranks on a machine share its cores. */
bool rlab_ranks_join(const rlab_scenario *scenario, size_t threads, rlab_driver **driver, rlab_error *error);
