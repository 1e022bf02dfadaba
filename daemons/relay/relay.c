/* A relay: detects or amplifies what it heard, and sends its part of the code. */
#include "daemons/frames.h"
#include "daemons/node.h"
#include "daemons/stretch.h"
#include "phy/detect/first_hop.h"
#include "phy/link/feedback.h"
#include "phy/link/multipath.h"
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
    rlab_row *first_power;      /* real [tile][source antenna], from the estimates */
    rlab_frames frames;
    rlab_words *block;      /* [tile][round heard ahead][word] */
    rlab_mask *decoded;     /* [tile], under selective-df */
    rlab_row *flattened;    /* one tile's gains, of a first hop with taps */
    rlab_row *out, *joined; /* [tile][antenna][length], and the same for a stretch */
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
    r->coordinates = RLAB_TAKE(arena, rlab_row, link->abreast * link->coordinates);
    r->unpacked = RLAB_TAKE(arena, rlab_row, matrix_rows);
    r->start = RLAB_TAKE(arena, rlab_row, tiles * matrix_rows);
    r->matrices = RLAB_TAKE(arena, rlab_row, tiles * matrix_rows);
    r->antenna = RLAB_TAKE(arena, rlab_row, tiles * link->source_antennas);
    r->out = RLAB_TAKE(arena, rlab_row,
                       2 * tiles * link->antennas[r->index] * RLAB_MAX(link->length, link->beacon_length));
    if (link->first_taps > 1 && rlab_link_relays_use_gains(link))
        r->flattened = RLAB_TAKE(arena, rlab_row, 2 * r->rx_count * link->source_antennas);
    if (link->pilots) {
        r->pilots = rlab_pilots_create(arena, link);
        r->heard_pilots = RLAB_TAKE(arena, rlab_row, 2 * tiles * r->rx_count * link->pilot_length);
        r->estimates = RLAB_TAKE(arena, rlab_row, 2 * tiles * r->rx_count * link->source_antennas);
    }
    r->joined = rlab_stretch_take(arena, 2 * tiles * link->antennas[r->index] * link->length);
    if (link->pilots && rlab_link_reports_first_hop(link))
        r->first_power = RLAB_TAKE(arena, rlab_row, tiles * link->source_antennas);
    if (link->ahead_rounds)
        r->block = RLAB_TAKE(arena, rlab_words, tiles * link->ahead_rounds * link->words);
    if (link->ahead_rounds && link->framed)
        rlab_frames_start(&r->frames, link, true, arena);
    if (link->forwarding == RLAB_SELECTIVE_DF)
        r->decoded = RLAB_TAKE(arena, rlab_mask, tiles);
    r->encoder = rlab_relay_encoder(link, r->index, error);
    if (r->encoder)
        r->encoder->scratch = RLAB_TAKE(arena, rlab_row, rlab_program_widen(r->encoder, link->abreast));
    if (r->encoder && link->forwarding != RLAB_AF)
        r->detector = rlab_first_hop_detector(link, r->rx_count, error);
    return r->encoder && (r->detector || link->forwarding == RLAB_AF);
}

static bool restarts(const relay *r, const rlab_message *request)
{
    return request->fresh || request->round % r->link->coherence == 0;
}

static const rlab_words *feedback_of(const relay *r, const rlab_message *request, size_t tile)
{
    return rlab_message_tile(request, RLAB_ARRAY_FEEDBACK, tile, rlab_feedback_words(r->link));
}

/* Points the banks at what one tile heard, and at what the relay knows of its first hop. */
static void listen(relay *r, const rlab_message *request, size_t tile, rlab_banks *banks)
{
    const rlab_link *link = r->link;
    const size_t gain_rows = 2 * r->rx_count * link->source_antennas;
    rlab_row *antenna = &r->antenna[tile * link->source_antennas];
    if (link->selects_antenna)
        rlab_feedback_antenna(link, feedback_of(r, request, tile), restarts(r, request), antenna);
    banks->at[RLAB_BANK_ANTENNA] = antenna;
    rlab_bank_set(banks, RLAB_BANK_SAMPLES, rlab_message_tile(request, RLAB_ARRAY_SAMPLES, 0, 0), tile,
                  2 * r->rx_count * link->first_length);
    rlab_bank_set(banks, RLAB_BANK_FIRST_GAINS,
                  r->pilots ? r->estimates : rlab_message_tile(request, RLAB_ARRAY_FIRST_GAINS, 0, 0), tile,
                  gain_rows);
    if (r->flattened) {
        rlab_taps_flatten(
            rlab_message_tile(request, RLAB_ARRAY_FIRST_TAP_GAINS, tile, gain_rows * link->first_taps),
            gain_rows / 2, link->first_taps, r->flattened);
        banks->at[RLAB_BANK_FIRST_GAINS] = r->flattened;
    }
}

/* Decides the source's symbols into r->coordinates. Returns the searches cut short. */
static size_t detect(relay *r, const rlab_message *request, size_t tile, rlab_banks *banks)
{
    return rlab_detector_run(r->detector, banks, rlab_tile_mask(request->lanes, tile + banks->later_tiles),
                             r->coordinates,
                             r->frames.framer ? rlab_frames_soft(&r->frames, request, tile) : NULL);
}

static const rlab_row *update_matrices(relay *r, const rlab_message *request, size_t tile)
{
    const rlab_link *link = r->link;
    const size_t rows = rlab_matrix_rows(link);
    const rlab_draw draw = rlab_matrix_draw(link, request, tile);
    rlab_feedback_follow(link, r->index, restarts(r, request) ? &draw : NULL, feedback_of(r, request, tile),
                         &r->start[tile * rows], &r->matrices[tile * rows], r->unpacked);
    return &r->matrices[tile * rows];
}

/* A round's place among the bits that were heard ahead. */
static rlab_words *held_bits(const relay *r, size_t tile, size_t place)
{
    return &r->block[(tile * r->link->ahead_rounds + place) * r->link->words];
}

static void forward(relay *r, const rlab_message *request, rlab_message *reply)
{
    const rlab_link *link = r->link;
    const size_t tiles = rlab_tiles(request->lanes),
                 rows = 2 * (size_t)link->antennas[r->index] * link->length;
    const size_t place = r->block ? request->round % link->ahead_rounds : 0;
    rlab_banks banks = {.at[RLAB_BANK_LEVELS] = r->levels};
    rlab_bank_set(&banks, RLAB_BANK_COORDINATES, r->coordinates, 0, link->coordinates);
    for (size_t tile = 0; tile < tiles; tile += link->abreast) {
        banks.later_tiles = RLAB_MIN(link->abreast, tiles - tile) - 1;
        if (r->block)
            rlab_cpu->modulate(&link->constellation, held_bits(r, tile, place), r->coordinates, link->digits,
                               1 + banks.later_tiles, link->ahead_rounds * link->words);
        else
            listen(r, request, tile, &banks);
        if (!r->block && r->detector)
            reply->cut_searches += detect(r, request, tile, &banks);
        if (rlab_matrices_vary(link))
            banks.at[RLAB_BANK_MATRICES] = update_matrices(r, request, tile);
        rlab_program_run(r->encoder, &banks, &r->out[tile * rows]);
    }
    for (size_t tile = 0; r->decoded && tile < tiles; tile++)
        rlab_cpu->keep(&r->out[tile * rows], rows, r->decoded[tile]);
    reply->arrays[RLAB_ARRAY_SAMPLES] = rlab_rows_blob(r->out, tiles * rows);
}

/* With a channel code, the relay decodes the whole frame and encodes its guess. */
static void hear(relay *r, const rlab_message *request, rlab_message *reply)
{
    const rlab_link *link = r->link;
    const size_t tiles = rlab_tiles(request->lanes);
    const size_t place = request->round % link->ahead_rounds;
    const bool ends = place + 1 == link->ahead_rounds, checks = r->decoded && ends;
    rlab_banks banks = {.at[RLAB_BANK_LEVELS] = r->levels};
    for (size_t tile = 0; tile < tiles; tile += link->abreast) {
        banks.later_tiles = RLAB_MIN(link->abreast, tiles - tile) - 1;
        listen(r, request, tile, &banks);
        reply->cut_searches += detect(r, request, tile, &banks);
        if (!link->framed)
            rlab_cpu->demodulate(&link->constellation, r->coordinates, held_bits(r, tile, place),
                                 link->digits, 1 + banks.later_tiles, link->ahead_rounds * link->words);
    }
    for (size_t tile = 0; ends && tile < tiles; tile++) {
        rlab_words *block = held_bits(r, tile, 0);
        if (link->framed) {
            rlab_frames_decode(&r->frames, request, tile);
            rlab_framer_encode(r->frames.framer, r->frames.info, block);
        }
        if (checks)
            r->decoded[tile] = link->framed ? rlab_crc_check(r->frames.info, 1, link->fec.info_bits)
                                            : rlab_crc_check(block, link->ahead_rounds, link->bits);
    }
    if (checks)
        reply->arrays[RLAB_ARRAY_DECODED] = (rlab_blob){r->decoded, tiles * sizeof *r->decoded};
}

static void train(relay *r, const rlab_message *request, rlab_message *reply)
{
    const rlab_link *link = r->link;
    const size_t tiles = rlab_tiles(request->lanes), sources = link->source_antennas;
    memcpy(r->heard_pilots, request->arrays[RLAB_ARRAY_SAMPLES].at,
           request->arrays[RLAB_ARRAY_SAMPLES].bytes);
    for (size_t tile = 0; tile < tiles; tile++) {
        rlab_row *estimates = &r->estimates[2 * tile * r->rx_count * sources];
        rlab_pilots_first_hop(r->pilots, &r->heard_pilots[2 * tile * r->rx_count * link->pilot_length],
                              r->rx_count, estimates);
        if (r->first_power)
            rlab_link_first_power(link, r->index, estimates, &r->first_power[tile * sources]);
    }
    if (r->first_power)
        reply->arrays[RLAB_ARRAY_FIRST_POWER] = rlab_rows_blob(r->first_power, tiles * sources);
}

static void beacon(relay *r, const rlab_message *request, rlab_message *reply)
{
    const rlab_link *link = r->link;
    const size_t tiles = rlab_tiles(request->lanes),
                 rows = 2 * (size_t)link->antennas[r->index] * link->beacon_length;
    for (size_t tile = 0; tile < tiles; tile++) {
        rlab_pilots_beacon(r->pilots, r->index, request->noise,
                           &r->heard_pilots[2 * tile * r->rx_count * link->pilot_length],
                           &r->out[tile * rows]);
        if (r->decoded)
            rlab_cpu->keep(&r->out[tile * rows], rows, r->decoded[tile]);
    }
    reply->arrays[RLAB_ARRAY_SAMPLES] = rlab_rows_blob(r->out, tiles * rows);
}

static bool serve(void *state, const rlab_message *request, rlab_message *reply, rlab_error *error)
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
        train(r, request, reply);
    else
        beacon(r, request, reply);
    return true;
}

static bool step(void *state, const rlab_message *request, rlab_message *reply, rlab_error *error)
{
    return rlab_stretch_serve(serve, state, ((relay *)state)->joined, request, reply, error);
}

static void stop(void *state)
{
    relay *r = state;
    rlab_detector_destroy(r->detector);
    rlab_program_destroy(r->encoder);
}

const rlab_behaviour rlab_relay = {RLAB_ROLE_RELAY, sizeof(relay), start, step, stop};
