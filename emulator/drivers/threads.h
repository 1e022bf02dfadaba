/* The in-process driver. Each thread has its own nodes and channel. The lanes are cut into slices that fit
 * the cache, which queue for a thread to take them a few blocks further. So a slow core holds nobody up. */
#pragma once

#include "emulator/engine/driver.h"

/* Runs `tiles` tiles from `first_tile` on, with at most `threads` threads. NULL on an error. */
rlab_driver *rlab_threads_create(const rlab_scenario *scenario, size_t first_tile, size_t tiles,
                                 size_t threads, rlab_error *error);
