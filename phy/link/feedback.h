/* The feedback's format: the words that carry the destination's choices, and how a node reads them.
 *
 * A message is [word]: the relay, the source antenna, then each real number of the code matrices. */
#pragma once

#include "phy/link/matrices.h"

enum { RLAB_WORD_RELAY, RLAB_WORD_ANTENNA, RLAB_WORD_MATRICES };

/* In a lane's relay word, nothing about relays was heard; in its antenna word, no antenna was. */
#define RLAB_NOTHING UINT32_MAX

size_t rlab_feedback_words(const rlab_link *link);

/* The bits that a word takes on the feedback channel; 0 for one that is not in use. */
size_t rlab_feedback_width(const rlab_link *link, size_t word);

/* Fills the words for the matrices. Only their direction is sent. */
void rlab_feedback_pack(const rlab_link *link, const rlab_row *matrices, rlab_words *feedback);

/* Changes the matrices of some `relays`, a bit for each, to what feedback asks for. All relays together are
 * then at exactly the hop's power, whatever was corrupted. `start` is the block's starting matrices, which an
 * optimiser's feedback does not need. Returns the lanes in which something usable was heard; the others stay.
 */
rlab_mask rlab_feedback_apply(const rlab_link *link, const rlab_words *feedback, const rlab_row *start,
                              uint64_t relays, rlab_row *matrices, rlab_row *scratch);

/* Keeps RLAB_BANK_ANTENNA up to date: the first antenna at a block's start, then what feedback, which may
 * be NULL, names. */
void rlab_feedback_antenna(const rlab_link *link, const rlab_words *feedback, bool restart,
                           rlab_row *antenna);

/* Keeps what one relay's encoder reads of `matrices` up to date. `restart` is the block's draw when the relay
 * starts afresh, and otherwise NULL; `feedback` may be NULL. The three arrays are [matrix row]. */
void rlab_feedback_follow(const rlab_link *link, size_t relay, const rlab_draw *restart,
                          const rlab_words *feedback, rlab_row *start, rlab_row *matrices, rlab_row *scratch);
