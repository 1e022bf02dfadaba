/* A draft: a file that is written out of sight, and then takes its name in one step.
 *
 * A draft is always a new file, so it can harm nothing that is in its folder. Where the file system allows,
 * it has no name until it is whole, and leaves nothing behind even when the process is killed. */
#pragma once

#include "base/error.h"

#include <limits.h>

typedef enum {
    /* A name that the program chose, as in a run's folder. A link there is replaced, and never followed. */
    RLAB_DRAFT_OWN,
    /* A path that the user gave. Links are kept and lead to the file, which must not exist. */
    RLAB_DRAFT_NEW,
    /* The same, but a file there is replaced. */
    RLAB_DRAFT_REPLACE,
} rlab_draft_kind;

/* Starts zeroed. */
typedef struct {
    int file; /* write to this; it stays open once the draft is published */
    rlab_draft_kind kind;
    char path[PATH_MAX], interim[PATH_MAX];
} rlab_draft;

/* The draft gets the permissions of the plain file that it will replace. */
bool rlab_draft_open(rlab_draft *draft, const char *path, rlab_draft_kind kind, rlab_error *error);

/* Gives the draft its name, with both on the disk. If a user's path cannot be taken, the error says where the
 * whole file was left. */
bool rlab_draft_publish(rlab_draft *draft, rlab_error *error);

/* Throws away a draft that was not published. */
void rlab_draft_close(rlab_draft *draft);

/* Puts the entry for `path` in its folder on the disk; false with errno set. */
bool rlab_sync_name(const char *path);
