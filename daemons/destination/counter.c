#include "daemons/destination/counter.h"

#include "daemons/node.h"
#include "phy/simd/kernels.h"

#include <string.h>

void rlab_counter_start(rlab_counter *counter, const rlab_link *link, rlab_arena *arena)
{
    const size_t tiles = rlab_tiles(link->lanes), words = link->frame_rounds * link->words;
    *counter = (rlab_counter){
        link, .hard = RLAB_TAKE(arena, rlab_words, (link->framed ? tiles : link->abreast) * words),
        .decided = RLAB_TAKE(arena, rlab_words, link->payload_words),
        .sent = RLAB_TAKE(arena, rlab_words, RLAB_MAX(link->frame_rounds, link->abreast) * link->words),
        .out = RLAB_TAKE(arena, rlab_words, tiles * link->payload_words)};
    if (link->framed)
        rlab_frames_start(&counter->frames, link, true, arena);
}

static void compare(rlab_counter *c, const rlab_message *request, size_t tile, size_t tiles,
                    const rlab_words *decided, const rlab_words *test_bits, rlab_message *reply)
{
    const rlab_link *link = c->link;
    const size_t words = link->payload_words, end = tile + tiles;
    if (request->carries_data || request->hands_over) {
        rlab_words *out = memcpy(&c->out[tile * words], decided, tiles * words * sizeof *decided);
        if (!request->hands_over)
            rlab_words_xor(out, out, test_bits, tiles * words);
        reply->arrays[RLAB_ARRAY_PAYLOAD] = rlab_rows_blob(c->out, end * words);
        return;
    }
    /* Only a block's CRC leaves some rounds with fewer bits. */
    const size_t bits = link->ahead_rounds ? rlab_link_payload_bits(link, request->round % link->batch_rounds)
                                           : link->payload_bits;
    uint32_t wrong = 0;
    memset(&c->out[tile], 0, tiles * sizeof *c->out);
    reply->bit_errors += rlab_cpu->compare(decided, test_bits, bits, tiles,
                                           rlab_tile_mask(request->lanes, end - 1), &c->out[tile], &wrong);
    reply->codeword_errors += wrong;
    reply->arrays[RLAB_ARRAY_ERRORS] = rlab_rows_blob(c->out, end);
}

/* The detector's errors, against the frame that the test bits in frames.info make. */
static size_t count_raw_errors(rlab_counter *c, const rlab_words *hard, rlab_mask lanes)
{
    const rlab_link *link = c->link;
    rlab_words each = {0};
    uint32_t wrong = 0;
    size_t errors = 0;
    rlab_framer_encode(c->frames.framer, c->frames.info, c->sent);
    for (size_t at = 0; at < link->frame_rounds * link->words; at += link->words)
        errors += rlab_cpu->compare(&hard[at], &c->sent[at], link->bits, 1, lanes, &each, &wrong);
    return errors;
}

static void count_frame(rlab_counter *c, const rlab_message *request, size_t tile, rlab_message *reply)
{
    const rlab_link *link = c->link;
    rlab_frames_decode(&c->frames, request, tile);
    memcpy(c->decided, c->frames.info, link->payload_words * sizeof *c->decided);
    rlab_frames_draw(&c->frames, request, tile, NULL);
    compare(c, request, tile, 1, c->decided, c->frames.info, reply);
    if (!request->carries_data && !request->hands_over)
        reply->raw_errors += count_raw_errors(c, &c->hard[tile * link->frame_rounds * link->words],
                                              rlab_tile_mask(request->lanes, tile));
}

void rlab_counter_add(rlab_counter *counter, const rlab_message *request, size_t tile, size_t tiles,
                      const rlab_row *decisions, rlab_message *reply)
{
    rlab_counter *c = counter;
    const rlab_link *link = c->link;
    if (!link->framed) {
        const rlab_draw draw = rlab_data_draw(request, tile, tiles, link->words);
        rlab_cpu->words(&draw, c->sent, link->words);
        rlab_cpu->demodulate(&link->constellation, decisions, c->hard, link->digits, tiles, link->words);
        compare(c, request, tile, tiles, c->hard, c->sent, reply);
        return;
    }
    const size_t place = request->round % link->frame_rounds, words = link->frame_rounds * link->words;
    rlab_cpu->demodulate(&link->constellation, decisions, &c->hard[tile * words + place * link->words],
                         link->digits, tiles, words);
    for (size_t t = 0; place + 1 == link->frame_rounds && t < tiles; t++)
        count_frame(c, request, tile + t, reply);
}
