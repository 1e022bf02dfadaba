/* Cues: the starts of the faults that wait for an event.
 *
 * Until its event's round has been counted, such a start is worked out afresh from the other episodes
 * whenever they change. No change reaches back before the round in progress, so no start moves into the past.
 */
#pragma once

#include "results/counts/point_state.h"

/* NULL when the point has no fault with this id. */
const rlab_episode *rlab_episode_find(const rlab_point *point, size_t id);

/* Call it once episodes have been added, ended or aimed. */
void rlab_cues_update(rlab_point *point);

/* Once the point is over: forgets the events that lay beyond its end. */
void rlab_cues_close(rlab_point *point);
