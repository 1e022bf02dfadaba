#include "base/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

enum { MOST_LINKS = 40, MOST_TRIES = 100, LONGEST_STEM = 200, ACCESS_LIST = 4096 };

/* The length of the path up to its last name. */
static int folder_length(const char *path)
{
    return (int)(basename(path) - path);
}

static int open_folder_of(const char *path, int flags, mode_t mode)
{
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s.", folder_length(path), path);
    return open(folder, flags | O_CLOEXEC, mode);
}

static bool fits(int length)
{
    errno = ENAMETOOLONG;
    return length < PATH_MAX;
}

bool rlab_sync_name(const char *path)
{
    /* A folder may be closed to readers, and some file systems cannot sync one. */
    const int folder = open_folder_of(path, O_RDONLY | O_DIRECTORY, 0);
    if (folder < 0)
        return errno == EACCES;
    const int cause = fsync(folder) == 0 ? 0 : errno;
    close(folder);
    errno = cause;
    return !cause || cause == EINVAL || cause == ENOTSUP;
}

/* Unlike realpath, this also follows a link to a file that is yet to be made. */
static bool follow_links(char path[PATH_MAX])
{
    struct stat status;
    if (stat(path, &status) != 0 && errno != ENOENT) /* a circle, or a link that the kernel distrusts */
        return false;
    for (int links = 0; links < MOST_LINKS; links++) {
        char target[PATH_MAX] = {0};
        if (readlink(path, target, sizeof target - 1) < 0)
            return true;
        const int kept = *target == '/' ? 0 : folder_length(path);
        if (!fits(kept + snprintf(path + kept, (size_t)(PATH_MAX - kept), "%s", target)))
            return false;
    }
    errno = ELOOP;
    return false;
}

/* Makes the draft under a fresh name, or gives one to a draft that is open. Neither takes a name in use. */
static bool take_interim_name(rlab_draft *draft, mode_t mode)
{
    char own[32];
    snprintf(own, sizeof own, "/proc/self/fd/%d", draft->file);
    for (unsigned tries = 0; tries < MOST_TRIES; tries++) {
        unsigned tag = (unsigned)getpid() * MOST_TRIES + tries;
        (void)!getrandom(&tag, sizeof tag, GRND_NONBLOCK);
        if (!fits(snprintf(draft->interim, PATH_MAX, "%.*s.part-%08x",
                           folder_length(draft->path) + LONGEST_STEM, draft->path, tag)))
            break;
        if (draft->file >= 0
                ? linkat(AT_FDCWD, own, AT_FDCWD, draft->interim, AT_SYMLINK_FOLLOW) == 0
                : (draft->file = open(draft->interim, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, mode)) >= 0)
            return true;
        if (errno != EEXIST)
            break;
    }
    *draft->interim = 0;
    return false;
}

/* A group that cannot be kept does not hand its rights to another. Where the file system keeps no
 * permissions, these calls fail and nothing is lost. */
static void copy_permissions(const rlab_draft *draft, const struct stat *old)
{
    static const char name[] = "system.posix_acl_access";
    char list[ACCESS_LIST];
    const bool same_group = fchown(draft->file, old->st_uid, old->st_gid) == 0 ||
                            fchown(draft->file, (uid_t)-1, old->st_gid) == 0;
    const ssize_t size = lgetxattr(draft->path, name, list, sizeof list);
    if (size > 0)
        fsetxattr(draft->file, name, list, (size_t)size, 0);
    else
        fremovexattr(draft->file, name);
    const mode_t mode = old->st_mode & 0777;
    fchmod(draft->file, same_group ? mode : mode & (0707 | (mode & 07) << 3));
}

bool rlab_draft_open(rlab_draft *draft, const char *path, rlab_draft_kind kind, rlab_error *error)
{
    struct stat old;
    const rlab_exit code = kind == RLAB_DRAFT_OWN ? RLAB_EXIT_FAILURE : RLAB_EXIT_BAD_INPUT;
    *draft = (rlab_draft){.file = -1, .kind = kind};
    if (fits(snprintf(draft->path, PATH_MAX, "%s", path)) &&
        (kind == RLAB_DRAFT_OWN || follow_links(draft->path))) {
        const bool replaces = lstat(draft->path, &old) == 0 && S_ISREG(old.st_mode);
        const mode_t mode = replaces ? 0600 : 0666;
        /* A file with no name gets one through /proc. */
        if (access("/proc/self/fd", X_OK) == 0)
            draft->file = open_folder_of(draft->path, O_TMPFILE | O_WRONLY, mode);
        if ((draft->file >= 0 || take_interim_name(draft, mode)) && replaces)
            copy_permissions(draft, &old);
    }
    if (draft->file < 0)
        rlab_error_set(error, code, "cannot write %s: %s", path, strerror(errno));
    return draft->file >= 0;
}

static bool take_name(const rlab_draft *draft)
{
    struct stat status;
    if (draft->kind == RLAB_DRAFT_NEW) {
        if (renameat2(AT_FDCWD, draft->interim, AT_FDCWD, draft->path, RENAME_NOREPLACE) == 0)
            return true;
        /* Not every file system can refuse in the same step. */
        if (lstat(draft->path, &status) == 0) {
            errno = EEXIST;
            return false;
        }
    }
    return rename(draft->interim, draft->path) == 0;
}

bool rlab_draft_publish(rlab_draft *draft, rlab_error *error)
{
    const bool whole = fsync(draft->file) == 0 && (*draft->interim || take_interim_name(draft, 0));
    const bool named = whole && take_name(draft), rescued = whole && !named && draft->kind != RLAB_DRAFT_OWN;
    const bool good = (named && rlab_sync_name(draft->path)) ||
                      RLAB_FAIL(error, "cannot write %s: %s%s%s", draft->path,
                                errno == EEXIST ? "something else has made it meanwhile" : strerror(errno),
                                rescued ? "; the whole file is in " : "", rescued ? draft->interim : "");
    if (named || rescued)
        *draft->interim = 0;
    return good;
}

void rlab_draft_close(rlab_draft *draft)
{
    if (draft->file > 0)
        close(draft->file);
    if (*draft->interim)
        unlink(draft->interim);
    draft->file = 0;
    *draft->interim = 0;
}
