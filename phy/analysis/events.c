#include "phy/analysis/events.h"

#include <math.h>

static const double SAMPLED_SHARE = 0.06;

enum { DRAW_WORK = 30 };

static size_t find_step(rlab_steps *steps, size_t from, size_t to)
{
    const double by[2] = {steps->point[to][0] - steps->point[from][0],
                          steps->point[to][1] - steps->point[from][1]};
    size_t i = 0;
    while (i < steps->count && hypot(steps->steps[i].by[0] - by[0], steps->steps[i].by[1] - by[1]) > 1e-9)
        i++;
    if (i == steps->count) {
        steps->steps[steps->count++] = (rlab_step){{by[0], by[1]}, from, to};
        steps->steps[steps->count++] = (rlab_step){{-by[0], -by[1]}, to, from};
    }
    return i;
}

/* A step's `chance` is the number of ordered pairs of points that it joins, over the number of points. The
 * product of its digits' chances is thus how often an event can befall the codeword sent. */
rlab_steps rlab_steps_make(const rlab_constellation *constellation)
{
    rlab_steps steps = {(size_t)1 << constellation->digit_bits, constellation->digit_dimensions};
    const size_t labels = steps.labels;
    const bool circle = steps.width == 2;
    for (size_t k = 0; k < labels; k++) {
        /* Points on the circle are rounded to floats, which is too coarse to tell a rank. */
        const double x = constellation->point[k][0], y = constellation->point[k][1],
                     size = circle ? hypot(x, y) : 1;
        steps.point[k][0] = x / size;
        steps.point[k][1] = y / size;
    }
    for (size_t i = 0; i < labels * labels; i++) {
        const size_t gap = i / labels, from = i % labels, to = (from + gap) % labels;
        if (!gap || (!circle && to < from))
            continue;
        steps.between[from][to] = (uint8_t)find_step(&steps, from, to);
        steps.between[to][from] = steps.between[from][to] ^ 1;
    }
    for (size_t i = 0; i < labels * labels; i++) {
        const size_t from = i / labels, to = i % labels;
        rlab_step *step = &steps.steps[steps.between[from][to]];
        step->chance += (from != to) / (double)labels;
        step->bits +=
            __builtin_popcount(constellation->label[from] ^ constellation->label[to]) / (double)labels;
    }
    for (size_t i = 0; i < steps.count; i++)
        steps.steps[i].bits /= steps.steps[i].chance;
    return steps;
}

double rlab_event_work(const rlab_walk *walk, const rlab_part *part, size_t weight)
{
    const rlab_layout *layout = &part->layout;
    const double cells = (double)(layout->cells.count * weight) / (double)part->digits;
    const double rows = (double)layout->rows, columns = fmin((double)layout->columns, cells);
    const double side = fmin(rows, columns), matrix = rows * columns * side;
    return 30 + cells + matrix + walk->visit_work * (1 + side) +
           (walk->visit_solves && side > 2 ? 1000 * side + 2 * matrix : 0);
}

/* The ways to change `weight` of the digits, each in one of `choices` ways. */
static double ways(size_t digits, size_t weight, size_t choices)
{
    double count = 1;
    for (size_t i = 0; i < weight && isfinite(count); i++)
        count *= (double)choices * (double)(digits - i) / (double)(i + 1);
    return count;
}

static double weight_work(const rlab_walk *walk, const rlab_part *part, size_t weight)
{
    return ways(part->digits, weight, walk->steps->count) / 2 * rlab_event_work(walk, part, weight);
}

static double part_work(const rlab_walk *walk, const rlab_part *part, double most)
{
    double work = 0;
    for (size_t weight = 1; weight <= part->digits && work <= most; weight++)
        work += weight_work(walk, part, weight);
    return work;
}

double rlab_walk_work(const rlab_walk *walk, const rlab_parts *parts, double allowance)
{
    double total = 0;
    for (size_t i = 0; i < parts->list.count; i++)
        total += fmin(part_work(walk, parts->list.at[i], allowance), allowance);
    return total;
}

double rlab_walk_allowance(const rlab_walk *walk, const rlab_parts *parts, double work)
{
    if (rlab_walk_work(walk, parts, work) < work)
        return work;
    double allowance = work * SAMPLED_SHARE;
    while (rlab_walk_work(walk, parts, allowance) > work * SAMPLED_SHARE)
        allowance *= 0.75;
    return allowance;
}

/* The next steps on the same digits. The first digit takes only even steps, which leaves out negatives. */
static bool next_steps(rlab_event *event, size_t count)
{
    for (size_t i = event->weight; i-- > 0;) {
        event->step[i] += i ? 1 : 2;
        if (event->step[i] < count)
            return true;
        event->step[i] = 0;
    }
    return false;
}

static bool next_digits(rlab_event *event, size_t digits)
{
    for (size_t i = event->weight; i-- > 0;) {
        if (++event->digit[i] + event->weight - i > digits)
            continue;
        for (size_t j = i + 1; j < event->weight; j++)
            event->digit[j] = event->digit[j - 1] + 1;
        return true;
    }
    return false;
}

static void start(rlab_event *event, size_t weight)
{
    event->weight = weight;
    for (uint32_t i = 0; i < weight; i++) {
        event->digit[i] = i;
        event->step[i] = 0;
    }
}

static bool visit_all(rlab_walk *walk, const rlab_part *part, size_t weight)
{
    rlab_event *event = &walk->event;
    start(event, weight);
    do {
        event->pairs = 2;
        for (size_t i = 0; i < weight; i++)
            event->pairs *= walk->steps->steps[event->step[i]].chance;
        if (!walk->visit(walk->visitor, part, event))
            return false;
    } while (next_steps(event, walk->steps->count) || next_digits(event, part->digits));
    return true;
}

/* Draws digits by shuffling them, and each step as the way between two different points. */
static void draw_event(rlab_walk *walk, size_t digits, size_t weight)
{
    const rlab_steps *steps = walk->steps;
    const size_t labels = steps->labels;
    const size_t shortest = walk->prefers_short ? 2 + 2 * rlab_rng_below(&walk->rng, steps->count / 2) : 0;
    const size_t choices = shortest ? shortest : labels * (labels - 1);
    rlab_event *event = &walk->event;
    event->weight = weight;
    for (size_t i = 0; i < weight; i++) {
        const size_t draw = rlab_rng_below(&walk->rng, (digits - i) * choices);
        const size_t other = i + draw / choices, choice = draw % choices, from = choice % labels;
        const uint32_t digit = event->digit[other];
        event->digit[other] = event->digit[i];
        event->digit[i] = digit;
        event->step[i] =
            shortest ? (uint32_t)choice : steps->between[from][(from + 1 + choice / labels) % labels];
    }
}

/* The chance of drawing the k-th of `count` weights, from 1: low weights hold most of the likely errors. */
static double weight_chance(size_t k, size_t count)
{
    return log1p(1 / (double)k) / log1p((double)count);
}

/* Importance sampling of the weights past `done`. Each event stands for the events of its weight, over the
 * number of times that the weight is expected to be drawn, so a sum over the sample has no bias. */
static void visit_sample(rlab_walk *walk, const rlab_part *part, size_t done, double work)
{
    const size_t left = part->digits - done;
    double mean_work = 0;
    for (size_t k = 1; k <= left; k++)
        mean_work +=
            weight_chance(k, left) * (rlab_event_work(walk, part, done + k) + DRAW_WORK * (double)(done + k));
    const size_t samples = (size_t)ceil(work / mean_work);
    start(&walk->event, part->digits);
    for (size_t i = 0; i < samples; i++) {
        const size_t drawn = (size_t)pow((double)left + 1, rlab_rng_uniform(&walk->rng)),
                     k = RLAB_MIN(drawn, left);
        draw_event(walk, part->digits, done + k);
        if (!walk->prefers_short)
            walk->event.pairs = ways(part->digits, done + k, walk->steps->labels - 1) /
                                (weight_chance(k, left) * (double)samples);
        if (!walk->visit(walk->visitor, part, &walk->event))
            return;
    }
}

bool rlab_walk_part(rlab_walk *walk, const rlab_part *part, double work)
{
    const bool all = part_work(walk, part, work) <= work;
    double spent = 0;
    for (size_t weight = 1; weight <= part->digits; weight++) {
        const double more = weight_work(walk, part, weight);
        if (!all && spent + more > work / 2) {
            visit_sample(walk, part, weight - 1, work - spent);
            return false;
        }
        if (!visit_all(walk, part, weight))
            return false;
        spent += more;
    }
    return true;
}
