/* The destination's side of a user's policy: what it shows the policy, and what it makes of the decisions. */
#pragma once

#include "daemons/destination/csi.h"

/* Puts the estimates from this block's pilots in the reply to `view`. */
void rlab_policy_view(const rlab_csi *csi, const rlab_message *request, rlab_message *reply);

/* Takes a tile's `decisions` or `soft` from the request, and is false if it has neither. Writes the nearest
 * points to decisions [carrier][coordinate], and unless it is NULL, soft [bit]. bits: [word] of scratch. */
bool rlab_policy_decisions(const rlab_link *link, const rlab_message *request, size_t tile, rlab_words *bits,
                           rlab_row *decisions, rlab_row *soft);
