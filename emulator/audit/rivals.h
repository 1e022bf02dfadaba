/* Rivals: simpler links that this one is meant to beat, such as the same link with fixed matrices. */
#pragma once

#include "emulator/audit/bench.h"

/* Adds a line to `warnings` for the first rival that is clearly better at an SNR of the sweep. */
void rlab_rivals_compare(rlab_bench *bench, rlab_text *warnings);
