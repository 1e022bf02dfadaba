#include "phy/analysis/profiles.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Every profile that is `from` plus fewer than `choices` whole samples, on each of `carriers`. */
typedef struct {
    size_t relays, carriers;
    double from[RLAB_MAX_RELAYS];
    size_t choices[RLAB_MAX_RELAYS];
} box;

static double box_size(const box *b)
{
    double size = (double)b->carriers;
    for (size_t k = 0; k < b->relays; k++)
        size *= (double)b->choices[k];
    return size;
}

static bool add_all(rlab_profiles *profiles, const box *b)
{
    for (size_t index = 0, size = (size_t)box_size(b); index < size; index++) {
        rlab_profile profile = {.carrier = index % b->carriers};
        for (size_t k = b->relays, rest = index / b->carriers; k-- > 0; rest /= b->choices[k])
            profile.delay[k] = b->from[k] + (double)(rest % b->choices[k]);
        if (!RLAB_PUSH(profiles->list, profile))
            return false;
    }
    return true;
}

static bool add_random(rlab_profiles *profiles, const box *b, rlab_rng *rng)
{
    rlab_profile profile = {.carrier = rlab_rng_below(rng, b->carriers)};
    for (size_t k = 0; k < b->relays; k++)
        profile.delay[k] = b->from[k] + (double)rlab_rng_below(rng, b->choices[k]);
    return RLAB_PUSH(profiles->list, profile);
}

/* Under OFDM a whole delay only turns the phase of a row, which changes no eigenvalue. */
static box own_box(const rlab_subject *subject)
{
    const rlab_link *link = subject->link;
    box b = {link->relays, 1};
    for (size_t k = 0; k < b.relays; k++) {
        b.from[k] = subject->from[k];
        b.choices[k] = link->code.framing == RLAB_OFDM ? 1 : (size_t)(subject->to[k] - subject->from[k]) + 1;
        if (fmod(b.from[k], 1) > 0)
            b.carriers = link->carriers;
    }
    return b;
}

/* The delays as close to each other as they get, with the last relay `late`, at the band's edge. */
static bool add_closest(rlab_profiles *profiles, const box *b, double late)
{
    rlab_profile profile = {.carrier = b->carriers / 2};
    double latest = 0;
    for (size_t k = 0; k < b->relays; k++)
        latest = fmax(latest, floor(b->from[k]));
    for (size_t k = 0; k < b->relays; k++) {
        const double wanted = latest + (k + 1 == b->relays ? late : 0);
        profile.delay[k] = fmax(b->from[k], fmin(wanted, b->from[k] + (double)(b->choices[k] - 1)));
    }
    return RLAB_PUSH(profiles->list, profile);
}

bool rlab_own_profiles(const rlab_subject *subject, size_t most, bool extremes, rlab_profiles *profiles)
{
    const box b = own_box(subject);
    profiles->complete = box_size(&b) <= (double)most;
    if (profiles->complete)
        return add_all(profiles, &b);
    rlab_rng rng = rlab_rng_make(subject);
    bool good = !extremes || (add_closest(profiles, &b, 0) && add_closest(profiles, &b, 1));
    while (good && profiles->list.count < most)
        good = add_random(profiles, &b, &rng);
    return good;
}

bool rlab_drawn_profiles(const rlab_subject *subject, size_t count, rlab_profiles *profiles)
{
    const box b = own_box(subject);
    rlab_rng rng = rlab_rng_make(subject);
    profiles->draws_matrices = true;
    while (profiles->list.count < count)
        if (!add_random(profiles, &b, &rng))
            return false;
    return true;
}

static double longest(const rlab_profile *profile)
{
    double most = 0;
    for (size_t k = 0; k < RLAB_MAX_RELAYS; k++)
        most = fmax(most, profile->delay[k]);
    return most;
}

/* A total order, so that every qsort gives the same list. */
static int by_longest_delay(const void *left, const void *right)
{
    const rlab_profile *a = left, *b = right;
    double difference = longest(a) - longest(b);
    for (size_t k = 0; k < RLAB_MAX_RELAYS && difference == 0; k++)
        difference = a->delay[k] - b->delay[k];
    return (difference > 0) - (difference < 0);
}

/* The profiles in which `first` is the first relay with no delay; with first = relays, all profiles. */
static box bounded_box(size_t relays, size_t max_delay, size_t first)
{
    box b = {relays, 1};
    for (size_t k = 0; k < relays; k++) {
        const bool late = k < first && first < relays;
        b.from[k] = late;
        b.choices[k] = k == first ? 1 : max_delay + 1 - late;
    }
    return b;
}

/* Codes fail mostly where rows still overlap, so short delays are drawn as often as long ones. */
static bool sample_bounded(const rlab_subject *subject, size_t max_delay, size_t most,
                           rlab_profiles *profiles)
{
    const size_t relays = subject->link->relays;
    const box all = bounded_box(relays, max_delay, relays);
    rlab_rng rng = rlab_rng_make(subject);
    bool good = add_closest(profiles, &all, 1) && add_closest(profiles, &all, (double)max_delay);
    while (good && profiles->list.count < most) {
        box b = bounded_box(relays, (size_t)pow((double)max_delay + 1, rlab_rng_uniform(&rng)), relays);
        b.choices[rlab_rng_below(&rng, relays)] = 1;
        good = add_random(profiles, &b, &rng);
    }
    return good;
}

bool rlab_bounded_profiles(const rlab_subject *subject, size_t max_delay, size_t most,
                           rlab_profiles *profiles)
{
    const rlab_link *link = subject->link;
    const size_t relays = link->relays;
    if (link->code.framing == RLAB_OFDM)
        max_delay = 0;
    /* Rows a whole codeword apart no longer meet, and a wider gap changes nothing. */
    if (link->code.framing == RLAB_GUARDED)
        max_delay = RLAB_MIN(max_delay, (relays - 1) * link->code.slots);
    /* Only differences matter, unless the destination's frame stays where it is. */
    const bool fixed_frame = link->code.framing == RLAB_PREFIXED;
    const size_t begin = fixed_frame ? relays : 0, end = fixed_frame ? relays + 1 : relays;
    double size = 0;
    for (size_t first = begin; first < end; first++) {
        const box b = bounded_box(relays, max_delay, first);
        size += box_size(&b);
    }
    profiles->complete = size <= (double)most;
    bool good = profiles->complete || sample_bounded(subject, max_delay, most, profiles);
    for (size_t first = begin; good && profiles->complete && first < end; first++) {
        const box b = bounded_box(relays, max_delay, first);
        good = add_all(profiles, &b);
    }
    if (!good || !profiles->list.at)
        return false;
    rlab_profile *all = profiles->list.at;
    qsort(all, profiles->list.count, sizeof *all, by_longest_delay);
    if (longest(all) == 0)
        memmove(all, all + 1, --profiles->list.count * sizeof *all);
    return true;
}
