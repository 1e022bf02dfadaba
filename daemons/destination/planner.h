/* The planner: what the destination feeds back. It changes no state, so a round can be done again. */
#pragma once

#include "daemons/destination/cache.h"
#include "daemons/destination/csi.h"

typedef struct {
    const rlab_csi *csi;
    rlab_cache *cache;
    rlab_program *scorer;
    bool vets;
    rlab_row *antenna, *start, *matrices, *in_use, *fixed, *trial, *workspace;
} rlab_planner;

/* `csi` has been started. */
bool rlab_planner_start(rlab_planner *planner, const rlab_csi *csi, rlab_cache *cache, rlab_arena *arena,
                        rlab_error *error);
void rlab_planner_stop(rlab_planner *planner);

/* How far a learner has come on one tile; both NULL when it has not begun. */
typedef struct {
    const rlab_row *estimate, *in_use;
} rlab_learning;

/* Fills one tile's feedback [word]. */
bool rlab_planner_run(rlab_planner *planner, const rlab_message *request, size_t tile, rlab_learning learning,
                      rlab_words *feedback, rlab_error *error);
