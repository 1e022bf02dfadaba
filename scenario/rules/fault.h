/* The rules for a scenario's `faults`. */
#pragma once

#include "scenario/rules/resolve.h"

/* Each fault by rlab_fault_check, and then those that wait for another. */
bool rlab_faults_check(const rlab_scenario *scenario, rlab_verdict *verdict);

/* Refuses an snr_db that is set, and is none of the scenario's points. */
bool rlab_is_point(const rlab_scenario *scenario, double snr_db, rlab_error *error);
