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

/* The same, for bytes that were read from `path`. */
bool rlab_store_parse_scenario(rlab_scenario *scenario, const rlab_text *bytes, const char *path,
                               const rlab_word_list *sets, const char *resumed, rlab_error *error);

/* The first key in which two resolved scenarios differ too much for one to resume the other, or NULL. */
const char *rlab_store_difference(json_t *then, json_t *now);

/* Makes the folder, and keeps other runs out of it until the store is closed. */
bool rlab_store_lock(rlab_store *store, const char *folder, rlab_error *error);

/* Replaces one file of the folder by what `write` makes of the tree. */
bool rlab_store_save(const rlab_store *store, const char *name, void (*write)(rlab_text *, json_t *),
                     json_t *tree, rlab_error *error);
void rlab_store_json(rlab_text *text, json_t *results);

/* Locks the folder, and makes room in it. When resuming, store->journal holds what the same scenario did
 * before. */
bool rlab_store_open(rlab_store *store, const char *folder, rlab_store_mode mode,
                     const rlab_scenario *scenario, rlab_error *error);

/* Writes the results in every form, and the replay. */
bool rlab_store_write(rlab_store *store, json_t *results, json_t *replay, rlab_error *error);

/* With `unused`, takes back what opening wrote, so that the run can be tried again. */
void rlab_store_close(rlab_store *store, bool unused);
