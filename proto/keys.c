#include "proto/keys.h"

#include "base/file.h"
#include "base/log.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zmq.h>

static bool key_path(char path[RLAB_PATH], const char *folder, const char *name, const char *ending,
                     rlab_error *error)
{
    char file[128];
    snprintf(file, sizeof file, "%.100s.%s", name, ending);
    return rlab_path_join(path, folder, file, error);
}

static void warn_if_exposed(const char *path)
{
    static bool warned; /* a node reads its key again for each new connection */
    struct stat status;
    if (warned || stat(path, &status) != 0 || !(status.st_mode & (S_IRGRP | S_IROTH)))
        return;
    warned = true;
    rlab_log("warning: other users can read the secret key %s; `chmod 600` it", path);
}

bool rlab_key_read(const char *folder, const char *name, const char *ending, char key[RLAB_KEY_TEXT],
                   rlab_error *error)
{
    char path[RLAB_PATH];
    rlab_text text = {0};
    uint8_t raw[32];
    bool good = key_path(path, folder, name, ending, error) && rlab_file_read_plain(path, 1024, &text, error);
    if (good) {
        const bool sized = text.count && strcspn(text.at, " \r\n") == RLAB_KEY_TEXT - 1;
        snprintf(key, RLAB_KEY_TEXT, "%s", sized ? text.at : "");
        good = (sized && zmq_z85_decode(raw, key)) ||
               RLAB_REFUSE(error, "%s is not a key; `relaylab keys` makes them", path);
    }
    if (good && strcmp(ending, "secret") == 0)
        warn_if_exposed(path);
    rlab_text_free(&text);
    return good;
}

static bool write_key(const char *path, char key[RLAB_KEY_TEXT], mode_t mode, rlab_error *error)
{
    key[RLAB_KEY_TEXT - 1] = '\n';
    const int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (file < 0)
        return RLAB_REFUSE(error, "cannot make %s: %s", path, strerror(errno));
    const bool written = rlab_write_all(file, key, RLAB_KEY_TEXT);
    if (close(file) == 0 && written)
        return true;
    (void)RLAB_FAIL(error, "cannot write %s: %s", path, strerror(errno));
    unlink(path);
    return false;
}

bool rlab_key_make(const char *folder, const char *name, rlab_error *error)
{
    char public[RLAB_KEY_TEXT], secret[RLAB_KEY_TEXT], public_path[RLAB_PATH], secret_path[RLAB_PATH];
    if (zmq_curve_keypair(public, secret) != 0)
        return RLAB_FAIL(error, "this ZeroMQ was built without CURVE");
    if (!key_path(public_path, folder, name, "public", error) ||
        !key_path(secret_path, folder, name, "secret", error) || !write_key(secret_path, secret, 0600, error))
        return false;
    if (write_key(public_path, public, 0644, error))
        return true;
    unlink(secret_path);
    return false;
}

rlab_role rlab_key_role(const char *name, size_t *slot)
{
    const int role = rlab_name_index(rlab_role_names, name);
    *slot = 0;
    for (size_t k = 0; k < RLAB_MAX_RELAYS; k++)
        if (strcmp(name, rlab_node_name(RLAB_FIRST_RELAY + k).text) == 0)
            *slot = k + 1;
    return *slot ? RLAB_ROLE_RELAY : role > 0 ? (rlab_role)role : RLAB_ROLE_NONE;
}

static bool admit(const char *folder, const char *file, rlab_allow_list *list, rlab_error *error)
{
    const char *ending = strrchr(file, '.');
    if (!ending || strcmp(ending, ".public") != 0 || strcmp(file, "emulator.public") == 0)
        return true;
    rlab_named_key entry;
    size_t slot = 0;
    snprintf(entry.name.text, sizeof entry.name.text, "%.*s", (int)(ending - file), file);
    if (rlab_key_role(entry.name.text, &slot) == RLAB_ROLE_NONE)
        return RLAB_REFUSE(
            error, "%s/%s names no role; a key is source, destination, policy, control, relay or relay-N",
            folder, file);
    if (!rlab_key_read(folder, entry.name.text, "public", entry.key, error))
        return false;
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->at[i].key, entry.key) == 0)
            return RLAB_REFUSE(error, "%s has one key as both %s and %s; a key has one role", folder,
                               list->at[i].name.text, entry.name.text);
    return RLAB_PUSH(*list, entry) || RLAB_NO_MEMORY(error);
}

bool rlab_allow_list_read(const char *folder, rlab_allow_list *list, rlab_error *error)
{
    DIR *directory = opendir(folder);
    if (!directory)
        return RLAB_REFUSE(error, "cannot read the keys in %s: %s", folder, strerror(errno));
    bool good = true;
    for (const struct dirent *entry = readdir(directory); entry && good; entry = readdir(directory))
        good = admit(folder, entry->d_name, list, error);
    closedir(directory);
    return good &&
           (list->count || RLAB_REFUSE(error, "%s has no node's public key, so nobody could join", folder));
}
