/* Greedy shrinking. Two passes take turns until neither gains anything: one drops each fault, and one bisects
 * each fault's end and start. A pass is first made on one seed, and only its outcome is proved. If that turns
 * out to be chance, it is made again with every step proved. */
#include "cli/explore/shrink.h"

#include "base/log.h"

#include <string.h>

static rlab_find find_of(const rlab_attempt *attempt, const rlab_check *check)
{
    return (rlab_find){
        attempt->schedule, attempt->reseed, *check, attempt->error, rlab_attempt_unmeasured(attempt),
        attempt->lost_node};
}

/* A miss of the first attempt's that another seed does not repeat is struck off. */
bool rlab_prove(rlab_crew *crew, rlab_attempt *first, bool *real, rlab_find *find, rlab_error *error)
{
    bool good = true;
    for (size_t seed = 1; good && seed < RLAB_PROOF_SEEDS && rlab_attempt_miss(first, NULL);) {
        rlab_attempt others[RLAB_PROOF_SEEDS] = {0};
        size_t count = 0;
        for (; count < crew->count && seed < RLAB_PROOF_SEEDS; count++)
            others[count] = (rlab_attempt){first->schedule, seed++};
        good = rlab_crew_run(crew, others, count, error);
        for (rlab_check *check = first->checks.at; check < first->checks.at + first->checks.count; check++)
            for (size_t i = 0; i < count; i++)
                check->passed = check->passed || !rlab_attempt_miss(&others[i], check);
        rlab_attempts_free(others, count);
    }
    const rlab_check *miss = good ? rlab_attempt_miss(first, NULL) : NULL;
    *real = miss != NULL;
    if (miss)
        *find = find_of(first, miss);
    return good;
}

typedef struct {
    rlab_crew *crew;
    rlab_error *error;
    rlab_find *proved, best;
    bool proves, good;
} shrinker;

static bool same(const rlab_schedule *a, const rlab_schedule *b)
{
    return a->count == b->count && memcmp(a->at, b->at, a->count * sizeof *a->at) == 0;
}

/* Takes the candidate as the best if it still misses. It must not leave more unmeasured, which `run` would
 * count as misses of their own. */
static bool accept(shrinker *s, const rlab_schedule *candidate)
{
    const rlab_space *space = s->crew->space;
    if (!s->good || rlab_schedule_at_once(space, candidate) > space->most_at_once)
        return false;
    rlab_progress("shrinking: %zu fault%s left, after %zu runs", s->best.schedule.count,
                  s->best.schedule.count > 1 ? "s" : "", s->crew->runs);
    rlab_attempt attempt = {*candidate};
    s->good = rlab_crew_run(s->crew, &attempt, 1, s->error);
    const bool fewer = candidate->count < s->proved->schedule.count;
    const rlab_check *miss = rlab_attempt_miss(&attempt, NULL);
    bool taken = s->good && miss && (fewer || rlab_attempt_unmeasured(&attempt) <= s->proved->unmeasured);
    if (taken && s->proves)
        s->good = rlab_prove(s->crew, &attempt, &taken, s->proved, s->error);
    if (taken)
        s->best = s->proves ? *s->proved : find_of(&attempt, miss);
    rlab_attempts_free(&attempt, 1);
    return taken;
}

/* Fewer faults come before shorter ones, so the rest may grow to do a dropped fault's work. */
static bool drop(shrinker *s, size_t strike)
{
    const rlab_fault_site *site = &s->crew->space->sites.at[s->best.schedule.site];
    const rlab_schedule rest = rlab_schedule_without(&s->best.schedule, strike);
    rlab_schedule grown = rest;
    for (size_t i = 0; i < grown.count; i++)
        if (!rlab_fault_strikes_an_end(&s->crew->space->targets.at[grown.at[i].target]))
            grown.at[i] = (rlab_strike){grown.at[i].target, site->first, site->end};
    return accept(s, &rest) || (!same(&grown, &rest) && accept(s, &grown));
}

static void drop_each(shrinker *s)
{
    for (size_t i = s->best.schedule.count; i-- > 0 && s->best.schedule.count > 1;)
        drop(s, i);
}

/* A cut is of one fault, or of all that lie beyond it. */
enum { ALL = RLAB_MOST_STRIKES };

static rlab_strike span_of(const rlab_schedule *schedule, size_t which)
{
    rlab_strike span = schedule->at[which == ALL ? 0 : which];
    for (size_t i = 0; which == ALL && i < schedule->count; i++)
        span = (rlab_strike){0, RLAB_MIN(span.first, schedule->at[i].first),
                             RLAB_MAX(span.end, schedule->at[i].end)};
    return span;
}

static size_t rounds_of(const shrinker *s, size_t which)
{
    const rlab_strike span = span_of(&s->best.schedule, which);
    return span.end - span.first;
}

static bool cut(shrinker *s, size_t which, size_t rounds, bool keeps_end)
{
    rlab_schedule candidate = s->best.schedule;
    const rlab_strike span = span_of(&candidate, which);
    if (rounds >= span.end - span.first)
        return false;
    const size_t first = keeps_end ? span.end - rounds : span.first;
    for (size_t i = 0; i < candidate.count; i++) {
        rlab_strike *at = &candidate.at[i];
        if (which == ALL || which == i)
            *at = (rlab_strike){at->target, RLAB_MAX(at->first, first), RLAB_MIN(at->end, first + rounds)};
        if (at->first >= at->end)
            return false;
    }
    return accept(s, &candidate);
}

/* One round less is tried before the bisection, which settles what is already as short as it can be. */
static void shorten(shrinker *s, size_t which, bool keeps_end)
{
    if (cut(s, which, 1, keeps_end) || rounds_of(s, which) < 3 ||
        !cut(s, which, rounds_of(s, which) - 1, keeps_end))
        return;
    for (size_t too_few = 1; s->good && too_few + 1 < rounds_of(s, which);) {
        const size_t middle = (too_few + rounds_of(s, which)) / 2;
        too_few = cut(s, which, middle, keeps_end) ? too_few : middle;
    }
}

/* First together, or one fault would be cut to the bone and leave the others their every slight harm. */
static void shorten_each(shrinker *s)
{
    const size_t count = s->best.schedule.count;
    for (size_t i = count > 1 ? 0 : 1; i <= count; i++) {
        shorten(s, i ? i - 1 : ALL, true);
        shorten(s, i ? i - 1 : ALL, false);
    }
}

static void make_pass(shrinker *s, void (*pass)(shrinker *s))
{
    s->proves = false;
    pass(s);
    const rlab_schedule hope = s->best.schedule;
    s->best = *s->proved;
    s->proves = true;
    if (!same(&hope, &s->best.schedule) && !accept(s, &hope))
        pass(s);
}

/* A part of the find may still miss by chance. The find is shown on the first seed on which no part does. */
static bool choose_seed(rlab_crew *crew, rlab_find *find, rlab_error *error)
{
    const size_t count = find->schedule.count;
    bool good = true;
    for (size_t seed = 0; good && !find->smallest && seed < RLAB_PROOF_SEEDS; seed++) {
        rlab_attempt attempts[RLAB_MOST_STRIKES + 1] = {{find->schedule, seed}};
        for (size_t i = 0; i < count; i++)
            attempts[1 + i] = (rlab_attempt){rlab_schedule_without(&find->schedule, i), seed};
        good = rlab_crew_run(crew, attempts, 1 + count, error);
        const rlab_check *miss = good ? rlab_attempt_miss(attempts, &find->check) : NULL;
        for (size_t i = 0; i < count; i++)
            miss = rlab_attempt_miss(&attempts[1 + i], NULL) ? NULL : miss;
        if (miss)
            *find = find_of(attempts, miss);
        find->smallest = miss != NULL;
        rlab_attempts_free(attempts, 1 + count);
    }
    return good;
}

bool rlab_shrink(rlab_crew *crew, rlab_find *find, rlab_error *error)
{
    shrinker s = {crew, error, find, *find, .good = true};
    for (rlab_schedule last = {0}; s.good && !same(&last, &find->schedule);) {
        last = find->schedule;
        make_pass(&s, drop_each);
        make_pass(&s, shorten_each);
    }
    return s.good && choose_seed(crew, find, error);
}
