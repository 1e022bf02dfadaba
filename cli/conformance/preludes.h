/* What the checks of restarts and of bad messages do before each request. */
#pragma once

#include "cli/conformance/rehearsal.h"

/* Asks for the round once before, as when a relay is lost in it. No `receive` comes twice. */
rlab_prelude rlab_prelude_repeat;

/* Each sends spoilt copies of the request, which must get no answer. */
rlab_prelude rlab_prelude_bad_encoding, rlab_prelude_bad_frames, rlab_prelude_bad_version,
    rlab_prelude_bad_shape;

/* Sends a ping and a wait, and adds keys of a later release to the request. */
rlab_prelude rlab_prelude_extras;
