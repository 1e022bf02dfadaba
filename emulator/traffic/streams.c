#include "emulator/traffic/streams.h"

#include "base/log.h"
#include "base/process.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { TICK_MS = 100, TICKS_TO_REMIND = 50 };

bool rlab_is_standard_output(const char *path)
{
    static const char *const names[] = {"-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", NULL};
    return rlab_name_index(names, path) >= 0;
}

static void count_bytes(rlab_file_stream *stream, const uint8_t *bytes, size_t count)
{
    stream->bytes += count;
    for (size_t i = 0; i < count; i++)
        stream->digest = (stream->digest ^ bytes[i]) * 0x100000001b3;
}

/* One tick of a wait for the other end of a pipe. */
static bool be_patient(const rlab_file_stream *stream, size_t ticks, rlab_error *error)
{
    rlab_driver_wait(stream->driver, 0);
    if (ticks % TICKS_TO_REMIND == 0)
        rlab_log("waiting for the other end of %s", stream->path);
    if (rlab_interrupted())
        rlab_error_set(error, RLAB_EXIT_INTERRUPTED, "interrupted while waiting for %s", stream->path);
    return !rlab_interrupted();
}

static bool await(const rlab_file_stream *stream, short events, rlab_error *error)
{
    for (size_t ticks = 1; poll(&(struct pollfd){stream->descriptor, events, 0}, 1, TICK_MS) <= 0; ticks++)
        if (!be_patient(stream, ticks, error))
            return false;
    return true;
}

bool rlab_file_stream_open_input(rlab_file_stream *stream, const char *path, rlab_driver *driver,
                                 rlab_error *error)
{
    struct stat status;
    const bool standard = strcmp(path, "-") == 0;
    stream->path = standard ? "standard input" : path;
    stream->driver = driver;
    stream->descriptor = standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (stream->descriptor < 0 || fstat(stream->descriptor, &status) != 0)
        return RLAB_REFUSE(error, "cannot read %s: %s", stream->path, strerror(errno));
    return !S_ISDIR(status.st_mode) || RLAB_REFUSE(error, "cannot send %s: it is a folder", path);
}

bool rlab_file_stream_open_output(rlab_file_stream *stream, const char *path, bool replace,
                                  rlab_driver *driver, rlab_error *error)
{
    struct stat status;
    const bool standard = rlab_is_standard_output(path), exists = stat(path, &status) == 0;
    stream->path = standard ? "standard output" : path;
    stream->driver = driver;
    if (!standard && !exists && (errno != ENOENT || !*path || path[strlen(path) - 1] == '/'))
        return RLAB_REFUSE(error, "cannot write '%s': %s", path, strerror(errno));
    if (!standard && exists && S_ISREG(status.st_mode) && !replace)
        return RLAB_REFUSE(error, "%s exists; choose another name, or --force to replace it", path);
    if (!standard && (!exists || S_ISREG(status.st_mode))) {
        const bool good =
            rlab_draft_open(&stream->draft, path, replace ? RLAB_DRAFT_REPLACE : RLAB_DRAFT_NEW, error);
        stream->descriptor = stream->draft.file;
        error->code = good ? error->code : RLAB_EXIT_BAD_INPUT;
        return good;
    }
    for (size_t ticks = 1;; ticks++) {
        stream->descriptor = standard ? dup(STDOUT_FILENO) : open(path, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
        if (stream->descriptor >= 0)
            return true;
        if (standard || errno != ENXIO || !S_ISFIFO(status.st_mode))
            return RLAB_REFUSE(error, "cannot write %s: %s", stream->path, strerror(errno));
        poll(NULL, 0, TICK_MS);
        if (!be_patient(stream, ticks, error))
            return false;
    }
}

bool rlab_file_stream_is_ready(const rlab_file_stream *stream)
{
    return stream->ended || poll(&(struct pollfd){stream->descriptor, POLLIN, 0}, 1, 0) > 0;
}

bool rlab_file_stream_read(rlab_file_stream *stream, rlab_text *bytes, size_t count, bool wait,
                           rlab_error *error)
{
    uint8_t buffer[PIPE_BUF];
    while (count && !stream->ended && (wait || rlab_file_stream_is_ready(stream))) {
        if (wait && !await(stream, POLLIN, error))
            return false;
        const ssize_t got = read(stream->descriptor, buffer, RLAB_MIN(count, sizeof buffer));
        if (got < 0 && errno != EAGAIN && errno != EINTR)
            return RLAB_FAIL(error, "cannot read %s: %s", stream->path, strerror(errno));
        const size_t added = (size_t)RLAB_MAX(got, 0);
        stream->ended = got == 0;
        rlab_text_add(bytes, buffer, added);
        count_bytes(stream, buffer, added);
        count -= added;
    }
    return !bytes->failed || RLAB_NO_MEMORY(error);
}

/* A pipe that is ready takes PIPE_BUF bytes without blocking. */
bool rlab_file_stream_write(rlab_file_stream *stream, const uint8_t *bytes, size_t count, rlab_error *error)
{
    for (size_t at = 0; at < count;) {
        if (!await(stream, POLLOUT, error))
            return false;
        const ssize_t written = write(stream->descriptor, bytes + at, RLAB_MIN(count - at, PIPE_BUF));
        if (written < 0 && errno != EAGAIN && errno != EINTR)
            return RLAB_FAIL(error, "cannot write %s: %s", stream->path, strerror(errno));
        at += (size_t)RLAB_MAX(written, 0);
    }
    count_bytes(stream, bytes, count);
    return true;
}

bool rlab_file_stream_finish(rlab_file_stream *stream, rlab_error *error)
{
    return stream->descriptor != stream->draft.file || rlab_draft_publish(&stream->draft, error);
}

void rlab_file_stream_close(rlab_file_stream *stream)
{
    if (stream->descriptor > 0 && stream->descriptor != stream->draft.file)
        close(stream->descriptor);
    rlab_draft_close(&stream->draft);
}
