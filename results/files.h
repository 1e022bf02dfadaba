/* The names of the files in a run's folder. */
#pragma once

#include "base/error.h"

#include <stddef.h>

#define RLAB_RESULTS_FILE "results.json"
#define RLAB_CSV_FILE "results.csv"
#define RLAB_JUNIT_FILE "junit.xml"
#define RLAB_REPLAY_FILE "replay.yaml"
#define RLAB_SCENARIO_FILE "scenario.yaml"
#define RLAB_JOURNAL_FILE "journal"
#define RLAB_PCAP_FILE "traffic.pcapng"

/* A study's folder has no journal. It has this folder, with one in it for each run. */
#define RLAB_RUNS_FOLDER "runs"

/* All of those files, and then NULL. */
extern const char *const rlab_run_files[];

/* A report's files. The timelines are numbered on from the last. */
typedef enum {
    RLAB_PAGE_FILE,
    RLAB_CURVES_FILE,
    RLAB_BER_FILE,
    RLAB_CER_FILE,
    RLAB_FER_FILE,
    RLAB_LEARNING_FILE,
    RLAB_SELECTION_FILE,
    RLAB_TIMELINE_FILES,
} rlab_report_file;

typedef struct {
    char text[96];
} rlab_file_name;

rlab_file_name rlab_report_file_name(size_t file);

/* A capture of a link such as relay-1:destination. `part` is "data" or "meta". */
rlab_file_name rlab_capture_file_name(const char *link, const char *part);
bool rlab_is_capture_file(const char *name);

/* Whether anything in the folder has the name, even a link that leads nowhere. */
bool rlab_folder_has(const char *folder, const char *name);

/* Refuses a run into `folder` that would replace the file of its `scenario`, the file to `send` or the one to
 * `receive`. Each but the scenario may be NULL. */
bool rlab_files_check_apart(const char *folder, const char *scenario, const char *send, const char *receive,
                            rlab_error *error);
