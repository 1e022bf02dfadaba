/* The feedback channel: one broadcast from the destination, which can be late, lost or corrupted. Every
 * node that listens hears the same thing. */
#pragma once

#include "emulator/channel/round.h"
#include "proto/message.h"

typedef struct {
    const rlab_scenario *scenario;
    rlab_words *clean, *noisy;
    rlab_blob sent, heard; /* what arrives in this round, as it left and as it is; empty when nothing does */
} rlab_feedback;

void rlab_feedback_start(rlab_feedback *feedback, const rlab_scenario *scenario, size_t tiles,
                         rlab_arena *arena);

/* Whether the destination plans in this round. */
bool rlab_feedback_due(const rlab_scenario *scenario, const rlab_round *now);

/* Takes this round's plan, or NULL, and sets what arrives. Doing a round again changes nothing. */
void rlab_feedback_pass(rlab_feedback *feedback, const rlab_round *now, const rlab_words *planned);

/* How many rounds from now, up to `most`, have no plan and no arrival but in the first. Once they are sure to
 * count, call the second in place of passing nothing in each later one. */
size_t rlab_feedback_lull(const rlab_feedback *feedback, const rlab_round *now, bool due, size_t most);
void rlab_feedback_idle(rlab_feedback *feedback, const rlab_round *now);

/* The bits of one lane's message. */
size_t rlab_feedback_size(const rlab_link *link);
