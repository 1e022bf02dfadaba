#include "results/counts/agenda.h"

#include <stdlib.h>

enum { SHORTEST_AFTERMATH = 32, FAULTS_A_JOB = 64 };

void rlab_agenda_start(rlab_point *point, const rlab_scenario *scenario)
{
    rlab_agenda *a = &point->agenda;
    a->batch = scenario->link.batch_rounds;
    a->recovery_turn = a->shortest_turn = RLAB_MAX(2 * a->batch, SHORTEST_AFTERMATH);
    for (size_t i = 0; i < scenario->expect.count; i++)
        if (scenario->expect.at[i].recovery_within != RLAB_UNSET)
            a->recovery_turn =
                RLAB_MAX(a->recovery_turn, scenario->expect.at[i].recovery_within + a->shortest_turn);
}

/* A fault has had its turn once as long again has passed, and any recovery that is expected of it. One that
 * waits holds the point open only once its event has come. */
static size_t turn_end(const rlab_point *point, const rlab_episode *episode)
{
    const rlab_agenda *a = &point->agenda;
    const rlab_fault *fault = &episode->fault;
    if (episode->origin == RLAB_BY_CHANCE ||
        (rlab_episode_is_cued(episode) && episode->cue.event >= point->rounds))
        return 0;
    if (rlab_fault_strikes_an_end(fault))
        return fault->at_round / a->batch * a->batch + a->shortest_turn;
    return fault->for_rounds == RLAB_UNSET
               ? fault->at_round + RLAB_MAX(fault->at_round, a->shortest_turn)
               : rlab_fault_end(fault) + RLAB_MAX(fault->for_rounds, a->recovery_turn);
}

size_t rlab_agenda_turns_end(const rlab_point *point)
{
    size_t last = point->agenda.turns_end;
    for (size_t i = 0; i < point->agenda.current.count; i++)
        last = RLAB_MAX(last, turn_end(point, rlab_agenda_episode(point, i)));
    return last;
}

static size_t due_round(const rlab_episode *episode)
{
    return rlab_episode_is_cued(episode) ? RLAB_MIN(episode->cue.event, episode->fault.at_round)
                                         : episode->fault.at_round;
}

rlab_episode *rlab_agenda_enter(rlab_point *point, const rlab_episode *episode)
{
    rlab_agenda *a = &point->agenda;
    const size_t index = point->episodes.count;
    if (!RLAB_RESERVE(a->current, index + 1) || !RLAB_RESERVE(a->upcoming, index + 1) ||
        !RLAB_PUSH(point->episodes, *episode))
        return NULL;
    a->current.at[a->current.count++] = index;
    point->has_cues = point->has_cues || rlab_episode_is_cued(episode);
    return &point->episodes.at[index];
}

/* A past episode's `after` is kept less the point's clean count, which then goes on counting for it. */
rlab_episode rlab_agenda_recall(const rlab_point *point, size_t index)
{
    rlab_episode episode = point->episodes.at[index];
    if (episode.standing == RLAB_UPCOMING)
        episode.phases[RLAB_BEFORE] = point->clean;
    if (episode.standing == RLAB_PAST)
        rlab_count_add(&episode.phases[RLAB_AFTER], &point->clean);
    episode.standing = RLAB_CURRENT;
    return episode;
}

static void retire(rlab_point *point, rlab_episode *episode)
{
    const rlab_count *clean = &point->clean;
    rlab_count_add(&episode->phases[RLAB_AFTER],
                   &(rlab_count){-clean->bits, -clean->errors, -clean->codewords, -clean->codeword_errors});
    episode->standing = RLAB_PAST;
    point->agenda.turns_end = RLAB_MAX(point->agenda.turns_end, turn_end(point, episode));
}

static int latest_first(const void *a, const void *b)
{
    const rlab_appointment *x = a, *y = b;
    return (x->round < y->round) - (x->round > y->round);
}

static int rising(const void *a, const void *b)
{
    const size_t x = *(const size_t *)a, y = *(const size_t *)b;
    return (x > y) - (x < y);
}

/* Only scripted faults can be many before their time, so only they are ever upcoming. */
void rlab_agenda_rebuild(rlab_point *point)
{
    rlab_agenda *a = &point->agenda;
    a->current.count = a->upcoming.count = a->turns_end = point->sleepers.first = 0;
    for (size_t i = 0; i < point->episodes.count; i++) {
        rlab_episode *episode = &point->episodes.at[i];
        if (episode->origin == RLAB_SCRIPTED && due_round(episode) > RLAB_MAX(a->until, point->rounds)) {
            episode->standing = RLAB_UPCOMING;
            a->upcoming.at[a->upcoming.count++] = (rlab_appointment){due_round(episode), i};
        } else if (episode->standing != RLAB_PAST) {
            *episode = rlab_agenda_recall(point, i);
            a->current.at[a->current.count++] = i;
        }
        if (episode->standing != RLAB_CURRENT)
            a->turns_end = RLAB_MAX(a->turns_end, turn_end(point, episode));
    }
    if (a->upcoming.count)
        qsort(a->upcoming.at, a->upcoming.count, sizeof *a->upcoming.at, latest_first);
}

size_t rlab_agenda_stride(const rlab_point *point)
{
    const rlab_agenda *a = &point->agenda;
    if (a->upcoming.count <= FAULTS_A_JOB)
        return RLAB_UNSET;
    const size_t round = a->upcoming.at[a->upcoming.count - FAULTS_A_JOB].round;
    return RLAB_MAX(1, (round - RLAB_MIN(round, point->rounds)) / a->batch);
}

static bool is_done(const rlab_episode *episode, const rlab_link *link, size_t from)
{
    const bool watched = rlab_episode_acts(episode) && !episode->settled && !episode->asleep &&
                         episode->phases[RLAB_BEFORE].bits > 0;
    return !watched && !rlab_episode_needs_aim(episode) && rlab_fault_over(&episode->fault, link) < from;
}

void rlab_agenda_move(rlab_point *point, const rlab_link *link, size_t from, size_t until)
{
    rlab_agenda *a = &point->agenda;
    size_t kept = 0;
    a->from = RLAB_MAX(a->from, from);
    a->until = RLAB_MAX(a->until, until);
    for (size_t i = 0; i < a->current.count; i++) {
        if (is_done(rlab_agenda_episode(point, i), link, from))
            retire(point, rlab_agenda_episode(point, i));
        else
            a->current.at[kept++] = a->current.at[i];
    }
    a->current.count = kept;
    while (a->upcoming.count && a->upcoming.at[a->upcoming.count - 1].round <= until) {
        const size_t index = a->upcoming.at[--a->upcoming.count].episode;
        point->episodes.at[index] = rlab_agenda_recall(point, index);
        a->current.at[a->current.count++] = index;
    }
    if (a->current.count > kept)
        qsort(a->current.at, a->current.count, sizeof *a->current.at, rising);
}
