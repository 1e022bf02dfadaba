/* Where the link layer's segments lie in the lanes' payload bits, and the terms and the rate that follow.
 *
 * With a channel code a segment is one frame. Without one it is transfer.packet_bytes and its overhead, back
 * to back along the lane. A convoy is the batches between two steps of an end: the fewest that whole segments
 * nearly fill. Segment s of a convoy is number s / lanes on lane s mod lanes. */
#pragma once

#include "proto/packets.h"
#include "scenario/scenario.h"

typedef struct {
    const rlab_link *link;
    rlab_link_terms terms;
    size_t span_bits, parts; /* every span_bits of a lane hold this many segments */
    size_t first_frame;      /* of a batch: those before it are the warm-up */
    size_t batch_bits;       /* on one lane */
    size_t batch_words;      /* [length][tile][payload word] */
    size_t batches, rounds;  /* of a convoy */
} rlab_segment_layout;

rlab_segment_layout rlab_segment_layout_of(const rlab_scenario *scenario, bool for_file);

/* words: [batch][batch word] of a convoy. Slots past the last segment are zero. */
void rlab_segments_place(const rlab_segment_layout *layout, rlab_blob segments, rlab_words *words);

/* segments: [slot][segment byte]. */
void rlab_segments_gather(const rlab_segment_layout *layout, const rlab_words *words, uint8_t *segments);

/* Bits of packets of this size that a convoy carries when no segment is lost. */
double rlab_convoy_bits(const rlab_segment_layout *layout, size_t packet_bytes);
