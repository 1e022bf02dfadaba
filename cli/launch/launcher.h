/* The launcher: starts the emulator and every node as real processes, restarts nodes that die, and leaves
 * none behind. */
#pragma once

#include "emulator/engine/options.h"
#include "scenario/scenario.h"

/* *status is the emulator's exit code. */
bool rlab_launch(const rlab_scenario *scenario, const rlab_run_options *options, bool restart, int *status,
                 rlab_error *error);
