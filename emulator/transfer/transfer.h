/* A file carried over the link. Each lane sends packets back to back in its counted bits, and
 * acknowledgements come back over the feedback channel. Both ends move on only between blocks, so a block
 * can be run again. */
#pragma once

#include "emulator/engine/driver.h"
#include "emulator/engine/options.h"

typedef struct rlab_transfer rlab_transfer;

rlab_transfer *rlab_transfer_open(const rlab_scenario *scenario, const rlab_run_options *options,
                                  rlab_driver *driver, rlab_error *error);
void rlab_transfer_close(rlab_transfer *transfer);

/* Gives the job its next block, and afterwards, before the point moves on, takes what the destination
 * decided. */
bool rlab_transfer_load(rlab_transfer *transfer, rlab_job *job, rlab_error *error);
bool rlab_transfer_unload(rlab_transfer *transfer, const rlab_point *point, rlab_error *error);

bool rlab_transfer_done(const rlab_transfer *transfer);
void rlab_transfer_progress(const rlab_transfer *transfer);
json_t *rlab_transfer_json(const rlab_transfer *transfer, const rlab_point *point);
