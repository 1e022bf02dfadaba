#include "daemons/frames.h"

#include "daemons/node.h"
#include "phy/link/payload.h"
#include "phy/simd/kernels.h"

void rlab_frames_start(rlab_frames *frames, const rlab_link *link, bool decodes, rlab_arena *arena)
{
    *frames = (rlab_frames){
        link, rlab_framer_create(arena, &link->fec, link->bits, decodes),
        RLAB_TAKE(arena, rlab_words, link->payload_words),
        RLAB_TAKE(arena, rlab_row, decodes ? rlab_tiles(link->lanes) * link->frame_rounds * link->bits : 0)};
}

void rlab_frames_draw(rlab_frames *frames, const rlab_message *request, size_t tile,
                      const rlab_words *payload)
{
    const rlab_link *link = frames->link;
    rlab_draw draw = rlab_data_draw(request, tile, 1, 0);
    draw.round -= draw.round % link->frame_rounds;
    rlab_cpu->words(&draw, frames->info, link->payload_words);
    if (payload)
        rlab_words_xor(frames->info, frames->info, payload, link->payload_words);
    if (link->forwarding == RLAB_SELECTIVE_DF)
        rlab_crc_seal(frames->info, 1, link->fec.info_bits);
}

rlab_row *rlab_frames_soft(const rlab_frames *frames, const rlab_message *request, size_t tile)
{
    const rlab_link *link = frames->link;
    return &frames->soft[(tile * link->frame_rounds + request->round % link->frame_rounds) * link->bits];
}

void rlab_frames_decode(rlab_frames *frames, const rlab_message *request, size_t tile)
{
    const rlab_link *link = frames->link;
    rlab_framer_decode(frames->framer, &frames->soft[tile * link->frame_rounds * link->bits],
                       rlab_tile_mask(request->lanes, tile), frames->info);
}
