#include "daemons/destination/cache.h"

#include "phy/adapt/learner.h"
#include "phy/adapt/pep.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_PROFILES = 512, MOST_BYTES = 96 << 20 };

static bool matches(const rlab_profile *profile, const rlab_link *link, const float *delays)
{
    for (size_t k = 0; k < link->relays; k++)
        if (profile->delays[k] != delays[k])
            return link->code.framing == RLAB_OFDM;
    return true;
}

static bool compile(rlab_profile *profile, const rlab_link *link, rlab_error *error)
{
    profile->receiver = rlab_receiver_create(link, profile->delays, error);
    if (!profile->receiver)
        return false;
    if (link->learns) {
        profile->learner = rlab_learner_create(link, profile->delays, error);
        if (!profile->learner)
            return false;
    }
    if (link->adaptation != RLAB_PEP && !rlab_learner_vetted(link))
        return true;
    profile->bound = rlab_pep_cost(link, profile->delays, error);
    return profile->bound != NULL;
}

static void release(rlab_profile *profile)
{
    rlab_receiver_destroy(profile->receiver);
    rlab_program_destroy(profile->learner);
    rlab_program_destroy(profile->bound);
}

const rlab_profile *rlab_profiles_find(rlab_profiles *profiles, const rlab_link *link, const float *delays,
                                       rlab_error *error)
{
    if (profiles->known.count && matches(&profiles->known.at[profiles->last], link, delays))
        return &profiles->known.at[profiles->last];
    for (profiles->last = 0; profiles->last < profiles->known.count; profiles->last++)
        if (matches(&profiles->known.at[profiles->last], link, delays))
            return &profiles->known.at[profiles->last];
    if (profiles->known.count == MOST_PROFILES || profiles->bytes > MOST_BYTES)
        rlab_profiles_free(profiles);
    rlab_profile profile = {0};
    memcpy(profile.delays, delays, link->relays * sizeof *delays);
    if (!compile(&profile, link, error) || !(RLAB_PUSH(profiles->known, profile) || RLAB_NO_MEMORY(error))) {
        release(&profile);
        profiles->last = 0;
        return NULL;
    }
    profiles->bytes += rlab_receiver_describe(profile.receiver).bytes +
                       (profile.learner ? profile.learner->bytes : 0) +
                       (profile.bound ? profile.bound->bytes : 0);
    return &profiles->known.at[profiles->last];
}

void rlab_profiles_free(rlab_profiles *profiles)
{
    for (size_t i = 0; i < profiles->known.count; i++)
        release(&profiles->known.at[i]);
    free(profiles->known.at);
    *profiles = (rlab_profiles){0};
}
