#include "emulator/observe/capture.h"

#include "base/file.h"
#include "results/files.h"
#include "results/results.h"
#include "scenario/keys/write.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool data_path(const rlab_capture *capture, char path[RLAB_PATH], rlab_error *error)
{
    return rlab_path_join(path, capture->folder, rlab_capture_file_name(capture->probe.name, "data").text,
                          error);
}

bool rlab_capture_open(rlab_capture *capture, const char *folder, rlab_error *error)
{
    const rlab_file_name meta = rlab_capture_file_name(capture->probe.name, "meta");
    char path[RLAB_PATH];
    capture->folder = folder;
    if (rlab_folder_has(folder, meta.text))
        return RLAB_REFUSE(error, "cannot make %s/%s: %s", folder, meta.text, strerror(EEXIST));
    if (!data_path(capture, path, error))
        return false;
    capture->file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return capture->file >= 0 || RLAB_REFUSE(error, "cannot make %s: %s", path, strerror(errno));
}

bool rlab_capture_write(rlab_capture *capture, size_t point, size_t rounds, rlab_error *error)
{
    const rlab_probe *probe = &capture->probe;
    const size_t count = RLAB_MIN(rounds * probe->slots, capture->most_samples - capture->samples[point]);
    if (!rlab_write_all(capture->file, probe->samples, count * probe->antennas * sizeof *probe->samples))
        return RLAB_FAIL(error, "cannot write %s/%s: %s", capture->folder,
                         rlab_capture_file_name(probe->name, "data").text, strerror(errno));
    capture->samples[point] += count;
    return true;
}

static int by_start(const void *a, const void *b)
{
    const rlab_episode *x = a, *y = b;
    const size_t first = x->fault.at_round, second = y->fault.at_round;
    return first != second ? (first > second) - (first < second) : (x->id > y->id) - (x->id < y->id);
}

/* SigMF wants them in the order of their starts. */
static bool annotate(json_t *annotations, const rlab_point *point, size_t start, size_t samples, size_t slots)
{
    const size_t count = point->episodes.count;
    rlab_episode *sorted = calloc(count + 1, sizeof *sorted);
    if (!sorted)
        return false;
    for (size_t i = 0; i < count; i++)
        sorted[i] = point->episodes.at[i];
    qsort(sorted, count, sizeof *sorted, by_start);
    for (size_t i = 0; i < count && sorted[i].fault.at_round * slots < samples; i++) {
        const rlab_fault *fault = &sorted[i].fault;
        const size_t first = fault->at_round * slots,
                     end = RLAB_MIN(RLAB_MIN(rlab_fault_end(fault), samples) * slots, samples);
        const char *kind = rlab_fault_names[fault->kind];
        json_t *label =
            fault->relay == RLAB_UNSET ? json_string(kind) : json_sprintf("%s relay-%zu", kind, fault->relay);
        json_array_append_new(annotations,
                              json_pack("{sI sI so so}", "core:sample_start",
                                        (json_int_t)start + (json_int_t)first, "core:sample_count",
                                        (json_int_t)(end - first), "core:label", label, "relaylab:fault",
                                        rlab_episode_json(&sorted[i])));
    }
    free(sorted);
    return true;
}

static json_t *global_json(const rlab_probe *probe)
{
    return json_pack(
        "{ss ss sI si so so s[{ss ss sb}] ss sI}", "core:datatype", "cf32_le", "core:version", "1.2.0",
        "core:num_channels", (json_int_t)probe->antennas, "core:sample_rate", 1, "core:recorder",
        json_sprintf("relaylab %s", rlab_version), "core:description",
        json_sprintf("Lane 0 of %s, one channel for each antenna. Time is virtual: one sample a symbol.",
                     probe->name),
        "core:extensions", "name", "relaylab", "version", "1.0.0", "optional", true, "relaylab:link",
        probe->name, "relaylab:samples_per_round", (json_int_t)probe->slots);
}

bool rlab_capture_close(rlab_capture *capture, const rlab_point *points, size_t count, rlab_error *error)
{
    char path[RLAB_PATH];
    if (capture->file <= 0)
        return true;
    close(capture->file);
    if (!capture->samples[0])
        return !data_path(capture, path, error) || unlink(path) == 0 ||
               RLAB_FAIL(error, "cannot remove %s: %s", path, strerror(errno));
    json_t *segments = json_array(), *annotations = json_array();
    rlab_text text = {0};
    for (size_t i = 0, start = 0; i < count && capture->samples[i]; start += capture->samples[i++]) {
        json_array_append_new(segments, json_pack("{sI so}", "core:sample_start", (json_int_t)start,
                                                  "relaylab:snr_db", rlab_json_number(points[i].snr_db)));
        text.failed = !annotate(annotations, &points[i], start, capture->samples[i], capture->probe.slots) ||
                      text.failed;
    }
    json_t *meta = json_pack("{so so so}", "global", global_json(&capture->probe), "captures", segments,
                             "annotations", annotations);
    rlab_json_write(&text, meta, JSON_INDENT(1));
    const bool good = rlab_file_replace(
        capture->folder, rlab_capture_file_name(capture->probe.name, "meta").text, &text, error);
    json_decref(meta);
    rlab_text_free(&text);
    return good;
}

void rlab_captures_remove(const char *folder)
{
    DIR *directory = opendir(folder);
    if (!directory)
        return;
    for (const struct dirent *entry = readdir(directory); entry; entry = readdir(directory))
        if (rlab_is_capture_file(entry->d_name))
            unlinkat(dirfd(directory), entry->d_name, 0);
    closedir(directory);
}
