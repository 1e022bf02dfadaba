/* Fuzzes all that a frame off the network reaches: the decoder, the welcome, the shape checks, and the step
 * functions behind them. An input is one node's conversation. */
#include "daemons/node.h"
#include "phy/simd/kernels.h"
#include "proto/shapes.h"
#include "tests/fuzz/parts.h"

typedef struct {
    rlab_station station;
    bool joined;
    rlab_message request; /* the last that was served, without its arrays */
    rlab_error error;
} node;

static void check_round_trip(const rlab_message *message)
{
    rlab_text first = {0}, second = {0};
    rlab_inbox inbox = {0};
    rlab_message again;
    rlab_error error;
    rlab_message_encode(&first, message, NULL);
    require(rlab_message_decode((rlab_blob){first.at, first.count}, &again, &inbox, &error), "decoding again",
            error.text);
    rlab_message_encode(&second, &again, NULL);
    require(first.count == second.count && memcmp(first.at, second.at, first.count) == 0, "round trip",
            "it changed");
    rlab_inbox_free(&inbox);
    rlab_text_free(&first);
    rlab_text_free(&second);
}

/* A large link is valid, and would only be slow. */
static bool is_small(const rlab_link *link)
{
    return link->lanes <= 64 && link->batch_rounds <= 64 && link->fec.iterations <= 32 && link->bits <= 64 &&
           link->code.symbols * link->constellation.symbol_bits <= 16 && link->period <= 32 &&
           link->first_length <= 32 && link->matrix_offset[link->relays] <= 16 && link->pilots <= 16 &&
           link->pilot_guard <= 16 && link->iterations <= 32;
}

static void join(node *n, rlab_blob bytes)
{
    static const rlab_behaviour *const behaviours[] = {[RLAB_ROLE_SOURCE] = &rlab_source,
                                                       [RLAB_ROLE_DESTINATION] = &rlab_destination,
                                                       [RLAB_ROLE_RELAY] = &rlab_relay};
    rlab_welcome trial;
    if (rlab_welcome_decode(bytes, &trial, &n->error) && is_small(&trial.link)) {
        rlab_station_close(&n->station);
        n->joined = rlab_station_open(&n->station, behaviours[rlab_node_role(trial.node)], bytes, &n->error);
        n->request.type = RLAB_NO_TYPE;
    }
    rlab_link_free(&trial.link);
}

/* Repeats or cuts the arrays to fit, so that a mutated welcome still gets requests. */
static void refit(const rlab_welcome *welcome, rlab_message *request, rlab_arena *arena)
{
    request->lanes = RLAB_MIN(request->lanes, welcome->link.lanes);
    request->later_rounds = RLAB_MIN(request->later_rounds, welcome->link.batch_rounds);
    rlab_exchange e;
    rlab_exchange_describe(&welcome->link, welcome->node, request, &e);
    for (rlab_array array = 0; array < RLAB_ARRAYS; array++) {
        const rlab_blob given = request->arrays[array];
        const size_t bytes = rlab_tiles(request->lanes) * e.request.bytes[array];
        char *fitted = rlab_arena_take(arena, bytes, 1);
        for (size_t at = 0; given.bytes && at < bytes; at += given.bytes)
            memcpy(fitted + at, given.at, RLAB_MIN(given.bytes, bytes - at));
        request->arrays[array] = (rlab_blob){fitted, bytes};
    }
}

static void serve(node *n, rlab_message *request)
{
    const rlab_welcome *welcome = &n->station.welcome;
    rlab_arena arena = {0};
    rlab_message reply;
    if (!rlab_request_check(&welcome->link, welcome->node, request, &n->error))
        refit(welcome, request, &arena);
    if (rlab_request_check(&welcome->link, welcome->node, request, &n->error)) {
        n->joined = rlab_station_step(&n->station, request, &reply, &n->error);
        n->request = *request;
        /* Wild samples may come of wild ones, but never the wrong shape. */
        require(!n->joined || rlab_reply_check(&welcome->link, welcome->node, request, &reply, &n->error) ||
                    strstr(n->error.text, "a sample is"),
                "the node's own reply", n->error.text);
    }
    rlab_arena_free(&arena);
}

static void hear(node *n, rlab_blob bytes)
{
    const rlab_welcome *welcome = &n->station.welcome;
    rlab_inbox inbox = {0};
    rlab_message message;
    if (rlab_message_decode(bytes, &message, &inbox, &n->error)) {
        check_round_trip(&message);
        if (message.type == RLAB_WELCOME)
            join(n, bytes);
        else if (n->joined && message.type > RLAB_REPLY)
            serve(n, &message);
        else if (n->joined && message.type == RLAB_REPLY && n->request.type)
            rlab_reply_check(&welcome->link, welcome->node, &n->request, &message, &n->error);
    }
    rlab_inbox_free(&inbox);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    node n = {0};
    require(rlab_kernels_choose(&n.error), "the kernels", n.error.text);
    for (rlab_blob rest = {data, size}; rest.bytes;) {
        const rlab_blob frame = take_part(&rest);
        hear(&n, frame);
        free((void *)frame.at);
    }
    rlab_station_close(&n.station);
    return 0;
}
