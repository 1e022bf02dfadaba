#include "emulator/channel/air.h"

#include "phy/simd/kernels.h"

#include <math.h>
#include <string.h>

void rlab_air_start(rlab_air *air, const rlab_scenario *scenario, size_t tiles, size_t rounds,
                    rlab_arena *arena)
{
    const rlab_link *link = air->link = &scenario->link;
    const size_t first = RLAB_MAX(rounds * link->first_length, link->pilot_length),
                 second = RLAB_MAX(link->length, link->beacon_length);
    const size_t rx_count = link->destination_antennas;
    air->abreast = link->shared_delays ? 1 : link->abreast;
    for (size_t k = 0; k < link->relays; k++)
        air->abreast = scenario->relays.at[k].frequency_offset != 0 ? 1 : air->abreast;
    rlab_gains_start(&air->gains, scenario, tiles, arena);
    air->outage = rlab_outage_meter_create(scenario, arena);
    for (size_t k = 0; k < link->relays; k++) {
        air->heard[k] =
            RLAB_TAKE(arena, rlab_row,
                      rlab_link_clean_relays(link) ? 0 : 2 * tiles * rlab_link_rx_count(link, k) * first);
        air->garbage[k] = RLAB_TAKE(arena, rlab_row, 2 * tiles * link->antennas[k] * second);
    }
    air->direct = RLAB_TAKE(arena, rlab_row, link->direct_link ? 2 * tiles * rx_count * first : 0);
    air->arrived = RLAB_TAKE(arena, rlab_row, 2 * rounds * tiles * rx_count * link->period);
    air->beacons = RLAB_TAKE(arena, rlab_row, 2 * tiles * rx_count * rlab_link_pilot_samples(link));
    air->turned = RLAB_TAKE(arena, rlab_row, 2 * second);
}

/* Tiles that go through the air together. */
typedef struct {
    size_t first, count;
} convoy;

static convoy convoy_at(const rlab_air *air, const rlab_round *now, size_t tile)
{
    return (convoy){tile, RLAB_MIN(air->abreast, now->tiles - tile)};
}

/* A part of one antenna's stream in each of some tiles: slots `start` to `start + length`. */
typedef struct {
    rlab_row *rows;
    size_t stride; /* from one tile to the next */
    long start, length;
} window;

/* One receive antenna's noise, with which its samples start. */
static void fill_noise(const rlab_round *now, convoy tiles, size_t stream, size_t antenna, bool ideal,
                       window out)
{
    rlab_draw draw = rlab_round_draw(now, tiles.first, stream, antenna);
    draw.later_tiles = tiles.count - 1;
    draw.stride = out.stride;
    for (size_t t = 0; ideal && t < tiles.count; t++)
        memset(&out.rows[t * out.stride], 0, 2 * (size_t)out.length * sizeof *out.rows);
    if (!ideal)
        rlab_cpu->gaussian(&draw, now->deviation, out.rows, (size_t)out.length);
}

typedef struct {
    rlab_hop hop;
    size_t rx_offset, rx_count, taps;
    const rlab_row *gains;
    rlab_row *out;
} listener;

/* What a later tap brings past the codeword's end is dropped. It would fall on the start of the next prefix,
 * which the relay leaves out. */
static rlab_blob hear_source(const rlab_air *air, const rlab_round *now, listener to, const rlab_row *sent,
                             bool pilots)
{
    const rlab_link *link = air->link;
    const size_t length = pilots ? link->pilot_length : link->first_length, sources = link->source_antennas;
    const size_t stream = (pilots ? RLAB_STREAM_PILOT_NOISE : RLAB_STREAM_NOISE) + to.hop;
    rlab_mixing layout = {0, 2 * to.rx_count * length, 2 * to.rx_count * sources * to.taps,
                          2 * sources * length};
    rlab_row *const start = &to.out[now->step * now->tiles * layout.out_stride];
    for (size_t tile = 0; tile < now->tiles; tile += layout.tiles) {
        const convoy tiles = convoy_at(air, now, tile);
        const rlab_row *gain = &to.gains[tile * layout.gain_stride];
        rlab_row *out = &start[tile * layout.out_stride];
        layout.tiles = tiles.count;
        for (size_t rx = 0; rx < to.rx_count; rx++, out += 2 * length) {
            fill_noise(now, tiles, stream, to.rx_offset + rx,
                       to.hop == RLAB_FIRST_HOP && link->ideal_first_hop,
                       (window){out, layout.out_stride, 0, (long)length});
            for (size_t a = 0; a < sources; a++)
                for (size_t tap = 0; tap < to.taps; tap++, gain += 2)
                    rlab_cpu->mix_tiles(&out[2 * tap], gain, 1, &sent[2 * (tile * sources + a) * length],
                                        length - tap, &layout);
        }
    }
    return rlab_rows_blob(start, now->tiles * layout.out_stride);
}

rlab_blob rlab_air_first_hop(rlab_air *air, const rlab_round *now, size_t relay, rlab_blob sent, bool pilots)
{
    const rlab_link *link = air->link;
    if (rlab_link_clean_relays(link))
        return sent;
    const listener to = {RLAB_FIRST_HOP,   link->rx_offset[relay],  rlab_link_rx_count(link, relay),
                         link->first_taps, air->gains.first[relay], air->heard[relay]};
    return hear_source(air, now, to, sent.at, pilots);
}

rlab_blob rlab_air_direct(rlab_air *air, const rlab_round *now, rlab_blob sent, bool pilots)
{
    if (!air->link->direct_link)
        return (rlab_blob){0};
    return hear_source(
        air, now,
        (listener){RLAB_DIRECT, 0, air->link->destination_antennas, 1, air->gains.direct, air->direct},
        sent.at, pilots);
}

const rlab_row *rlab_air_radiate(rlab_air *air, const rlab_round *now, size_t relay, rlab_blob sent,
                                 bool pilots)
{
    const rlab_link *link = air->link;
    if (rlab_has(now->conditions->silent, relay))
        return NULL;
    if (!rlab_has(now->conditions->garbage, relay))
        return sent.at;
    const size_t count = link->antennas[relay] * (pilots ? link->beacon_length : link->length);
    const double share = link->relay_power / (double)(pilots ? 1 : link->antenna_offset[link->relays]);
    for (size_t tile = 0; tile < now->tiles; tile++) {
        const rlab_draw draw = rlab_round_draw(now, tile, RLAB_STREAM_GARBAGE, 2 * relay + pilots);
        rlab_cpu->gaussian(&draw, (float)sqrt(share), &air->garbage[relay][2 * tile * count], count);
    }
    return air->garbage[relay];
}

/* Turns `count` samples by a carrier offset, whose phase is zero at sample `still`. */
static const rlab_row *turn(rlab_air *air, size_t relay, const rlab_row *samples, size_t count, double still)
{
    const double offset = air->gains.scenario->relays.at[relay].frequency_offset;
    if (offset == 0)
        return samples;
    const double complex step = rlab_turn(offset);
    double complex phase = rlab_turn(-offset * still);
    for (size_t t = 0; t < count; t++) {
        rlab_cpu->rotate(&air->turned[2 * t], &samples[2 * t], 1, (float)creal(phase), (float)cimag(phase));
        phase *= step;
    }
    return air->turned;
}

/* One antenna's samples on their way, through gains [tap] one sample apart, a pulse and a lag. */
typedef struct {
    const rlab_row *samples, *gains;
    size_t count, taps;
    const rlab_pulse *pulse;
    long lag;
    rlab_mixing layout;
} path;

/* Adds what falls in the window. */
static void arrive(window into, path *by)
{
    by->layout.out_stride = into.stride;
    for (size_t tap = 0; tap < by->taps; tap++) {
        for (size_t i = 0; i < by->pulse->count; i++) {
            const long at = by->lag + (long)(tap + i) - into.start, first = RLAB_MAX(0, -at),
                       end = RLAB_MIN((long)by->count, into.length - at);
            if (first < end)
                rlab_cpu->mix_tiles(&into.rows[2 * (at + first)], &by->gains[2 * tap],
                                    by->pulse->count > 1 ? (float)by->pulse->weight[i] : 1,
                                    &by->samples[2 * first], (size_t)(end - first), &by->layout);
        }
    }
}

rlab_blob rlab_air_beacons(rlab_air *air, const rlab_round *now, const rlab_row *const *radiated)
{
    const rlab_link *link = air->link;
    const size_t rx_count = link->destination_antennas, length = link->beacon_length,
                 span = length + link->pilot_guard;
    const rlab_row *gain = air->gains.second;
    rlab_row *out = air->beacons;
    for (size_t tile = 0; tile < now->tiles; tile++) {
        for (size_t j = 0, k = 0; j < link->antenna_offset[link->relays];
             j++, k += j == link->antenna_offset[k + 1]) {
            /* A beacon's carrier phase is as if it came just before the block. */
            const size_t antenna = tile * link->antennas[k] + j - link->antenna_offset[k];
            const rlab_row *samples = radiated[k] ? turn(air, k, &radiated[k][2 * antenna * length], length,
                                                         (double)length + (double)(link->length - 1) / 2)
                                                  : NULL;
            for (size_t rx = 0; rx < rx_count; rx++, gain += 2 * link->second_taps, out += 2 * span) {
                const window heard = {out, 0, 0, (long)span};
                fill_noise(now, (convoy){tile, 1}, RLAB_STREAM_PILOT_NOISE + RLAB_SECOND_HOP,
                           j * rx_count + rx, link->ideal_second_hop, heard);
                if (samples)
                    arrive(heard, &(path){samples,
                                          gain,
                                          length,
                                          link->second_taps,
                                          &air->gains.pulse[k],
                                          air->gains.lags[tile * link->relays + k],
                                          {1}});
            }
        }
    }
    return rlab_rows_blob(air->beacons, (size_t)(out - air->beacons));
}

/* Lets one window's worth out of a delay line. */
static void drain(rlab_row *restrict tail, size_t slots, rlab_row *restrict out, size_t period)
{
    const size_t leaving = 2 * RLAB_MIN(slots, period), staying = 2 * slots - leaving;
    for (size_t i = 0; i < leaving; i++)
        RLAB_EACH_LANE (l)
            out[i].lane[l] += tail[i].lane[l];
    memmove(tail, tail + leaving, staying * sizeof *tail);
    memset(tail + staying, 0, leaving * sizeof *tail);
}

static void second_hop_tiles(rlab_air *air, const rlab_round *now, convoy tiles,
                             const rlab_row *const *radiated)
{
    const rlab_link *link = air->link;
    const size_t rx_count = link->destination_antennas, period = link->period, length = link->length,
                 slots = now->carry->tail_slots, taps = link->second_taps, tile = tiles.first;
    const size_t out_stride = 2 * rx_count * period, tail_stride = rlab_carry_stride(now->carry),
                 gain_stride = 2 * link->antenna_offset[link->relays] * rx_count * taps;
    rlab_row *out = &air->arrived[(now->step * now->tiles + tile) * out_stride],
             *tail = rlab_carry_tail(now->carry, now->first_tile + tile, 0);
    if (link->shared_delays && now->position == 0)
        memset(tail, 0, 2 * rx_count * slots * sizeof *tail);
    for (size_t rx = 0; rx < rx_count; rx++) {
        fill_noise(now, tiles, RLAB_STREAM_NOISE + RLAB_SECOND_HOP, rx, link->ideal_second_hop,
                   (window){&out[2 * rx * period], out_stride, 0, (long)period});
        for (size_t t = 0; slots && t < tiles.count; t++)
            drain(&tail[t * tail_stride + 2 * rx * slots], slots, &out[t * out_stride + 2 * rx * period],
                  period);
    }
    for (size_t k = 0; k < link->relays; k++) {
        path by = {.gains =
                       &air->gains.second[tile * gain_stride + 2 * link->antenna_offset[k] * rx_count * taps],
                   .count = length,
                   .taps = taps,
                   .pulse = &air->gains.pulse[k],
                   .lag = air->gains.lags[tile * link->relays + k],
                   .layout = {tiles.count, 0, gain_stride, 2 * (size_t)link->antennas[k] * length}};
        for (size_t b = 0; radiated[k] && b < link->antennas[k]; b++) {
            by.samples = turn(air, k, &radiated[k][2 * (tile * link->antennas[k] + b) * length], length,
                              (double)(length - 1) / 2);
            for (size_t rx = 0; rx < rx_count; rx++, by.gains += 2 * taps) {
                arrive((window){&out[2 * rx * period], out_stride, 0, (long)period}, &by);
                if (slots)
                    arrive((window){&tail[2 * rx * slots], tail_stride, (long)period, (long)slots}, &by);
            }
        }
    }
}

rlab_blob rlab_air_second_hop(rlab_air *air, const rlab_round *now, const rlab_row *const *radiated)
{
    for (size_t tile = 0; tile < now->tiles; tile += air->abreast)
        second_hop_tiles(air, now, convoy_at(air, now, tile), radiated);
    const size_t rows = 2 * now->tiles * air->link->destination_antennas * air->link->period;
    return rlab_rows_blob(&air->arrived[now->step * rows], rows);
}
