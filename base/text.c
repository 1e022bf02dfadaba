#include "base/text.h"

#include "base/utf8.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_NAME = 48 };

static bool make_room(rlab_text *text, size_t count)
{
    text->failed = text->failed || !RLAB_RESERVE(*text, text->count + count + 1);
    return !text->failed;
}

void rlab_text_add(rlab_text *text, const void *bytes, size_t count)
{
    if (!make_room(text, count))
        return;
    if (count)
        memcpy(text->at + text->count, bytes, count);
    text->count += count;
    text->at[text->count] = 0;
}

void rlab_text_print(rlab_text *text, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    const int count = vsnprintf(NULL, 0, format, args);
    va_end(args);
    if (count < 0 || !make_room(text, (size_t)count))
        return;
    va_start(args, format);
    text->count += (size_t)vsnprintf(text->at + text->count, (size_t)count + 1, format, args);
    va_end(args);
}

void rlab_text_escape(rlab_text *text, const char *words)
{
    for (size_t length = 0; *words; words += RLAB_MAX(length, 1)) {
        unsigned code = 0;
        length = rlab_utf8_read(words, strnlen(words, 4), &code);
        if (strchr("<>&\"'", *words))
            rlab_text_print(text, "&#%d;", *words);
        else if (!length || code == 0xfffe || code == 0xffff) /* XML has no way to write these */
            rlab_text_print(text, "\ufffd");
        else if (code < ' ' && code != '\n')
            rlab_text_add(text, " ", 1);
        else
            rlab_text_add(text, words, length);
    }
}

void rlab_text_number(rlab_text *text, double number)
{
    if (number == floor(number) && fabs(number) < 1e17) {
        rlab_text_print(text, "%.0f", number + 0.0);
        return;
    }
    char digits[40];
    for (int precision = 1; precision <= 17; precision++) {
        snprintf(digits, sizeof digits, "%.*g", precision, number);
        if (strtod(digits, NULL) == number)
            break;
    }
    rlab_text_print(text, "%s", digits);
}

void rlab_text_free(rlab_text *text)
{
    free(text->at);
    *text = (rlab_text){0};
}

int rlab_name_index(const char *const *names, const char *name)
{
    for (int i = 0; names[i]; i++)
        if (strcmp(names[i], name) == 0)
            return i;
    return -1;
}

/* Edits from one name to the other; swapping two neighbours counts as one. */
static size_t edit_distance(const char *a, const char *b)
{
    const size_t rows = strnlen(a, LONGEST_NAME), columns = strnlen(b, LONGEST_NAME);
    size_t edits[LONGEST_NAME + 1][LONGEST_NAME + 1] = {{0}};
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            size_t best = i + j;
            if (i && j) {
                best = edits[i - 1][j - 1] + (tolower((unsigned char)a[i - 1]) != b[j - 1]);
                best = RLAB_MIN(best, RLAB_MIN(edits[i - 1][j], edits[i][j - 1]) + 1);
            }
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = RLAB_MIN(best, edits[i - 2][j - 2] + 1);
            edits[i][j] = best;
        }
    }
    return edits[rows][columns];
}

/* A name is near another within one slip for every four letters, or when it is a part of it. */
bool rlab_refuse_name(rlab_error *error, const char *what, const char *name, const char *const *names)
{
    const char *nearest = NULL, *stem = name + strspn(name, "-");
    const size_t length = strlen(stem), slips = length < 3 ? 0 : RLAB_MAX(length / 4, 1);
    size_t least = SIZE_MAX;
    rlab_text all = {0};
    for (size_t i = 0; names[i]; i++) {
        const char *known = names[i] + strspn(names[i], "-");
        const size_t edits = edit_distance(stem, known);
        const bool part = length >= 3 && strstr(known, stem);
        const size_t distance = part ? RLAB_MIN(edits, 2) : edits;
        if ((part || edits <= slips) && distance < least) {
            least = distance;
            nearest = names[i];
        }
        rlab_text_print(&all, "%s%s", i ? ", " : "", names[i]);
    }
    if (nearest)
        rlab_error_set(error, RLAB_EXIT_BAD_INPUT, "unknown %s '%.60s'; did you mean '%s'? (valid: %s)", what,
                       name, nearest, all.at ? all.at : "");
    else
        rlab_error_set(error, RLAB_EXIT_BAD_INPUT, "unknown %s '%.60s' (valid: %s)", what, name,
                       all.at ? all.at : "none");
    rlab_text_free(&all);
    return false;
}
