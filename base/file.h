/* Whole files. Every error names the path and the system's reason. */
#pragma once

#include "base/text.h"

enum { RLAB_PATH = 4096 };

/* Appends the file to `text`. A missing file, or one longer than `limit` bytes, is bad input. */
bool rlab_file_read(const char *path, size_t limit, rlab_text *text, rlab_error *error);

/* The same for a file that the user did not name, which must be a plain one: a pipe could wait for ever. */
bool rlab_file_read_plain(const char *path, size_t limit, rlab_text *text, rlab_error *error);

/* The same for standard input. */
bool rlab_input_read(size_t limit, rlab_text *text, rlab_error *error);

/* Replaces folder/name through a draft, so a crash or a full disk leaves the old file whole. */
bool rlab_file_replace(const char *folder, const char *name, const rlab_text *text, rlab_error *error);

/* Writes all the bytes; false with errno set. */
bool rlab_write_all(int descriptor, const void *bytes, size_t count);

/* Makes the folder and its parents, and checks that it can be written. Failing that is bad input. */
bool rlab_folder_make(const char *path, rlab_error *error);

bool rlab_path_join(char path[RLAB_PATH], const char *folder, const char *name, rlab_error *error);

/* Flushes standard output, and fails if anything written to it was lost. */
bool rlab_output_flush(rlab_error *error);
