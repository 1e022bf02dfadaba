/* Union bounds on the BER, with fixed code matrices and with random ones.
 *
 * Over a Rayleigh channel with N receive antennas, a pair of codewords with difference E [antenna][slot] is
 * confused with a probability of at most det(I + c E E^H)^-N, where c is an antenna's power over four times
 * the noise. This is the Chernoff bound of Peng and de Lamare, equations 51 (SAS) and 55 (MAS), whose E
 * includes the code matrices. Their (52) averages it over pairs and delays. We weight each pair by its wrong
 * bits instead, so that the sum bounds the BER, and we also average over the random matrices, which they hold
 * fixed. */
#include "phy/analysis/spectrum.h"

#include <math.h>
#include <stdlib.h>

static const double LAYOUT_WORK = 2e8, SUM_WORK = 1e9;

/* Craig's form of the exact pairwise error is the mean over an angle of det(I + c E E^H / sin^2)^-N / 2. The
 * Chernoff bound is the same determinant at sin^2 = 1, which rides along as the last node. */
enum { NODES = 24, CHERNOFF = NODES - 1 };

/* A mean over random matrices needs this many draws, and is withheld when its margin is wider than this. */
enum { FEWEST_DRAWS = 64, USUAL_DRAWS = 512 };
static const double WIDEST_MARGIN = 0.25;

enum { EXACT_SUM, CHERNOFF_SUM, WORST_PAIR, FIGURES };

/* Of one SNR point. */
typedef struct {
    double scale;                             /* c */
    double nodes[NODES], worst;               /* of the profile in hand */
    double sum[FIGURES], square_sum[FIGURES]; /* over the profiles before it */
} tally;

/* Starts zeroed. */
typedef struct {
    const rlab_link *link;
    rlab_profiles profiles;
    rlab_parts parts;
    rlab_steps steps;
    rlab_walk walk;
    rlab_spectrum *spectrum;
    double stretch[NODES], weight[NODES]; /* 1 / sin^2, and the node's share of the integral */
    size_t points;
    tally *tallies; /* [point] */
    bool small;     /* no group has more than RLAB_MOST_UNION_BITS */
    bool saw_all;   /* no event was left out */
    double eigenvalues[RLAB_MAX_ROWS];
} summer;

/* Fejer's first rule. Its nodes crowd both ends, where low SNR and high diversity put all the change. */
static void place_nodes(summer *s)
{
    for (size_t k = 0; k < CHERNOFF; k++) {
        const double angle = M_PI * ((double)k + 0.5) / CHERNOFF;
        double weight = 1;
        for (size_t j = 2; j <= CHERNOFF; j += 2)
            weight -= 2 * cos((double)j * angle) / (double)(j * j - 1);
        s->stretch[k] = pow(sin(M_PI / 4 * (1 + cos(angle))), -2);
        s->weight[k] = weight / (2 * CHERNOFF);
    }
    s->stretch[CHERNOFF] = 1;
}

static void add_pairwise(const summer *s, tally *t, size_t count, double bits)
{
    double one[NODES], all[NODES];
    for (size_t k = 0; k < NODES; k++)
        one[k] = all[k] = 1;
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < NODES; k++)
            one[k] *= 1 + t->scale * s->eigenvalues[i] * s->stretch[k];
    for (size_t rx = 0; rx < s->link->destination_antennas; rx++)
        for (size_t k = 0; k < NODES; k++)
            all[k] *= one[k];
    for (size_t k = 0; k < NODES; k++)
        t->nodes[k] += bits / all[k];
    t->worst = RLAB_MAX(t->worst, 1 / all[CHERNOFF]);
}

static bool add_event(void *visitor, const rlab_part *part, const rlab_event *event)
{
    summer *s = visitor;
    const size_t count = rlab_event_eigenvalues(s->spectrum, part, event, s->eigenvalues);
    double bits = 0;
    for (size_t i = 0; i < event->weight; i++)
        bits += s->steps.steps[event->step[i]].bits;
    for (size_t point = 0; point < s->points; point++)
        add_pairwise(s, &s->tallies[point], count, bits * event->pairs * (double)part->copies);
    return true;
}

static void close_profile(const summer *s, tally *t)
{
    const double bits = (double)s->link->bits / (double)s->link->carriers;
    double figures[FIGURES] = {[CHERNOFF_SUM] = t->nodes[CHERNOFF] / bits, [WORST_PAIR] = t->worst};
    for (size_t k = 0; k < CHERNOFF; k++)
        figures[EXACT_SUM] += s->weight[k] * t->nodes[k] / bits;
    for (size_t i = 0; i < FIGURES; i++) {
        t->sum[i] += figures[i];
        t->square_sum[i] += figures[i] * figures[i];
    }
    for (size_t k = 0; k < NODES; k++)
        t->nodes[k] = 0;
    t->worst = 0;
}

/* Splits the summer's profiles into parts, and readies the walk. False when out of memory. */
static bool prepare(summer *s, const rlab_subject *subject, const double *snr_db, size_t points)
{
    const rlab_link *link = s->link = subject->link;
    rlab_arena *arena = &s->parts.arena;
    if (!rlab_parts_collect(&s->parts, subject, &s->profiles, subject->gain, LAYOUT_WORK * subject->effort))
        return false;
    s->small = true;
    for (size_t i = 0; i < s->parts.list.count; i++)
        s->small &= s->parts.list.at[i]->digits * link->constellation.digit_bits <= RLAB_MOST_UNION_BITS;
    s->steps = rlab_steps_make(&link->constellation);
    s->walk = (rlab_walk){&s->steps,
                          rlab_event_make(arena, link),
                          rlab_rng_make(subject),
                          .visit_work = (double)(points * NODES) / 3,
                          .visit_solves = true,
                          .visit = add_event,
                          .visitor = s};
    s->spectrum = rlab_spectrum_create(arena, &s->parts, &s->steps);
    s->points = points;
    s->tallies = RLAB_TAKE(arena, tally, points);
    place_nodes(s);
    for (size_t i = 0; !arena->failed && i < points; i++)
        s->tallies[i].scale =
            pow(10, snr_db[i] / 10) * link->relay_power / (4 * (double)link->antenna_offset[link->relays]);
    return !arena->failed;
}

/* False when out of memory. */
static bool sum_parts(summer *s, double work)
{
    const double allowance = rlab_walk_allowance(&s->walk, &s->parts, work);
    s->saw_all = true;
    for (size_t i = 0, count = s->parts.list.count; i < count; i++) {
        const rlab_part *part = s->parts.list.at[i];
        s->saw_all = rlab_walk_part(&s->walk, part, allowance) && s->saw_all;
        if (i + 1 == count || s->parts.list.at[i + 1]->profile != part->profile)
            for (size_t point = 0; point < s->points; point++)
                close_profile(s, &s->tallies[point]);
    }
    return !s->parts.arena.failed;
}

/* Over the profiles, and capped at 1. */
static double mean(const summer *s, size_t point, size_t figure)
{
    const double value = s->tallies[point].sum[figure] / (double)s->parts.profiles;
    return value > 1 ? 1 : value;
}

static void summer_free(summer *s)
{
    free(s->profiles.list.at);
    rlab_parts_free(&s->parts);
}

static size_t affordable(const rlab_subject *subject)
{
    return rlab_profiles_affordable(subject->link, LAYOUT_WORK * subject->effort);
}

bool rlab_bound_ber(const rlab_subject *subject, const double *snr_db, size_t points, rlab_arena *arena,
                    rlab_union_bound *bound, rlab_error *error)
{
    summer s = {0};
    *bound =
        (rlab_union_bound){false, false, RLAB_TAKE(arena, double, points), RLAB_TAKE(arena, double, points)};
    bool good = !arena->failed && rlab_own_profiles(subject, affordable(subject), false, &s.profiles) &&
                prepare(&s, subject, snr_db, points);
    if (good && s.small) {
        good = sum_parts(&s, SUM_WORK * subject->effort);
        bound->given = true;
        bound->exact = s.saw_all && s.profiles.complete && s.parts.profiles == s.profiles.list.count;
        for (size_t i = 0; i < points; i++) {
            bound->ber[i] = mean(&s, i, EXACT_SUM);
            bound->chernoff[i] = mean(&s, i, CHERNOFF_SUM);
        }
    }
    summer_free(&s);
    return good || RLAB_NO_MEMORY(error);
}

/* As many draws as leave the work to see every event of each, judged from the first few. Where that would be
 * under USUAL_DRAWS, it is better to keep the draws and sample the events. 0 when out of memory. */
static size_t choose_draws(const rlab_subject *subject, const double *snr_db, size_t points)
{
    summer s = {0};
    double draws = 0;
    if (rlab_drawn_profiles(subject, FEWEST_DRAWS, &s.profiles) && prepare(&s, subject, snr_db, points)) {
        const double work = SUM_WORK * subject->effort,
                     each = rlab_walk_work(&s.walk, &s.parts, work) / (double)s.parts.profiles;
        draws = fmin(fmax(0.8 * work / each, USUAL_DRAWS), (double)affordable(subject));
    }
    summer_free(&s);
    return (size_t)draws;
}

/* The mean of n independent draws, if its 95% half-width, 1.96 sqrt((n S2 / S1^2 - 1) / (n - 1)) of itself
 * for their sum S1 and sum of squares S2, is narrow enough. Raises `widest` to that. */
static double settled_mean(const summer *s, size_t point, size_t figure, double *widest)
{
    const tally *t = &s->tallies[point];
    const double n = (double)s->parts.profiles,
                 spread = n * t->square_sum[figure] / (t->sum[figure] * t->sum[figure]);
    const double margin = 1.96 * sqrt(fabs(spread - 1) / (n - 1));
    if (!(margin <= WIDEST_MARGIN))
        return NAN;
    *widest = fmax(*widest, margin);
    return mean(s, point, figure);
}

bool rlab_bound_random(const rlab_subject *subject, const double *snr_db, size_t points, rlab_arena *arena,
                       rlab_random_bound *bound, rlab_error *error)
{
    summer s = {0};
    *bound = (rlab_random_bound){0, RLAB_TAKE(arena, double, points), RLAB_TAKE(arena, double, points),
                                 RLAB_TAKE(arena, double, points), RLAB_TAKE(arena, double, points)};
    const size_t draws = choose_draws(subject, snr_db, points);
    bool good = !arena->failed && draws && rlab_drawn_profiles(subject, draws, &s.profiles) &&
                prepare(&s, subject, snr_db, points);
    if (good && s.small && s.parts.profiles >= FEWEST_DRAWS) {
        good = sum_parts(&s, SUM_WORK * subject->effort);
        bound->draws = s.parts.profiles;
        for (size_t i = 0; i < points; i++) {
            bound->margin[i] = NAN;
            bound->ber[i] = settled_mean(&s, i, EXACT_SUM, &bound->margin[i]);
            bound->chernoff[i] = settled_mean(&s, i, CHERNOFF_SUM, &bound->margin[i]);
            bound->pairwise[i] = s.saw_all ? settled_mean(&s, i, WORST_PAIR, &bound->margin[i]) : NAN;
        }
    }
    summer_free(&s);
    return good || RLAB_NO_MEMORY(error);
}
