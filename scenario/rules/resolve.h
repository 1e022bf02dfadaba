/* The steps from a bound scenario to a checked one. On a refusal, `key` is the path most at fault. */
#pragma once

#include "scenario/scenario.h"

enum { RLAB_SETTING_PATH = 64 };

typedef struct {
    char key[RLAB_SETTING_PATH];
    rlab_error *error;
} rlab_verdict;

void rlab_verdict_key(rlab_verdict *verdict, const char *format, ...) RLAB_PRINTF(2);
#define RLAB_REJECT(verdict, path, ...)                                                                      \
    (rlab_verdict_key(verdict, "%s", path), RLAB_REFUSE((verdict)->error, __VA_ARGS__))

/* Builds the link, and fills in the defaults that depend on other keys. */
bool rlab_scenario_resolve(rlab_scenario *scenario, rlab_verdict *verdict);

/* Its part for the channel code: from scenario->fec to a finished scenario->link.fec. */
bool rlab_fec_resolve(rlab_scenario *scenario, rlab_verdict *verdict);

/* Its parts for the channel, which come first: each hop's taps, and the gains and delays that follow from the
 * nodes' positions. */
bool rlab_taps_resolve(rlab_scenario *scenario, rlab_verdict *verdict);
bool rlab_geometry_resolve(rlab_scenario *scenario, rlab_verdict *verdict);

/* Metres between two nodes. */
double rlab_distance(const rlab_site *a, const rlab_site *b);

/* The RMS delay spread of a hop's taps, in samples. */
double rlab_taps_spread(const rlab_hop_model *hop);

/* By how much a hop's shadowing raises its mean power. */
double rlab_shadowing_lift_db(double shadowing_db);

/* Its part for traffic: chooses a frame where there is no `fec`, and finds the file of traffic.replay. The
 * space-time code must be built, and the channel code not yet resolved. */
bool rlab_traffic_resolve(rlab_scenario *scenario, rlab_verdict *verdict);

/* Refuses keys that contradict each other or would have no effect. */
bool rlab_scenario_check(const rlab_scenario *scenario, rlab_verdict *verdict);
bool rlab_channel_check(const rlab_scenario *scenario, rlab_verdict *verdict);
bool rlab_fault_check(const rlab_scenario *scenario, const rlab_fault *fault, rlab_error *error);

/* Chooses the lanes, and refuses a scenario whose memory or detection is out of reach. */
bool rlab_scenario_size(rlab_scenario *scenario, rlab_verdict *verdict);

/* Collects warnings of what is valid but may surprise. */
void rlab_scenario_advise(rlab_scenario *scenario);
void rlab_advise_on_channel(rlab_scenario *scenario);

/* For a file whose encoding was guessed: warns of each text that the guess may have changed. */
void rlab_scenario_doubt_text(rlab_scenario *scenario);

/* The most by which two relays' delays can differ. */
double rlab_delay_spread(const rlab_scenario *scenario);
bool rlab_has_fractional_delay(const rlab_scenario *scenario);
