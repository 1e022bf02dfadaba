#include "scenario/keys/values.h"

#include "base/utf8.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { WORD = 64 };

typedef struct {
    rlab_arena *arena;
    const rlab_setting *row;
    const rlab_tree **blamed;
    rlab_error *error;
} reading;

const char *rlab_tree_words(const rlab_tree *node)
{
    static const char *const words[] = {[RLAB_TREE_NULL] = "nothing",
                                        [RLAB_TREE_SCALAR] = "a single value",
                                        [RLAB_TREE_LIST] = "a list",
                                        [RLAB_TREE_MAP] = "a map"};
    return words[node->kind];
}

static const char NON_ASCII[] =
    "holds a character that is not ASCII, such as a no-break space, a typographic "
    "quote or a long dash; retype it";

bool rlab_refuse_key(const char *key, const char *const *names, rlab_error *error)
{
    if (isdigit((unsigned char)*key))
        return RLAB_REFUSE(error,
                           "'%.60s' is no key; a comma inside a number splits it, so write a decimal point "
                           "and no thousands separator",
                           key);
    if (!rlab_is_ascii(key))
        return RLAB_REFUSE(error, "the key '%.60s' %s", key, NON_ASCII);
    if (strpbrk(key, ":="))
        return RLAB_REFUSE(error, "'%.60s' is no key; a colon and a space go between a key and its value",
                           key);
    return rlab_refuse_name(error, "key", key, names);
}

static bool is_scalar(const reading *r, const rlab_tree *node, const char *wanted)
{
    *r->blamed = node;
    return node->kind == RLAB_TREE_SCALAR ||
           RLAB_REFUSE(r->error, "expected %s, but found %s", wanted, rlab_tree_words(node));
}

static bool parse_number(const char *text, long double *number)
{
    char digits[WORD], *end = NULL;
    size_t count = 0;
    text += strspn(text, " ");
    for (const char *c = text; *c && c[strspn(c, " ")]; c++) {
        if (*c == '_' && c > text && isdigit((unsigned char)c[-1]) && isdigit((unsigned char)c[1]))
            continue;
        if (count == WORD - 1 || !strchr("0123456789+-.eE", *c))
            return false;
        digits[count++] = *c;
    }
    digits[count] = 0;
    /* A long double holds every 64-bit whole number; anything else must round once, as a double. */
    *number = strpbrk(digits, ".eE") ? strtod(digits, &end) : strtold(digits, &end);
    return count && !*end;
}

static bool refuse_spelling(const reading *r, const char *text, const char *wanted)
{
    const size_t numeric = strspn(text, "0123456789+-.");
    if (strchr(text, ','))
        return RLAB_REFUSE(r->error,
                           "'%.60s' has a comma; write a decimal point, as in 10.5, or a list in brackets, "
                           "as in [10, 5], and no thousands separator",
                           text);
    if (!rlab_is_ascii(text))
        return RLAB_REFUSE(r->error, "'%.60s' %s", text, NON_ASCII);
    const char *hint = "";
    if (r->row->kind == RLAB_SERIES && !text[strspn(text, "0123456789+-.:; ")])
        hint = "; several are written as [0, 5, 10] or {from: 0, to: 10, step: 5}";
    else if (numeric && !text[strspn(text, "0123456789.' ")])
        hint = "; write no thousands separator, or an underscore, as in 1_000_000";
    else if (numeric)
        hint = "; write it in decimal with no unit, as in 10, 0.5 or 1e6";
    return RLAB_REFUSE(r->error, "expected %s, not '%.60s'%s", wanted, text, hint);
}

/* Whether a whole number such as 5.000 could also be five thousand. */
static bool is_ambiguous(const char *text, long double number, double most)
{
    const char *point = strchr(text, '.');
    return point && strcmp(point, ".000") == 0 && number > 0 && number < 1000 && 1000 * number <= most;
}

static bool read_number(const reading *r, const rlab_tree *node, double least, double most, bool whole,
                        long double *number)
{
    const char *wanted = whole ? "a whole number" : "a number";
    if (!is_scalar(r, node, wanted))
        return false;
    if (!parse_number(node->text, number))
        return refuse_spelling(r, node->text, wanted);
    if (whole && *number != floorl(*number))
        return RLAB_REFUSE(r->error, "expected a whole number, not %.60s", node->text);
    if (whole && is_ambiguous(node->text, *number, most))
        return RLAB_REFUSE(r->error, "%.60s could be %.0Lf or %.0Lf000; write it with no point", node->text,
                           *number, *number);
    return (*number >= least && *number <= most) ||
           RLAB_REFUSE(r->error, "%.60s is out of range; it must be from %.10g to %.10g", node->text, least,
                       most);
}

static bool read_real(const reading *r, const rlab_tree *node, double least, double most, bool whole,
                      double *value)
{
    long double number = 0;
    const bool good = read_number(r, node, least, most, whole, &number);
    *value = (double)number + 0.0; /* never -0, which would be a point of its own */
    return good;
}

/* Lower case, without what people put between the parts of a name. */
static void simplify(const char *name, char simple[WORD])
{
    size_t count = 0;
    for (; *name && count < WORD - 1; name++)
        if (!strchr("-_ ", *name))
            simple[count++] = (char)tolower((unsigned char)*name);
    simple[count] = 0;
}

static int find_choice(const char *const *choices, const char *name)
{
    static const char *const synonyms[][2] = {{"4qam", "qpsk"}, {"qam16", "16qam"}, {"qam64", "64qam"}};
    char simple[WORD], known[WORD];
    const char *given = simple;
    simplify(name, simple);
    for (size_t i = 0; i < RLAB_COUNT(synonyms); i++)
        given = strcmp(simple, synonyms[i][0]) == 0 ? synonyms[i][1] : given;
    for (int i = 0; choices[i]; i++) {
        simplify(choices[i], known);
        if (strcmp(given, known) == 0)
            return i;
    }
    return -1;
}

static bool read_choice(const reading *r, const rlab_tree *node, size_t *value)
{
    if (!is_scalar(r, node, "a name"))
        return false;
    const int index = find_choice(r->row->choices, node->text);
    *value = index < 0 ? 0 : (size_t)index;
    if (index < 0 && !rlab_is_ascii(node->text))
        return RLAB_REFUSE(r->error, "'%.60s' %s", node->text, NON_ASCII);
    return index >= 0 || rlab_refuse_name(r->error, "value", node->text, r->row->choices);
}

static bool read_whole(const reading *r, const rlab_tree *node, size_t *value)
{
    long double whole = 0;
    const bool named =
        r->row->choices && node->kind == RLAB_TREE_SCALAR && isalpha((unsigned char)*node->text);
    const int index = named ? find_choice(r->row->choices, node->text) : 0;
    *r->blamed = node;
    if (index < 0)
        return RLAB_REFUSE(r->error, "expected a whole number or %s, not '%.60s'", *r->row->choices,
                           node->text);
    if (!named && !read_number(r, node, r->row->least, r->row->most, true, &whole))
        return false;
    *value = named ? RLAB_NAMED - (size_t)index : (size_t)whole;
    return true;
}

static bool read_flag(const reading *r, const rlab_tree *node, bool *value)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", NULL};
    if (!is_scalar(r, node, "true or false"))
        return false;
    const int index = find_choice(words, node->text);
    *value = index % 2 == 1;
    return index >= 0 || RLAB_REFUSE(r->error, "expected true or false, not '%.60s'", node->text);
}

/* Reads {from, to}, and allows the other `names` beside them. */
static bool read_ends(const reading *r, const rlab_tree *node, const char *const *names, bool whole,
                      rlab_range *ends)
{
    for (size_t i = 0; i < node->count; i++) {
        *r->blamed = &node->children[i];
        if (rlab_name_index(names, node->children[i].key) < 0)
            return rlab_refuse_key(node->children[i].key, names, r->error);
    }
    *r->blamed = node;
    const rlab_tree *from = rlab_tree_child(node, "from"), *to = rlab_tree_child(node, "to");
    if (!from || !to)
        return RLAB_REFUSE(r->error, "a range needs both from and to");
    return read_real(r, from, r->row->least, r->row->most, whole, &ends->from) &&
           read_real(r, to, r->row->least, r->row->most, whole, &ends->to) &&
           (ends->from <= ends->to ||
            RLAB_REFUSE(r->error, "from is %g, which is past to, %g", ends->from, ends->to));
}

static bool read_range(const reading *r, const rlab_tree *node, rlab_range *range)
{
    static const char *const names[] = {"from", "to", NULL};
    if (node->kind == RLAB_TREE_MAP)
        return read_ends(r, node, names, true, range);
    const bool good = read_real(r, node, r->row->least, r->row->most, false, &range->from);
    range->to = range->from;
    return good;
}

static bool take_series(const reading *r, const rlab_tree *node, double count, rlab_series *series)
{
    *r->blamed = node;
    if (count < 1 || count > RLAB_MAX_POINTS)
        return RLAB_REFUSE(r->error, "this gives %.0f values; it must give from 1 to %d", count,
                           RLAB_MAX_POINTS);
    *series = (rlab_series){RLAB_TAKE(r->arena, double, (size_t)count), (size_t)count};
    return series->at || RLAB_NO_MEMORY(r->error);
}

static bool read_series(const reading *r, const rlab_tree *node, rlab_series *series)
{
    static const char *const names[] = {"from", "to", "step", NULL};
    if (node->kind == RLAB_TREE_MAP) {
        const rlab_tree *given = rlab_tree_child(node, "step");
        rlab_range ends = {0};
        double step = 1;
        if (!read_ends(r, node, names, false, &ends) ||
            (given && !read_real(r, given, RLAB_LEAST_STEP, rlab_most_step(r->row), false, &step)) ||
            !take_series(r, node, floor((ends.to - ends.from) / step + 1e-9) + 1, series))
            return false;
        /* Rounded, so that a point is the same number, and draws the same noise, as when it is listed. */
        for (size_t i = 0; i < series->count; i++)
            series->at[i] = round((ends.from + (double)i * step) * 1e9) / 1e9 + 0.0;
        return true;
    }
    const bool list = node->kind == RLAB_TREE_LIST;
    bool good = take_series(r, node, list ? (double)node->count : 1, series);
    for (size_t i = 0; good && i < series->count; i++)
        good = read_real(r, list ? &node->children[i] : node, r->row->least, r->row->most, false,
                         &series->at[i]);
    return good;
}

/* a, bi or a+bi, where b may be left out and j stands for i. */
static bool parse_complex(const char *text, double complex *value)
{
    char packed[WORD];
    size_t count = 0, split = 0;
    for (; *text && count < WORD - 2; text++)
        if (*text != ' ')
            packed[count++] = *text;
    if (*text || !count || !strchr("ij", packed[count - 1]))
        return false;
    packed[--count] = 0;
    if (!count || strchr("+-", packed[count - 1]))
        memcpy(&packed[count++], "1", 2);
    for (size_t i = 1; i < count; i++)
        if (strchr("+-", packed[i]) && !strchr("eE", packed[i - 1]))
            split = i;
    long double re = 0, im = 0;
    const bool imaginary = parse_number(packed + split, &im);
    packed[split] = 0;
    const bool good = imaginary && (!split || parse_number(packed, &re)) && fabsl(re) <= RLAB_MAX_ENTRY &&
                      fabsl(im) <= RLAB_MAX_ENTRY;
    *value = good ? (double)re + I * (double)im : 0;
    return good;
}

static bool read_complex(const reading *r, const rlab_tree *node, double complex *value)
{
    if (node->kind == RLAB_TREE_SCALAR && parse_complex(node->text, value))
        return true;
    const bool pair = node->kind == RLAB_TREE_LIST && node->count == 2;
    double re = 0, im = 0;
    const bool good =
        read_real(r, pair ? &node->children[0] : node, -RLAB_MAX_ENTRY, RLAB_MAX_ENTRY, false, &re) &&
        (!pair || read_real(r, &node->children[1], -RLAB_MAX_ENTRY, RLAB_MAX_ENTRY, false, &im));
    *value = re + I * im;
    return good;
}

/* Checks that the node is a list of *count items; a count of 0 is set by it. */
static bool is_list_of(const reading *r, const rlab_tree *node, size_t *count, const char *items)
{
    *r->blamed = node;
    if (node->kind != RLAB_TREE_LIST || !node->count)
        return RLAB_REFUSE(r->error,
                           "expected a list of %s; the whole is one matrix for each symbol, as in "
                           "[[[1, 0], [0, 0]], [[0, 1], [0, 0]]]",
                           items);
    *count = *count ? *count : node->count;
    return node->count == *count ||
           RLAB_REFUSE(r->error, "this has %zu %s, but the first has %zu", node->count, items, *count);
}

static bool read_matrices(const reading *r, const rlab_tree *node, rlab_matrix_list *list)
{
    if (!is_list_of(r, node, &list->count, "matrices") ||
        !is_list_of(r, node->children, &list->rows, "rows") ||
        !is_list_of(r, node->children->children, &list->columns, "entries"))
        return false;
    if (list->rows > RLAB_MAX_RELAYS ||
        (double)list->count * (double)list->rows * (double)list->columns > RLAB_MAX_CELLS)
        return RLAB_REFUSE(r->error, "a code has at most %d rows, and %d entries in all", RLAB_MAX_RELAYS,
                           RLAB_MAX_CELLS);
    list->at = RLAB_TAKE(r->arena, double complex, list->count * list->rows * list->columns);
    bool good = list->at || RLAB_NO_MEMORY(r->error);
    for (size_t i = 0; good && i < list->count * list->rows; i++) {
        const rlab_tree *matrix = &node->children[i / list->rows];
        good = is_list_of(r, matrix, &list->rows, "rows") &&
               is_list_of(r, &matrix->children[i % list->rows], &list->columns, "entries");
        for (size_t j = 0; good && j < list->columns; j++)
            good = read_complex(r, &matrix->children[i % list->rows].children[j],
                                &list->at[i * list->columns + j]);
    }
    return good;
}

bool rlab_may_be_empty(const rlab_setting *row)
{
    return strcmp(row->name, "title") == 0;
}

static bool read_text(const reading *r, const rlab_tree *node, const char **value)
{
    const bool empty = node->kind == RLAB_TREE_NULL || (node->kind == RLAB_TREE_SCALAR && !*node->text);
    *value = empty ? NULL : node->text;
    return (empty && rlab_may_be_empty(r->row)) ||
           (is_scalar(r, node, "text") && (!empty || RLAB_REFUSE(r->error, "the text is empty")));
}

bool rlab_may_be_counted(const rlab_setting *row)
{
    return row->kind == RLAB_SECTIONS && row->least > 0;
}

bool rlab_count_expand(rlab_arena *arena, const rlab_setting *row, rlab_tree *node, rlab_error *error)
{
    const rlab_tree *blamed = node;
    long double count = 0;
    if (node->kind != RLAB_TREE_SCALAR || !rlab_may_be_counted(row))
        return true;
    if (!parse_number(node->text, &count))
        return RLAB_REFUSE(
            error, "expected a list, each item starting with '- ', or their number, not '%.60s'", node->text);
    if (!read_number(&(reading){arena, row, &blamed, error}, node, row->least, row->most, true, &count))
        return false;
    *node = (rlab_tree){RLAB_TREE_LIST, node->key, .children = RLAB_TAKE(arena, rlab_tree, (size_t)count),
                        .origin = node->origin, .line = node->line};
    for (; node->children && node->count < (size_t)count; node->count++)
        node->children[node->count] = (rlab_tree){.origin = node->origin, .line = node->line};
    return node->children || RLAB_NO_MEMORY(error);
}

bool rlab_value_read(rlab_arena *arena, const rlab_setting *row, const rlab_tree *node, void *value,
                     const rlab_tree **blamed, rlab_error *error)
{
    const reading r = {arena, row, blamed, error};
    switch (row->kind) {
    case RLAB_WHOLE:
        return read_whole(&r, node, value);
    case RLAB_NUMBER:
        return read_real(&r, node, row->least, row->most, false, value);
    case RLAB_FLAG:
        return read_flag(&r, node, value);
    case RLAB_CHOICE:
        return read_choice(&r, node, value);
    case RLAB_SERIES:
        return read_series(&r, node, value);
    case RLAB_RANGE:
        return read_range(&r, node, value);
    case RLAB_MATRICES:
        return read_matrices(&r, node, value);
    case RLAB_TEXT:
        return read_text(&r, node, value);
    case RLAB_SECTION:
    case RLAB_SECTIONS:
        break;
    }
    return RLAB_FAIL(error, "%s is not a single value", row->name);
}
