/* Frames at a node: the bits that the source puts in one, and the soft bits that a receiver gathers until it
 * can decode. Only for a link that has a channel code. */
#pragma once

#include "phy/link/link.h"
#include "phy/link/scramble.h"
#include "proto/message.h"

typedef struct {
    const rlab_link *link;
    rlab_framer *framer;
    rlab_words *info; /* [payload word]: the information bits of the tile in hand */
    rlab_row *soft;   /* [tile][round of the frame][bit] */
} rlab_frames;

void rlab_frames_start(rlab_frames *frames, const rlab_link *link, bool decodes, rlab_arena *arena);

/* Sets `info` to the frame's test bits, xor any payload, and under selective-df ends them with their CRC. */
void rlab_frames_draw(rlab_frames *frames, const rlab_message *request, size_t tile,
                      const rlab_words *payload);

/* Where this round's soft bits go. */
rlab_row *rlab_frames_soft(const rlab_frames *frames, const rlab_message *request, size_t tile);

/* Decodes the frame that this round ends into `info`. */
void rlab_frames_decode(rlab_frames *frames, const rlab_message *request, size_t tile);
