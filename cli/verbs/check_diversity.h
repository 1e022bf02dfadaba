/* The diversity to expect: the decades by which the BER falls for each 10 dB, at high SNR. */
#pragma once

#include "emulator/audit/floor.h"

/* Prints it for `relaylab check`, with what caps it. */
void rlab_describe_diversity(const rlab_scenario *scenario, const rlab_floor *trial);
