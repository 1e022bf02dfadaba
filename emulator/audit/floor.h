/* Error floors: a BER that no longer falls when the noise does. */
#pragma once

#include "emulator/audit/bench.h"

typedef enum { RLAB_FLOOR_UNKNOWN, RLAB_FLOOR_NONE, RLAB_FLOOR_FOUND } rlab_floor_verdict;

typedef struct {
    rlab_floor_verdict verdict;
    double snr_db, bits, ber; /* of the trial with the noise all but off */
} rlab_floor;

/* Adds a line to `warnings` if it finds one. */
rlab_floor rlab_floor_find(rlab_bench *bench, rlab_text *warnings);
