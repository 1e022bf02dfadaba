#include "phy/fec/alist.h"

#include <stdlib.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

typedef struct {
    const char *at, *end;
    size_t line, blamed; /* of `at`, and of the last number */
    bool lined;          /* each list has lines of its own, as in nearly all files */
    rlab_error *error;
} reader;

/* The columns, or the rows. */
typedef struct {
    const char *name;
    uint32_t count, largest, limit; /* of its weights: as the file gives it, and as we can take */
    uint32_t *start;                /* [count + 1], in `entries` */
    uint32_t *entries;              /* from 0, rising within each list */
    uint32_t *line;                 /* [count] */
} side;

static bool is_one_of(char c, const char *set)
{
    return c && strchr(set, c);
}

static const char blanks[] = " \t\r\n\f\v,;\x1a", comments[] = "#%";

/* Moves to the next word. False at the end of the file. */
static bool skip_blanks(reader *r)
{
    for (bool comment = false; r->at < r->end; r->at++) {
        if (*r->at == '\n' || (*r->at == '\r' && (r->at + 1 == r->end || r->at[1] != '\n'))) {
            r->line++;
            comment = false;
        }
        comment = comment || is_one_of(*r->at, comments);
        if (!comment && !is_one_of(*r->at, blanks))
            return true;
    }
    return false;
}

static bool line_goes_on(reader *r)
{
    return skip_blanks(r) && r->line == r->blamed;
}

/* `what` and `of` name the number, for a file that ends before it. */
static bool read_number(reader *r, const char *what, const char *of, uint32_t *number)
{
    enum { MOST_DIGITS = 9, SHOWN = 20 };
    if (!skip_blanks(r))
        return RLAB_REFUSE(r->error, "the file ends here, with %s%ss still to come; is it cut short?", what,
                           of);
    r->blamed = r->line;
    const char *word = r->at;
    bool digits = true;
    for (*number = 0; r->at < r->end && !is_one_of(*r->at, blanks) && !is_one_of(*r->at, comments); r->at++) {
        digits = digits && *r->at >= '0' && *r->at <= '9';
        *number = 10 * *number + (uint32_t)(*r->at - '0');
    }
    const int shown = (int)RLAB_MIN(r->at - word, SHOWN);
    if (!digits)
        return RLAB_REFUSE(r->error, "expected a whole number of 0 or more, but found '%.*s'", shown, word);
    return r->at - word <= MOST_DIGITS || RLAB_REFUSE(r->error, "the number %.*s is too large", shown, word);
}

static bool read_count(reader *r, side *s)
{
    return read_number(r, "the number of ", s->name, &s->count) &&
           ((s->count && s->count <= RLAB_MAX_MATRIX_SIDE) ||
            RLAB_REFUSE(r->error, "the matrix has %u %ss, and must have from 1 to %d", s->count, s->name,
                        RLAB_MAX_MATRIX_SIDE));
}

/* Weights may go on over several lines. When they come out wrong, the first was most likely meant to be all.
 */
static bool refuse_weights(reader *r, const side *s, size_t first_line, size_t on_first)
{
    r->blamed = first_line;
    return RLAB_REFUSE(r->error, "there are %u %ss, but this line has %s", s->count, s->name,
                       on_first < s->count ? "fewer weights, and the next lines do not make up the rest"
                                           : "more weights");
}

static bool read_weights(reader *r, side *s, const side *other, rlab_arena *arena)
{
    s->start = RLAB_TAKE(arena, uint32_t, s->count + 1);
    s->line = RLAB_TAKE(arena, uint32_t, s->count);
    s->entries = RLAB_TAKE(arena, uint32_t, RLAB_MAX_MATRIX_ONES);
    if (arena->failed)
        return RLAB_NO_MEMORY(r->error);
    const size_t before = r->blamed;
    size_t first_line = 0, on_first = 0;
    for (uint32_t i = 0, weight = 0; i < s->count; i++) {
        if (!read_number(r, "weights of ", s->name, &weight))
            return false;
        first_line = i ? first_line : r->blamed;
        on_first += r->blamed == first_line;
        const bool impossible = weight > s->largest || weight > other->count;
        if (impossible && on_first <= i)
            return refuse_weights(r, s, first_line, on_first);
        if (impossible)
            return RLAB_REFUSE(r->error,
                               "%s %u of %u has the weight %u, but the head of the file gives %u %ss and a "
                               "largest weight of %u",
                               s->name, i + 1, s->count, weight, other->count, other->name, s->largest);
        if (weight > s->limit)
            return RLAB_REFUSE(r->error, "%s %u has %u ones, past the limit of %u", s->name, i + 1, weight,
                               s->limit);
        s->start[i + 1] = s->start[i] + weight;
        if (s->start[i + 1] > RLAB_MAX_MATRIX_ONES)
            return RLAB_REFUSE(r->error, "the matrix has more ones than the limit of %d",
                               RLAB_MAX_MATRIX_ONES);
    }
    r->lined = first_line > before;
    if (r->lined && line_goes_on(r))
        return refuse_weights(r, s, first_line, on_first);
    return s->start[s->count] || RLAB_REFUSE(r->error, "the matrix has no ones");
}

static int compare_entries(const void *a, const void *b)
{
    return (int)*(const uint32_t *)a - (int)*(const uint32_t *)b;
}

/* Moves past the zeros that pad a list, or that stand for an empty one. */
static void skip_zeros(reader *r)
{
    for (reader ahead = *r; skip_blanks(&ahead); *r = ahead) {
        uint32_t number = 0;
        if (*ahead.at != '0' || !read_number(&ahead, "", "", &number) || number)
            return;
    }
}

/* A list may go on over several lines, but it must end with one. */
static bool read_list(reader *r, side *s, uint32_t index, const side *other)
{
    uint32_t *list = &s->entries[s->start[index]];
    const size_t weight = s->start[index + 1] - s->start[index];
    size_t found = 0, on_first = 0;
    skip_zeros(r);
    s->line[index] = (uint32_t)r->line;
    for (uint32_t entry = 0; found < weight || (weight && r->lined && line_goes_on(r));) {
        if (!read_number(r, "lists of ", s->name, &entry))
            return false;
        if (entry > other->count)
            return RLAB_REFUSE(r->error, "%s %u lists %s %u, but there are only %u", s->name, index + 1,
                               other->name, entry, other->count);
        s->line[index] = found ? s->line[index] : (uint32_t)r->blamed;
        if (entry && found < weight)
            list[found] = entry - 1;
        found += entry != 0;
        on_first += entry && r->blamed == s->line[index];
    }
    const size_t last_line = r->blamed;
    r->blamed = s->line[index];
    if (found != weight)
        return RLAB_REFUSE(r->error, "%s %u has the weight %zu, but this line lists %zu %ss, counting from 1",
                           s->name, index + 1, weight, on_first, other->name);
    qsort(list, weight, sizeof *list, compare_entries);
    for (size_t i = 1; i < weight; i++)
        if (list[i] == list[i - 1])
            return RLAB_REFUSE(r->error, "%s %u lists %s %u twice", s->name, index + 1, other->name,
                               list[i] + 1);
    r->blamed = last_line;
    return true;
}

/* Both sides have as many ones, and none twice. So they agree if every row's ones are among the columns'. */
static bool check_row(reader *r, const side *rows, uint32_t row, const side *columns)
{
    for (size_t i = rows->start[row]; i < rows->start[row + 1]; i++) {
        const uint32_t column = rows->entries[i], first = columns->start[column];
        if (!bsearch(&row, &columns->entries[first], columns->start[column + 1] - first, sizeof row,
                     compare_entries))
            return RLAB_REFUSE(r->error,
                               "row %u lists column %u, but that column, on line %u, does not list it",
                               row + 1, column + 1, columns->line[column]);
    }
    return true;
}

static bool read_matrix(reader *r, side *columns, side *rows, rlab_arena *arena)
{
    if (!read_count(r, columns) || !read_count(r, rows) ||
        !read_number(r, "the largest weight of the ", columns->name, &columns->largest) ||
        !read_number(r, "the largest weight of the ", rows->name, &rows->largest) ||
        !read_weights(r, columns, rows, arena) || !read_weights(r, rows, columns, arena))
        return false;
    if (rows->start[rows->count] != columns->start[columns->count])
        return RLAB_REFUSE(r->error, "the rows' weights sum to %u, but the columns' to %u",
                           rows->start[rows->count], columns->start[columns->count]);
    for (uint32_t column = 0; column < columns->count; column++)
        if (!read_list(r, columns, column, rows))
            return false;
    for (uint32_t row = 0; row < rows->count; row++)
        if (!read_list(r, rows, row, columns) || !check_row(r, rows, row, columns))
            return false;
    skip_zeros(r);
    const bool more = skip_blanks(r);
    r->blamed = r->line;
    return !more || RLAB_REFUSE(r->error, "the file goes on after the last of its %u rows", rows->count);
}

bool rlab_alist_parse(const char *text, size_t count, const char *origin, rlab_checks *checks, size_t *length,
                      rlab_error *error)
{
    rlab_arena arena = {0};
    reader r = {.at = text, .end = text + count, .line = 1, .blamed = 1, .error = error};
    if (count >= strlen(BYTE_ORDER_MARK) && memcmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        r.at += strlen(BYTE_ORDER_MARK);
    side columns = {.name = "column", .limit = RLAB_MAX_COLUMN_WEIGHT};
    side rows = {.name = "row", .limit = RLAB_MAX_MATRIX_SIDE};
    bool good = read_matrix(&r, &columns, &rows, &arena);
    if (!good)
        rlab_error_prefix(error, "%s:%zu: ", origin, r.blamed);
    for (size_t row = 0; good && row < rows.count; row++)
        good = RLAB_PUSH(checks->weights, rows.start[row + 1] - rows.start[row]) || RLAB_NO_MEMORY(error);
    good = good &&
           (rlab_indices_add(&checks->bits, rows.entries, rows.start[rows.count]) || RLAB_NO_MEMORY(error));
    *length = columns.count;
    rlab_arena_free(&arena);
    return good;
}
