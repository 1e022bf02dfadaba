#include "emulator/transfer/streams.h"

#include "base/log.h"
#include "base/process.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <poll.h>
#include <stdlib.h>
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
    if (stream->driver->attend)
        stream->driver->attend(stream->driver);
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

static bool name_draft(rlab_file_stream *stream)
{
    const bool fits = snprintf(stream->draft, RLAB_PATH, "%s.part-%d", stream->path, getpid()) < RLAB_PATH;
    errno = ENAMETOOLONG;
    return fits;
}

/* A draft with no name leaves nothing behind, even when this process is killed. */
static bool open_draft(rlab_file_stream *stream, rlab_error *error)
{
    char path[RLAB_PATH];
    snprintf(path, sizeof path, "%s", stream->path);
    stream->drafted = true;
    stream->descriptor = open(dirname(path), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
    if (stream->descriptor < 0 && name_draft(stream))
        stream->descriptor = open(stream->draft, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
    if (stream->descriptor >= 0)
        return true;
    *stream->draft = 0;
    return RLAB_REFUSE(error, "cannot write %s: %s", stream->path, strerror(errno));
}

static bool link_draft(rlab_file_stream *stream)
{
    char own[32];
    snprintf(own, sizeof own, "/proc/self/fd/%d", stream->descriptor);
    if (name_draft(stream) && linkat(AT_FDCWD, own, AT_FDCWD, stream->draft, AT_SYMLINK_FOLLOW) == 0)
        return true;
    *stream->draft = 0;
    return false;
}

static bool publish_draft(rlab_file_stream *stream, rlab_error *error)
{
    if (fsync(stream->descriptor) != 0 || (!*stream->draft && !link_draft(stream)))
        return RLAB_FAIL(error, "cannot write %s: %s", stream->path, strerror(errno));
    const bool taken = !stream->replace && access(stream->path, F_OK) == 0;
    const bool good =
        (!taken && rename(stream->draft, stream->path) == 0) ||
        RLAB_FAIL(error, "cannot write %s: %s; the whole file is in %s", stream->path,
                  taken ? "something else has made it meanwhile" : strerror(errno), stream->draft);
    *stream->draft = 0;
    return good;
}

bool rlab_file_stream_open_output(rlab_file_stream *stream, const char *path, bool replace,
                                  rlab_driver *driver, rlab_error *error)
{
    struct stat status;
    const bool standard = rlab_is_standard_output(path), exists = stat(path, &status) == 0;
    stream->path = standard ? "standard output" : path;
    stream->driver = driver;
    stream->replace = replace;
    if (!standard && !exists && (errno != ENOENT || !*path || path[strlen(path) - 1] == '/'))
        return RLAB_REFUSE(error, "cannot write '%s': %s", path, strerror(errno));
    if (!standard && exists && S_ISREG(status.st_mode) && !replace)
        return RLAB_REFUSE(error, "%s exists; choose another name, or --force to replace it", path);
    if (!standard && (!exists || S_ISREG(status.st_mode)))
        return open_draft(stream, error);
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

bool rlab_file_stream_read(rlab_file_stream *stream, uint8_t *bytes, size_t *count, rlab_error *error)
{
    size_t done = 0;
    while (done < *count && !stream->ended) {
        if (stream->at == stream->filled) {
            if (!await(stream, POLLIN, error))
                return false;
            const ssize_t got = read(stream->descriptor, stream->buffer, sizeof stream->buffer);
            if (got < 0 && errno != EAGAIN && errno != EINTR)
                return RLAB_FAIL(error, "cannot read %s: %s", stream->path, strerror(errno));
            stream->at = 0;
            stream->filled = (size_t)RLAB_MAX(got, 0);
            stream->ended = got == 0;
        }
        const size_t part = RLAB_MIN(*count - done, stream->filled - stream->at);
        memcpy(bytes + done, stream->buffer + stream->at, part);
        stream->at += part;
        done += part;
    }
    *count = done;
    count_bytes(stream, bytes, done);
    return true;
}

static bool flush(rlab_file_stream *stream, rlab_error *error)
{
    for (stream->at = 0; stream->at < stream->filled;) {
        if (!await(stream, POLLOUT, error))
            return false;
        const ssize_t written =
            write(stream->descriptor, stream->buffer + stream->at, stream->filled - stream->at);
        if (written < 0 && errno != EAGAIN && errno != EINTR)
            return RLAB_FAIL(error, "cannot write %s: %s", stream->path, strerror(errno));
        stream->at += (size_t)RLAB_MAX(written, 0);
    }
    stream->filled = 0;
    return true;
}

bool rlab_file_stream_write(rlab_file_stream *stream, const uint8_t *bytes, size_t count, rlab_error *error)
{
    if (stream->filled + count > sizeof stream->buffer && !flush(stream, error))
        return false;
    memcpy(stream->buffer + stream->filled, bytes, count);
    stream->filled += count;
    count_bytes(stream, bytes, count);
    return true;
}

bool rlab_file_stream_finish(rlab_file_stream *stream, rlab_error *error)
{
    return flush(stream, error) && (!stream->drafted || publish_draft(stream, error));
}

void rlab_file_stream_close(rlab_file_stream *stream)
{
    if (stream->descriptor > 0)
        close(stream->descriptor);
    if (*stream->draft)
        unlink(stream->draft);
}
