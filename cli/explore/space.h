/* The space that is explored: the faults that a link allows, and the points and rounds in which they may act.
 */
#pragma once

#include "scenario/scenario.h"

enum { RLAB_MOST_KINDS = 32 };

/* A point that `expect` speaks of. */
typedef struct {
    rlab_scenario scenario; /* this point alone, with no fault; it borrows from the whole */
    rlab_expectation *calm; /* its `expect` as a run with no fault can meet it: each phase is the whole */
    size_t rounds;          /* that a trial is sure to reach */
    size_t first, end;      /* faults act in these rounds, which leave room to measure each phase */
} rlab_fault_site;

typedef struct {
    size_t kind, first, count; /* its targets */
} rlab_kind_range;

/* Starts zeroed. */
typedef struct {
    const rlab_scenario *scenario;
    RLAB_LIST(rlab_fault) targets; /* faults with no times yet, by kind */
    rlab_kind_range kinds[RLAB_MOST_KINDS];
    size_t kind_count, most_at_once;
    RLAB_ITEMS(rlab_fault_site) sites;
    rlab_arena arena;
} rlab_space;

/* `kinds` is names with commas between them, or NULL for every kind that can act on the link. Refuses a
 * scenario that cannot be explored. Free the space whether or not this succeeds. */
bool rlab_space_open(rlab_space *space, const rlab_scenario *scenario, const char *kinds, rlab_error *error);
void rlab_space_free(rlab_space *space);

/* Sets the site's rounds, from how many the point lasted with no fault. Refuses a point that is too short. */
bool rlab_site_fit(rlab_fault_site *site, size_t calm_rounds, double calm_bits, rlab_error *error);

/* Adds the scenario as YAML. */
void rlab_scenario_write(rlab_text *text, const rlab_scenario *scenario);
