/* The books of a run with traffic: what became of its packets, each way, and round each fault.
 *
 * Times are nanoseconds on the run's clock, which is the air's with `sample_rate` and otherwise the wall's.
 */
#pragma once

#include "results/counts/point.h"

#include <jansson.h>

typedef enum {
    RLAB_DROP_QUEUE,
    RLAB_DROP_SIZE,
    RLAB_DROP_REPEATS,
    RLAB_DROP_DAMAGE,
    RLAB_DROP_SOURCE,
    RLAB_DROP_DESTINATION,
    RLAB_DROP_BLOCKED,
    RLAB_DROP_ENDED,
    RLAB_DROP_CAUSES,
    RLAB_DELIVERED = RLAB_DROP_CAUSES,
} rlab_fate;

enum { RLAB_DELAY_BINS = 1024, RLAB_WATCHED_FAULTS = 256, RLAB_TRAFFIC_BINS = 128 };

typedef struct {
    size_t fates[RLAB_DROP_CAUSES + 1];
    double bytes, seconds;
    double idle_seconds; /* since the last packet; they count only once another comes */
    uint64_t longest;
    uint32_t delays[RLAB_DELAY_BINS];
} rlab_packet_tally;

/* One way across the link. */
typedef struct {
    size_t offered;
    rlab_packet_tally all;
    size_t sent, repeated, copies, accepted; /* segments */
} rlab_way_books;

typedef struct {
    size_t id, until; /* the round after the last that it has touched */
    rlab_packet_tally phases[RLAB_PHASES];
} rlab_fault_books;

typedef struct {
    double bytes, seconds, dropped;
} rlab_traffic_bin;

/* Starts zeroed. */
typedef struct {
    rlab_way_books forward, reverse;
    size_t corrupted, ack_bits;

    /* The rest is of forward packets. */
    rlab_packet_tally clean; /* of those that no fault touched */
    RLAB_LIST(rlab_fault_books) faults;
    size_t troubled_until;    /* the round after the last that a fault has touched */
    size_t last_round, round; /* the convoy that has just been run */
    uint64_t time;
    size_t bin_rounds; /* less one */
    rlab_traffic_bin timeline[RLAB_TRAFFIC_BINS];
} rlab_traffic_books;

/* Moves on to the point's present round, and takes note of its faults. False when out of memory. */
bool rlab_books_advance(rlab_traffic_books *books, const rlab_point *point, const rlab_link *link,
                        uint64_t time);

/* `count` packets of `bytes`, taken in at `round` and `delay` ago, have met their fate. */
typedef struct {
    rlab_fate fate;
    size_t count, bytes, round;
    uint64_t delay;
} rlab_packet_end;

void rlab_books_enter(rlab_traffic_books *books, rlab_way_books *way, const rlab_packet_end *end);

/* docs/traffic.md gives the fields. `point` is NULL before the run has begun. A status is asked for
 * often, so it is not `whole`: it has no timeline, and only the latest faults. */
json_t *rlab_books_json(const rlab_traffic_books *books, const rlab_point *point, bool whole);
void rlab_books_free(rlab_traffic_books *books);
