#include "emulator/traffic/layout.h"

#include "emulator/traffic/pace.h"
#include "phy/link/payload.h"

#include <string.h>

enum { SHORTEST_CODED_BITS = 16 * 8, USUAL_BITS = 24 * 8, WINDOW_TRIPS = 64, WINDOW_BYTES = 8 << 20 };
enum { QUEUE_BYTES = 2 << 20, PACED_QUEUE_BYTES = 256 << 10, QUEUED_CONVOYS = 4 };
static const double FULL_ENOUGH = 0.97;
static const size_t NO_LIMIT = (size_t)1 << 40;

static size_t divide_up(size_t a, size_t b)
{
    return (a + b - 1) / b;
}

static void choose_segments(rlab_segment_layout *layout, const rlab_scenario *scenario)
{
    const size_t frame = scenario->link.payload_bits;
    if (!scenario->link.framed)
        layout->span_bits = 8 * (scenario->transfer.packet_bytes + RLAB_SEGMENT_OVERHEAD);
    else
        layout->span_bits = frame < SHORTEST_CODED_BITS ? divide_up(USUAL_BITS, frame) * frame : frame;
    layout->parts = divide_up(layout->span_bits / 8, RLAB_LONGEST_SEGMENT);
    layout->terms.segment_bytes = layout->span_bits / layout->parts / 8;
}

static void choose_convoy(rlab_segment_layout *layout)
{
    const rlab_link *link = layout->link;
    layout->first_frame = link->warmup / link->frame_rounds;
    layout->batch_words =
        link->batch_rounds / link->frame_rounds * rlab_tiles(link->lanes) * link->payload_words;
    for (size_t position = link->warmup; position < link->batch_rounds; position++)
        layout->batch_bits += rlab_link_payload_bits(link, position);
    size_t bits = layout->batch_bits;
    for (layout->batches = 1; (double)(bits - bits % layout->span_bits) < FULL_ENOUGH * (double)bits;
         layout->batches++)
        bits += layout->batch_bits;
    layout->rounds = layout->batches * link->batch_rounds;
    layout->terms.slots = bits / layout->span_bits * layout->parts * link->lanes;
}

rlab_segment_layout rlab_segment_layout_of(const rlab_scenario *scenario, bool for_file)
{
    rlab_segment_layout layout = {&scenario->link};
    rlab_link_terms *terms = &layout.terms;
    choose_segments(&layout, scenario);
    choose_convoy(&layout);
    terms->patience = 1 + divide_up(scenario->feedback.delay, layout.rounds);
    const size_t in_flight = terms->patience * terms->slots;
    terms->window = RLAB_MIN(WINDOW_TRIPS * in_flight, WINDOW_BYTES / terms->segment_bytes);
    terms->window = RLAB_MIN(RLAB_MAX(terms->window, in_flight), rlab_widest_window(terms->segment_bytes));
    terms->repeats = for_file ? NO_LIMIT : scenario->traffic.repeats;
    terms->eager = for_file;
    terms->queue_bytes = scenario->traffic.queue_bytes;
    if (terms->queue_bytes == RLAB_UNSET)
        terms->queue_bytes = RLAB_MAX(rlab_is_paced(scenario) ? PACED_QUEUE_BYTES : QUEUE_BYTES,
                                      QUEUED_CONVOYS * terms->slots * terms->segment_bytes);
    return layout;
}

/* A run of a segment's bits that lies in one frame. */
typedef struct {
    size_t word, lane, first, count;
} piece;

/* The one that starts at bit `done` of the segment in this slot. */
static piece locate(const rlab_segment_layout *layout, size_t slot, size_t done)
{
    const rlab_link *link = layout->link;
    const size_t lane = slot % link->lanes,
                 bit = slot / link->lanes * layout->span_bits / layout->parts + done;
    const size_t in_batch = bit % layout->batch_bits, first = in_batch % link->payload_bits;
    const size_t frame = layout->first_frame + in_batch / link->payload_bits;
    const size_t room = RLAB_MIN(link->payload_bits - first, layout->batch_bits - in_batch);
    return (piece){bit / layout->batch_bits * layout->batch_words +
                       (frame * rlab_tiles(link->lanes) + lane / RLAB_TILE) * link->payload_words,
                   lane % RLAB_TILE, first, RLAB_MIN(room, 8 * layout->terms.segment_bytes - done)};
}

void rlab_segments_place(const rlab_segment_layout *layout, rlab_blob segments, rlab_words *words)
{
    const size_t bytes = layout->terms.segment_bytes;
    memset(words, 0, layout->batches * layout->batch_words * sizeof *words);
    for (size_t slot = 0; slot < segments.bytes / bytes; slot++) {
        for (size_t done = 0; done < 8 * bytes;) {
            const piece at = locate(layout, slot, done);
            rlab_lane_write(&words[at.word], at.lane, at.first, at.count,
                            (const uint8_t *)segments.at + slot * bytes, done);
            done += at.count;
        }
    }
}

void rlab_segments_gather(const rlab_segment_layout *layout, const rlab_words *words, uint8_t *segments)
{
    const size_t bytes = layout->terms.segment_bytes;
    for (size_t slot = 0; slot < layout->terms.slots; slot++) {
        for (size_t done = 0; done < 8 * bytes;) {
            const piece at = locate(layout, slot, done);
            rlab_lane_read(&words[at.word], at.lane, at.first, at.count, segments + slot * bytes, done);
            done += at.count;
        }
    }
}

double rlab_convoy_bits(const rlab_segment_layout *layout, size_t packet_bytes)
{
    const size_t carried = layout->terms.slots * (layout->terms.segment_bytes - RLAB_SEGMENT_OVERHEAD);
    return 8 * (double)carried * (double)packet_bytes / (double)(packet_bytes + RLAB_PACKET_OVERHEAD);
}
