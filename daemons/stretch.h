/* A stretch: several rounds in one request. A node is written for one round at a time, and this takes it
 * through the rest and joins its replies. */
#pragma once

#include "phy/link/link.h"
#include "proto/message.h"

typedef bool rlab_round_server(void *state, const rlab_message *request, rlab_message *reply,
                               rlab_error *error);

/* Room for the joined array of a node whose reply to one round has up to `rows` rows. */
static inline rlab_row *rlab_stretch_take(rlab_arena *arena, size_t rows)
{
    return RLAB_TAKE(arena, rlab_row, rows + RLAB_STRETCH_BYTES / sizeof(rlab_row));
}

bool rlab_stretch_serve(rlab_round_server *serve, void *state, rlab_row *joined, const rlab_message *request,
                        rlab_message *reply, rlab_error *error);
