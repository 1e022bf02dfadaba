/* What the live page shows: the recent past of the point that is running. docs/live.md gives the fields. */
#pragma once

#include "emulator/engine/probe.h"

#include <jansson.h>

enum { RLAB_LIVE_MARKS = 161, RLAB_LIVE_SAMPLES = 600 };

/* A point's counts after some block. */
typedef struct {
    size_t rounds;
    rlab_count all;
} rlab_live_mark;

typedef struct {
    const rlab_scenario *scenario;
    const rlab_point *point; /* NULL before the first job */
    rlab_probe probe;        /* of what the destination hears */

    rlab_live_mark marks[RLAB_LIVE_MARKS]; /* a ring */
    size_t marked;
    double next_mark;
    double sums[2][RLAB_MAX_SUMS];            /* the point's, at the last two marks */
    float complex samples[RLAB_LIVE_SAMPLES]; /* a ring, of the first antenna */
    size_t sampled;
} rlab_live_view;

bool rlab_live_view_start(rlab_live_view *view, const rlab_scenario *scenario, rlab_arena *arena,
                          rlab_error *error);

/* Before each job. Another point starts the history afresh. */
void rlab_live_view_follow(rlab_live_view *view, const rlab_point *point);

/* After a job that had the probe, and added so many rounds. */
void rlab_live_view_add(rlab_live_view *view, size_t rounds);

/* `status` is that of `relaylab ctl`, or NULL. */
json_t *rlab_live_view_json(const rlab_live_view *view, json_t *status);
