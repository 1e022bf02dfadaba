/* The live page's server: its guards, its files, and the passing of its commands to the run.
 *
 * The server's thread only copies the latest state, so the run never waits for a browser. */
#pragma once

#include "emulator/engine/driver.h"

#include <jansson.h>

typedef struct rlab_live rlab_live;

/* Logs the page's address. `bound` has been through rlab_address_for_bind, and `given` is the user's
 * [HOST:]PORT. NULL on an error. */
rlab_live *rlab_live_open(const char *bound, const char *given, rlab_driver *driver, rlab_error *error);

/* Takes over the state, which is what /state serves from now on. */
void rlab_live_show(rlab_live *live, json_t *state);

/* Hands the driver the command that waits, and says whether there was one. For the driver's `observe`. */
bool rlab_live_obey(rlab_live *live);

/* `live` may be NULL. */
void rlab_live_close(rlab_live *live);
