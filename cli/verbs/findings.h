/* Findings: all that `relaylab analyze` has to say of a scenario. */
#pragma once

#include "phy/analysis/analysis.h"
#include "scenario/scenario.h"

#include <jansson.h>

/* A setting that moves the measured BER, but not the figures of the analysis. */
typedef struct {
    const char *key, *reason;
} rlab_omission;

enum { RLAB_MOST_OMISSIONS = 24 };

/* Starts zeroed; the owner frees the arena. */
typedef struct {
    const rlab_scenario *scenario;
    rlab_worst_pair worst, in_step;
    bool by_carrier; /* the subcarriers differ */
    size_t max_delay;
    rlab_tolerance tolerance;
    rlab_union_bound bound;
    bool random; /* whether the code matrices are random, and the next bound is made */
    rlab_random_bound random_bound;
    rlab_search_size search;
    bool dast;
    double product_distance; /* only for dast-ofdm */
    rlab_omission omissions[RLAB_MOST_OMISSIONS];
    size_t omission_count;
    rlab_arena arena;
} rlab_findings;

/* What each bound takes for granted, as a sentence's end. */
extern const char rlab_bound_assumptions[], rlab_random_assumptions[], rlab_dast_assumptions[];

/* The scenario's link, delays, gains and seed. It points into the scenario. */
rlab_subject rlab_study_of(const rlab_scenario *scenario, double effort);

/* A `max_delay` of RLAB_UNSET asks for the scheme's own reach, or the relays' delays if they go further. */
bool rlab_findings_make(rlab_findings *findings, const rlab_scenario *scenario, size_t max_delay,
                        double effort, rlab_error *error);

/* How many different codewords there are; under OFDM, on one subcarrier. */
double rlab_findings_codewords(const rlab_findings *findings);

/* NULL when out of memory. */
json_t *rlab_findings_json(const rlab_findings *findings);
