/* What is kept of one SNR point. point.h, agenda.h and cue.h work on it. */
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
    RLAB_STOP_PRECISION,
    RLAB_STOP_SECONDS,
} rlab_stop;
extern const char *const rlab_stop_names[];

/* The source or the destination went, or came back. That costs no round, so it is no fault. */
typedef struct {
    size_t round;
    bool destination, rejoined;
} rlab_outage;

typedef struct {
    size_t round, episode;
} rlab_appointment;

/* results/counts/agenda.h says what it is for. Both lists have room for every episode. */
typedef struct {
    RLAB_LIST(size_t) current;            /* in the order of the episodes */
    RLAB_LIST(rlab_appointment) upcoming; /* the latest first */
    size_t from, until;                   /* the rounds that `current` answers for */
    size_t turns_end;                     /* of those that are not current */
    size_t batch, shortest_turn, recovery_turn;
} rlab_agenda;

/* The episodes that are asleep share one watch for recovery. */
typedef struct {
    size_t count, first; /* none has a lower index */
    size_t troubled;     /* rounds so far in which a fault acted */
    size_t unwell_until; /* the round after the last window in which the link was not back, less `troubled` */
} rlab_sleepers;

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

    RLAB_LIST(rlab_episode) episodes; /* by rising id */
    rlab_agenda agenda;
    rlab_sleepers sleepers;
    bool has_cues;
    size_t end_crashes[2];    /* dealt to the source and the destination by faults */
    size_t swept;             /* episodes that were left when failures were last dropped */
    size_t last_id, unlisted; /* random failures that were dropped from the list once over */
    size_t revision;          /* changes whenever the episodes' times do */
    size_t repaired[RLAB_MAX_RELAYS], next_failure[RLAB_MAX_RELAYS];
    RLAB_LIST(rlab_outage) outages;
} rlab_point;
