/* A fault, as an item of a scenario's `faults` gives it. scenario/keys/fault_settings.c says what each field
 * means. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A whole number that was not given. A real one is NaN. */
#define RLAB_UNSET SIZE_MAX

/* A whole number that was given as the first of its key's names. The later names count down from it. */
#define RLAB_NAMED (RLAB_UNSET - 1)

/* In place of a relay's number. */
#define RLAB_SELECTED RLAB_NAMED

typedef enum {
    RLAB_CRASH,
    RLAB_MUTE,
    RLAB_GARBAGE,
    RLAB_STALE,
    RLAB_DELAY_JUMP,
    RLAB_GAIN_JUMP,
    RLAB_LINK_LOSS,
    RLAB_FEEDBACK_LOSS,
    RLAB_POLICY_LOSS,
    RLAB_SOURCE_CRASH,
    RLAB_DESTINATION_CRASH,
} rlab_fault_kind;

typedef struct {
    size_t kind, link;
    size_t relay; /* from 1, or RLAB_SELECTED */
    size_t at_round, for_rounds;
    double snr_db, delay, gain_db;
    size_t after_fault, after_rejoin; /* with either, at_round counts from that event */
} rlab_fault;

static inline bool rlab_fault_strikes_an_end(const rlab_fault *fault)
{
    return fault->kind == RLAB_SOURCE_CRASH || fault->kind == RLAB_DESTINATION_CRASH;
}
