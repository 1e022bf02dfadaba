#include "emulator/net/wiretap.h"

#include "base/draft.h"
#include "base/file.h"
#include "base/log.h"
#include "results/files.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char OPENING[] = "{\"seconds\":", SECOND_KEY[] = ",\"way\":";

static bool is_a_trace(const char *path)
{
    struct stat status;
    char line[64] = "";
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "re") : NULL;
    if (!file)
        return false;
    const bool empty = !fgets(line, sizeof line, file) && !status.st_size;
    fclose(file);
    return empty || (strncmp(line, OPENING, strlen(OPENING)) == 0 && strstr(line, SECOND_KEY));
}

static bool is_same_file(const char *path, const char *other)
{
    struct stat a, b;
    return other && stat(path, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

static bool refuse_clash(const char *path, rlab_error *error)
{
    return RLAB_REFUSE(error, "the run needs %s for another file; give --trace another name", path);
}

bool rlab_wiretap_open(rlab_wiretap *trace, const rlab_run_options *options, rlab_error *error)
{
    const char *path = options->trace;
    struct stat status;
    const bool exists = lstat(path, &status) == 0;
    if (strcmp(path, "-") == 0 || (exists && !is_a_trace(path)))
        return RLAB_REFUSE(error, "--trace takes a new file or an earlier trace, and %s is neither", path);
    if (options->out && !rlab_folder_make(options->out, error))
        return false;
    if (is_same_file(path, options->send) || is_same_file(path, options->receive) ||
        !rlab_files_check_apart(options->out, NULL, path, NULL, error))
        return refuse_clash(path, error);
    rlab_draft draft;
    bool good = rlab_draft_open(&draft, path, exists ? RLAB_DRAFT_REPLACE : RLAB_DRAFT_NEW, error) &&
                rlab_draft_publish(&draft, error);
    if (good && is_same_file(path, options->receive)) {
        unlink(path);
        good = refuse_clash(path, error);
    }
    trace->file = good ? fdopen(draft.file, "w") : NULL;
    trace->start = rlab_now();
    if (!trace->file)
        rlab_draft_close(&draft);
    return good && (trace->file || RLAB_NO_MEMORY(error));
}

static void give_up(rlab_wiretap *trace)
{
    (void)RLAB_FAIL(&trace->failure, "the trace is cut short: %s", strerror(errno));
    rlab_log("warning: %s", trace->failure.text);
    trace->failed = true;
    fclose(trace->file);
    trace->file = NULL;
}

void rlab_wiretap_note(rlab_wiretap *trace, size_t node, bool inbound, const rlab_message *message,
                       size_t bytes)
{
    const rlab_type type = message ? (rlab_type)message->type : RLAB_NO_TYPE;
    const bool seated = node != RLAB_UNSET, asks = seated && !inbound && type > RLAB_REPLY;
    char round[32] = "null";
    if (asks)
        trace->rounds[node] = type == RLAB_LINK ? RLAB_UNSET : message->round;
    if (seated && (asks || type == RLAB_REPLY) && trace->rounds[node] != RLAB_UNSET)
        snprintf(round, sizeof round, "%zu", trace->rounds[node]);
    if (fprintf(trace->file,
                "%s%.6f%s\"%s\",\"peer\":\"%s\",\"round\":%s,\"kind\":\"%s\",\"id\":%zu,\"size\":%zu}\n",
                OPENING, rlab_now() - trace->start, SECOND_KEY, inbound ? "in" : "out",
                seated ? rlab_node_name(node).text : "guest", round,
                message ? rlab_type_names[type] : "unread", message ? message->id : 0, bytes) < 0)
        give_up(trace);
}

void rlab_wiretap_flush(rlab_wiretap *trace)
{
    if (trace->file && fflush(trace->file) != 0)
        give_up(trace);
}

void rlab_wiretap_close(rlab_wiretap *trace)
{
    rlab_wiretap_flush(trace);
    if (trace->file)
        fclose(trace->file);
    trace->file = NULL;
}
