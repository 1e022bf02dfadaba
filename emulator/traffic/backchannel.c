#include "emulator/traffic/backchannel.h"

#include "emulator/channel/round.h"

#include <math.h>
#include <string.h>

void rlab_backchannel_start(rlab_backchannel *channel, const rlab_scenario *scenario,
                            const rlab_link_terms *terms, rlab_arena *arena)
{
    *channel = (rlab_backchannel){scenario, terms, RLAB_TAKE(arena, rlab_parcel, terms->patience)};
}

void rlab_backchannel_free(rlab_backchannel *channel)
{
    for (size_t i = 0; channel->parcels && i < channel->terms->patience; i++) {
        rlab_text_free(&channel->parcels[i].segments);
        rlab_text_free(&channel->parcels[i].acks);
    }
}

bool rlab_backchannel_send(rlab_backchannel *channel, const rlab_point *point, size_t convoy,
                           const rlab_link_reply *reply)
{
    rlab_parcel *parcel = &channel->parcels[convoy % channel->terms->patience];
    parcel->segments.count = parcel->acks.count = 0;
    parcel->arrival = point->rounds - 1 + channel->scenario->feedback.delay;
    rlab_text_add(&parcel->segments, reply->segments.at, reply->segments.bytes);
    rlab_text_add(&parcel->acks, reply->acks.at, reply->acks.bytes);
    return !parcel->segments.failed && !parcel->acks.failed;
}

/* Each bit flips with the chance p, so the bits between two flips are geometric: floor(ln u / ln(1 - p)). */
static void flip_bits(char *message, size_t bytes, double chance, const rlab_draw *draw)
{
    double bit = -1;
    for (uint32_t index = 1; chance > 0; index++) {
        bit += 1 + floor(log(rlab_random_uniform(draw, index)) / log1p(-chance));
        if (bit >= 8 * (double)bytes)
            return;
        ((uint8_t *)message)[(size_t)bit / 8] ^= (uint8_t)(1U << (size_t)bit % 8);
    }
}

/* Each message has the next lane of the draw. */
static void spoil(const rlab_scenario *scenario, rlab_text *messages, size_t bytes, bool deaf,
                  rlab_draw *draw)
{
    const double loss = scenario->feedback.loss;
    size_t kept = 0;
    for (size_t at = 0; !deaf && at < messages->count; at += bytes, draw->first_lane++) {
        if (loss > 0 && rlab_random_uniform(draw, 0) < loss)
            continue;
        memmove(messages->at + kept, messages->at + at, bytes);
        flip_bits(messages->at + kept, bytes, scenario->feedback.flip, draw);
        kept += bytes;
    }
    messages->count = kept;
}

const rlab_parcel *rlab_backchannel_hear(rlab_backchannel *channel, const rlab_point *point, size_t convoy)
{
    const rlab_scenario *scenario = channel->scenario;
    rlab_parcel *parcel = &channel->parcels[convoy % channel->terms->patience];
    if (!parcel->segments.count && !parcel->acks.count)
        return parcel;
    rlab_conditions conditions;
    rlab_conditions_at(&conditions, scenario, point, parcel->arrival);
    rlab_draw draw = {rlab_random_key(scenario->seed, point->snr_db, RLAB_PURPOSE_CHANNEL), convoy,
                      RLAB_STREAM_ACK_LOSS << 16, 0};
    spoil(scenario, &parcel->acks, RLAB_ACK_BYTES, conditions.source_deaf, &draw);
    spoil(scenario, &parcel->segments, channel->terms->segment_bytes, conditions.source_deaf, &draw);
    return parcel;
}

void rlab_backchannel_clear(rlab_backchannel *channel)
{
    for (size_t i = 0; i < channel->terms->patience; i++)
        channel->parcels[i].segments.count = channel->parcels[i].acks.count = 0;
}

bool rlab_backchannel_is_empty(const rlab_backchannel *channel)
{
    for (size_t i = 0; i < channel->terms->patience; i++)
        if (channel->parcels[i].segments.count || channel->parcels[i].acks.count)
            return false;
    return true;
}
