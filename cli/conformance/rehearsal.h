/* A rehearsal: real rounds in this process, in which the candidate gets every request that the built-in node
 * in its place gets, and the replies are compared. */
#pragma once

#include "cli/conformance/candidate.h"
#include "scenario/scenario.h"

/* Runs before each request. It may send other things, and must leave the request as the candidate's draft. */
typedef bool rlab_prelude(rlab_candidate *candidate, const rlab_message *request, rlab_error *error);

/* Welcomes the candidate, which must be present, and plays. `prelude` may be NULL. */
bool rlab_rehearse(rlab_candidate *candidate, const rlab_scenario *scenario, rlab_prelude *prelude,
                   rlab_error *error);
