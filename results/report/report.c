/* A report knows its own files by their checksums, which it lists in a last line of its page. So a figure
 * that someone has edited for a paper is as safe as a file that was never the report's. */
#include "results/report/report.h"

#include "base/file.h"
#include "base/log.h"
#include "results/draw/pdf.h"
#include "results/files.h"
#include "results/report/needed.h"
#include "results/report/page.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

/* The files: these three, and then [figure][panel][form]. */
enum { PAGE, CURVES, NEEDS, PANELS };
enum { SVG, PDF, FORMS };
enum { FILES = PANELS + RLAB_FIGURES * RLAB_MAX_PANELS * FORMS };
enum { LARGEST_FILE = 1 << 28 };
static const char SEAL[] = "<!-- relaylab report, CRC-32:";

static rlab_file_name name_of(size_t file)
{
    static const char *const tables[] = {
        [PAGE] = "report.html", [CURVES] = "ber.csv", [NEEDS] = "needed.csv"};
    static const char *const stems[RLAB_FIGURES] = {[RLAB_BER_FIGURE] = "ber",
                                                    [RLAB_CER_FIGURE] = "cer",
                                                    [RLAB_FER_FIGURE] = "fer",
                                                    [RLAB_LEARNING_FIGURE] = "learning",
                                                    [RLAB_SELECTION_FIGURE] = "selection",
                                                    [RLAB_TIMELINE_FIGURE] = "timeline",
                                                    [RLAB_NEEDED_FIGURE] = "needed",
                                                    [RLAB_GAIN_FIGURE] = "gain"};
    rlab_file_name name;
    if (file < PANELS) {
        snprintf(name.text, sizeof name.text, "%s", tables[file]);
        return name;
    }
    const size_t panel = (file - PANELS) / FORMS % RLAB_MAX_PANELS,
                 kind = (file - PANELS) / FORMS / RLAB_MAX_PANELS;
    const char *ending = (file - PANELS) % FORMS == PDF ? "pdf" : "svg";
    if (panel || kind == RLAB_TIMELINE_FIGURE)
        snprintf(name.text, sizeof name.text, "%s-%zu.%s", stems[kind], panel + 1, ending);
    else
        snprintf(name.text, sizeof name.text, "%s.%s", stems[kind], ending);
    return name;
}

/* Whether a run's own report may write the file. The others are written only on request, so a user's file
 * that has one of their names, such as ber.pdf, is in nobody's way. */
static bool is_usual(size_t file)
{
    for (size_t usual = 0; usual < RLAB_TIMELINE_FILES + RLAB_MAX_TIMELINES; usual++)
        if (strcmp(rlab_report_file_name(usual).text, name_of(file).text) == 0)
            return true;
    return false;
}

typedef struct {
    char at[sizeof(rlab_file_name) + 16];
} entry;

static entry entry_of(size_t file, const char *bytes, size_t count)
{
    entry made;
    snprintf(made.at, sizeof made.at, " %s=%08x", name_of(file).text,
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
    if (!rlab_path_join(path, folder, name_of(file).text, &ignored) || lstat(path, &status) != 0)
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
    return RLAB_REFUSE(error, "%s/%s was edited, or is not from a report; %s", folder, name_of(file).text,
                       advice);
}

static void remove_file(const char *folder, size_t file)
{
    char path[RLAB_PATH];
    rlab_error ignored;
    if (rlab_path_join(path, folder, name_of(file).text, &ignored))
        unlink(path);
}

bool rlab_report_check_room(const char *folder, rlab_error *error)
{
    owner owners[FILES];
    find_owners(folder, owners);
    for (size_t file = 0; file < FILES; file++)
        if (owners[file] == FOREIGN && is_usual(file))
            return refuse(folder, file,
                          "the run's report would replace it, so move it or choose another folder", error);
    return owners[PAGE] == ABSENT || rlab_folder_has(folder, RLAB_JOURNAL_FILE) ||
           RLAB_REFUSE(error,
                       "%s holds a report of other runs; choose another folder, or --force to replace it",
                       folder);
}

void rlab_report_remove(const char *folder)
{
    owner owners[FILES];
    find_owners(folder, owners);
    for (size_t file = 0; file < FILES; file++)
        if (owners[file] == OURS || is_usual(file))
            remove_file(folder, file);
}

static void draw(const rlab_report *report, rlab_figure figures[RLAB_FIGURES])
{
    rlab_draw_rates(report, figures);
    rlab_draw_learning(report, figures[RLAB_LEARNING_FIGURE].panels);
    rlab_draw_selection(report, figures[RLAB_SELECTION_FIGURE].panels);
    rlab_draw_timelines(report, figures[RLAB_TIMELINE_FIGURE].panels);
    if (report->needs)
        rlab_needs_draw(report, &figures[RLAB_NEEDED_FIGURE], &figures[RLAB_GAIN_FIGURE]);
    rlab_text omitted = {0};
    rlab_figure_omissions(&omitted, &figures[RLAB_BER_FIGURE]);
    if (omitted.count && report->tells)
        rlab_log("note: %s", omitted.at);
    rlab_text_free(&omitted);
}

static void make(const rlab_report *report, rlab_text texts[FILES])
{
    rlab_figure figures[RLAB_FIGURES] = {0};
    rlab_text *page = &texts[PAGE], *forms = &texts[PANELS];
    size_t lost = 0;
    draw(report, figures);
    rlab_list_ber(report, &texts[CURVES]);
    if (report->needs)
        rlab_needs_csv(report, &texts[NEEDS]);
    rlab_page_write(report, figures, page);
    for (size_t kind = 0; kind < RLAB_FIGURES; kind++) {
        for (size_t panel = 0; panel < RLAB_MAX_PANELS; panel++, forms += FORMS) {
            forms[SVG] = figures[kind].panels[panel];
            if (report->pdf && forms[SVG].count && !forms[SVG].failed)
                lost += rlab_pdf_from_svg(&forms[PDF], forms[SVG].at);
        }
    }
    if (lost)
        rlab_log("warning: the PDF's fonts have only Western European and Greek letters, so it shows other "
                 "characters as ?");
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
        good = good &&
               (!texts[file].count || rlab_file_replace(folder, name_of(file).text, &texts[file], error));
        rlab_text_free(&texts[file]);
    }
    return good;
}

bool rlab_report_study(json_t *study, const char *folder, rlab_error *error)
{
    rlab_runs runs = {0};
    bool good = !json_array_size(json_object_get(study, "runs"));
    if (!good && rlab_runs_add_study(&runs, study, error)) {
        const rlab_report report = rlab_runs_report(&runs);
        good = rlab_report_write(&report, folder, false, error);
    }
    rlab_runs_free(&runs);
    return good;
}
