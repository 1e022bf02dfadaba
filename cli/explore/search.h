/* The search: a check with no fault, then trials in the order of their numbers until one is proved to miss.
 * What was run ahead of that one is thrown away, so the outcome does not depend on how many ran at once. */
#pragma once

#include "cli/explore/shrink.h"

/* The caller sets the first three, and zeroes the rest. */
typedef struct {
    rlab_space *space;
    rlab_crew *crew;
    size_t planned;
    rlab_attempt *calm; /* [site]: with no fault; NULL until they have all passed */

    /* Counts of trials. */
    size_t done, by_chance, unmeasured, lost_nodes;
    size_t by_kind[RLAB_MOST_KINDS], by_trait[RLAB_TRAITS];
    size_t most_at_once;
    size_t *by_target, *by_site;

    rlab_schedule deadly; /* the first trial that lost a node */
    bool found;
    rlab_schedule drawn; /* the last trial, which the find was shrunk from */
    rlab_find find;
    json_t *warnings;
} rlab_search;

/* False on an error or an interrupt, with all that was learnt until then. Free the search either way. */
bool rlab_search_run(rlab_search *search, rlab_error *error);
void rlab_search_free(rlab_search *search);
