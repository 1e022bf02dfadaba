/* The source: bits to samples. */
#include "daemons/frames.h"
#include "daemons/node.h"
#include "phy/link/feedback.h"
#include "phy/link/ofdm.h"
#include "phy/link/payload.h"
#include "phy/link/pilots.h"
#include "phy/model/encoder.h"
#include "phy/simd/kernels.h"

typedef struct {
    const rlab_link *link;
    rlab_program *encoder;
    rlab_ofdm *ofdm;
    rlab_pilots *pilots;
    rlab_frames frames;
    size_t held;           /* rounds whose bits are made together: a frame, or a block with its CRC */
    size_t made;           /* the first of those in `bits`, plus one */
    rlab_words *bits;      /* [tile][held round][word], or [tile abreast][word] where nothing is held */
    rlab_row *coordinates; /* [tile abreast][carrier][coordinate] */
    rlab_row *carriers;    /* [carrier][antenna][first slot] */
    rlab_row *antenna;     /* [tile][antenna] */
    rlab_row *out;         /* [round][tile][antenna][first frame] */
} source;

static bool start(void *state, const rlab_welcome *welcome, rlab_arena *arena, rlab_error *error)
{
    source *s = state;
    const rlab_link *link = s->link = &welcome->link;
    const size_t tiles = rlab_tiles(link->lanes), antennas = link->source_antennas;
    s->held = link->framed ? link->frame_rounds : link->ahead_rounds;
    s->bits = RLAB_TAKE(arena, rlab_words, RLAB_MAX(tiles * s->held, link->abreast) * link->words);
    if (link->framed)
        rlab_frames_start(&s->frames, link, false, arena);
    s->coordinates = RLAB_TAKE(arena, rlab_row, link->abreast * link->carriers * link->coordinates);
    s->antenna = RLAB_TAKE(arena, rlab_row, tiles * antennas);
    s->out = RLAB_TAKE(arena, rlab_row,
                       2 * tiles * antennas * RLAB_MAX(link->first_length, link->pilot_length) +
                           RLAB_STRETCH_BYTES / sizeof(rlab_row));
    if (link->code.framing == RLAB_OFDM) {
        s->ofdm = rlab_ofdm_create(arena, &link->code);
        s->carriers = RLAB_TAKE(arena, rlab_row, 2 * link->carriers * antennas * link->first_slots);
    }
    if (link->pilots)
        s->pilots = rlab_pilots_create(arena, link);
    s->encoder = rlab_source_encoder(link, error);
    if (s->encoder)
        s->encoder->scratch = RLAB_TAKE(arena, rlab_row, rlab_program_widen(s->encoder, link->abreast));
    return s->encoder != NULL;
}

/* A frame is encoded at its first round, or at whichever of its rounds is asked for again after a later
 * frame. */
static const rlab_words *frame_bits(source *s, const rlab_message *request, size_t first, size_t tiles)
{
    const rlab_link *link = s->link;
    const size_t place = request->round % s->held, words = s->held * link->words;
    const bool stale = place == 0 || s->made != request->round - place + 1;
    for (size_t tile = first; stale && tile < first + tiles; tile++) {
        rlab_frames_draw(&s->frames, request, tile,
                         rlab_message_tile(request, RLAB_ARRAY_PAYLOAD, tile, link->payload_words));
        rlab_framer_encode(s->frames.framer, s->frames.info, &s->bits[tile * words]);
    }
    return &s->bits[first * words + place * link->words];
}

/* The test bits, which scramble the payload when there is one. Under selective-df a block is sealed as soon
 * as its payload is complete. */
static const rlab_words *plain_bits(source *s, const rlab_message *request, size_t tile, size_t tiles,
                                    size_t position)
{
    const rlab_link *link = s->link;
    rlab_words *block = &s->bits[tile * s->held * link->words],
               *bits = &block[s->held ? position * link->words : 0];
    if (s->held && position && rlab_link_payload_bits(link, position - 1) < link->bits)
        return bits;
    const rlab_draw draw = rlab_data_draw(request, tile, tiles, link->words);
    const rlab_words *payload = rlab_message_tile(request, RLAB_ARRAY_PAYLOAD, tile, link->words);
    rlab_cpu->words(&draw, bits, link->words);
    if (payload)
        rlab_words_xor(bits, bits, payload, tiles * link->words);
    if (s->held && rlab_link_payload_bits(link, position) < link->bits)
        rlab_crc_seal(block, s->held, link->bits);
    return bits;
}

static void send_tiles(source *s, const rlab_message *request, size_t tile, size_t tiles, size_t position,
                       rlab_row *out)
{
    const rlab_link *link = s->link;
    const size_t symbols = link->source_antennas * link->first_slots;
    rlab_row *antenna = &s->antenna[tile * link->source_antennas];
    if (link->selects_antenna)
        rlab_feedback_antenna(
            link, rlab_message_tile(request, RLAB_ARRAY_FEEDBACK, tile, rlab_feedback_words(link)),
            position == 0, antenna);
    const rlab_words *bits =
        link->framed ? frame_bits(s, request, tile, tiles) : plain_bits(s, request, tile, tiles, position);
    rlab_cpu->modulate(&link->constellation, bits, s->coordinates, link->digits, tiles,
                       RLAB_MAX(s->held, 1) * link->words);
    rlab_banks banks = {.at[RLAB_BANK_ANTENNA] = antenna, .later_tiles = tiles - 1};
    for (size_t carrier = 0; carrier < link->carriers; carrier++) {
        rlab_bank_set(&banks, RLAB_BANK_COORDINATES, s->coordinates, carrier, link->coordinates);
        rlab_program_run(s->encoder, &banks, s->ofdm ? &s->carriers[2 * carrier * symbols] : out);
    }
    if (s->ofdm)
        rlab_ofdm_modulate(s->ofdm, s->carriers, out, symbols);
}

static rlab_row *send_round(source *s, const rlab_message *request, rlab_row *out)
{
    const rlab_link *link = s->link;
    const size_t position = request->round % link->coherence;
    const size_t rows = 2 * link->source_antennas * link->first_length, tiles = rlab_tiles(request->lanes);
    for (size_t tile = 0; tile < tiles; tile += link->abreast)
        send_tiles(s, request, tile, RLAB_MIN(link->abreast, tiles - tile), position, &out[tile * rows]);
    if (link->framed)
        s->made = request->round - request->round % s->held + 1;
    return &out[tiles * rows];
}

static bool step(void *state, const rlab_message *request, rlab_message *reply, rlab_error *error)
{
    source *s = state;
    const rlab_link *link = s->link;
    rlab_row *end = s->out;
    for (size_t tile = 0; request->type == RLAB_SOUND && tile < rlab_tiles(request->lanes); tile++) {
        rlab_pilots_source(s->pilots, end);
        end += 2 * link->source_antennas * link->pilot_length;
    }
    if (request->type == RLAB_SEND)
        end = send_round(s, request, end);
    if (request->type == RLAB_SEND && request->later_rounds) {
        const size_t room = request->long_reply ? RLAB_STRETCH_BYTES : RLAB_LATER_BYTES;
        rlab_message later = *request;
        reply->later_rounds =
            RLAB_MIN(request->later_rounds, room / sizeof *end / RLAB_MAX(1, (size_t)(end - s->out)));
        rlab_blob *payload = &later.arrays[RLAB_ARRAY_PAYLOAD];
        while (later.round++ < request->round + reply->later_rounds) {
            if (payload->bytes && !link->framed)
                payload->at = (const rlab_words *)payload->at + rlab_tiles(request->lanes) * link->words;
            end = send_round(s, &later, end);
        }
    }
    reply->arrays[RLAB_ARRAY_SAMPLES] = rlab_rows_blob(s->out, (size_t)(end - s->out));
    return true;
}

static void stop(void *state)
{
    rlab_program_destroy(((source *)state)->encoder);
}

const rlab_behaviour rlab_source = {RLAB_ROLE_SOURCE, sizeof(source), start, step, stop};
