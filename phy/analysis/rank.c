/* The worst codeword pair, and delay tolerance: both are searches for the event of least volume.
 *
 * At high SNR a pair with difference E [antenna][slot] is confused with a probability that goes as
 * (SNR^r l_1 ... l_r)^-N, for the r eigenvalues l of E E^H that are not zero and N receive antennas: equation
 * 53 of Peng and de Lamare. So the least rank comes first, and then the least product. A code is tau-delay
 * tolerant if no delays up to tau lower its rank, as Torbatian and Damen define it under their (3). */
#include "phy/analysis/chains.h"
#include "phy/analysis/spectrum.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Operations. They cover every pair of a 2 by 2 code on 16QAM, under every delay of two relays. */
static const double LAYOUT_WORK = 4e8, SEARCH_WORK = 1e9;

/* Starts zeroed. */
typedef struct {
    rlab_profiles profiles;
    rlab_parts parts;
    rlab_steps steps;
    rlab_spectrum *spectrum;
    size_t enough; /* a rank below this ends the search */
    bool exact;
    rlab_volume least;
    const rlab_part *part; /* of the least */
    rlab_event event;
} search;

static bool keep_least(void *visitor, const rlab_part *part, const rlab_event *event)
{
    search *s = visitor;
    const rlab_volume volume = rlab_event_volume(s->spectrum, part, event);
    /* The margin keeps the first and simplest of the events that tie. */
    if (volume.rank < s->least.rank ||
        (volume.rank == s->least.rank && volume.product < s->least.product * (1 - 1e-9))) {
        s->least = volume;
        s->part = part;
        s->event.weight = event->weight;
        memcpy(s->event.digit, event->digit, event->weight * sizeof *event->digit);
        memcpy(s->event.step, event->step, event->weight * sizeof *event->step);
    }
    return s->least.rank >= s->enough;
}

static size_t affordable(const rlab_subject *subject)
{
    return rlab_profiles_affordable(subject->link, LAYOUT_WORK * subject->effort);
}

static bool run_search(search *s, const rlab_subject *subject)
{
    if (!rlab_parts_collect(&s->parts, subject, &s->profiles, NULL, LAYOUT_WORK * subject->effort))
        return false;
    rlab_arena *arena = &s->parts.arena;
    s->steps = rlab_steps_make(&subject->link->constellation);
    rlab_walk walk = {&s->steps, .rng = rlab_rng_make(subject), .prefers_short = true, .visit = keep_least,
                      .visitor = s};
    walk.event = rlab_event_make(arena, subject->link);
    s->event = rlab_event_make(arena, subject->link);
    s->spectrum = rlab_spectrum_create(arena, &s->parts, &s->steps);
    s->least.rank = SIZE_MAX;
    s->exact = s->profiles.complete && s->parts.profiles == s->profiles.list.count;
    const double allowance = rlab_walk_allowance(&walk, &s->parts, SEARCH_WORK * subject->effort);
    bool good = !arena->failed;
    for (size_t i = 0; good && i < s->parts.list.count && s->least.rank >= s->enough; i++) {
        const rlab_part *part = s->parts.list.at[i];
        if (rlab_walk_part(&walk, part, allowance))
            continue;
        s->exact = false;
        good = s->least.rank < s->enough || rlab_walk_chains(&walk, part, allowance);
    }
    return good;
}

static void search_free(search *s)
{
    free(s->profiles.list.at);
    rlab_parts_free(&s->parts);
}

static bool search_own(search *s, const rlab_subject *subject)
{
    return rlab_own_profiles(subject, affordable(subject), true, &s->profiles) && run_search(s, subject);
}

static void add_point(const rlab_link *link, size_t digit, const double *point, double complex *symbols)
{
    const rlab_constellation *constellation = &link->constellation;
    for (size_t d = 0; d < constellation->digit_dimensions; d++) {
        const size_t coordinate = digit * constellation->digit_dimensions + d;
        symbols[coordinate / constellation->symbol_dimensions] +=
            constellation->basis[coordinate % constellation->symbol_dimensions] * point[d];
    }
}

static bool write_pair(const search *s, const rlab_link *link, rlab_arena *arena, rlab_worst_pair *worst)
{
    const size_t digits = link->coordinates / link->constellation.digit_dimensions;
    rlab_step *moves = RLAB_TAKE(arena, rlab_step, digits);
    worst->first = RLAB_TAKE(arena, double complex, link->code.symbols);
    worst->second = RLAB_TAKE(arena, double complex, link->code.symbols);
    if (arena->failed)
        return false;
    for (size_t i = 0; i < s->event.weight; i++)
        moves[s->part->members[s->event.digit[i]]] = s->steps.steps[s->event.step[i]];
    for (size_t digit = 0; digit < digits; digit++) {
        add_point(link, digit, s->steps.point[moves[digit].from], worst->first);
        add_point(link, digit, s->steps.point[moves[digit].to], worst->second);
    }
    return true;
}

bool rlab_find_worst_pair(const rlab_subject *subject, rlab_arena *arena, rlab_worst_pair *worst,
                          rlab_error *error)
{
    const rlab_link *link = subject->link;
    search s = {0};
    bool good = search_own(&s, subject) && s.part && write_pair(&s, link, arena, worst);
    if (good) {
        worst->exact = s.exact;
        worst->rank = s.least.rank;
        worst->product = s.least.rank ? (double)s.least.product : 0;
        worst->determinant = s.least.rank == link->antenna_offset[link->relays] ? worst->product : 0;
        worst->profile = s.profiles.list.at[s.part->profile];
        rlab_event_eigenvalues(s.spectrum, s.part, &s.event, worst->eigenvalues);
        good = !s.parts.arena.failed;
    }
    search_free(&s);
    return good || RLAB_NO_MEMORY(error);
}

/* For bdt-tir this is the 4 (l - d) |S| + d |S|^4 of Liu, Zhang and Ching's section 3.4, under a delay d. */
bool rlab_size_search(const rlab_subject *subject, rlab_search_size *size, rlab_error *error)
{
    search s = {0};
    const bool good = rlab_own_profiles(subject, affordable(subject), true, &s.profiles) &&
                      rlab_parts_collect(&s.parts, subject, &s.profiles, NULL, LAYOUT_WORK * subject->effort);
    *size = s.parts.costliest;
    search_free(&s);
    return good || RLAB_NO_MEMORY(error);
}

rlab_subject rlab_study_in_step(const rlab_subject *subject)
{
    rlab_subject in_step = *subject;
    memset(in_step.from, 0, sizeof in_step.from);
    memset(in_step.to, 0, sizeof in_step.to);
    return in_step;
}

bool rlab_study_interferes(const rlab_subject *subject)
{
    const size_t relays = subject->link->relays;
    for (size_t late = 0; late < relays; late++) {
        rlab_profile profile = {0};
        for (size_t k = 0; k < relays; k++)
            profile.delay[k] = k == late ? subject->to[k] : subject->from[k];
        if (rlab_profile_interferes(subject->link, &profile))
            return true;
    }
    return false;
}

/* A scheme with its own prefix fails one sample past it, whatever its rank. */
static void judge_prefix(const rlab_link *link, size_t max_delay, rlab_tolerance *tolerance)
{
    rlab_profile profile = {0};
    profile.delay[link->relays - 1] = (double)link->code.prefix + 1;
    if (max_delay > link->code.prefix && rlab_profile_interferes(link, &profile))
        *tolerance = (rlab_tolerance){RLAB_INTERFERES, true, tolerance->rank_in_step, profile};
}

static bool judge_rank(const rlab_subject *subject, size_t max_delay, rlab_tolerance *tolerance)
{
    search s = {.enough = tolerance->rank_in_step};
    const bool good = rlab_bounded_profiles(subject, max_delay, affordable(subject), &s.profiles) &&
                      run_search(&s, subject);
    if (good && s.part && s.least.rank < s.enough) {
        tolerance->verdict = RLAB_LOSES_RANK;
        tolerance->failure = s.profiles.list.at[s.part->profile];
        tolerance->failure_rank = s.least.rank;
    } else {
        tolerance->exact = tolerance->exact && s.exact;
    }
    search_free(&s);
    return good;
}

bool rlab_judge_tolerance(const rlab_subject *subject, const rlab_worst_pair *in_step, size_t max_delay,
                          rlab_tolerance *tolerance, rlab_error *error)
{
    *tolerance = (rlab_tolerance){RLAB_TOLERANT, in_step->exact, in_step->rank};
    judge_prefix(subject->link, max_delay, tolerance);
    return tolerance->verdict == RLAB_INTERFERES || judge_rank(subject, max_delay, tolerance) ||
           RLAB_NO_MEMORY(error);
}
