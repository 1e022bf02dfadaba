#include "phy/analysis/parts.h"

#include "phy/link/matrices.h"

#include <math.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

enum { CELL_WORK = 100, PROFILE_WORK = 2000, MOST_PROFILES = 1 << 15, MOST_KEPT_CELLS = 1 << 21 };

/* A renumbering in order of first use, which is quick to clear. */
typedef struct {
    uint32_t *number; /* [old]: the new one, plus one */
    uint32_t *old;    /* [new] */
    size_t count;
} numbering;

typedef struct {
    rlab_parts *parts;
    const rlab_link *link;
    rlab_layout whole;
    rlab_part part;
    rlab_projection seen;
    double complex channel[RLAB_MAX_ROWS];
    double *dot, *energy;     /* [coordinate] */
    bool *placed;             /* [digit] */
    rlab_row *drawn;          /* [antenna][column][2] */
    double complex *matrices; /* [antenna][column]; NULL for the fixed ones */
    numbering rows, columns;
    void *known; /* a tsearch tree of the parts */
    size_t kept_cells;
    double work;
} splitter;

static uint32_t renumber(numbering *n, uint32_t old)
{
    if (!n->number[old]) {
        n->old[n->count] = old;
        n->number[old] = (uint32_t)++n->count;
    }
    return n->number[old] - 1;
}

/* Returns how many numbers were in use. */
static size_t clear(numbering *n)
{
    const size_t count = n->count;
    while (n->count)
        n->number[n->old[--n->count]] = 0;
    return count;
}

static void place(splitter *s, size_t digit)
{
    if (!s->placed[digit])
        s->part.members[s->part.digits++] = (uint32_t)digit;
    s->placed[digit] = true;
}

/* Two coordinates have a cross term exactly when they are not orthogonal through almost any channel, so
 * one random channel finds them all. */
static void place_neighbours(splitter *s, size_t coordinate)
{
    const rlab_map *own = &s->seen.by_coordinate, *all = &s->seen.by_column;
    for (int judging = 0; judging < 2; judging++) {
        for (size_t i = own->start[coordinate]; i < own->start[coordinate + 1]; i++) {
            const rlab_entry *a = &own->entries.at[i];
            s->work += (double)(all->start[a->in + 1] - all->start[a->in]);
            for (size_t j = all->start[a->in]; j < all->start[a->in + 1]; j++) {
                const rlab_entry *b = &all->entries.at[j];
                double *dot = &s->dot[b->in];
                if (judging && *dot * *dot > 1e-24 * s->energy[coordinate] * s->energy[b->in])
                    place(s, b->in / s->link->constellation.digit_dimensions);
                *dot = judging ? 0 : *dot + a->re * b->re + a->im * b->im;
            }
        }
    }
}

/* Makes s->part the group of `first`, in the order in which its digits are reached. */
static bool cut_part(splitter *s, size_t first)
{
    const size_t width = s->link->constellation.digit_dimensions;
    rlab_layout *layout = &s->part.layout;
    s->part.digits = layout->cells.count = 0;
    place(s, first);
    for (uint32_t c = 0; c < s->part.digits * width; c++) {
        const size_t coordinate = s->part.members[c / width] * width + c % width;
        place_neighbours(s, coordinate);
        for (size_t i = s->whole.start.at[coordinate]; i < s->whole.start.at[coordinate + 1]; i++) {
            const rlab_cell *from = &s->whole.cells.at[i];
            const rlab_cell cell = {c, renumber(&s->rows, from->row), renumber(&s->columns, from->column), 0,
                                    from->weight};
            if (!RLAB_PUSH(layout->cells, cell))
                return false;
        }
        layout->start.at[c + 1] = layout->cells.count;
    }
    layout->coordinates = s->part.digits * width;
    layout->rows = clear(&s->rows);
    layout->columns = clear(&s->columns);
    return true;
}

static int by_content(const void *left, const void *right)
{
    const rlab_layout *a = &((const rlab_part *)left)->layout, *b = &((const rlab_part *)right)->layout;
    if (a->cells.count != b->cells.count)
        return a->cells.count < b->cells.count ? -1 : 1;
    return a->cells.count ? memcmp(a->cells.at, b->cells.at, a->cells.count * sizeof *a->cells.at) : 0;
}

static void *copy(rlab_arena *arena, const void *items, size_t count, size_t size)
{
    void *to = rlab_arena_take(arena, count, size);
    return to && count ? memcpy(to, items, count * size) : to;
}

static bool keep_part(splitter *s)
{
    rlab_part **found = tfind(&s->part, &s->known, by_content);
    if (found) {
        (*found)->copies++;
        return true;
    }
    rlab_arena *arena = &s->parts->arena;
    rlab_part *part = copy(arena, &s->part, 1, sizeof *part);
    if (!part)
        return false;
    rlab_layout *layout = &part->layout;
    layout->cells.at = copy(arena, layout->cells.at, layout->cells.count, sizeof *layout->cells.at);
    layout->start.at = copy(arena, layout->start.at, layout->coordinates + 1, sizeof *layout->start.at);
    part->members = copy(arena, part->members, part->digits, sizeof *part->members);
    s->kept_cells += layout->cells.count;
    /* Whatever is kept will be measured at least once, at its full size. */
    s->work += (double)(layout->rows * layout->columns * RLAB_MIN(layout->rows, layout->columns));
    return !arena->failed && tsearch(part, &s->known, by_content) &&
           RLAB_PUSH(s->parts->list, part); /* NOLINT(bugprone-sizeof-expression): a list of pointers */
}

static bool split(splitter *s)
{
    const size_t digits = s->link->coordinates / s->link->constellation.digit_dimensions;
    if (!rlab_project(&s->seen, &s->whole, s->channel))
        return false;
    memset(s->placed, 0, digits * sizeof *s->placed);
    memset(s->energy, 0, s->link->coordinates * sizeof *s->energy);
    for (size_t i = 0; i < s->seen.by_coordinate.entries.count; i++) {
        const rlab_entry *entry = &s->seen.by_coordinate.entries.at[i];
        s->energy[entry->out] += entry->re * entry->re + entry->im * entry->im;
    }
    s->work += PROFILE_WORK + CELL_WORK * (double)s->whole.cells.count + 2 * (double)s->whole.columns;
    rlab_search_size size = {0};
    for (size_t digit = 0; digit < digits; digit++) {
        if (s->placed[digit])
            continue;
        if (!cut_part(s, digit) || !keep_part(s))
            return false;
        const size_t bits = s->part.digits * s->link->constellation.digit_bits;
        size = (rlab_search_size){size.groups + 1, RLAB_MAX(size.largest_bits, bits),
                                  size.candidates + ldexp(1, (int)bits)};
    }
    if (size.candidates > s->parts->costliest.candidates)
        s->parts->costliest = size;
    return true;
}

/* The code matrices of the profile in hand, as the relays would draw them. */
static void draw_matrices(splitter *s, uint64_t seed)
{
    const rlab_link *link = s->link;
    const rlab_draw draw = {rlab_random_key(seed, 0, RLAB_PURPOSE_MATRICES), s->part.profile};
    const double scale = 1 / rlab_fixed_size(link);
    rlab_matrices_start(link, &draw, s->drawn);
    for (size_t i = 0; i < link->matrix_offset[link->relays]; i++)
        s->matrices[i] = scale * (s->drawn[2 * i].lane[0] + I * s->drawn[2 * i + 1].lane[0]);
}

static bool prepare(splitter *s, const rlab_subject *subject, rlab_arena *arena)
{
    const size_t coordinates = s->link->coordinates,
                 columns = s->link->code.slots + (size_t)2 * RLAB_MAX_DELAY;
    rlab_rng rng = rlab_rng_make(subject);
    for (size_t row = 0; row < RLAB_MAX_ROWS; row++) {
        const double size = 0.5 + rlab_rng_uniform(&rng);
        s->channel[row] = size * rlab_turn(rlab_rng_uniform(&rng));
    }
    s->dot = RLAB_TAKE(arena, double, coordinates);
    s->energy = RLAB_TAKE(arena, double, coordinates);
    s->placed = RLAB_TAKE(arena, bool, coordinates);
    s->rows =
        (numbering){RLAB_TAKE(arena, uint32_t, RLAB_MAX_ROWS), RLAB_TAKE(arena, uint32_t, RLAB_MAX_ROWS)};
    s->columns = (numbering){RLAB_TAKE(arena, uint32_t, columns), RLAB_TAKE(arena, uint32_t, columns)};
    s->part.members = RLAB_TAKE(arena, uint32_t, coordinates);
    s->part.copies = 1;
    if (arena->failed || !RLAB_RESERVE(s->part.layout.start, coordinates + 1))
        return false;
    s->part.layout.start.at[0] = 0;
    return true;
}

size_t rlab_profiles_affordable(const rlab_link *link, double work)
{
    const double cells = (double)link->codeword.entries.count * (double)link->antenna_offset[link->relays] /
                         (double)link->code.rows;
    return (size_t)fmax(1, fmin(MOST_PROFILES, work / (PROFILE_WORK + CELL_WORK * cells)));
}

static void leave_in_arena(void *part)
{
}

bool rlab_parts_collect(rlab_parts *parts, const rlab_subject *subject, const rlab_profiles *profiles,
                        const double *gain, double work)
{
    splitter s = {parts, subject->link};
    rlab_map spread = {0};
    if (profiles->draws_matrices) {
        s.drawn = RLAB_TAKE(&parts->arena, rlab_row, rlab_matrix_rows(s.link));
        s.matrices = RLAB_TAKE(&parts->arena, double complex, rlab_matrix_rows(s.link) / 2);
    }
    bool good = prepare(&s, subject, &parts->arena) && rlab_transpose(&spread, &s.link->codeword);
    while (good && parts->profiles < profiles->list.count && s.work <= work &&
           s.kept_cells < MOST_KEPT_CELLS) {
        s.part.profile = parts->profiles++;
        if (s.matrices)
            draw_matrices(&s, subject->seed);
        good = rlab_layout_fill(&s.whole, s.link, &spread, &profiles->list.at[s.part.profile], gain,
                                s.matrices) &&
               split(&s);
    }
    tdestroy(s.known, leave_in_arena);
    rlab_map_free(&spread);
    rlab_projection_free(&s.seen);
    rlab_layout_free(&s.whole);
    rlab_layout_free(&s.part.layout);
    return good;
}

void rlab_parts_free(rlab_parts *parts)
{
    free(parts->list.at);
    rlab_arena_free(&parts->arena);
    *parts = (rlab_parts){0};
}
