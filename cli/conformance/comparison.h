/* Comparing a candidate's replies with the built-in node's. A source and a relay must send the same samples.
 * A destination may decide as it likes, but must do about as well. A policy has nothing to be compared with.
 */
#pragma once

#include "phy/link/link.h"
#include "proto/message.h"

/* The caller sets the first three fields, and zeroes the rest. */
typedef struct {
    const rlab_link *link;
    size_t node;
    unsigned lacks;
    size_t compared, differing; /* replies of one lane in one round */
    rlab_error difference;      /* the first */
    double bits, our_errors, their_errors,
        unlike; /* a destination's; the last is for one that hands over its bits */
} rlab_comparison;

/* Both replies have the right shape. */
void rlab_comparison_add(rlab_comparison *comparison, const rlab_message *request, const rlab_message *ours,
                         const rlab_message *theirs);
bool rlab_comparison_judge(const rlab_comparison *comparison, rlab_error *error);
