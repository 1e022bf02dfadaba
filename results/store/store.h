/* The folder of --out: one run at a time, and never over an earlier one unless asked. */
#pragma once

#include "results/store/journal.h"

typedef enum { RLAB_STORE_NEW, RLAB_STORE_RESUME, RLAB_STORE_REPLACE } rlab_store_mode;

/* Starts zeroed. */
typedef struct {
    const char *folder;
    int lock;
    rlab_journal journal;
} rlab_store;

/* As rlab_scenario_load. With the folder of a run to be `resumed`, a key that came after that run began
 * defaults to the rule that it began with. */
bool rlab_store_load_scenario(rlab_scenario *scenario, const char *path, const rlab_word_list *sets,
                              const char *resumed, rlab_error *error);

/* When resuming, store->journal holds what the same scenario did before. */
bool rlab_store_open(rlab_store *store, const char *folder, rlab_store_mode mode,
                     const rlab_scenario *scenario, rlab_error *error);

/* Writes the results in every form, and the replay. */
bool rlab_store_write(rlab_store *store, json_t *results, json_t *replay, rlab_error *error);

/* With `unused`, takes back what opening wrote, so that the run can be tried again. */
void rlab_store_close(rlab_store *store, bool unused);
