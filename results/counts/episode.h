/* An episode: one fault in one SNR point, and what the link did before, during and after it. */
#pragma once

#include "results/counts/recovery.h"
#include "scenario/scenario.h"

#include <jansson.h>

typedef enum { RLAB_SCRIPTED, RLAB_BY_CHANCE, RLAB_LIVE, RLAB_REAL } rlab_origin;
extern const char *const rlab_origin_names[];

/* The at_round of a fault whose event is not in sight. No point is that long. */
#define RLAB_NOT_YET ((size_t)10000000000000)

/* The event that a fault waits for: all zeros for none. */
typedef struct {
    size_t after_fault, after_rejoin, offset;
    size_t since; /* earlier events do not count */
    size_t event; /* its round, as far as is known, or RLAB_NOT_YET */
} rlab_cue;

/* Where an episode stands in its point's agenda. */
typedef enum { RLAB_CURRENT, RLAB_UPCOMING, RLAB_PAST } rlab_standing;

typedef struct {
    rlab_fault fault; /* its at_round is a round of the point, and it waits for nothing: `cue` does that */
    rlab_cue cue;
    rlab_standing standing;
    size_t struck; /* 1 once a crash of an end has been dealt */
    size_t origin, id;
    rlab_count phases[RLAB_PHASES]; /* before and after hold only rounds with no fault at all */
    size_t recovery;                /* rounds from its end; RLAB_UNSET until the link is back */
    size_t unwell_until; /* the round after the last window in which the link was not back, less `excused` */
    size_t excused;      /* rounds after its end in which another fault acted */
    size_t overlapped;   /* 1 while the window holds such rounds */
    size_t settled;      /* 1 once the recovery is final */
    size_t asleep;       /* 1 while it leaves the watch for recovery to later faults */
    rlab_window_count window;
} rlab_episode;

/* The first round after it; RLAB_UNSET for none. */
static inline size_t rlab_fault_end(const rlab_fault *fault)
{
    return fault->for_rounds == RLAB_UNSET ? RLAB_UNSET : fault->at_round + fault->for_rounds;
}

static inline bool rlab_fault_active(const rlab_fault *fault, size_t round)
{
    return round >= fault->at_round && round < rlab_fault_end(fault);
}

/* Whether the sweep has yet to choose its relay, or to restart its end. */
static inline bool rlab_episode_needs_aim(const rlab_episode *episode)
{
    return episode->fault.relay == RLAB_SELECTED ||
           (rlab_fault_strikes_an_end(&episode->fault) && !episode->struck);
}

/* Whether it changes anything in its rounds. */
static inline bool rlab_episode_acts(const rlab_episode *episode)
{
    return episode->fault.relay != RLAB_SELECTED && !rlab_fault_strikes_an_end(&episode->fault);
}

static inline bool rlab_episode_is_cued(const rlab_episode *episode)
{
    return episode->cue.after_fault || episode->cue.after_rejoin;
}

/* The first round in which it no longer acts. A frame that it touched counts as a whole. A relay that lost
 * its pilots' estimates, or the block that it decoded, can do nothing until the next block. */
size_t rlab_fault_over(const rlab_fault *fault, const rlab_link *link);

static inline void rlab_count_add(rlab_count *sum, const rlab_count *more)
{
    sum->bits += more->bits;
    sum->errors += more->errors;
    sum->codewords += more->codewords;
    sum->codeword_errors += more->codeword_errors;
}

/* Its keys, for the results. */
json_t *rlab_episode_keys(const rlab_episode *episode);

/* A crash of relay k, from 0, with no end. */
rlab_fault rlab_crash(size_t relay, size_t round);

/* Whether it has acted, and the link has yet to be seen back from it by this round. */
bool rlab_episode_lingers(const rlab_episode *episode, const rlab_link *link, size_t round);

/* The rounds since the counted one before this: more than 1 after a warm-up, a CRC, or within a frame. */
size_t rlab_rounds_since_counted(const rlab_link *link, size_t round, size_t since);

/* Notes that the link is back. */
void rlab_episode_recover(rlab_episode *episode, const rlab_link *link);

/* Adds a counted round, and gives the verdict on any window that it fills. `clean` says that no fault acted
 * in it. */
rlab_recovery rlab_episode_add(rlab_episode *episode, const rlab_baseline *baseline, const rlab_link *link,
                               size_t round, const rlab_count *count, bool clean);
