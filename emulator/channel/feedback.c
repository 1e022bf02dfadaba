#include "emulator/channel/feedback.h"

#include "phy/link/feedback.h"
#include "phy/simd/kernels.h"

#include <string.h>

void rlab_feedback_start(rlab_feedback *feedback, const rlab_scenario *scenario, size_t tiles,
                         rlab_arena *arena)
{
    const size_t words = tiles * rlab_feedback_words(&scenario->link);
    *feedback =
        (rlab_feedback){scenario, RLAB_TAKE(arena, rlab_words, words), RLAB_TAKE(arena, rlab_words, words)};
}

bool rlab_feedback_due(const rlab_scenario *scenario, const rlab_round *now)
{
    const rlab_link *link = &scenario->link;
    if (!rlab_link_feeds_back(link))
        return false;
    if (now->position == 0)
        return link->selection != RLAB_SELECT_NONE || !link->learns;
    /* Under selective-df, each frame has its own silent relays. */
    if (link->forwarding == RLAB_SELECTIVE_DF && now->position % link->ahead_rounds == 0)
        return true;
    /* A destination that is told the channel answers a change at once. */
    const bool told =
        !link->pilots && now->conditions->channel_changed && now->round == now->conditions->from;
    return told || now->position % scenario->feedback.period == 0;
}

size_t rlab_feedback_size(const rlab_link *link)
{
    return rlab_feedback_width(link, RLAB_WORD_RELAY) + rlab_feedback_width(link, RLAB_WORD_ANTENNA) +
           (rlab_feedback_words(link) - RLAB_WORD_MATRICES) * rlab_feedback_width(link, RLAB_WORD_MATRICES);
}

/* A tile's queue is a ring of delay + 1 places. A plan goes in at its round's place, and comes out when the
 * next round's place is that one again. */
static rlab_words *place_of(const rlab_feedback *feedback, const rlab_round *now, size_t tile, size_t round)
{
    const rlab_scenario *scenario = feedback->scenario;
    return rlab_carry_queue(now->carry, now->first_tile + tile) +
           round % (scenario->feedback.delay + 1) * (1 + rlab_feedback_words(&scenario->link));
}

size_t rlab_feedback_lull(const rlab_feedback *feedback, const rlab_round *now, bool due, size_t most)
{
    const rlab_scenario *scenario = feedback->scenario;
    const size_t delay = scenario->feedback.delay, period = scenario->feedback.period;
    if (!rlab_link_feeds_back(&scenario->link))
        return most;
    most = RLAB_MIN(most, period - now->position % period);
    for (size_t later = 1; later < most && later <= delay; later++)
        if (later == delay ? due : place_of(feedback, now, 0, now->round + later + 1)->lane[0])
            return later;
    return most;
}

/* The next round would have emptied the place of what arrived in this one. The others are empty already. */
void rlab_feedback_idle(rlab_feedback *feedback, const rlab_round *now)
{
    for (size_t tile = 0; now->carry->queue_rows && tile < now->tiles; tile++)
        place_of(feedback, now, tile, now->round + 1)->lane[0] = 0;
}

/* Puts the plan in the queue, and takes out the one that is due. Returns whether there was one. */
static bool exchange(rlab_feedback *feedback, const rlab_round *now, const rlab_words *planned)
{
    const size_t words = rlab_feedback_words(&feedback->scenario->link);
    bool filled = false;
    for (size_t tile = 0; tile < now->tiles; tile++) {
        rlab_words *in = place_of(feedback, now, tile, now->round),
                   *out = place_of(feedback, now, tile, now->round + 1);
        in->lane[0] = planned != NULL;
        if (planned)
            memcpy(in + 1, &planned[tile * words], words * sizeof *in);
        filled = out->lane[0];
        if (filled)
            memcpy(&feedback->clean[tile * words], out + 1, words * sizeof *out);
    }
    return filled;
}

/* All ones in each lane whose draw falls under the chance. */
static uint32_t befalls(uint32_t draw, double chance)
{
    return chance >= 1 || draw < (uint32_t)(chance * 0x1p32) ? UINT32_MAX : 0;
}

static void corrupt(const rlab_scenario *scenario, const rlab_round *now, size_t tile, rlab_words *message)
{
    rlab_words draws[32];
    for (size_t word = 0; scenario->feedback.flip > 0 && word < rlab_feedback_words(&scenario->link);
         word++) {
        const size_t width =
            message[word].lane[0] == RLAB_NOTHING ? 0 : rlab_feedback_width(&scenario->link, word);
        const rlab_draw draw = rlab_round_draw(now, tile, RLAB_STREAM_FLIP, word);
        rlab_cpu->words(&draw, draws, width);
        for (size_t bit = 0; bit < width; bit++)
            RLAB_EACH_LANE (l)
                message[word].lane[l] ^= befalls(draws[bit].lane[l], scenario->feedback.flip) & 1U << bit;
    }
    const rlab_draw draw = rlab_round_draw(now, tile, RLAB_STREAM_LOSS, 0);
    rlab_cpu->words(&draw, draws, 1);
    RLAB_EACH_LANE (l) {
        const uint32_t lost = befalls(draws[0].lane[l], scenario->feedback.loss);
        message[RLAB_WORD_RELAY].lane[l] |= lost;
        message[RLAB_WORD_ANTENNA].lane[l] |= lost;
    }
    /* Nothing of a lost message is left for a node to read. */
    for (size_t word = RLAB_WORD_MATRICES; word < rlab_feedback_words(&scenario->link); word++)
        RLAB_EACH_LANE (l)
            message[word].lane[l] &= message[RLAB_WORD_RELAY].lane[l] == RLAB_NOTHING ? 0 : UINT32_MAX;
}

void rlab_feedback_pass(rlab_feedback *feedback, const rlab_round *now, const rlab_words *planned)
{
    const rlab_scenario *scenario = feedback->scenario;
    const size_t words = rlab_feedback_words(&scenario->link), bytes = now->tiles * words * sizeof *planned;
    const bool queued = now->carry->queue_rows > 0,
               arrives = queued ? exchange(feedback, now, planned) : planned != NULL;
    if (planned && !queued)
        memcpy(feedback->clean, planned, bytes);
    feedback->sent = feedback->heard = (rlab_blob){feedback->clean, arrives ? bytes : 0};
    if (!arrives || (scenario->feedback.flip == 0 && scenario->feedback.loss == 0))
        return;
    feedback->heard.at = memcpy(feedback->noisy, feedback->clean, bytes);
    for (size_t tile = 0; tile < now->tiles; tile++)
        corrupt(scenario, now, tile, &feedback->noisy[tile * words]);
}
