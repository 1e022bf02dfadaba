/* A node is a step function: a request in, a reply out, with no socket and no clock. Its daemon and the
 * in-process driver both run it through this interface. */
#pragma once

#include "phy/simd/random.h"
#include "proto/welcome.h"

typedef struct {
    rlab_role role;
    size_t size; /* of its state, which starts zeroed */

    /* `welcome` and the arena outlive the state; the caller checks the arena for failure. */
    bool (*start)(void *state, const rlab_welcome *welcome, rlab_arena *arena, rlab_error *error);

    /* The request has passed rlab_request_check. The reply's arrays are valid until the next step. */
    bool (*step)(void *state, const rlab_message *request, rlab_message *reply, rlab_error *error);

    /* Also called when start failed. */
    void (*stop)(void *state);
} rlab_behaviour;

extern const rlab_behaviour rlab_source, rlab_relay, rlab_destination;

typedef struct {
    const rlab_behaviour *behaviour;
    rlab_welcome welcome;
    void *state;
    rlab_arena arena;
} rlab_station;

/* Starts a node from the bytes of its welcome. `station` starts zeroed, must not move, and is closed
 * whether or not this succeeds. Bad input means a bad welcome. */
bool rlab_station_open(rlab_station *station, const rlab_behaviour *behaviour, rlab_blob welcome,
                       rlab_error *error);
void rlab_station_close(rlab_station *station);

static inline bool rlab_station_step(rlab_station *station, const rlab_message *request, rlab_message *reply,
                                     rlab_error *error)
{
    *reply = (rlab_message){.type = RLAB_REPLY, .id = request->id};
    return station->behaviour->step(station->state, request, reply, error);
}

/* What `tiles` tiles draw their test bits [tile][words] from. */
static inline rlab_draw rlab_data_draw(const rlab_message *request, size_t tile, size_t tiles, size_t words)
{
    return (rlab_draw){
        request->data_key, request->round, 0, (uint32_t)(request->first_lane + tile * RLAB_TILE),
        tiles - 1,         words};
}

/* What a tile draws its block's starting matrices from. */
static inline rlab_draw rlab_matrix_draw(const rlab_link *link, const rlab_message *request, size_t tile)
{
    return (rlab_draw){request->matrix_key, request->round - request->round % link->coherence, 0,
                       (uint32_t)(request->first_lane + tile * RLAB_TILE)};
}
