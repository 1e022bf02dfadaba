/* The rank and the eigenvalues of E E^H for an error event. A direction counts as lost when it holds less
 * than 1e-20 of the event's energy. */
#pragma once

#include "phy/analysis/events.h"

typedef struct rlab_spectrum rlab_spectrum;

typedef struct {
    size_t rank;
    long double product; /* of the eigenvalues that are not zero; hundreds of rows overflow a double */
} rlab_volume;

/* With room for each of the parts. Lives in the arena, which says whether it failed. */
rlab_spectrum *rlab_spectrum_create(rlab_arena *arena, const rlab_parts *parts, const rlab_steps *steps);

rlab_volume rlab_event_volume(rlab_spectrum *spectrum, const rlab_part *part, const rlab_event *event);

/* Writes eigenvalues in descending order, all that are not zero among them, and returns how many. More
 * than two need LAPACK, and fail the arena if there is no room for that. */
size_t rlab_event_eigenvalues(rlab_spectrum *spectrum, const rlab_part *part, const rlab_event *event,
                              double *eigenvalues);
