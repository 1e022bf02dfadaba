/* Trials: compiling what the nodes will compile, so that a refusal comes before the run and the programs'
 * sizes are known. */
#pragma once

#include "scenario/rules/resolve.h"

/* Starts zeroed. All in bytes. */
typedef struct {
    double nodes;   /* every node's programs, with one delay profile at the destination */
    double profile; /* the largest of the destination's profiles */
} rlab_trial;

/* The source's and the relays' programs, and the scores that select a relay. */
bool rlab_try_nodes(const rlab_link *link, rlab_trial *trial, rlab_verdict *verdict);

/* The destination's detector and optimiser, at the delays most likely to be its hardest. Sets the
 * scenario's plan. */
bool rlab_try_destination(rlab_scenario *scenario, rlab_trial *trial, rlab_verdict *verdict);
