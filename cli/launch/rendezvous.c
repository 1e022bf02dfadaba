#include "cli/launch/rendezvous.h"

#include "base/text.h"

#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FOLDER = 92 };

static void name_folder(char folder[FOLDER])
{
    const char *base = getenv("XDG_RUNTIME_DIR");
    if (!base || access(base, W_OK) != 0 ||
        snprintf(folder, FOLDER, "%s/relaylab-%u", base, geteuid()) >= FOLDER)
        snprintf(folder, FOLDER, "/tmp/relaylab-%u", geteuid());
}

static bool is_private(const char *folder)
{
    struct stat status;
    return lstat(folder, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
           !(status.st_mode & 077);
}

/* Lists the addresses of live launchers, and removes the sockets that killed ones left. */
static size_t survey(const char *folder, rlab_text *addresses)
{
    DIR *directory = is_private(folder) ? opendir(folder) : NULL;
    size_t count = 0;
    for (const struct dirent *entry = directory ? readdir(directory) : NULL; entry;
         entry = readdir(directory)) {
        char *end = NULL;
        const long pid = strtol(entry->d_name, &end, 10);
        if (pid <= 0 || strcmp(end, ".sock") != 0)
            continue;
        if (kill((pid_t)pid, 0) != 0 && errno == ESRCH)
            unlinkat(dirfd(directory), entry->d_name, 0);
        else
            rlab_text_print(addresses, "%sipc://%s/%s", count++ ? ", " : "", folder, entry->d_name);
    }
    if (directory)
        closedir(directory);
    return count;
}

bool rlab_rendezvous_make(char address[RLAB_ADDRESS], rlab_error *error)
{
    char folder[FOLDER];
    rlab_text others = {0};
    name_folder(folder);
    if (mkdir(folder, 0700) != 0 && errno != EEXIST)
        return RLAB_FAIL(error,
                         "cannot make %s for the testbed's socket: %s; set XDG_RUNTIME_DIR, or give --bind",
                         folder, strerror(errno));
    if (!is_private(folder))
        return RLAB_FAIL(error, "%s is not this user's alone; set XDG_RUNTIME_DIR, or give --bind", folder);
    survey(folder, &others);
    rlab_text_free(&others);
    snprintf(address, RLAB_ADDRESS, "ipc://%s/%d.sock", folder, getpid());
    return true;
}

bool rlab_rendezvous_find(char address[RLAB_ADDRESS], rlab_error *error)
{
    char folder[FOLDER];
    rlab_text found = {0};
    name_folder(folder);
    const size_t count = survey(folder, &found);
    snprintf(address, RLAB_ADDRESS, "%s", found.at ? found.at : RLAB_DEFAULT_ADDRESS);
    const bool good =
        count < 2 || RLAB_REFUSE(error, "%zu testbeds are running; choose one with --connect: %s", count,
                                 found.at ? found.at : "");
    rlab_text_free(&found);
    return good;
}
