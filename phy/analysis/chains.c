#include "phy/analysis/chains.h"

#include <stdlib.h>
#include <string.h>

enum { CHAINS_PER_CHANNEL = 4, CELL_WORK = 100, MOST_CHANNELS = 256 };

typedef struct {
    rlab_walk *walk;
    rlab_projection seen;
    double complex *heard;    /* [column] */
    bool *changed;            /* [digit] */
    RLAB_LIST(uint32_t) open; /* columns to look at */
    double work;
} chain;

static double power(double complex value)
{
    return creal(value) * creal(value) + cimag(value) * cimag(value);
}

static bool change(chain *c, uint32_t digit, uint32_t step)
{
    const rlab_steps *steps = c->walk->steps;
    const rlab_map *map = &c->seen.by_coordinate;
    rlab_event *event = &c->walk->event;
    event->digit[event->weight] = digit;
    event->step[event->weight++] = step;
    c->changed[digit] = true;
    for (size_t i = map->start[digit * steps->width]; i < map->start[(digit + 1) * steps->width]; i++) {
        const rlab_entry *entry = &map->entries.at[i];
        c->heard[entry->in] += steps->steps[step].by[entry->out % steps->width] * rlab_weight(entry);
        c->work += 10;
        if (!RLAB_PUSH(c->open, entry->in))
            return false;
    }
    return true;
}

/* Changes the digit that cancels most of a column, if any does. */
static bool cancel(chain *c, size_t column)
{
    const rlab_steps *steps = c->walk->steps;
    const rlab_map *map = &c->seen.by_column;
    const size_t end = map->start[column + 1];
    double least = 0.999 * power(c->heard[column]);
    uint32_t best_digit = UINT32_MAX, best_step = 0;
    for (size_t i = map->start[column]; i < end && least > 1e-20;) {
        const uint32_t digit = map->entries.at[i].in / (uint32_t)steps->width;
        double complex weight[2] = {0};
        for (; i < end && map->entries.at[i].in / steps->width == digit; i++)
            weight[map->entries.at[i].in % steps->width] = rlab_weight(&map->entries.at[i]);
        c->work += 10 + 2 * (double)steps->count;
        for (uint32_t step = 0; step < steps->count && !c->changed[digit]; step++) {
            const double *by = steps->steps[step].by;
            const double left = power(c->heard[column] + by[0] * weight[0] + by[1] * weight[1]);
            if (left < least) {
                least = left;
                best_digit = digit;
                best_step = step;
            }
        }
    }
    return best_digit == UINT32_MAX || change(c, best_digit, best_step);
}

static bool grow(chain *c, const rlab_part *part)
{
    memset(c->heard, 0, part->layout.columns * sizeof *c->heard);
    memset(c->changed, 0, part->digits * sizeof *c->changed);
    c->walk->event.weight = c->open.count = 0;
    bool good = change(c, (uint32_t)rlab_rng_below(&c->walk->rng, part->digits), 0);
    for (size_t next = 0; good && next < c->open.count; next++)
        good = cancel(c, c->open.at[next]);
    c->work += rlab_event_work(c->walk, part, c->walk->event.weight);
    return good;
}

/* Quarter turns, on two rows or on all. */
static void draw_channel(rlab_rng *rng, size_t rows, double complex *channel)
{
    const size_t first = rlab_rng_below(rng, rows),
                 second = (first + 1 + rlab_rng_below(rng, rows - 1)) % rows;
    const bool all = rlab_rng_below(rng, 2);
    for (size_t row = 0; row < rows; row++)
        channel[row] =
            all || row == first || row == second ? rlab_turn((double)rlab_rng_below(rng, 4) / 4) : 0;
}

bool rlab_walk_chains(rlab_walk *walk, const rlab_part *part, double work)
{
    const rlab_layout *layout = &part->layout;
    if (layout->rows < 2)
        return true;
    chain c = {walk, .heard = calloc(layout->columns, sizeof *c.heard),
               .changed = calloc(part->digits, sizeof *c.changed)};
    bool good = c.heard && c.changed, wanted = true;
    for (size_t i = 0; good && wanted && c.work < work && i < MOST_CHANNELS; i++) {
        double complex channel[RLAB_MAX_ROWS];
        draw_channel(&walk->rng, layout->rows, channel);
        good = rlab_project(&c.seen, layout, channel);
        c.work += CELL_WORK * (double)layout->cells.count;
        for (size_t j = 0; good && wanted && j < CHAINS_PER_CHANNEL && (!j || c.work < work); j++) {
            good = grow(&c, part);
            wanted = good && walk->visit(walk->visitor, part, &walk->event);
        }
    }
    rlab_projection_free(&c.seen);
    free(c.heard);
    free(c.changed);
    free(c.open.at);
    return good;
}
