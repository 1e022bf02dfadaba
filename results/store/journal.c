#include "results/store/journal.h"

#include "base/draft.h"
#include "base/file.h"
#include "base/log.h"
#include "phy/simd/kernels.h"
#include "results/files.h"
#include "scenario/keys/write.h"
#include "scenario/load.h"
#include "scenario/yaml/tree.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

enum { CRC_TEXT = 9, SPARE_BYTES = 1 << 20 };

/* Empties the line at this place, but for room for its CRC. NULL for one that follows a gap, or with no
 * memory. */
static rlab_text *begin_line(rlab_journal *journal, size_t place)
{
    if (place > journal->lines.count ||
        (place == journal->lines.count && !RLAB_PUSH(journal->lines, (rlab_text){0})))
        return NULL;
    rlab_text *line = &journal->lines.at[place];
    line->count = 0;
    rlab_text_add(line, "00000000 ", CRC_TEXT);
    return line;
}

static bool seal(rlab_text *line, rlab_error *error)
{
    if (!line || line->failed)
        return RLAB_NO_MEMORY(error);
    snprintf(line->at, CRC_TEXT, "%08lx",
             crc32_z(0, (const Bytef *)line->at + CRC_TEXT, line->count - CRC_TEXT - 1));
    line->at[CRC_TEXT - 1] = ' ';
    return true;
}

static json_t *read_line(const char *line, size_t length)
{
    if (length <= CRC_TEXT ||
        strtoul(line, NULL, 16) != crc32_z(0, (const Bytef *)line + CRC_TEXT, length - CRC_TEXT))
        return NULL;
    return json_loadb(line + CRC_TEXT, length - CRC_TEXT, 0, NULL);
}

/* Takes the record. One that follows a gap has no place, and is dropped. */
static bool keep(rlab_journal *journal, size_t place, json_t *record, rlab_error *error)
{
    const bool placed = place <= journal->lines.count;
    rlab_text *line = begin_line(journal, place);
    if (line)
        rlab_json_write(line, record, JSON_COMPACT);
    json_decref(record);
    return !placed || seal(line, error);
}

static json_t *make_header(const rlab_scenario *scenario)
{
    return json_pack("{si ss ss so}", "journal", RLAB_JOURNAL_FORMAT, "version", rlab_version, "vector_path",
                     rlab_cpu->name, "scenario", rlab_settings_json(rlab_settings, scenario));
}

/* The folder's scenario.yaml says what a damaged header said. NULL without it. */
static json_t *mend_header(const char *folder)
{
    char path[RLAB_PATH];
    rlab_scenario scenario = {0};
    rlab_text text = {0};
    rlab_error ignored;
    const bool good = rlab_path_join(path, folder, RLAB_SCENARIO_FILE, &ignored) &&
                      rlab_file_read_plain(path, RLAB_MAX_SCENARIO, &text, &ignored) &&
                      rlab_scenario_parse(&scenario, text.at, text.count, path, NULL, &ignored);
    json_t *header = good ? make_header(&scenario) : NULL;
    if (good && !strstr(text.at, "\n" RLAB_LATER_KEY ":"))
        json_object_del(json_object_get(header, "scenario"), RLAB_LATER_KEY);
    rlab_scenario_free(&scenario);
    rlab_text_free(&text);
    return header;
}

static size_t line_length(const rlab_text *text, size_t at)
{
    const char *end = memchr(text->at + at, '\n', text->count - at);
    return (end ? (size_t)(end - text->at) : text->count) - at;
}

static bool read_header(rlab_journal *journal, const char *folder, const rlab_text *text, rlab_error *error)
{
    json_t *header = read_line(text->at, line_length(text, 0));
    if (!header) {
        header = mend_header(folder);
        if (header)
            rlab_log("%s/journal: line 1 is torn or damaged; scenario.yaml stands in for it", folder);
    }
    const double format = rlab_json_get(header, "journal");
    if (format == RLAB_JOURNAL_FORMAT)
        return keep(journal, 0, header, error);
    json_decref(header);
    if (format > RLAB_JOURNAL_FORMAT)
        return RLAB_REFUSE(error, "%s/journal has format %g, which needs a later relaylab", folder, format);
    return RLAB_REFUSE(
        error, "%s/journal is not a journal, or its first line is damaged; --force starts afresh", folder);
}

static bool read_lines(rlab_journal *journal, const char *folder, const rlab_text *text, rlab_error *error)
{
    bool good = read_header(journal, folder, text, error);
    for (size_t at = line_length(text, 0) + 1, number = 2; good && at < text->count;
         at += line_length(text, at) + 1, number++) {
        json_t *record = read_line(text->at + at, line_length(text, at));
        const uint32_t point =
            (uint32_t)json_integer_value(json_array_get(json_object_get(record, "index"), 0));
        if (record)
            good = keep(journal, 1 + (size_t)point, record, error);
        else
            rlab_log("%s/journal: line %zu is torn or damaged, and is passed over", folder, number);
    }
    return good;
}

bool rlab_journal_read(rlab_journal *journal, const char *folder, rlab_error *error)
{
    char path[RLAB_PATH];
    rlab_text text = {0};
    const bool good = rlab_path_join(path, folder, RLAB_JOURNAL_FILE, error) &&
                      (!rlab_folder_has(folder, RLAB_JOURNAL_FILE) ||
                       (rlab_file_read_plain(path, SIZE_MAX / 2, &text, error) &&
                        read_lines(journal, folder, &text, error)));
    rlab_text_free(&text);
    return good;
}

json_t *rlab_journal_header(const char *folder)
{
    char path[RLAB_PATH];
    rlab_text text = {0};
    rlab_error ignored;
    const bool good = rlab_path_join(path, folder, RLAB_JOURNAL_FILE, &ignored) &&
                      rlab_file_read_plain(path, SIZE_MAX / 2, &text, &ignored);
    json_t *header = good ? read_line(text.at, line_length(&text, 0)) : NULL;
    rlab_text_free(&text);
    return good && !header ? mend_header(folder) : header;
}

json_t *rlab_journal_record(const rlab_journal *journal, size_t line)
{
    return json_loads(journal->lines.at[line].at + CRC_TEXT, 0, NULL);
}

static bool fail_to_write(const rlab_journal *journal, rlab_error *error)
{
    return RLAB_FAIL(error, "cannot write %s/" RLAB_JOURNAL_FILE ": %s", journal->folder, strerror(errno));
}

/* Later lines go to the draft's own descriptor, so nothing that takes the journal's name can receive them. */
static bool rewrite(rlab_journal *journal, rlab_error *error)
{
    char path[RLAB_PATH];
    rlab_draft draft = {0};
    size_t bytes = 0;
    bool good = rlab_path_join(path, journal->folder, RLAB_JOURNAL_FILE, error) &&
                rlab_draft_open(&draft, path, RLAB_DRAFT_OWN, error);
    for (size_t i = 0; good && i < journal->lines.count; i++) {
        const rlab_text *line = &journal->lines.at[i];
        good = line->failed
                   ? RLAB_NO_MEMORY(error)
                   : rlab_write_all(draft.file, line->at, line->count) || fail_to_write(journal, error);
        bytes += line->count;
    }
    good = good && rlab_draft_publish(&draft, error);
    if (good) {
        const int old = journal->file;
        journal->file = draft.file;
        draft.file = old;
        journal->compact_bytes = journal->bytes = bytes;
    }
    rlab_draft_close(&draft);
    return good;
}

bool rlab_journal_start(rlab_journal *journal, const char *folder, const rlab_scenario *scenario,
                        rlab_error *error)
{
    journal->folder = folder;
    return (journal->lines.count || keep(journal, 0, make_header(scenario), error)) &&
           rewrite(journal, error);
}

rlab_text *rlab_journal_draft(rlab_journal *journal, size_t point)
{
    return begin_line(journal, 1 + point);
}

bool rlab_journal_append(rlab_journal *journal, rlab_text *line, rlab_error *error)
{
    if (!seal(line, error))
        return false;
    journal->bytes += line->count;
    if (journal->bytes > 4 * journal->compact_bytes + SPARE_BYTES)
        return rewrite(journal, error);
    return (rlab_write_all(journal->file, line->at, line->count) && fdatasync(journal->file) == 0) ||
           fail_to_write(journal, error);
}

void rlab_journal_close(rlab_journal *journal)
{
    if (journal->file > 0)
        close(journal->file);
    for (size_t i = 0; i < journal->lines.count; i++)
        rlab_text_free(&journal->lines.at[i]);
    free(journal->lines.at);
    *journal = (rlab_journal){0};
}
