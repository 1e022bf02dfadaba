/* A report knows its own files by their checksums, which it lists in a last line of its page. So a figure
 * that someone has edited for a paper is as safe as a file that was never the report's. */
#include "results/report/report.h"

#include "base/file.h"
#include "results/files.h"
#include "results/report/page.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

enum { PAGE = RLAB_PAGE_FILE, FILES = RLAB_TIMELINE_FILES + RLAB_MAX_TIMELINES };
enum { LARGEST_FILE = 1 << 28 };
static const char SEAL[] = "<!-- relaylab report, CRC-32:";

typedef struct {
    char at[sizeof(rlab_file_name) + 16];
} entry;

static entry entry_of(size_t file, const char *bytes, size_t count)
{
    entry made;
    snprintf(made.at, sizeof made.at, " %s=%08x", rlab_report_file_name(file).text,
             (unsigned)crc32_z(0, (const Bytef *)bytes, count));
    return made;
}

typedef enum { ABSENT, OURS, FOREIGN } owner;

/* Reads the file only if it is a plain one. */
static owner read_file(const char *folder, size_t file, rlab_text *text)
{
    char path[RLAB_PATH];
    struct stat status;
    rlab_error ignored;
    if (!rlab_path_join(path, folder, rlab_report_file_name(file).text, &ignored) ||
        lstat(path, &status) != 0)
        return ABSENT;
    return S_ISREG(status.st_mode) && rlab_file_read_plain(path, LARGEST_FILE, text, &ignored) ? OURS
                                                                                               : FOREIGN;
}

static void find_owners(const char *folder, owner owners[FILES])
{
    rlab_text page = {0};
    owners[PAGE] = read_file(folder, PAGE, &page);
    const char *seal = owners[PAGE] == OURS ? strstr(page.at, SEAL) : NULL;
    const bool sealed = seal && strchr(seal, '\n') == page.at + page.count - 1;
    if (owners[PAGE] == OURS &&
        !(sealed && strstr(seal, entry_of(PAGE, page.at, (size_t)(seal - page.at)).at)))
        owners[PAGE] = FOREIGN;
    for (size_t file = PAGE + 1; file < FILES; file++) {
        rlab_text text = {0};
        owners[file] = read_file(folder, file, &text);
        if (owners[file] == OURS && !(seal && strstr(seal, entry_of(file, text.at, text.count).at)))
            owners[file] = FOREIGN;
        rlab_text_free(&text);
    }
    rlab_text_free(&page);
}

static bool refuse(const char *folder, size_t file, const char *advice, rlab_error *error)
{
    return RLAB_REFUSE(error, "%s/%s was edited, or is not from a report; %s", folder,
                       rlab_report_file_name(file).text, advice);
}

static void remove_file(const char *folder, size_t file)
{
    char path[RLAB_PATH];
    rlab_error ignored;
    if (rlab_path_join(path, folder, rlab_report_file_name(file).text, &ignored))
        unlink(path);
}

bool rlab_report_check_room(const char *folder, rlab_error *error)
{
    owner owners[FILES];
    find_owners(folder, owners);
    for (size_t file = 0; file < FILES; file++)
        if (owners[file] == FOREIGN)
            return refuse(folder, file,
                          "the run's report would replace it, so move it or choose another folder", error);
    return owners[PAGE] == ABSENT || rlab_folder_has(folder, RLAB_JOURNAL_FILE) ||
           RLAB_REFUSE(error,
                       "%s holds a report of other runs; choose another folder, or --force to replace it",
                       folder);
}

void rlab_report_remove(const char *folder)
{
    for (size_t file = 0; file < FILES; file++)
        remove_file(folder, file);
}

static void make(const rlab_report *report, rlab_text texts[FILES])
{
    const rlab_figures figures = {&texts[RLAB_BER_FILE],       &texts[RLAB_CER_FILE],
                                  &texts[RLAB_LEARNING_FILE],  &texts[RLAB_SELECTION_FILE],
                                  &texts[RLAB_TIMELINE_FILES], .fer = &texts[RLAB_FER_FILE]};
    rlab_list_ber(report, &texts[RLAB_CURVES_FILE]);
    rlab_draw_ber(report, &texts[RLAB_BER_FILE]);
    rlab_draw_cer(report, &texts[RLAB_CER_FILE]);
    rlab_draw_fer(report, &texts[RLAB_FER_FILE]);
    rlab_draw_learning(report, &texts[RLAB_LEARNING_FILE]);
    rlab_draw_selection(report, &texts[RLAB_SELECTION_FILE]);
    rlab_draw_timelines(report, &texts[RLAB_TIMELINE_FILES]);
    rlab_text *page = &texts[PAGE];
    rlab_page_write(report, &figures, page);
    const entry own = entry_of(PAGE, page->at, page->count);
    rlab_text_print(page, "%s%s", SEAL, own.at);
    for (size_t file = PAGE + 1; file < FILES; file++) {
        page->failed = page->failed || texts[file].failed;
        if (texts[file].count)
            rlab_text_print(page, "%s", entry_of(file, texts[file].at, texts[file].count).at);
    }
    rlab_text_print(page, " -->\n");
}

bool rlab_report_write(const rlab_report *report, const char *folder, bool force, rlab_error *error)
{
    rlab_text texts[FILES] = {0};
    owner owners[FILES];
    make(report, texts);
    find_owners(folder, owners);
    bool good = !texts[PAGE].failed || RLAB_NO_MEMORY(error);
    for (size_t file = 0; good && file < FILES; file++)
        good = force || !texts[file].count || owners[file] != FOREIGN ||
               refuse(folder, file, "move it, or `relaylab report --force` replaces it", error);
    /* The old figures go first and the new page next, so that a write that fails leaves none unlisted. */
    for (size_t file = PAGE + 1; good && file < FILES; file++)
        if (owners[file] == OURS)
            remove_file(folder, file);
    for (size_t file = 0; file < FILES; file++) {
        good = good && (!texts[file].count ||
                        rlab_file_replace(folder, rlab_report_file_name(file).text, &texts[file], error));
        rlab_text_free(&texts[file]);
    }
    return good;
}
