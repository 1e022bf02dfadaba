#include "daemons/destination/cache.h"

#include "phy/adapt/learner.h"

#include <stdlib.h>
#include <string.h>

enum { TABLE_BITS = 14, TABLE_SLOTS = 1 << TABLE_BITS };
_Static_assert(2 * RLAB_KEPT_PROFILES <= TABLE_SLOTS, "the table stays half empty");

size_t rlab_cache_rebase(const rlab_link *link, float *delays)
{
    if (!link->guard || link->learns || link->second_taps > 1)
        return 0;
    float earliest = RLAB_MAX_DELAY;
    for (size_t k = 0; k < link->relays; k++) {
        if (!(delays[k] >= 0 && delays[k] <= (float)link->guard) || delays[k] != (float)(long)delays[k])
            return 0;
        earliest = RLAB_MIN(earliest, delays[k]);
    }
    for (size_t k = 0; k < link->relays; k++)
        delays[k] -= earliest;
    return (size_t)earliest;
}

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

/* The slot of these delays, or else the empty one where they belong. */
static uint16_t *find_slot(const rlab_cache *cache, const rlab_link *link, const float *delays)
{
    uint64_t hash = 0;
    for (size_t k = 0; k < link->relays; k++) {
        uint32_t bits = 0;
        memcpy(&bits, &delays[k], sizeof bits);
        hash = (hash ^ hash >> 32 ^ bits) * UINT64_C(0x9E3779B97F4A7C15);
    }
    size_t at = hash >> (64 - TABLE_BITS);
    while (cache->table[at] && !matches(&cache->known.at[cache->table[at] - 1], link, delays))
        at = (at + 1) % TABLE_SLOTS;
    return &cache->table[at];
}

const rlab_compiled *rlab_cache_find(rlab_cache *cache, const rlab_link *link, const float *delays,
                                     rlab_error *error)
{
    if (cache->known.count && matches(&cache->known.at[cache->last], link, delays))
        return &cache->known.at[cache->last];
    const size_t found = cache->table ? *find_slot(cache, link, delays) : 0;
    if (found) {
        cache->last = found - 1;
        return &cache->known.at[cache->last];
    }
    if (cache->known.count == RLAB_KEPT_PROFILES || cache->bytes > RLAB_KEPT_BYTES)
        rlab_cache_free(cache);
    cache->table = cache->table ? cache->table : calloc(TABLE_SLOTS, sizeof *cache->table);
    if (!cache->table) {
        (void)RLAB_NO_MEMORY(error);
        return NULL;
    }
    rlab_compiled compiled = {0};
    memcpy(compiled.delays, delays, link->relays * sizeof *delays);
    if (!compile(&compiled, link, error) || !(RLAB_PUSH(cache->known, compiled) || RLAB_NO_MEMORY(error))) {
        release(&compiled);
        return NULL;
    }
    cache->last = cache->known.count - 1;
    *find_slot(cache, link, delays) = (uint16_t)cache->known.count;
    rlab_receiver_share(compiled.receiver, &cache->workspace);
    const rlab_detector_plan plan = rlab_receiver_describe(compiled.receiver);
    cache->bytes += RLAB_PROFILE_BYTES + plan.bytes - plan.workspace_bytes +
                    (compiled.learner ? compiled.learner->bytes : 0) + rlab_bound_bytes(compiled.bound);
    return &cache->known.at[cache->last];
}

void rlab_cache_free(rlab_cache *cache)
{
    for (size_t i = 0; i < cache->known.count; i++)
        release(&cache->known.at[i]);
    free(cache->known.at);
    free(cache->table);
    rlab_workspace_free(&cache->workspace);
    *cache = (rlab_cache){0};
}
