/* One SNR point as far as it has been run: its counts, its faults, and whether it is over. */
#pragma once

#include "results/counts/episode.h"
#include "results/counts/ledger.h"

enum { RLAB_TIMELINE_BINS = 256, RLAB_LISTED_FAILURES = 1000 };

typedef enum {
    RLAB_RUNNING,
    RLAB_STOP_ERRORS,
    RLAB_STOP_BITS,
    RLAB_STOP_ROUNDS,
    RLAB_STOP_TRANSFER,
    RLAB_STOP_INTERRUPTED,
    RLAB_STOP_FAILED,
    RLAB_STOP_FRAME_ERRORS,
} rlab_stop;
extern const char *const rlab_stop_names[];

/* The source or the destination went, or came back. That costs no round, so it is no fault. */
typedef struct {
    size_t round;
    bool destination, rejoined;
} rlab_outage;

typedef struct {
    size_t index, rounds, stopped;
    double snr_db, seconds;
    rlab_count all, clean; /* counted rounds, and those of them with no fault */
    rlab_baseline baseline;
    double sums[RLAB_MAX_SUMS];
    double curve[RLAB_CURVE_BINS]; /* bit errors by position in the block, warm-up included */
    double timeline_bits[RLAB_TIMELINE_BINS], timeline_errors[RLAB_TIMELINE_BINS];
    double timeline_lost[RLAB_TIMELINE_BINS]; /* bits of codewords with an error */
    size_t timeline_width;                    /* rounds in a bin; it doubles as the point grows */

    RLAB_LIST(rlab_episode) episodes;
    size_t last_id, unlisted; /* random failures that were dropped from the list once over */
    size_t revision;          /* changes whenever the episodes' times do */
    size_t repaired[RLAB_MAX_RELAYS], next_failure[RLAB_MAX_RELAYS];
    RLAB_LIST(rlab_outage) outages;
} rlab_point;

/* Starts the point with its scripted faults, and those live and real ones that outlast `previous`, which may
 * be NULL. False when out of memory. */
bool rlab_point_begin(rlab_point *point, const rlab_scenario *scenario, size_t index,
                      const rlab_point *previous);
void rlab_point_free(rlab_point *point);

/* NULL when out of memory. Valid until the next one is added. */
rlab_episode *rlab_point_add(rlab_point *point, const rlab_fault *fault, rlab_origin origin);

/* Ends an episode at `round`, and removes one that then never began. */
void rlab_point_end(rlab_point *point, size_t episode, size_t round);

/* Before a resume: the nodes are all back, and what befell them after the last whole block never counted.
 * False when out of memory. */
bool rlab_point_forget_losses(rlab_point *point);

/* Adds the next block. */
void rlab_point_fold(rlab_point *point, const rlab_link *link, const double *ledger);

/* Why the point ends now, or RLAB_RUNNING. */
rlab_stop rlab_point_stop(const rlab_point *point, const rlab_scenario *scenario);

/* Blocks until it is likely to end; at least 1. */
double rlab_point_blocks_left(const rlab_point *point, const rlab_scenario *scenario);
