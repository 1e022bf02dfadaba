#include "base/file.h"

#include "base/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool read_all(int file, const char *name, size_t limit, rlab_text *text, rlab_error *error)
{
    char piece[16384];
    for (ssize_t count = 1; count && text->count <= limit && !text->failed;) {
        count = read(file, piece, sizeof piece);
        if (count >= 0)
            rlab_text_add(text, piece, (size_t)count);
        else if (errno == EAGAIN)
            poll(&(struct pollfd){file, POLLIN, 0}, 1, -1);
        else if (errno != EINTR)
            return RLAB_REFUSE(error, "cannot read %s: %s", name, strerror(errno));
    }
    if (text->count > limit)
        return RLAB_REFUSE(error, "%s is larger than the limit of %g MiB", name, (double)limit / (1 << 20));
    return !text->failed || RLAB_NO_MEMORY(error);
}

static bool read_path(const char *path, bool plain, size_t limit, rlab_text *text, rlab_error *error)
{
    struct stat status;
    const int file = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | (plain ? O_NONBLOCK : 0));
    if (file < 0)
        return RLAB_REFUSE(error, "cannot read %s: %s", path, strerror(errno));
    const bool good = (!plain || (fstat(file, &status) == 0 && S_ISREG(status.st_mode)) ||
                       RLAB_REFUSE(error, "cannot read %s: it is not a plain file", path)) &&
                      read_all(file, path, limit, text, error);
    close(file);
    return good;
}

bool rlab_file_read(const char *path, size_t limit, rlab_text *text, rlab_error *error)
{
    return read_path(path, false, limit, text, error);
}

bool rlab_file_read_plain(const char *path, size_t limit, rlab_text *text, rlab_error *error)
{
    return read_path(path, true, limit, text, error);
}

bool rlab_input_read(size_t limit, rlab_text *text, rlab_error *error)
{
    return read_all(STDIN_FILENO, "standard input", limit, text, error);
}

bool rlab_write_all(int descriptor, const void *bytes, size_t count)
{
    for (size_t done = 0; done < count;) {
        const ssize_t written = write(descriptor, (const char *)bytes + done, count - done);
        if (written < 0 && errno != EINTR)
            return false;
        done += written > 0 ? (size_t)written : 0;
    }
    return true;
}

bool rlab_path_join(char path[RLAB_PATH], const char *folder, const char *name, rlab_error *error)
{
    return snprintf(path, RLAB_PATH, "%s/%s", folder, name) < RLAB_PATH ||
           RLAB_REFUSE(error, "the path %.80s... is too long", folder);
}

bool rlab_file_replace(const char *folder, const char *name, const rlab_text *text, rlab_error *error)
{
    char path[RLAB_PATH];
    rlab_draft draft = {0};
    const bool good = (!text->failed || RLAB_NO_MEMORY(error)) && rlab_path_join(path, folder, name, error) &&
                      rlab_draft_open(&draft, path, RLAB_DRAFT_OWN, error) &&
                      (rlab_write_all(draft.file, text->at, text->count) ||
                       RLAB_FAIL(error, "cannot write %s: %s", path, strerror(errno))) &&
                      rlab_draft_publish(&draft, error);
    rlab_draft_close(&draft);
    return good;
}

bool rlab_folder_make(const char *path, rlab_error *error)
{
    char partial[RLAB_PATH];
    if (!*path)
        return RLAB_REFUSE(error, "the folder's name is empty");
    if (!rlab_path_join(partial, path, "", error))
        return false;
    for (char *slash = strchr(partial + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        if (mkdir(partial, 0777) == 0 ? !rlab_sync_name(partial) : errno != EEXIST)
            return RLAB_REFUSE(error, "cannot make the folder %s: %s", path, strerror(errno));
        *slash = '/';
    }
    return access(partial, W_OK | X_OK) == 0 ||
           RLAB_REFUSE(error, "cannot write in the folder %s: %s", path, strerror(errno));
}

bool rlab_output_flush(rlab_error *error)
{
    return (fflush(stdout) == 0 && !ferror(stdout)) ||
           RLAB_FAIL(error, "cannot write to standard output: %s", strerror(errno));
}
