/* The checks that a scenario's `expect` makes of its results: one for each bound, point and fault. */
#pragma once

#include "results/results.h"

typedef struct {
    const char *measure, *unit; /* such as "BER"; static */
    double bound, measured;     /* NaN where nothing was measured */
    bool below, passed;
    bool conclusive; /* false for a miss that says only that there was too little to measure */
    size_t expect;   /* its place in `expect`, from 0 */
    size_t fault;    /* the id of the fault that it is about, or 0 */
    char name[160], message[80];
} rlab_check;

/* Hands each check to `take`, in the order of `expect`. */
void rlab_results_check(json_t *results, const rlab_scenario *scenario,
                        void (*take)(void *taker, const rlab_check *check, double snr_db), void *taker);

/* The rounds after a fault's end that show whether the link was back within so many. */
static inline size_t rlab_recovery_rounds(const rlab_link *link, size_t within)
{
    return within + RLAB_LONGEST_WINDOW * link->frame_rounds;
}
