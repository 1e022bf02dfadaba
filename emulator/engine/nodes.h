/* A scenario's nodes, by their numbers in a run. */
#pragma once

#include "proto/message.h"
#include "scenario/scenario.h"

/* NULL for a node that the scenario does not have. */
static inline const rlab_own_program *rlab_node_program(const rlab_scenario *scenario, size_t node)
{
    if (node == RLAB_POLICY)
        return rlab_is_own(&scenario->policy) ? &scenario->policy : NULL;
    if (node < RLAB_FIRST_RELAY)
        return node == RLAB_SOURCE ? &scenario->source : &scenario->destination;
    return node - RLAB_FIRST_RELAY < scenario->relays.count
               ? &scenario->relays.at[node - RLAB_FIRST_RELAY].program
               : NULL;
}

/* One more than the highest number. Not all below it need exist. */
static inline size_t rlab_node_limit(const rlab_scenario *scenario)
{
    return rlab_is_own(&scenario->policy) ? RLAB_MAX_NODES : RLAB_FIRST_RELAY + scenario->relays.count;
}

/* The first that is a user's own program, or RLAB_UNSET. */
static inline size_t rlab_first_own_node(const rlab_scenario *scenario)
{
    for (size_t node = 0; node < RLAB_MAX_NODES; node++)
        if (rlab_node_program(scenario, node) && rlab_is_own(rlab_node_program(scenario, node)))
            return node;
    return RLAB_UNSET;
}
