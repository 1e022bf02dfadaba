#include "cli/explore/schedule.h"

#include "phy/simd/random.h"
#include "results/counts/episode.h"

#include <math.h>
#include <string.h>

enum { STREAM = 1 << 16 }; /* past the relays' streams of random failures */
enum { ATTEMPTS = 16, SOON = 3 };
static const size_t SEEDS = 9200000000000000000U; /* that a scenario can have */

typedef struct {
    const rlab_space *space;
    const rlab_fault_site *site;
    rlab_draw draw;
    uint32_t index;
} drawer;

/* From 0 to count - 1. */
static size_t pick(drawer *d, size_t count)
{
    return (size_t)(rlab_random_uniform(&d->draw, d->index++) * (double)count) % count;
}

/* The rounds between two messages of feedback. */
static size_t feedback_period(const rlab_scenario *scenario)
{
    return RLAB_MIN(scenario->feedback.period, scenario->link.coherence);
}

/* The round, or an awkward one near it: at or beside the edge of a block or a frame, or while feedback is
 * sent or under way. */
static size_t nudge(drawer *d, size_t round)
{
    const rlab_scenario *scenario = &d->site->scenario;
    const rlab_link *link = &scenario->link;
    const size_t way = pick(d, 4);
    if (way == 0 && rlab_link_feeds_back(link))
        return round - round % link->coherence % feedback_period(scenario) +
               pick(d, scenario->feedback.delay + 1);
    if (way > 1)
        return round;
    const size_t unit = link->framed && pick(d, 2) ? link->frame_rounds : link->coherence;
    const size_t past = (round + unit / 2) / unit * unit + pick(d, 3);
    return past ? past - 1 : 0;
}

static rlab_strike draw_span(drawer *d, size_t first)
{
    const rlab_fault_site *site = d->site;
    first = RLAB_MIN(RLAB_MAX(first, site->first), site->end - 1);
    const size_t room = site->end - first;
    /* One round, any order of magnitude, any length, and all that is left. */
    const size_t way = pick(d, 4);
    const size_t scaled = (size_t)pow((double)room + 1, rlab_random_uniform(&d->draw, d->index++));
    const size_t lengths[] = {1, scaled, 1 + pick(d, room), room};
    const size_t end = way == 1 || way == 2 ? nudge(d, first + lengths[way]) : first + lengths[way];
    return (rlab_strike){0, first, RLAB_MIN(RLAB_MAX(end, first + 1), site->end)};
}

static rlab_strike draw_anywhere(drawer *d)
{
    const rlab_fault_site *site = d->site;
    if (pick(d, 5) == 0)
        return (rlab_strike){0, site->first, site->end};
    const size_t round = site->first + pick(d, site->end - site->first);
    return draw_span(d, nudge(d, round));
}

static rlab_fault fault_of(const rlab_space *space, const rlab_strike *strike)
{
    rlab_fault fault = space->targets.at[strike->target];
    fault.at_round = strike->first;
    fault.for_rounds = rlab_fault_strikes_an_end(&fault) ? RLAB_UNSET : strike->end - strike->first;
    return fault;
}

/* The first round in which it no longer acts, which for a crash may be the next block's. */
static size_t over(const rlab_space *space, const rlab_strike *strike)
{
    const rlab_fault fault = fault_of(space, strike);
    return rlab_fault_strikes_an_end(&fault) ? strike->end : rlab_fault_over(&fault, &space->scenario->link);
}

/* With another fault, from inside it, as the link recovers from it, or anywhere. */
static rlab_strike draw_beside(drawer *d, const rlab_strike *other)
{
    const size_t way = pick(d, 6);
    if (way < 3)
        return *other;
    if (way == 3)
        return draw_span(d, other->first + pick(d, other->end - other->first));
    return way == 4 ? draw_span(d, over(d->space, other) + pick(d, SOON)) : draw_anywhere(d);
}

/* Whether the last fault only repeats another, in some round. */
static bool repeats(const rlab_schedule *schedule)
{
    const rlab_strike *last = &schedule->at[schedule->count - 1];
    for (const rlab_strike *other = schedule->at; other < last; other++)
        if (other->target == last->target && other->first < last->end && last->first < other->end)
            return true;
    return false;
}

static void add_strike(drawer *d, rlab_schedule *schedule, const rlab_kind_range *kind)
{
    for (size_t attempt = 0; attempt < ATTEMPTS; attempt++) {
        const size_t count = schedule->count;
        rlab_strike strike = count ? draw_beside(d, &schedule->at[pick(d, count)]) : draw_anywhere(d);
        strike.target = kind->first + pick(d, kind->count);
        if (rlab_fault_strikes_an_end(&d->space->targets.at[strike.target]))
            strike.end = strike.first + 1;
        schedule->at[schedule->count++] = strike;
        if (!repeats(schedule) && rlab_schedule_at_once(d->space, schedule) <= d->space->most_at_once)
            return;
        schedule->count--;
    }
}

/* The kinds take turns to lead, first alone, then in a pair, then twice in a crowd. A third of the trials
 * draw the others of the leader's kind, since it takes the same fault on several relays to beat diversity. */
rlab_schedule rlab_schedule_draw(const rlab_space *space, size_t trial)
{
    drawer d = {space,
                .draw = {rlab_random_key(space->scenario->seed, 0, RLAB_PURPOSE_FAILURES), trial, STREAM}};
    rlab_schedule schedule = {pick(&d, space->sites.count)};
    d.site = &space->sites.at[schedule.site];
    const size_t turn = trial / space->kind_count % 4;
    const size_t crowd = RLAB_MIN(RLAB_MAX(space->scenario->relays.count + 1, 4), RLAB_MOST_STRIKES);
    const size_t count = turn < 2 ? 1 + turn : 2 + pick(&d, crowd - 1);
    const bool alike = pick(&d, 3) == 0;
    for (size_t i = 0; i < count; i++)
        add_strike(&d, &schedule,
                   &space->kinds[i == 0 || alike ? trial % space->kind_count : pick(&d, space->kind_count)]);
    return schedule;
}

size_t rlab_schedule_at_once(const rlab_space *space, const rlab_schedule *schedule)
{
    size_t most = 0;
    for (const rlab_strike *a = schedule->at; a < schedule->at + schedule->count; a++) {
        size_t acting = 0;
        for (const rlab_strike *b = schedule->at; b < schedule->at + schedule->count; b++)
            acting += b->first <= a->first && a->first < over(space, b);
        most = RLAB_MAX(most, acting);
    }
    return most;
}

void rlab_schedule_traits(const rlab_space *space, const rlab_schedule *schedule, bool has[RLAB_TRAITS])
{
    const rlab_scenario *scenario = space->scenario;
    const rlab_fault_site *site = &space->sites.at[schedule->site];
    const size_t block = scenario->link.coherence;
    memset(has, 0, RLAB_TRAITS * sizeof *has);
    has[RLAB_TRIES_ALONE] = schedule->count == 1;
    has[RLAB_TRIES_OVERLAP] = rlab_schedule_at_once(space, schedule) > 1;
    for (const rlab_strike *a = schedule->at; a < schedule->at + schedule->count; a++) {
        has[RLAB_TRIES_ONE_ROUND] |= a->end - a->first == 1;
        has[RLAB_TRIES_LONG] |= 2 * (a->end - a->first) >= site->end - site->first;
        has[RLAB_TRIES_BLOCK_EDGE] |= a->first % block == 0 || a->end % block == 0;
        has[RLAB_TRIES_MID_BLOCK] |= a->end % block != 0;
        has[RLAB_TRIES_FEEDBACK] |= rlab_link_feeds_back(&scenario->link) &&
                                    a->first % block % feedback_period(scenario) <= scenario->feedback.delay;
        for (const rlab_strike *b = schedule->at; b < schedule->at + schedule->count; b++)
            has[RLAB_TRIES_RECOVERY] |= a->first >= over(space, b) && a->first < over(space, b) + SOON;
    }
}

rlab_schedule rlab_schedule_without(const rlab_schedule *schedule, size_t strike)
{
    rlab_schedule rest = *schedule;
    memmove(&rest.at[strike], &rest.at[strike + 1], (--rest.count - strike) * sizeof *rest.at);
    return rest;
}

void rlab_schedule_stage(const rlab_space *space, const rlab_schedule *schedule, size_t reseed,
                         rlab_staging *staging)
{
    const rlab_fault_site *site = &space->sites.at[schedule->site];
    rlab_scenario *scenario = &staging->scenario;
    *scenario = site->scenario;
    scenario->seed = reseed ? (scenario->seed + reseed) % SEEDS : scenario->seed;
    scenario->faults.at = staging->faults;
    scenario->faults.count = schedule->count;
    bool has_phases = false; /* an end's crash costs no round, and so has none */
    for (size_t i = 0; i < schedule->count; i++) {
        staging->faults[i] = fault_of(space, &schedule->at[i]);
        has_phases = has_phases || !rlab_fault_strikes_an_end(&staging->faults[i]);
    }
    scenario->expect.at = has_phases ? scenario->expect.at : site->calm;
}
