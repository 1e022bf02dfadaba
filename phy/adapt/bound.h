/* The bound on the errors that pep descends and that vets a learner, for one delay profile. */
#pragma once

#include "phy/adapt/learner.h"
#include "phy/adapt/pep.h"

typedef rlab_program rlab_bound;

static inline bool rlab_bound_needed(const rlab_link *link)
{
    return link->adaptation == RLAB_PEP || rlab_learner_vetted(link);
}

static inline rlab_bound *rlab_bound_create(const rlab_link *link, const float *delays, rlab_error *error)
{
    return rlab_pep_cost(link, delays, error);
}

/* Both take NULL. */
static inline void rlab_bound_destroy(rlab_bound *bound)
{
    rlab_program_destroy(bound);
}

static inline size_t rlab_bound_bytes(const rlab_bound *bound)
{
    return bound ? bound->bytes : 0;
}
