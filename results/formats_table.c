/* The table for people. No line of it is wider than 80 columns. */
#include "results/formats.h"
#include "results/traffic.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { WIDTH = 80, FAULTS_SHOWN = 8, INDENT = 7 };

typedef enum { AS_GIVEN, DECIBELS, COUNT, RATE } style;

/* A table ends with a column that has no key. A column with no heading ends the interval that the last began.
 */
typedef struct {
    const char *key, *heading;
    int width;
    style style;
} column;

static const column BIT_COLUMNS[] = {{"snr_db", "SNR dB", 6, AS_GIVEN},
                                     {"ebn0_db", "Eb/N0", 5, DECIBELS},
                                     {"bits", "bits", 9, COUNT},
                                     {"bit_errors", "errors", 7, COUNT},
                                     {"ber", "BER", 8, RATE},
                                     {"ber_low", "95% interval", 8, RATE},
                                     {"ber_high", NULL, 8, RATE},
                                     {"codeword_error_rate", "CER", 7, RATE},
                                     {0}};

static const column FRAME_COLUMNS[] = {
    {"snr_db", "SNR dB", 6, AS_GIVEN}, {"ebn0_db", "Eb/N0", 5, DECIBELS},    {"frames", "frames", 7, COUNT},
    {"fer", "FER", 7, RATE},           {"fer_low", "95% interval", 7, RATE}, {"fer_high", NULL, 7, RATE},
    {"ber", "BER", 7, RATE},           {"raw_ber", "raw BER", 7, RATE},      {0}};

/* Such as 1.23e-4 or 5.6e8, which are shorter than printf's. */
static int scientific(char *out, size_t size, double number, int decimals)
{
    snprintf(out, size, "%.*e", decimals, number);
    char *mark = strchr(out, 'e');
    if (mark)
        snprintf(mark, size - (size_t)(mark - out), "e%ld", strtol(mark + 1, NULL, 10));
    return (int)strlen(out);
}

/* With as many digits as fit. */
static void write_cell(rlab_text *text, const column *c, double number)
{
    char cell[32];
    if (isnan(number)) {
        rlab_text_print(text, "%*s ", c->width, "-");
        return;
    }
    int length = snprintf(cell, sizeof cell, "%.0f", number);
    const bool whole = c->style != DECIBELS && number == strtod(cell, NULL) && length <= c->width;
    for (int decimals = c->style == DECIBELS ? 2 : 4; !whole && decimals >= 0; decimals--) {
        length = c->style == DECIBELS   ? snprintf(cell, sizeof cell, "%.*f", decimals, number)
                 : c->style == AS_GIVEN ? snprintf(cell, sizeof cell, "%.*g", decimals + 1, number)
                                        : scientific(cell, sizeof cell, number, RLAB_MIN(decimals, 3));
        if (length <= c->width)
            break;
    }
    rlab_text_print(text, "%*s ", c->width, cell);
}

static void write_heading(rlab_text *text, const column *columns)
{
    for (const column *c = columns; c->key; c++) {
        const bool spans = c[1].key && !c[1].heading;
        if (c->heading)
            rlab_text_print(text, "%*s ", spans ? 2 * c->width + (int)strlen(" to ") : c->width, c->heading);
    }
    rlab_text_print(text, "stopped\n");
}

/* Where to end a line that has `room`: after its last clause that fits, or else after its last word. */
static size_t line_end(const char *words, size_t room)
{
    if (strlen(words) <= room)
        return strlen(words);
    size_t space = 0;
    for (size_t at = room; at > 0; at--) {
        if (words[at] == ' ' && strchr(":;", words[at - 1]))
            return at;
        space = !space && words[at] == ' ' ? at : space;
    }
    return space ? space : room;
}

/* Frees the paragraph. Its later lines are indented. */
static void write_wrapped(rlab_text *text, rlab_text *paragraph)
{
    int indent = 0;
    for (const char *rest = paragraph->at; rest && *rest; indent = INDENT + 2) {
        const size_t length = line_end(rest, (size_t)(WIDTH - indent));
        rlab_text_print(text, "%*s%.*s\n", indent, "", (int)length, rest);
        rest += length + (rest[length] == ' ');
    }
    text->failed = text->failed || paragraph->failed;
    rlab_text_free(paragraph);
}

void rlab_fault_name(rlab_text *text, json_t *fault)
{
    rlab_text_print(text, "%s %s", rlab_json_text(fault, "origin"), rlab_json_text(fault, "kind"));
    if (json_object_get(fault, "relay"))
        rlab_text_print(text, " of relay %.0f", rlab_json_get(fault, "relay"));
    if (json_object_get(fault, "link"))
        rlab_text_print(text, " (%s)", rlab_json_text(fault, "link"));
    rlab_text_print(text, " at round %.0f", rlab_json_get(fault, "at_round"));
}

static void describe_fault(rlab_text *text, json_t *fault, bool framed)
{
    rlab_text_print(text, "%*s", INDENT, "");
    rlab_fault_name(text, fault);
    rlab_text_add(text, ":", 1);
    if (!json_is_true(json_object_get(fault, "fired"))) {
        rlab_text_print(text, " never fired");
        return;
    }
    const char *joint = framed ? " FER " : " BER ";
    for (rlab_phase phase = RLAB_BEFORE; phase < RLAB_PHASES; phase++) {
        json_t *counts = json_object_get(fault, rlab_phase_names[phase]);
        if (rlab_json_get(counts, "bits") == 0)
            continue;
        rlab_text_print(text, "%s%.2e %s", joint, rlab_json_get(counts, framed ? "fer" : "ber"),
                        rlab_phase_names[phase]);
        joint = ", ";
    }
    if (json_is_number(json_object_get(fault, "recovery_rounds")))
        rlab_text_print(text, "; back after %.0f rounds", rlab_json_get(fault, "recovery_rounds"));
}

static const column *columns_of(json_t *point)
{
    return rlab_point_is_framed(point) ? FRAME_COLUMNS : BIT_COLUMNS;
}

void rlab_table_point(rlab_text *text, json_t *point, bool first)
{
    if (first)
        write_heading(text, columns_of(point));
    for (const column *c = columns_of(point); c->key; c++) {
        rlab_text_print(text, "%s", c->heading ? "" : "to ");
        write_cell(text, c, rlab_json_number_or_nan(point, c->key));
    }
    rlab_text_print(text, "%s\n", rlab_json_text(point, "stopped"));
    if (json_object_get(point, "outage"))
        rlab_text_print(text, "%*soutage %.2e (%.2e to %.2e)\n", INDENT, "", rlab_json_get(point, "outage"),
                        rlab_json_get(point, "outage_low"), rlab_json_get(point, "outage_high"));
    json_t *faults = json_object_get(point, "faults");
    for (size_t i = 0; i < RLAB_MIN(json_array_size(faults), FAULTS_SHOWN); i++) {
        rlab_text line = {0};
        describe_fault(&line, json_array_get(faults, i), rlab_point_is_framed(point));
        write_wrapped(text, &line);
    }
    if (json_array_size(faults) > FAULTS_SHOWN)
        rlab_text_print(text, "%*sand %.0f more faults\n", INDENT, "",
                        (double)(json_array_size(faults) - FAULTS_SHOWN) +
                            rlab_json_get(point, "faults_unlisted"));
}

void rlab_transfer_summary(rlab_text *text, json_t *transfer)
{
    rlab_text_print(text,
                    "%s: %.0f bytes in %.0f packets, with %.0f retries; goodput %.3g bits a sample, "
                    "%.3g bytes a second",
                    json_is_true(json_object_get(transfer, "complete")) ? "received" : "INCOMPLETE",
                    rlab_json_get(transfer, "bytes"), rlab_json_get(transfer, "packets"),
                    rlab_json_get(transfer, "retries"), rlab_json_get(transfer, "goodput_bits_per_sample"),
                    rlab_json_get(transfer, "bytes_per_second"));
}

void rlab_own_nodes_summary(rlab_text *text, json_t *results)
{
    json_t *node = NULL;
    size_t i = 0;
    json_array_foreach (json_object_get(results, "own_nodes"), i, node)
        rlab_text_print(text, "%s%s%s", i ? ", " : "not built in: ", rlab_json_text(node, "name"),
                        json_is_true(json_object_get(node, "counts_its_own_errors"))
                            ? " (it counts its own errors)"
                            : "");
}

void rlab_table_ending(rlab_text *text, json_t *results)
{
    json_t *transfer = json_object_get(results, "transfer"), *verdict = NULL;
    rlab_text line = {0};
    size_t i = 0;
    rlab_own_nodes_summary(&line, results);
    write_wrapped(text, &line);
    if (transfer) {
        rlab_text_add(text, "\n", 1);
        rlab_transfer_summary(&line, transfer);
        write_wrapped(text, &line);
    } else if (json_object_get(results, "traffic")) {
        rlab_text_add(text, "\n", 1);
        rlab_traffic_summary(text, json_object_get(results, "traffic"));
    }
    if (json_object_get(results, "pace"))
        rlab_pace_summary(text, json_object_get(results, "pace"));
    json_array_foreach (json_object_get(results, "expectations"), i, verdict) {
        rlab_text_print(text, "%s", i ? "" : "\n");
        rlab_text_print(&line, "%-6s %s: %s",
                        json_is_true(json_object_get(verdict, "passed")) ? "met" : "MISSED",
                        rlab_json_text(verdict, "name"), rlab_json_text(verdict, "message"));
        write_wrapped(text, &line);
    }
}
