#include "results/study.h"

#include "results/formats.h"
#include "scenario/study_values.h"

#include <string.h>

/* Takes the next cell off a line of a run's CSV, which holds only numbers and plain words. */
static json_t *next_cell(const char **line)
{
    const size_t length = strcspn(*line, ",\n");
    json_t *cell = json_stringn(*line, length);
    *line += length + ((*line)[length] == ',');
    return cell;
}

/* Adds the run's own CSV to `rows`, each row as {values, cells}, and its columns to the set `columns`. So a
 * study has whatever columns a run has. */
static bool gather_rows(json_t *rows, json_t *columns, json_t *run)
{
    rlab_text csv = {0};
    rlab_csv_write(&csv, run);
    for (const char *line = csv.failed ? "" : strchr(csv.at, '\n') + 1; *line;
         line += strcspn(line, "\n") + 1) {
        json_t *cells = json_object();
        for (const char *heading = csv.at; *heading != '\n';) {
            json_t *name = next_cell(&heading);
            json_object_set_new(columns, json_string_value(name), json_true());
            json_object_set_new(cells, json_string_value(name), next_cell(&line));
            json_decref(name);
        }
        json_array_append_new(rows,
                              json_pack("{sO so}", "values", json_object_get(run, "values"), "cells", cells));
    }
    const bool good = !csv.failed;
    rlab_text_free(&csv);
    return good;
}

static void write_value(rlab_text *text, json_t *value)
{
    rlab_text words = {0};
    rlab_study_value_text(&words, value);
    const char *cell = words.at ? words.at : "";
    if (json_is_number(value) ||
        (*cell != '-' && !cell[strspn(cell, "abcdefghijklmnopqrstuvwxyz0123456789_-")]))
        rlab_text_print(text, "%s,", cell);
    else
        rlab_csv_text(text, cell);
    text->failed = text->failed || words.failed;
    rlab_text_free(&words);
}

static void end_line(rlab_text *text)
{
    text->count -= text->count > 0;
    rlab_text_add(text, "\n", 1);
}

void rlab_study_csv(rlab_text *text, json_t *study)
{
    json_t *rows = json_array(), *columns = json_object(), *varied = json_object_get(study, "varied");
    json_t *run = NULL, *row = NULL, *key = NULL, *unused = NULL;
    const char *column = NULL;
    size_t i = 0, k = 0;
    json_array_foreach (rlab_study_runs(study), i, run)
        text->failed = !gather_rows(rows, columns, run) || text->failed;
    json_array_foreach (varied, k, key)
        rlab_text_print(text, "%s%s,", json_object_get(columns, json_string_value(key)) ? "vary." : "",
                        json_string_value(key));
    json_object_foreach (columns, column, unused)
        rlab_text_print(text, "%s,", column);
    end_line(text);
    json_array_foreach (rows, i, row) {
        json_array_foreach (varied, k, key)
            write_value(text, json_object_get(json_object_get(row, "values"), json_string_value(key)));
        json_object_foreach (columns, column, unused)
            rlab_text_print(text, "%s,", rlab_json_text(json_object_get(row, "cells"), column));
        end_line(text);
    }
    json_decref(rows);
    json_decref(columns);
}

void rlab_study_junit(rlab_text *text, json_t *study)
{
    json_t *suite =
        json_pack("{s{sO*} sO sO*}", "scenario", "title", json_object_get(study, "title"), "status",
                  json_object_get(study, "status"), "error", json_object_get(study, "error"));
    json_t *cases = rlab_json_list(suite, "expectations"), *run = NULL, *verdict = NULL;
    size_t i = 0, j = 0;
    json_array_foreach (rlab_study_runs(study), i, run) {
        json_array_foreach (json_object_get(run, "expectations"), j, verdict) {
            json_t *named = json_copy(verdict);
            json_object_set_new(
                named, "name",
                json_sprintf("%s: %s", rlab_json_text(run, "name"), rlab_json_text(verdict, "name")));
            json_array_append_new(cases, named);
        }
    }
    rlab_junit_write(text, suite);
    json_decref(suite);
}
