/* The files of --send and --receive. Either may be a pipe, and waiting on one is visible and can be
 * interrupted. A regular file gets its name only once it is whole. */
#pragma once

#include "base/file.h"
#include "emulator/engine/driver.h"

enum { RLAB_FILE_STREAM_BUFFER = 4096 };

/* Starts zeroed. */
typedef struct {
    const char *path;
    int descriptor;
    rlab_driver *driver;
    bool drafted, replace; /* a regular file is being written; it may take the place of another */
    char draft[RLAB_PATH]; /* its name so far, where the file system makes it have one */
    uint8_t buffer[RLAB_FILE_STREAM_BUFFER];
    size_t at, filled;
    bool ended;
    size_t bytes;
    uint64_t digest; /* FNV-1a: a CRC would miss just the errors that the packets' own CRC missed */
} rlab_file_stream;

bool rlab_is_standard_output(const char *path);

bool rlab_file_stream_open_input(rlab_file_stream *stream, const char *path, rlab_driver *driver,
                                 rlab_error *error);
bool rlab_file_stream_open_output(rlab_file_stream *stream, const char *path, bool replace,
                                  rlab_driver *driver, rlab_error *error);

/* Reads *count bytes, or fewer at the end. An interrupt is an error with its own exit code. */
bool rlab_file_stream_read(rlab_file_stream *stream, uint8_t *bytes, size_t *count, rlab_error *error);
bool rlab_file_stream_write(rlab_file_stream *stream, const uint8_t *bytes, size_t count, rlab_error *error);
bool rlab_file_stream_finish(rlab_file_stream *stream, rlab_error *error);

/* Removes an unfinished file. */
void rlab_file_stream_close(rlab_file_stream *stream);
