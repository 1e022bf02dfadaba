/* The bench: short seeded trials of a link, and of variants of it, with no faults.
 *
 * A trial's length comes from an estimate of its work, so a verdict depends on the scenario alone. A limit on
 * the bench's processor time stands behind the estimate, and a trial that meets it gives no result. */
#pragma once

#include "results/counts/interval.h"
#include "scenario/scenario.h"

#include <jansson.h>

typedef struct {
    const rlab_scenario *scenario;
    json_t *keys;    /* the resolved scenario, as far as it describes the link */
    bool shortened;  /* its blocks were too long for a trial, and `keys` has shorter ones */
    double deadline; /* in seconds of this thread's processor time */
} rlab_bench;

typedef struct {
    double ber;
    rlab_interval interval;
    double bits;
    double bad_blocks; /* (sum of errors)^2 / sum of squared errors: how many blocks share the errors */
} rlab_reading;

/* False when the link is too large to try. Close it either way. */
bool rlab_bench_open(rlab_bench *bench, const rlab_scenario *scenario);
void rlab_bench_close(rlab_bench *bench);

/* Allows more CPU time, from now. */
void rlab_bench_extend(rlab_bench *bench);

/* Runs the link at one SNR for about `milliseconds` of estimated work, and at least one block. `changes` is a
 * NULL-ended list of JSON merge patches (RFC 7386) to its keys, or NULL; here an object applies to each item
 * of a list. False when the variant is refused or too large, or time is up. */
bool rlab_bench_try(rlab_bench *bench, const char *const *changes, double snr_db, double milliseconds,
                    rlab_reading *reading);
