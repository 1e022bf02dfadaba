/* A point's agenda: which of its episodes matter now. A round then costs as much as the faults around it, and
 * not as much as all of them.
 *
 * An episode is upcoming, current, and then past. Only a current one is told of each round. The others take
 * their counts from the point's own count of clean rounds, in one step. */
#pragma once

#include "results/counts/point_state.h"

void rlab_agenda_start(rlab_point *point, const rlab_scenario *scenario);

/* Appends an episode, whose counts are up to date. NULL when out of memory. */
rlab_episode *rlab_agenda_enter(rlab_point *point, const rlab_episode *episode);

/* Call it once episodes have been removed, or a scripted one's times have changed. */
void rlab_agenda_rebuild(rlab_point *point);

/* The most batches to run next, so that few episodes are current at once; at least 1. */
size_t rlab_agenda_stride(const rlab_point *point);

/* Makes current every episode that matters in the rounds from `from` to `until`, both included. */
void rlab_agenda_move(rlab_point *point, const rlab_link *link, size_t from, size_t until);

static inline rlab_episode *rlab_agenda_episode(const rlab_point *point, size_t place)
{
    return &point->episodes.at[point->agenda.current.at[place]];
}

/* A copy of an episode, with its counts up to date. */
rlab_episode rlab_agenda_recall(const rlab_point *point, size_t index);

/* The round before which min_errors does not end the point. */
size_t rlab_agenda_turns_end(const rlab_point *point);
