/* Advice: warnings that follow from a scenario's keys alone. emulator/audit/ has those that take a trial.
 * Each is one line of scenario->warnings, with its cause and what to do. rlab_scenario_advise gives them all.
 */
#pragma once

#include "scenario/scenario.h"

/* Up to this SNR, the rounding of floats stays well under the noise. */
enum { RLAB_CLEANEST_DB = 60 };

/* What a run carries. The scenario does not say: the command line does. */
typedef enum { RLAB_CARGO_TEST_BITS, RLAB_CARGO_FILE, RLAB_CARGO_TRAFFIC } rlab_cargo;

/* The weakest and the strongest mean gain, power_split included, of the links that have noise. */
rlab_range rlab_link_gains_db(const rlab_scenario *scenario);

/* Whether the key, or any key of the section, at a path such as "feedback.loss" is not at its default. Lists
 * do not count. */
bool rlab_setting_changed(const rlab_scenario *scenario, const char *path);

/* Whether the error of the channel that feedback describes is above the noise at the sweep's highest SNR. */
bool rlab_feedback_goes_stale(const rlab_scenario *scenario);

void rlab_advise_on_timing(rlab_scenario *scenario);
void rlab_advise_on_feedback(rlab_scenario *scenario);
void rlab_advise_on_idle_keys(rlab_scenario *scenario);

/* Of settings that do nothing for this cargo. */
void rlab_advise_on_cargo(rlab_scenario *scenario, rlab_cargo cargo);

double rlab_highest_snr_db(const rlab_scenario *scenario);
bool rlab_has_fault(const rlab_scenario *scenario, rlab_fault_kind kind);
