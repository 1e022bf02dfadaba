/* Between two points a and b, at the share t of the way, the log of the rate is taken to be
 *
 *     f(t) = (1 − t) log a + t log b.
 *
 * Around it lies a band that reaches hypot((1 − t) h_a, t h_b) + c t (1 − t) w² to each side. Here h is the
 * distance from a point's log rate to that end of its interval, w is the step in dB, and c is the size of the
 * second divided difference with a neighbouring point. The first term is chance, and the second is the error
 * of a straight line through a parabola. The estimate is where f meets the target, and its interval is the
 * stretch around that in which the band holds the target. Nothing is ever drawn beyond the outer points. */
#include "results/crossing.h"

#include <math.h>

enum { STEPS = 4096 };

typedef struct {
    const rlab_sample *at;
    size_t count;
    double target; /* its log */
} curve;

static double slope(const rlab_sample *a)
{
    return log(a[1].y / a[0].y) / (a[1].x - a[0].x);
}

/* Of the three points from `first` on; NaN if there are not three with errors. */
static double bend_from(const curve *c, size_t first)
{
    if (first >= c->count || first + 2 >= c->count)
        return NAN;
    const rlab_sample *a = c->at + first;
    return a[0].y > 0 && a[1].y > 0 && a[2].y > 0 ? fabs(slope(a + 1) - slope(a)) / (a[2].x - a[0].x) : NAN;
}

/* A waterfall bends ever more. Between points i and i + 1 its bend is then at most two thirds of the way from
 * the one seen with the point before to the one seen with the point after. */
static double bend(const curve *c, size_t i)
{
    const double before = i ? bend_from(c, i - 1) : NAN, after = bend_from(c, i);
    return isnan(before) ? after : fmax(before, (before + 2 * after) / 3);
}

static double end_of(const rlab_sample *point, int side)
{
    return side > 0 ? fmax(point->high, point->y) : fmin(point->low, point->y);
}

/* The band's upper edge (side 1) or lower edge (side −1) between points i and i + 1. Next to a point with no
 * errors, all that is assumed is that the rate lies between those of the two points. */
static double edge(const curve *c, size_t i, double t, int side)
{
    const rlab_sample *a = c->at + i, *b = a + 1;
    const double first = log(end_of(a, side)), second = log(end_of(b, side)), width = b->x - a->x;
    if (t <= 0 || t >= 1)
        return t <= 0 ? first : second;
    if (!(a->y > 0 && b->y > 0))
        return side > 0 ? fmax(first, second) : fmin(first, second);
    const double chance = hypot((1 - t) * (first - log(a->y)), t * (second - log(b->y)));
    return (1 - t) * log(a->y) + t * log(b->y) +
           side * (chance + fmax(bend(c, i), 0) * t * (1 - t) * width * width);
}

/* Walks from `place`, which counts points, to the right (side 1) or the left until the band has left the
 * target behind. */
static double leave(const curve *c, double place, int side)
{
    const long last = (long)(c->count - 1) * STEPS;
    for (long step = (long)(side > 0 ? ceil(place * STEPS) : floor(place * STEPS)); step >= 0 && step <= last;
         step += side) {
        const size_t i = (size_t)(step / STEPS);
        const double t = (double)(step % STEPS) / STEPS;
        const double reach = step == last ? log(end_of(c->at + i, side)) : edge(c, i, t, side);
        if (side * (c->target - reach) > 0)
            return step == last ? c->at[i].x : c->at[i].x + t * (c->at[i + 1].x - c->at[i].x);
    }
    return side > 0 ? INFINITY : -INFINITY;
}

rlab_estimate rlab_crossing(const rlab_sample *points, size_t count, double target)
{
    const curve c = {points, count, log(target)};
    rlab_estimate found = {NAN, -INFINITY, INFINITY, "no points"};
    size_t below = 0;
    if (!count)
        return found;
    while (below < count && points[below].y >= target)
        below++;
    double place = below ? (double)below - 1 : 0;
    if (below == count) {
        found.note = "not reached by the last point";
    } else if (points[below].y == 0 && (below || points[0].high >= target)) {
        found.note = "too few errors near the target";
    } else if (below == 0) {
        found.note = "already below it at the first point";
    } else {
        const rlab_sample *a = points + below - 1;
        found.value = a->x + log(target / a->y) / slope(a);
        place += (found.value - a->x) / (a[1].x - a->x);
        found.note = isnan(bend(&c, below - 1)) ? "only two points: the curve's bend is not allowed for" : "";
    }
    found.low = leave(&c, place, -1);
    found.high = below == count ? INFINITY : leave(&c, place, 1);
    if (isfinite(found.value) && !(isfinite(found.low) && isfinite(found.high)))
        found.note = "the interval runs past the sweep";
    for (size_t i = below; i < count; i++)
        if (points[i].low > target)
            found.note = "rises above the target again";
    return found;
}

/* Each end of the difference takes the two half-widths that lead towards it, in quadrature. Where a value is
 * missing, the ends themselves are subtracted. */
rlab_estimate rlab_estimate_minus(rlab_estimate a, rlab_estimate b)
{
    const double value = a.value - b.value;
    if (isnan(value))
        return (rlab_estimate){NAN, a.low - b.high, a.high - b.low, ""};
    return (rlab_estimate){value, value - hypot(a.value - a.low, b.high - b.value),
                           value + hypot(a.high - a.value, b.value - b.low), ""};
}
