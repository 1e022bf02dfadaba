/* A relay: detects or amplifies what it heard, and sends its part of the code. */
#include "daemons/node.h"
#include "phy/detect/first_hop.h"
#include "phy/link/matrices.h"
#include "phy/link/payload.h"
#include "phy/link/pilots.h"
#include "phy/model/encoder.h"
#include "phy/simd/kernels.h"

#include <string.h>

typedef struct {
    const rlab_link *link;
    size_t index, rx_count;
    rlab_detector *detector;
    rlab_program *encoder;
    rlab_pilots *pilots;
    double noise; /* that `levels` was made for */
    rlab_row *levels, *coordinates, *unpacked;
    rlab_row *start, *matrices; /* [tile][matrix row] */
    rlab_row *antenna;          /* [tile][source antenna] */
    rlab_row *heard_pilots;     /* [tile][rx][pilot frame] */
    rlab_row *estimates;        /* [tile][rx][source antenna] */
    rlab_words *block;          /* [tile][position][word], under selective-df */
    rlab_mask *decoded;         /* [tile] */
    uint8_t *workspace;
    rlab_row *out; /* [tile][antenna][frame] */
} relay;

static bool start(void *state, const rlab_welcome *welcome, rlab_arena *arena, rlab_error *error)
{
    relay *r = state;
    const rlab_link *link = r->link = &welcome->link;
    const size_t tiles = rlab_tiles(link->lanes),
                 matrix_rows = rlab_matrices_vary(link) ? rlab_matrix_rows(link) : 0;
    r->index = welcome->node - RLAB_FIRST_RELAY;
    r->rx_count = rlab_link_rx_count(link, r->index);
    r->levels = RLAB_TAKE(arena, rlab_row, 1 + link->relays);
    r->coordinates = RLAB_TAKE(arena, rlab_row, link->coordinates);
    r->unpacked = RLAB_TAKE(arena, rlab_row, matrix_rows);
    r->start = RLAB_TAKE(arena, rlab_row, tiles * matrix_rows);
    r->matrices = RLAB_TAKE(arena, rlab_row, tiles * matrix_rows);
    r->antenna = RLAB_TAKE(arena, rlab_row, tiles * link->source_antennas);
    r->out = RLAB_TAKE(arena, rlab_row,
                       2 * tiles * link->antennas[r->index] * RLAB_MAX(link->frame, link->beacon_frame));
    if (link->pilots) {
        r->pilots = rlab_pilots_create(arena, link);
        r->heard_pilots = RLAB_TAKE(arena, rlab_row, 2 * tiles * r->rx_count * link->pilot_frame);
        r->estimates = RLAB_TAKE(arena, rlab_row, 2 * tiles * r->rx_count * link->source_antennas);
    }
    if (link->forwarding == RLAB_SELECTIVE_DF) {
        r->block = RLAB_TAKE(arena, rlab_words, tiles * link->coherence * link->words);
        r->decoded = RLAB_TAKE(arena, rlab_mask, tiles);
        r->workspace = RLAB_TAKE(arena, uint8_t, rlab_payload_bytes(link));
    }
    r->encoder = rlab_relay_encoder(link, r->index, error);
    if (r->encoder && link->forwarding != RLAB_AF)
        r->detector = rlab_first_hop_detector(link, r->rx_count, error);
    return r->encoder && (r->detector || link->forwarding == RLAB_AF);
}

static const rlab_words *feedback_of(const relay *r, const rlab_message *request, size_t tile)
{
    return rlab_message_tile(request, RLAB_ARRAY_FEEDBACK, tile, rlab_feedback_words(r->link));
}

/* Decides the source's symbols into r->coordinates. Returns the searches cut short. */
static size_t detect(relay *r, const rlab_message *request, size_t tile, bool restart, rlab_banks *banks)
{
    const rlab_link *link = r->link;
    const size_t gain_rows = 2 * r->rx_count * link->source_antennas;
    rlab_row *antenna = &r->antenna[tile * link->source_antennas];
    if (link->selects_antenna)
        rlab_feedback_antenna(link, feedback_of(r, request, tile), restart, antenna);
    banks->at[RLAB_BANK_ANTENNA] = antenna;
    banks->at[RLAB_BANK_FIRST_GAINS] =
        r->pilots ? &r->estimates[tile * gain_rows]
                  : rlab_message_tile(request, RLAB_ARRAY_FIRST_GAINS, tile, gain_rows);
    return rlab_detector_run(r->detector, banks, rlab_tile_mask(request->lanes, tile), r->coordinates, NULL);
}

static const rlab_row *update_matrices(relay *r, const rlab_message *request, size_t tile, bool restart)
{
    const rlab_link *link = r->link;
    const size_t rows = rlab_matrix_rows(link);
    rlab_row *first = &r->start[tile * rows], *matrices = &r->matrices[tile * rows];
    if (restart) {
        const rlab_draw draw = rlab_matrix_draw(link, request, tile);
        rlab_matrices_start(link, &draw, first);
        memcpy(matrices, first, rows * sizeof *matrices);
    }
    const rlab_words *feedback = feedback_of(r, request, tile);
    if (feedback)
        rlab_rows_blend(matrices, r->unpacked, rows,
                        rlab_feedback_unpack(link, feedback, first, r->unpacked));
    return matrices;
}

static void forward(relay *r, const rlab_message *request, rlab_message *reply)
{
    const rlab_link *link = r->link;
    const size_t tiles = rlab_tiles(request->lanes),
                 rows = 2 * (size_t)link->antennas[r->index] * link->frame;
    const size_t position = request->round % link->coherence;
    const bool restart = position == 0 || request->fresh;
    rlab_banks banks = {.at = {[RLAB_BANK_LEVELS] = r->levels, [RLAB_BANK_COORDINATES] = r->coordinates}};
    for (size_t tile = 0; tile < tiles; tile++) {
        banks.at[RLAB_BANK_SAMPLES] =
            rlab_message_tile(request, RLAB_ARRAY_SAMPLES, tile, 2 * r->rx_count * link->first_frame);
        if (r->block)
            rlab_cpu->modulate(&link->constellation,
                               &r->block[(tile * link->coherence + position) * link->words], r->coordinates,
                               link->digits);
        else if (r->detector)
            reply->cut_searches += detect(r, request, tile, restart, &banks);
        if (rlab_matrices_vary(link))
            banks.at[RLAB_BANK_MATRICES] = update_matrices(r, request, tile, restart);
        rlab_program_run(r->encoder, &banks, &r->out[tile * rows]);
        if (r->block)
            rlab_rows_keep(&r->out[tile * rows], rows, r->decoded[tile]);
    }
    reply->arrays[RLAB_ARRAY_SAMPLES] = rlab_rows_blob(r->out, tiles * rows);
}

static void hear(relay *r, const rlab_message *request, rlab_message *reply)
{
    const rlab_link *link = r->link;
    const size_t tiles = rlab_tiles(request->lanes), position = request->round % link->coherence;
    const bool last = position + 1 == link->coherence;
    rlab_banks banks = {.at[RLAB_BANK_LEVELS] = r->levels};
    for (size_t tile = 0; tile < tiles; tile++) {
        rlab_words *block = &r->block[tile * link->coherence * link->words];
        banks.at[RLAB_BANK_SAMPLES] =
            rlab_message_tile(request, RLAB_ARRAY_SAMPLES, tile, 2 * r->rx_count * link->first_frame);
        reply->cut_searches += detect(r, request, tile, position == 0, &banks);
        rlab_cpu->demodulate(&link->constellation, r->coordinates, &block[position * link->words],
                             link->digits);
        r->decoded[tile] = last ? rlab_payload_check(link, block, r->workspace) : 0;
    }
    if (last)
        reply->arrays[RLAB_ARRAY_DECODED] = (rlab_blob){r->decoded, tiles * sizeof *r->decoded};
}

static void train(relay *r, const rlab_message *request)
{
    const rlab_link *link = r->link;
    memcpy(r->heard_pilots, request->arrays[RLAB_ARRAY_SAMPLES].at,
           request->arrays[RLAB_ARRAY_SAMPLES].bytes);
    for (size_t tile = 0; tile < rlab_tiles(request->lanes); tile++)
        rlab_pilots_first_hop(r->pilots, &r->heard_pilots[2 * tile * r->rx_count * link->pilot_frame],
                              r->rx_count, &r->estimates[2 * tile * r->rx_count * link->source_antennas]);
}

static void beacon(relay *r, const rlab_message *request, rlab_message *reply)
{
    const rlab_link *link = r->link;
    const size_t tiles = rlab_tiles(request->lanes),
                 rows = 2 * (size_t)link->antennas[r->index] * link->beacon_frame;
    for (size_t tile = 0; tile < tiles; tile++) {
        rlab_pilots_beacon(r->pilots, r->index, request->noise,
                           &r->heard_pilots[2 * tile * r->rx_count * link->pilot_frame],
                           &r->out[tile * rows]);
        if (r->block)
            rlab_rows_keep(&r->out[tile * rows], rows, r->decoded[tile]);
    }
    reply->arrays[RLAB_ARRAY_SAMPLES] = rlab_rows_blob(r->out, tiles * rows);
}

static bool step(void *state, const rlab_message *request, rlab_message *reply, rlab_error *error)
{
    relay *r = state;
    if (request->noise != r->noise)
        rlab_link_levels(r->link, request->noise, r->levels);
    r->noise = request->noise;
    if (request->type == RLAB_FORWARD)
        forward(r, request, reply);
    else if (request->type == RLAB_HEAR)
        hear(r, request, reply);
    else if (request->type == RLAB_TRAIN)
        train(r, request);
    else
        beacon(r, request, reply);
    return true;
}

static void stop(void *state)
{
    relay *r = state;
    rlab_detector_destroy(r->detector);
    rlab_program_destroy(r->encoder);
}

const rlab_behaviour rlab_relay = {RLAB_ROLE_RELAY, sizeof(relay), start, step, stop};
