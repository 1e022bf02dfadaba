/* The journal: a file of JSON records, one on each line behind its CRC-32.
 *
 * The first record is a header. Each later one is the whole state of one point, so only the newest for each
 * point matters, a torn or damaged line costs no more than the work since the one before it, and the file
 * can be rewritten without the rest whenever it grows. */
#pragma once

#include "results/results.h"

enum { RLAB_JOURNAL_FORMAT = 1 };

/* A header's scenario has this key unless the first release wrote it. */
#define RLAB_LATER_KEY "selection_rule"

/* Starts zeroed. Records are held as text, which takes a tenth of the memory of their trees. */
typedef struct {
    const char *folder;
    int file;
    size_t bytes, compact_bytes;
    RLAB_LIST(rlab_text) lines; /* the header, then the newest record of each point */
} rlab_journal;

/* Reads the folder's journal into journal->lines, which stays empty when there is none. */
bool rlab_journal_read(rlab_journal *journal, const char *folder, rlab_error *error);

/* The header alone, which the caller owns. NULL when there is none. */
json_t *rlab_journal_header(const char *folder);

/* The caller owns it. NULL when out of memory. */
json_t *rlab_journal_record(const rlab_journal *journal, size_t line);

/* Starts the file anew, from the lines that were read, or else from a header for the scenario. */
bool rlab_journal_start(rlab_journal *journal, const char *folder, const rlab_scenario *scenario,
                        rlab_error *error);

/* Begins a point's new line in place of its last. The caller adds the record and a line end, and then
 * appends it, which puts it on the disk. NULL when out of memory. */
rlab_text *rlab_journal_draft(rlab_journal *journal, size_t point);
bool rlab_journal_append(rlab_journal *journal, rlab_text *line, rlab_error *error);

void rlab_journal_close(rlab_journal *journal);
