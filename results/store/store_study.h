/* The folder of a study's --out: the results of all its runs together, and a run's own folder for each. */
#pragma once

#include "base/file.h"
#include "results/store/store.h"

/* The folder of a run, which is numbered from 0 here and from 1 there. */
bool rlab_study_run_folder(char path[RLAB_PATH], const char *folder, size_t run, rlab_error *error);

/* `resolved` has the title, and each run's `values` and `scenario`. A resume must be of the same. */
bool rlab_study_store_open(rlab_store *store, const char *folder, rlab_store_mode mode, json_t *resolved,
                           rlab_error *error);

/* Writes the results in every form, the report, and one replay that is made of the runs' own. */
bool rlab_study_store_write(rlab_store *store, json_t *study, rlab_error *error);

/* With `unused`, takes back what opening wrote, unless a run has begun. */
void rlab_study_store_close(rlab_store *store, bool unused);
