#include "results/counts/cue.h"

#include "results/counts/agenda.h"

#include <stdlib.h>

static int by_id(const void *id, const void *episode)
{
    const size_t x = *(const size_t *)id, y = ((const rlab_episode *)episode)->id;
    return (x > y) - (x < y);
}

const rlab_episode *rlab_episode_find(const rlab_point *point, size_t id)
{
    return point->episodes.count
               ? bsearch(&id, point->episodes.at, point->episodes.count, sizeof *point->episodes.at, by_id)
               : NULL;
}

static bool is_open(const rlab_point *point, const rlab_episode *episode)
{
    return rlab_episode_is_cued(episode) && episode->cue.event >= point->rounds && !episode->struck;
}

static void set_event(rlab_episode *episode, size_t round)
{
    episode->cue.event = round;
    episode->fault.at_round = RLAB_MIN(round + episode->cue.offset, RLAB_NOT_YET);
}

/* A fault that has yet to be aimed may still be put off. */
static size_t known_end(const rlab_episode *episode)
{
    return !episode || rlab_episode_needs_aim(episode)
               ? RLAB_NOT_YET
               : RLAB_MIN(rlab_fault_end(&episode->fault), RLAB_NOT_YET);
}

/* The passes go each way in turn, so that a chain takes one or two, whichever way it was written. */
static void follow_ends(rlab_point *point)
{
    const size_t count = point->episodes.count;
    for (bool moved = true, backward = false; moved; backward = !backward) {
        moved = false;
        for (size_t i = 0; i < count; i++) {
            rlab_episode *episode = &point->episodes.at[backward ? count - 1 - i : i];
            if (!episode->cue.after_fault || episode->cue.event != RLAB_NOT_YET)
                continue;
            set_event(episode, known_end(rlab_episode_find(point, episode->cue.after_fault)));
            moved = moved || episode->cue.event != RLAB_NOT_YET;
        }
    }
}

static bool crashes(const rlab_episode *episode, size_t relay)
{
    return episode->fault.kind == RLAB_CRASH && episode->fault.relay == relay;
}

/* The first round from `since` on at which a crash of the relay ends, and no other holds it. */
static size_t next_rejoin(const rlab_point *point, size_t relay, size_t since)
{
    const rlab_episode *first = point->episodes.at, *last = first + point->episodes.count;
    size_t round = RLAB_NOT_YET;
    for (const rlab_episode *episode = first; episode < last; episode++)
        if (crashes(episode, relay) && known_end(episode) >= since)
            round = RLAB_MIN(round, known_end(episode));
    for (size_t before = RLAB_NOT_YET; round != before && round != RLAB_NOT_YET;) {
        before = round;
        for (const rlab_episode *episode = first; episode < last; episode++)
            if (crashes(episode, relay) && rlab_fault_active(&episode->fault, round))
                round = known_end(episode);
    }
    return round;
}

static bool awaits_rejoin(const rlab_episode *episode)
{
    return episode->cue.after_rejoin && episode->cue.event == RLAB_NOT_YET;
}

/* Settles only the earliest rejoin that is waited for, since the faults that it starts may bring others. */
static bool follow_a_rejoin(rlab_point *point)
{
    rlab_cue earliest = {.event = RLAB_NOT_YET};
    bool asked[RLAB_MAX_RELAYS + 1] = {false};
    for (size_t i = 0; i < point->episodes.count; i++) {
        rlab_cue cue = point->episodes.at[i].cue;
        if (!awaits_rejoin(&point->episodes.at[i]) || (!cue.since && asked[cue.after_rejoin]))
            continue;
        asked[cue.after_rejoin] = asked[cue.after_rejoin] || !cue.since;
        cue.event = next_rejoin(point, cue.after_rejoin, RLAB_MAX(cue.since, point->rounds));
        earliest = cue.event < earliest.event ? cue : earliest;
    }
    for (size_t i = 0; i < point->episodes.count; i++) {
        rlab_episode *episode = &point->episodes.at[i];
        if (awaits_rejoin(episode) && episode->cue.after_rejoin == earliest.after_rejoin &&
            episode->cue.since <= earliest.event)
            set_event(episode, earliest.event);
    }
    return earliest.event != RLAB_NOT_YET;
}

void rlab_cues_update(rlab_point *point)
{
    if (!point->has_cues)
        return;
    point->has_cues = false;
    for (size_t i = 0; i < point->episodes.count; i++)
        if (is_open(point, &point->episodes.at[i])) {
            set_event(&point->episodes.at[i], RLAB_NOT_YET);
            point->has_cues = true;
        }
    do
        follow_ends(point);
    while (follow_a_rejoin(point));
    point->revision++;
    rlab_agenda_rebuild(point);
}

/* The end of a fault is known in the last round, but whether its relay is then back is not. */
void rlab_cues_close(rlab_point *point)
{
    for (size_t i = 0; i < point->episodes.count; i++) {
        rlab_episode *episode = &point->episodes.at[i];
        if (is_open(point, episode) && (episode->cue.after_rejoin || episode->cue.event > point->rounds))
            set_event(episode, RLAB_NOT_YET);
    }
}
