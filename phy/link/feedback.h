/* The feedback's format: the words that carry the destination's choices, and how a node reads them.
 *
 * A message is [word]: the relay, the source antenna, then each real number of the code matrices. */
#pragma once

#include "phy/link/matrices.h"

/* Keeps what one relay's encoder reads of `matrices` up to date. `restart` is the block's draw when the relay
 * starts afresh, and otherwise NULL; `feedback` may be NULL. The three arrays are [matrix row]. */
void rlab_feedback_follow(const rlab_link *link, size_t relay, const rlab_draw *restart,
                          const rlab_words *feedback, rlab_row *start, rlab_row *matrices, rlab_row *scratch);
