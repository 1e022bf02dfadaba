#include "results/formats.h"

#include "base/utf8.h"

#include <math.h>
#include <string.h>

bool rlab_results_finished(json_t *results)
{
    const char *status = rlab_json_text(results, "status");
    json_t *stop = json_object_get(json_object_get(results, "scenario"), "stop");
    return strcmp(status, "done") == 0 ||
           (strcmp(status, "interrupted") == 0 && json_is_true(json_object_get(stop, "until_stopped")));
}

void rlab_csv_text(rlab_text *text, const char *words)
{
    const char first = words[strspn(words, " \t\r\n")];
    rlab_text_print(text, "\"%s", first && strchr("=+-@", first) ? "'" : "");
    for (size_t length = 0; *words; words += RLAB_MAX(length, 1)) {
        unsigned code = 0;
        length = rlab_utf8_read(words, strnlen(words, 4), &code);
        if (length && code >= ' ' && code != '"')
            rlab_text_add(text, words, length);
        else
            rlab_text_print(text, "%s", !length ? "\ufffd" : code == '"' ? "\"\"" : " ");
    }
    rlab_text_print(text, "\",");
}

void rlab_csv_number(rlab_text *text, double number, char end)
{
    if (isfinite(number))
        rlab_text_number(text, number);
    rlab_text_add(text, &end, 1);
}

/* A run with traffic has one point, so its packets go in that row. */
static void write_packets(rlab_text *text, json_t *traffic, bool heading)
{
    json_t *delay = json_object_get(traffic, "delay_ms");
    const struct {
        const char *name, *key;
        json_t *from;
    } columns[] = {{"packets_offered", "offered", traffic}, {"packets_delivered", "delivered", traffic},
                   {"packets_dropped", "dropped", traffic}, {"packet_loss", "loss", traffic},
                   {"goodput", "goodput", traffic},         {"delay_p50_ms", "p50", delay},
                   {"delay_p99_ms", "p99", delay}};
    for (size_t c = 0; traffic && c < RLAB_COUNT(columns); c++) {
        rlab_text_print(text, "%s", heading ? columns[c].name : "");
        rlab_csv_number(text, heading ? NAN : rlab_json_number_or_nan(columns[c].from, columns[c].key),
                        c + 1 < RLAB_COUNT(columns) ? ',' : '\n');
    }
}

/* A later column is written only if the run has it, and only ever at the end. */
void rlab_csv_write(rlab_text *text, json_t *results)
{
    enum { ALWAYS = 16 };
    static const char *const all[] = {
        "snr_db",     "ebn0_db",         "bits",         "bit_errors",      "ber",
        "ber_low",    "ber_high",        "codewords",    "codeword_errors", "codeword_error_rate",
        "rounds",     "blocks",          "cut_searches", "feedback_bits",   "seconds",
        "stopped",    "received_snr_db", "frames",       "frame_errors",    "fer",
        "fer_low",    "fer_high",        "raw_ber",      "outage",          "outage_low",
        "outage_high"};
    json_t *points = json_object_get(results, "points"), *point = NULL,
           *traffic = json_object_get(results, "traffic");
    const char *columns[RLAB_COUNT(all)];
    size_t count = 0, i = 0;
    for (size_t c = 0; c < RLAB_COUNT(all); c++)
        if (c < ALWAYS || json_object_get(json_array_get(points, 0), all[c]))
            columns[count++] = all[c];
    for (size_t c = 0; c < count; c++)
        rlab_text_print(text, "%s%c", columns[c], c + 1 < count || traffic ? ',' : '\n');
    write_packets(text, traffic, true);
    json_array_foreach (points, i, point) {
        for (size_t c = 0; c < count; c++) {
            rlab_text_print(text, "%s", rlab_json_text(point, columns[c]));
            rlab_csv_number(text, rlab_json_number_or_nan(point, columns[c]),
                            c + 1 < count || traffic ? ',' : '\n');
        }
        write_packets(text, traffic, false);
    }
}

static void test_case(rlab_text *text, const char *name, const char *problem, const char *message)
{
    rlab_text_print(text, "  <testcase classname=\"relaylab\" name=\"");
    rlab_text_escape(text, name);
    if (!problem) {
        rlab_text_print(text, "\"/>\n");
        return;
    }
    rlab_text_print(text, "\"><%s message=\"", problem);
    rlab_text_escape(text, message);
    rlab_text_print(text, "\"/></testcase>\n");
}

void rlab_junit_write(rlab_text *text, json_t *results)
{
    json_t *verdicts = json_object_get(results, "expectations"), *verdict = NULL;
    const char *title = rlab_json_text(json_object_get(results, "scenario"), "title"),
               *status = rlab_json_text(results, "status");
    const bool done = rlab_results_finished(results);
    size_t i = 0, failures = 0;
    json_array_foreach (verdicts, i, verdict)
        failures += !json_is_true(json_object_get(verdict, "passed"));
    rlab_text_print(text, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuite name=\"");
    rlab_text_escape(text, *title ? title : "relaylab");
    rlab_text_print(text, "\" tests=\"%zu\" failures=\"%zu\" errors=\"%d\">\n", json_array_size(verdicts) + 1,
                    failures, !done);
    test_case(text, "the run finishes", done ? NULL : "error",
              json_object_get(results, "error") ? rlab_json_text(results, "error") : status);
    json_array_foreach (verdicts, i, verdict)
        test_case(text, rlab_json_text(verdict, "name"),
                  json_is_true(json_object_get(verdict, "passed")) ? NULL : "failure",
                  rlab_json_text(verdict, "message"));
    rlab_text_print(text, "</testsuite>\n");
}
