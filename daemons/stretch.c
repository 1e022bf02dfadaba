#include "daemons/stretch.h"

#include <string.h>

/* A reply has at most one of these. */
static const rlab_array JOINED[] = {RLAB_ARRAY_SAMPLES, RLAB_ARRAY_ERRORS, RLAB_ARRAY_PAYLOAD};

/* Feedback and restarts belong to the first round, and the next round's plan to the last. */
static rlab_message round_of(const rlab_message *request, size_t step)
{
    static const rlab_array divided[] = {RLAB_ARRAY_SAMPLES, RLAB_ARRAY_DIRECT};
    rlab_message one = *request;
    one.round += step;
    one.later_rounds = 0;
    one.plan_next = request->plan_next && step == request->later_rounds;
    if (step) {
        one.arrays[RLAB_ARRAY_FEEDBACK] = (rlab_blob){0};
        one.fresh = false;
        one.restarted = 0;
    }
    for (size_t i = 0; i < RLAB_COUNT(divided); i++) {
        rlab_blob *blob = &one.arrays[divided[i]];
        blob->bytes /= 1 + request->later_rounds;
        blob->at = blob->bytes ? (const char *)blob->at + step * blob->bytes : NULL;
    }
    return one;
}

bool rlab_stretch_serve(rlab_round_server *serve, void *state, rlab_row *joined, const rlab_message *request,
                        rlab_message *reply, rlab_error *error)
{
    if (!request->later_rounds)
        return serve(state, request, reply, error);
    size_t bytes = 0;
    for (size_t step = 0; step <= request->later_rounds; step++) {
        const rlab_message one = round_of(request, step);
        if (!serve(state, &one, reply, error))
            return false;
        for (size_t i = 0; i < RLAB_COUNT(JOINED); i++) {
            rlab_blob *blob = &reply->arrays[JOINED[i]];
            if (!blob->bytes)
                continue;
            memcpy((char *)joined + bytes, blob->at, blob->bytes);
            bytes += blob->bytes;
            *blob = (rlab_blob){joined, step == request->later_rounds ? bytes : 0};
        }
    }
    return true;
}
