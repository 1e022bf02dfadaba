/* Suspects: the settings that can spoil a link, and which of them did, found by trying the link without. */
#pragma once

#include "emulator/audit/bench.h"

typedef enum { RLAB_HAS_FLOOR = 1, RLAB_LOSES = 2 } rlab_symptom;

typedef struct {
    rlab_symptom symptom;
    double snr_db, milliseconds; /* of each trial */
    double cured_below;          /* a BER */
} rlab_complaint;

/* Adds to the warning in `out` the likely causes, each with its remedy. False when no suspect's removal
 * helps. */
bool rlab_suspects_blame(rlab_bench *bench, const rlab_complaint *complaint, rlab_text *out);
