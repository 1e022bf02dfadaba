/* A job: the next batches of a point. A batch is a fading block or a frame, whichever is longer. */
#pragma once

#include "emulator/channel/carry.h"
#include "emulator/engine/probe.h"

typedef struct {
    rlab_point *point;
    rlab_carry *carry;
    size_t blocks;             /* batches */
    const rlab_words *payload; /* one batch's [length][tile][payload word]; NULL sends test bits alone */
    rlab_words *decided;       /* the same, as the destination decided it */
    rlab_probe *probes;        /* a list, or NULL */
    size_t first_block;        /* a driver that runs a job in parts has done those before it */
    size_t trial_end;          /* if not 0, the job is a trial that stops before this round: see aim.h */
} rlab_job;
