#include "emulator/net/losses.h"

#include "base/log.h"
#include "results/counts/agenda.h"
#include "results/counts/cue.h"

enum { MOST_ROLLBACKS = 100 };

/* The fault that a relay's or the policy's death is recorded as. */
static rlab_fault loss_of(size_t node, size_t round)
{
    rlab_fault fault = rlab_crash(node - RLAB_FIRST_RELAY, round);
    if (node == RLAB_POLICY) {
        fault.kind = RLAB_POLICY_LOSS;
        fault.relay = RLAB_UNSET;
    }
    return fault;
}

/* NULL for an end, whose loss is no episode. */
static rlab_episode *open_loss(const rlab_point *point, size_t node)
{
    for (size_t i = point->agenda.current.count; node >= RLAB_FIRST_RELAY && i-- > 0;) {
        rlab_episode *episode = rlab_agenda_episode(point, i);
        if (episode->origin == RLAB_REAL && episode->fault.for_rounds == RLAB_UNSET &&
            episode->fault.relay == loss_of(node, 0).relay)
            return episode;
    }
    return NULL;
}

static bool note_outage(rlab_losses *losses, rlab_point *point, size_t node, bool rejoined)
{
    losses->of_ends[node] += !rejoined;
    return RLAB_PUSH(point->outages, (rlab_outage){point->rounds, node == RLAB_DESTINATION, rejoined});
}

void rlab_losses_rewind(const rlab_losses *losses, rlab_point *point)
{
    for (size_t node = RLAB_FIRST_RELAY; node < losses->roster->nodes; node++) {
        rlab_episode *loss = losses->down[node] ? open_loss(point, node) : NULL;
        if (!loss || loss->fault.at_round <= point->rounds)
            continue;
        loss->fault.at_round = point->rounds;
        point->revision++;
        rlab_cues_update(point);
    }
}

static rlab_outcome roll_back(rlab_losses *losses, rlab_point *point, rlab_error *error)
{
    rlab_losses_rewind(losses, point);
    if (++losses->rollbacks < MOST_ROLLBACKS)
        return RLAB_REDO_BLOCK;
    (void)RLAB_FAIL(error, "the source, the destination or the policy was lost %d times in one block",
                    MOST_ROLLBACKS);
    return RLAB_GIVE_UP;
}

rlab_outcome rlab_losses_note(rlab_losses *losses, rlab_point *point, size_t round, rlab_error *error)
{
    rlab_outcome outcome = RLAB_GO_ON;
    bool lost_end = false;
    for (size_t node = 0; node < losses->roster->nodes; node++) {
        rlab_seat *seat = &losses->roster->seats[node];
        const bool news = seat->died && losses->started && !losses->down[node];
        seat->died = false;
        if (!news)
            continue;
        losses->down[node] = true;
        rlab_log("%s lost at %g dB, round %zu: %s", rlab_node_name(node).text, point->snr_db, round,
                 seat->cause);
        const rlab_fault crash = loss_of(node, round);
        if (node < RLAB_FIRST_RELAY ? !note_outage(losses, point, node, false)
                                    : !rlab_point_add(point, &crash, RLAB_REAL, round)) {
            (void)RLAB_NO_MEMORY(error);
            return RLAB_GIVE_UP;
        }
        /* A policy is asked after the relays have answered, when a round can no longer be done again. */
        lost_end = lost_end || node < RLAB_FIRST_RELAY || node == RLAB_POLICY;
        outcome = RLAB_REDO_ROUND;
    }
    return lost_end ? roll_back(losses, point, error) : outcome;
}

void rlab_losses_note_returns(rlab_losses *losses, rlab_point *point, size_t round)
{
    for (size_t node = 0; node < losses->roster->nodes; node++) {
        if (!losses->down[node] || losses->roster->seats[node].state != RLAB_SEATED)
            continue;
        const rlab_episode *loss = open_loss(point, node);
        if (loss && loss->fault.at_round >= round) {
            losses->roster->hurried = true;
            continue;
        }
        if (loss)
            rlab_point_end(point, (size_t)(loss - point->episodes.at), round);
        else if (node < RLAB_FIRST_RELAY)
            note_outage(losses, point, node, true);
        losses->down[node] = false;
        rlab_log("%s rejoined at %g dB, round %zu", rlab_node_name(node).text, point->snr_db, round);
    }
}
