#include "emulator/channel/fading.h"

#include "phy/simd/kernels.h"

#include <math.h>
#include <string.h>

enum { WAVES = 8 };

static size_t first_rows(const rlab_link *link, size_t relay)
{
    return 2 * rlab_link_rx_count(link, relay) * link->source_antennas;
}

void rlab_gains_start(rlab_gains *gains, const rlab_scenario *scenario, size_t tiles, rlab_arena *arena)
{
    const rlab_link *link = &scenario->link;
    const size_t all_first = 2 * link->rx_offset[link->relays] * link->source_antennas;
    const size_t second = 2 * link->antenna_offset[link->relays] * link->destination_antennas;
    const size_t direct = 2 * link->destination_antennas * link->source_antennas;
    *gains = (rlab_gains){
        .scenario = scenario,
        .moves = scenario->doppler > 0,
        .all_first = rlab_link_shares_first_hop(link) ? RLAB_TAKE(arena, rlab_row, tiles * all_first) : NULL,
        .second = RLAB_TAKE(arena, rlab_row, tiles * second),
        .direct = RLAB_TAKE(arena, rlab_row, link->direct_link ? tiles * direct : 0),
        .delays = RLAB_TAKE(arena, float, tiles * link->relays),
        .lags = RLAB_TAKE(arena, long, tiles * link->relays),
        .scratch =
            RLAB_TAKE(arena, rlab_row, scenario->doppler > 0 ? WAVES * (all_first + second + direct) : 0),
    };
    for (size_t k = 0; k < link->relays; k++) {
        gains->first[k] =
            RLAB_TAKE(arena, rlab_row, rlab_link_clean_relays(link) ? 0 : tiles * first_rows(link, k));
        gains->moves = gains->moves || scenario->relays.at[k].frequency_offset != 0;
    }
}

/* A sum of waves with Gaussian amplitudes, arriving from evenly spaced angles behind a random offset. Each
 * sample is exactly Gaussian, and the autocorrelation is exactly Jakes's J0. */
static void draw_waves(const rlab_gains *gains, const rlab_draw *draw, size_t position, float deviation,
                       rlab_row *out, size_t count)
{
    rlab_cpu->gaussian(draw, deviation / sqrtf(WAVES), gains->scratch, WAVES * count);
    memset(out, 0, 2 * count * sizeof *out);
    for (size_t i = 0; i < count; i++) {
        const double offset = rlab_random_uniform(draw, UINT32_MAX - (uint32_t)i);
        for (size_t wave = 0; wave < WAVES; wave++) {
            const double complex turn = rlab_turn(gains->scenario->doppler * (double)position *
                                                  cos(M_PI * ((double)wave + offset) / WAVES));
            rlab_row phase[2];
            rlab_row_fill(&phase[0], (float)creal(turn));
            rlab_row_fill(&phase[1], (float)cimag(turn));
            rlab_cpu->mix(&out[2 * i], phase, &gains->scratch[2 * (i * WAVES + wave)], 1);
        }
    }
}

/* The line of sight has no Doppler shift. A random phase is that of a Gaussian number, drawn apart from the
 * scattered part. */
static void add_line_of_sight(const rlab_hop_model *model, const rlab_draw *draw, float size, rlab_row *out,
                              size_t count)
{
    rlab_draw own = *draw;
    own.key = ~own.key;
    for (size_t i = 0; i < count && model->phase == RLAB_ZERO_PHASE; i++)
        RLAB_EACH_LANE (l)
            out[2 * i].lane[l] += size;
    for (size_t i = 0; i < count && model->phase == RLAB_RANDOM_PHASE; i++, own.key--) {
        rlab_row z[2];
        rlab_cpu->gaussian(&own, 1, z, 1);
        RLAB_EACH_LANE (l) {
            const float by = size / sqrtf(z[0].lane[l] * z[0].lane[l] + z[1].lane[l] * z[1].lane[l] + 1e-30F);
            out[2 * i].lane[l] += by * z[0].lane[l];
            out[2 * i + 1].lane[l] += by * z[1].lane[l];
        }
    }
}

/* `count` gains of unit mean power: h = sqrt(k / (k + 1)) e^(i phase) + sqrt(1 / (k + 1)) CN(0, 1) for Rician
 * fading, of which Rayleigh is k = 0 and AWGN has no end to k. */
static void draw_gains(const rlab_gains *gains, const rlab_hop_model *model, const rlab_draw *draw,
                       size_t position, rlab_row *out, size_t count)
{
    const bool fades = model->name == RLAB_RAYLEIGH || model->name == RLAB_RICIAN;
    const float scattered = model->name == RLAB_RICIAN ? (float)(1 / (model->k + 1)) : (float)fades;
    if (!fades)
        memset(out, 0, 2 * count * sizeof *out);
    else if (gains->scenario->doppler > 0)
        draw_waves(gains, draw, position, sqrtf(scattered), out, count);
    else
        rlab_cpu->gaussian(draw, sqrtf(scattered), out, count);
    if (model->name != RLAB_RAYLEIGH)
        add_line_of_sight(model, draw, sqrtf(1 - scattered), out, count);
}

static void scale(rlab_row *rows, size_t count, float complex by)
{
    if (by != 1)
        rlab_rows_rotate(rows, rows, count, crealf(by), cimagf(by));
}

/* On an ideal hop each AF antenna hears one source antenna, as loud as the whole source. */
static void fill_ideal(const rlab_link *link, size_t relay, rlab_row *out)
{
    const size_t sources = link->source_antennas;
    for (size_t rx = 0; rx < rlab_link_rx_count(link, relay); rx++)
        rlab_row_fill(&out[2 * (rx * sources + (link->rx_offset[relay] + rx) % sources)],
                      sqrtf((float)sources));
}

void rlab_gains_first_hop(rlab_gains *gains, const rlab_round *now)
{
    const rlab_link *link = &gains->scenario->link;
    for (size_t k = 0; k < link->relays && !rlab_link_clean_relays(link); k++) {
        const size_t rows = first_rows(link, k);
        for (size_t tile = 0; tile < now->tiles; tile++) {
            const rlab_draw draw = rlab_block_draw(now, tile, RLAB_STREAM_FADING + RLAB_FIRST_HOP, k);
            rlab_row *out = &gains->first[k][tile * rows];
            if (link->ideal_first_hop)
                fill_ideal(link, k, out);
            else
                draw_gains(gains, &gains->scenario->first_hop, &draw, now->position, out, rows / 2);
            scale(out, rows / 2, now->conditions->gain[RLAB_FIRST_HOP][k]);
            if (gains->all_first)
                memcpy(&gains->all_first[2 * (tile * link->rx_offset[link->relays] + link->rx_offset[k]) *
                                         link->source_antennas],
                       out, rows * sizeof *out);
        }
    }
}

static rlab_row *second_of(const rlab_gains *gains, size_t tile, size_t relay)
{
    const rlab_link *link = &gains->scenario->link;
    return &gains->second[2 * (tile * link->antenna_offset[link->relays] + link->antenna_offset[relay]) *
                          link->destination_antennas];
}

void rlab_gains_second_hop(rlab_gains *gains, const rlab_round *now)
{
    static const rlab_hop_model rayleigh = {RLAB_RAYLEIGH, 0};
    const rlab_scenario *scenario = gains->scenario;
    const rlab_link *link = &scenario->link;
    const size_t rx_count = link->destination_antennas, direct = rx_count * link->source_antennas;
    for (size_t tile = 0; tile < now->tiles; tile++) {
        rlab_draw draw = rlab_block_draw(now, tile, RLAB_STREAM_FADING + RLAB_SECOND_HOP, 0);
        draw_gains(gains, &scenario->second_hop, &draw, now->position, second_of(gains, tile, 0),
                   link->antenna_offset[link->relays] * rx_count);
        if (!link->direct_link)
            continue;
        draw = rlab_block_draw(now, tile, RLAB_STREAM_FADING + RLAB_DIRECT, 0);
        draw_gains(gains, &rayleigh, &draw, now->position, &gains->direct[2 * tile * direct], direct);
        scale(&gains->direct[2 * tile * direct], direct, now->conditions->gain[RLAB_DIRECT][0]);
    }
    for (size_t k = 0; k < link->relays; k++) {
        /* A carrier offset's phase in the middle of the codeword is part of the gain. */
        const double offset = scenario->relays.at[k].frequency_offset;
        float complex by =
            rlab_has(now->conditions->silent, k) ? 0 : now->conditions->gain[RLAB_SECOND_HOP][k];
        if (offset != 0)
            by *= (float complex)rlab_turn(
                offset * ((double)(now->position * link->period) + (double)(link->frame - 1) / 2));
        for (size_t tile = 0; by != 1 && tile < now->tiles; tile++)
            scale(second_of(gains, tile, k), link->antennas[k] * rx_count, by);
    }
}

void rlab_gains_keep(rlab_gains *gains, const rlab_round *now, size_t relay, const rlab_mask *sending)
{
    const rlab_link *link = &gains->scenario->link;
    for (size_t tile = 0; tile < now->tiles; tile++)
        rlab_rows_keep(second_of(gains, tile, relay),
                       2 * (size_t)link->antennas[relay] * link->destination_antennas, sending[tile]);
}

void rlab_gains_delays(rlab_gains *gains, const rlab_round *now)
{
    const rlab_scenario *scenario = gains->scenario;
    const size_t relays = scenario->relays.count;
    for (size_t tile = 0; tile < now->tiles; tile++) {
        float *delays = &gains->delays[tile * relays], given[RLAB_MAX_RELAYS];
        for (size_t k = 0; k < relays; k++) {
            const rlab_range range = scenario->relays.at[k].delay;
            const rlab_draw draw = rlab_block_draw(now, tile, RLAB_STREAM_DELAY, k);
            const double drawn =
                range.from == range.to
                    ? range.from
                    : range.from + floor(rlab_random_uniform(&draw, 0) * (range.to - range.from + 1));
            given[k] = delays[k] =
                (float)(isnan(now->conditions->delay[k]) ? drawn : now->conditions->delay[k]);
            if (tile == 0)
                gains->pulse[k] = rlab_pulse_make(given[k] - floorf(given[k]), scenario->link.rolloff);
        }
        rlab_frame_align(&scenario->link, delays);
        for (size_t k = 0; k < relays; k++)
            gains->lags[tile * relays + k] =
                lroundf(floorf(given[k]) + (delays[k] - given[k])) + gains->pulse[k].first;
    }
}
