/* Telling a real miss from chance, and making it small. Each function is false on an error or an interrupt.
 */
#pragma once

#include "cli/explore/crew.h"

/* A miss is real if the same check misses on this many seeds out of as many. A check that truly misses at
 * most half of the time does that once in 2^12 = 4096 schedules, or more seldom. */
enum { RLAB_PROOF_SEEDS = 12 };

/* Faults that were proved to miss. */
typedef struct {
    rlab_schedule schedule;
    size_t reseed;     /* the seed to show it on */
    rlab_check check;  /* as it came out on that seed */
    rlab_error error;  /* if it is the run itself that fails, why */
    size_t unmeasured; /* checks that had too little to measure */
    bool lost_node;
    bool smallest; /* on that seed, it passes without any one of its faults */
} rlab_find;

/* Runs a schedule that has missed on further seeds. If it is real, sets *real and fills in the find. */
bool rlab_prove(rlab_crew *crew, rlab_attempt *first, bool *real, rlab_find *find, rlab_error *error);

/* Takes faults away, and shortens the rest. However it ends, the find is one that was proved. */
bool rlab_shrink(rlab_crew *crew, rlab_find *find, rlab_error *error);
