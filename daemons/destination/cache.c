#include "daemons/destination/cache.h"

#include "phy/adapt/learner.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_PROFILES = 512, MOST_BYTES = 96 << 20 };

static bool matches(const rlab_compiled *compiled, const rlab_link *link, const float *delays)
{
    for (size_t k = 0; k < link->relays; k++)
        if (compiled->delays[k] != delays[k])
            return link->code.framing == RLAB_OFDM;
    return true;
}

static bool compile(rlab_compiled *compiled, const rlab_link *link, rlab_error *error)
{
    compiled->receiver = rlab_receiver_create(link, compiled->delays, error);
    if (!compiled->receiver)
        return false;
    if (link->learns) {
        compiled->learner = rlab_learner_create(link, compiled->delays, error);
        if (!compiled->learner)
            return false;
    }
    if (!rlab_bound_needed(link))
        return true;
    compiled->bound = rlab_bound_create(link, compiled->delays, error);
    return compiled->bound != NULL;
}

static void release(rlab_compiled *compiled)
{
    rlab_receiver_destroy(compiled->receiver);
    rlab_program_destroy(compiled->learner);
    rlab_bound_destroy(compiled->bound);
}

const rlab_compiled *rlab_cache_find(rlab_cache *cache, const rlab_link *link, const float *delays,
                                     rlab_error *error)
{
    if (cache->known.count && matches(&cache->known.at[cache->last], link, delays))
        return &cache->known.at[cache->last];
    for (cache->last = 0; cache->last < cache->known.count; cache->last++)
        if (matches(&cache->known.at[cache->last], link, delays))
            return &cache->known.at[cache->last];
    if (cache->known.count == MOST_PROFILES || cache->bytes > MOST_BYTES)
        rlab_cache_free(cache);
    rlab_compiled compiled = {0};
    memcpy(compiled.delays, delays, link->relays * sizeof *delays);
    if (!compile(&compiled, link, error) || !(RLAB_PUSH(cache->known, compiled) || RLAB_NO_MEMORY(error))) {
        release(&compiled);
        cache->last = 0;
        return NULL;
    }
    rlab_receiver_share(compiled.receiver, &cache->workspace);
    const rlab_detector_plan plan = rlab_receiver_describe(compiled.receiver);
    cache->bytes += plan.bytes - plan.workspace_bytes + (compiled.learner ? compiled.learner->bytes : 0) +
                    rlab_bound_bytes(compiled.bound);
    return &cache->known.at[cache->last];
}

void rlab_cache_free(rlab_cache *cache)
{
    for (size_t i = 0; i < cache->known.count; i++)
        release(&cache->known.at[i]);
    free(cache->known.at);
    rlab_workspace_free(&cache->workspace);
    *cache = (rlab_cache){0};
}
