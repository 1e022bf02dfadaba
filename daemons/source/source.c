/* The source: bits to samples. */
#include "daemons/node.h"
#include "phy/link/matrices.h"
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
    rlab_words *bits;      /* [word]; under selective-df [tile][position][word] */
    uint8_t *workspace;    /* for the CRC */
    rlab_row *coordinates; /* [carrier][coordinate] */
    rlab_row *carriers;    /* [carrier][antenna][first slot] */
    rlab_row *antenna;     /* [tile][antenna] */
    rlab_row *out;         /* [round][tile][antenna][first frame] */
} source;

static bool start(void *state, const rlab_welcome *welcome, rlab_arena *arena, rlab_error *error)
{
    source *s = state;
    const rlab_link *link = s->link = &welcome->link;
    const size_t tiles = rlab_tiles(link->lanes), antennas = link->source_antennas;
    const bool selective = link->forwarding == RLAB_SELECTIVE_DF;
    s->bits = RLAB_TAKE(arena, rlab_words, (selective ? tiles * link->coherence : 1) * link->words);
    s->workspace = RLAB_TAKE(arena, uint8_t, selective ? rlab_payload_bytes(link) : 0);
    s->coordinates = RLAB_TAKE(arena, rlab_row, link->carriers * link->coordinates);
    s->antenna = RLAB_TAKE(arena, rlab_row, tiles * antennas);
    s->out = RLAB_TAKE(arena, rlab_row,
                       2 * tiles * antennas * RLAB_MAX(link->first_frame, link->pilot_frame) +
                           RLAB_LATER_BYTES / sizeof(rlab_row));
    if (link->code.framing == RLAB_OFDM) {
        s->ofdm = rlab_ofdm_create(arena, &link->code);
        s->carriers = RLAB_TAKE(arena, rlab_row, 2 * link->carriers * antennas * link->first_slots);
    }
    if (link->pilots)
        s->pilots = rlab_pilots_create(arena, link);
    s->encoder = rlab_source_encoder(link, error);
    return s->encoder != NULL;
}

/* The test bits, which scramble the payload when there is one. A block is sealed as soon as its payload
 * is complete. */
static const rlab_words *choose_bits(source *s, const rlab_message *request, size_t tile, size_t position)
{
    const rlab_link *link = s->link;
    const bool selective = link->forwarding == RLAB_SELECTIVE_DF;
    rlab_words *block = &s->bits[selective ? tile * link->coherence * link->words : 0];
    rlab_words *bits = &block[selective ? position * link->words : 0];
    if (selective && position && rlab_link_payload_bits(link, position - 1) < link->bits)
        return bits;
    const rlab_draw draw = rlab_data_draw(request, tile);
    const rlab_words *payload = rlab_message_tile(request, RLAB_ARRAY_PAYLOAD, tile, link->words);
    rlab_cpu->words(&draw, bits, link->words);
    for (size_t word = 0; payload && word < link->words; word++)
        RLAB_EACH_LANE (l)
            bits[word].lane[l] ^= payload[word].lane[l];
    if (selective && rlab_link_payload_bits(link, position) < link->bits)
        rlab_payload_seal(link, block, s->workspace);
    return bits;
}

static void send_tile(source *s, const rlab_message *request, size_t tile, size_t position, rlab_row *out)
{
    const rlab_link *link = s->link;
    const size_t symbols = link->source_antennas * link->first_slots;
    rlab_row *antenna = &s->antenna[tile * link->source_antennas];
    if (link->selects_antenna)
        rlab_feedback_antenna(
            link, rlab_message_tile(request, RLAB_ARRAY_FEEDBACK, tile, rlab_feedback_words(link)),
            position == 0, antenna);
    rlab_cpu->modulate(&link->constellation, choose_bits(s, request, tile, position), s->coordinates,
                       link->digits);
    rlab_banks banks = {.at[RLAB_BANK_ANTENNA] = antenna};
    for (size_t carrier = 0; carrier < link->carriers; carrier++) {
        banks.at[RLAB_BANK_COORDINATES] = &s->coordinates[carrier * link->coordinates];
        rlab_program_run(s->encoder, &banks, s->ofdm ? &s->carriers[2 * carrier * symbols] : out);
    }
    if (s->ofdm)
        rlab_ofdm_modulate(s->ofdm, s->carriers, out, symbols, rlab_tile_mask(request->lanes, tile));
}

static rlab_row *send_round(source *s, const rlab_message *request, rlab_row *out)
{
    const rlab_link *link = s->link;
    const size_t position = request->round % link->coherence;
    for (size_t tile = 0; tile < rlab_tiles(request->lanes);
         tile++, out += 2 * link->source_antennas * link->first_frame)
        send_tile(s, request, tile, position, out);
    return out;
}

static bool step(void *state, const rlab_message *request, rlab_message *reply, rlab_error *error)
{
    source *s = state;
    const rlab_link *link = s->link;
    rlab_row *end = s->out;
    for (size_t tile = 0; request->type == RLAB_SOUND && tile < rlab_tiles(request->lanes); tile++) {
        rlab_pilots_source(s->pilots, end);
        end += 2 * link->source_antennas * link->pilot_frame;
    }
    if (request->type == RLAB_SEND)
        end = send_round(s, request, end);
    if (request->type == RLAB_SEND && request->later_rounds) {
        rlab_message later = *request;
        reply->later_rounds = RLAB_MIN(request->later_rounds,
                                       RLAB_LATER_BYTES / sizeof *end / RLAB_MAX(1, (size_t)(end - s->out)));
        while (later.round++ < request->round + reply->later_rounds)
            end = send_round(s, &later, end);
    }
    reply->arrays[RLAB_ARRAY_SAMPLES] = rlab_rows_blob(s->out, (size_t)(end - s->out));
    return true;
}

static void stop(void *state)
{
    rlab_program_destroy(((source *)state)->encoder);
}

const rlab_behaviour rlab_source = {RLAB_ROLE_SOURCE, sizeof(source), start, step, stop};
