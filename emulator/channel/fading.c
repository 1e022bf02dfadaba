#include "emulator/channel/fading.h"

#include "phy/simd/kernels.h"

#include <math.h>
#include <string.h>

enum { WAVES = 8 };

static size_t first_rows(const rlab_link *link, size_t relay)
{
    return 2 * rlab_link_rx_count(link, relay) * link->source_antennas * link->first_taps;
}

void rlab_gains_start(rlab_gains *gains, const rlab_scenario *scenario, size_t tiles, rlab_arena *arena)
{
    const rlab_link *link = &scenario->link;
    const size_t all_first = 2 * link->rx_offset[link->relays] * link->source_antennas * link->first_taps;
    const size_t second = 2 * link->antenna_offset[link->relays] * rlab_link_second_gains(link);
    const size_t direct = 2 * link->destination_antennas * link->source_antennas;
    *gains = (rlab_gains){
        .scenario = scenario,
        .moves = scenario->doppler > 0,
        .correlated = scenario->source_site.correlation > 0 || scenario->destination_site.correlation > 0,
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
        gains->correlated = gains->correlated || scenario->relays.at[k].site.correlation > 0;
    }
    if (scenario->first_hop.name == RLAB_NAKAGAMI)
        gains->nakagami[RLAB_FIRST_HOP] = rlab_nakagami_create(arena, scenario->first_hop.m);
    if (scenario->second_hop.name == RLAB_NAKAGAMI)
        gains->nakagami[RLAB_SECOND_HOP] = rlab_nakagami_create(arena, scenario->second_hop.m);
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
 * scattered part. It is added to `count` gains, which lie `stride` apart. */
static void add_line_of_sight(const rlab_hop_model *model, const rlab_draw *draw, float size, rlab_row *out,
                              size_t count, size_t stride)
{
    rlab_draw own = *draw;
    own.key = ~own.key;
    for (size_t i = 0; i < count && model->phase == RLAB_ZERO_PHASE; i++)
        RLAB_EACH_LANE (l)
            out[2 * i * stride].lane[l] += size;
    for (size_t i = 0; i < count && model->phase == RLAB_RANDOM_PHASE; i++, own.key--) {
        rlab_row z[2];
        rlab_cpu->gaussian(&own, 1, z, 1);
        RLAB_EACH_LANE (l) {
            const float by = size / sqrtf(z[0].lane[l] * z[0].lane[l] + z[1].lane[l] * z[1].lane[l] + 1e-30F);
            out[2 * i * stride].lane[l] += by * z[0].lane[l];
            out[2 * i * stride + 1].lane[l] += by * z[1].lane[l];
        }
    }
}

static void scale(rlab_row *rows, size_t count, float complex by)
{
    if (by != 1)
        rlab_cpu->rotate(rows, rows, count, crealf(by), cimagf(by));
}

/* Gives antennas i and j of a node the correlation rho^|i - j|, by h_i <- rho h_(i-1) + sqrt(1 - rho^2) h_i
 * on independent gains [outer][antenna][inner]. Doing so at both ends of a link gives the Kronecker model. */
static void correlate(const rlab_site *site, rlab_row *gains, size_t outer, size_t antennas, size_t inner)
{
    if (site->correlation == 0)
        return;
    const float rho = (float)site->correlation, own = (float)sqrt(1 - site->correlation * site->correlation);
    for (size_t i = 0; i < outer; i++, gains += 2 * antennas * inner)
        for (size_t row = 2 * inner; row < 2 * antennas * inner; row++)
            RLAB_EACH_LANE (l)
                gains[row].lane[l] = rho * gains[row - 2 * inner].lane[l] + own * gains[row].lane[l];
}

/* The gains of a hop: [tile][near antenna][far antenna][tap]. The near antennas are those of `relays` relays
 * from `first_relay` on, or with none the destination's. */
typedef struct {
    rlab_hop hop;
    const rlab_hop_model *model;
    size_t first_relay, relays, near, far, taps;
    const rlab_site *far_site;
    rlab_row *out;
} bundle;

static void correlate_bundle(const rlab_scenario *scenario, const bundle *b)
{
    const size_t *offset = &scenario->link.antenna_offset[b->first_relay], inner = b->far * b->taps;
    correlate(b->far_site, b->out, b->near, b->far, b->taps);
    if (!b->relays)
        correlate(&scenario->destination_site, b->out, 1, b->near, inner);
    for (size_t k = 0; k < b->relays; k++)
        correlate(&scenario->relays.at[b->first_relay + k].site, &b->out[2 * (offset[k] - offset[0]) * inner],
                  1, offset[k + 1] - offset[k], inner);
}

/* Gains of unit mean power over their taps. Tap t, whose share of that is p_t, has
 *
 *     h = sqrt(p_t) (sqrt(k / (k + 1)) e^(i phase) + sqrt(1 / (k + 1)) z),  z ~ CN(0, 1)
 *
 * Rayleigh fading is k = 0, and AWGN has no end to k. Of a Rician hop only the first tap has a line of sight.
 * Doppler and the antennas' correlation act on z, and Nakagami fading then reshapes its size. */
static void shape_tile(const rlab_gains *gains, const bundle *b, const rlab_draw *draw, float scattered)
{
    const rlab_hop_model *model = b->model;
    const size_t pairs = b->near * b->far, count = pairs * b->taps;
    const bool fades = rlab_hop_fades(model), rician = model->name == RLAB_RICIAN;
    if (gains->correlated)
        correlate_bundle(gains->scenario, b);
    if (gains->nakagami[b->hop])
        rlab_nakagami_reshape(gains->nakagami[b->hop], b->out, count);
    for (size_t i = 0; i < pairs && rician && b->taps > 1; i++)
        scale(&b->out[2 * i * b->taps], 1, sqrtf(scattered));
    if (rician)
        add_line_of_sight(model, draw, sqrtf(1 - scattered), b->out, pairs, b->taps);
    if (!fades)
        add_line_of_sight(model, draw, 1, b->out, count, 1);
    for (size_t i = 0; i < count && b->taps > 1; i++)
        scale(&b->out[2 * i], 1, sqrtf((float)model->powers.at[i % b->taps]));
}

/* Draws z for all tiles, and then shapes each unless it is plain Rayleigh fading. */
static void draw_gains(const rlab_gains *gains, bundle b, const rlab_round *now, size_t index)
{
    const size_t count = b.near * b.far * b.taps;
    const bool fades = rlab_hop_fades(b.model), waves = fades && gains->scenario->doppler > 0;
    const float scattered = b.model->name == RLAB_RICIAN ? (float)(1 / (b.model->k + 1)) : (float)fades;
    const float deviation = b.taps > 1 ? 1 : sqrtf(scattered);
    rlab_draw draw = rlab_block_draw(now, 0, RLAB_STREAM_FADING + b.hop, index);
    draw.later_tiles = now->tiles - 1;
    draw.stride = 2 * count;
    if (!fades)
        memset(b.out, 0, 2 * now->tiles * count * sizeof *b.out);
    else if (!waves)
        rlab_cpu->gaussian(&draw, deviation, b.out, count);
    if (b.model->name == RLAB_RAYLEIGH && b.taps == 1 && !waves && !gains->correlated)
        return;
    for (size_t tile = 0; tile < now->tiles; tile++, b.out += 2 * count) {
        draw = rlab_block_draw(now, tile, RLAB_STREAM_FADING + b.hop, index);
        if (waves)
            draw_waves(gains, &draw, now->position, deviation, b.out, count);
        shape_tile(gains, &b, &draw, scattered);
    }
}

/* Log-normal shadowing: all `count` gains between two nodes share a factor 10^(x / 20), x ~ N(0,
 * deviation^2). */
static void shadow(const rlab_round *now, size_t tile, rlab_hop hop, size_t relay, double deviation_db,
                   rlab_row *gains, size_t count)
{
    if (!(deviation_db > 0))
        return;
    const rlab_draw draw = rlab_block_draw(now, tile, RLAB_STREAM_FADING + hop, RLAB_MAX_RELAYS + relay);
    rlab_row x[2];
    rlab_cpu->gaussian(&draw, (float)(M_SQRT2 * deviation_db * M_LN10 / 20), x, 1);
    RLAB_EACH_LANE (l)
        x->lane[l] = expf(x->lane[l]);
    for (size_t row = 0; row < 2 * count; row++)
        RLAB_EACH_LANE (l)
            gains[row].lane[l] *= x->lane[l];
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
    const rlab_scenario *scenario = gains->scenario;
    const rlab_link *link = &scenario->link;
    for (size_t k = 0; k < link->relays && !rlab_link_clean_relays(link); k++) {
        const size_t rows = first_rows(link, k);
        if (!link->ideal_first_hop)
            draw_gains(gains,
                       (bundle){RLAB_FIRST_HOP, &scenario->first_hop, k, 1, link->antennas[k],
                                link->source_antennas, link->first_taps, &scenario->source_site,
                                gains->first[k]},
                       now, k);
        for (size_t tile = 0; tile < now->tiles; tile++) {
            rlab_row *out = &gains->first[k][tile * rows];
            if (link->ideal_first_hop)
                fill_ideal(link, k, out);
            shadow(now, tile, RLAB_FIRST_HOP, k, scenario->first_hop.shadowing_db, out, rows / 2);
            scale(out, rows / 2, now->conditions->gain[RLAB_FIRST_HOP][k]);
            if (gains->all_first)
                memcpy(&gains->all_first[2 * (tile * link->rx_offset[link->relays] + link->rx_offset[k]) *
                                         link->source_antennas * link->first_taps],
                       out, rows * sizeof *out);
        }
    }
}

static rlab_row *second_of(const rlab_gains *gains, size_t tile, size_t relay)
{
    const rlab_link *link = &gains->scenario->link;
    return &gains->second[2 * (tile * link->antenna_offset[link->relays] + link->antenna_offset[relay]) *
                          rlab_link_second_gains(link)];
}

void rlab_gains_second_hop(rlab_gains *gains, const rlab_round *now)
{
    static const rlab_hop_model rayleigh = {RLAB_RAYLEIGH, 0};
    const rlab_scenario *scenario = gains->scenario;
    const rlab_link *link = &scenario->link;
    const size_t rx_count = link->destination_antennas, direct = rx_count * link->source_antennas;
    draw_gains(gains,
               (bundle){RLAB_SECOND_HOP, &scenario->second_hop, 0, link->relays,
                        link->antenna_offset[link->relays], rx_count, link->second_taps,
                        &scenario->destination_site, gains->second},
               now, 0);
    for (size_t tile = 0; tile < now->tiles && scenario->second_hop.shadowing_db > 0; tile++)
        for (size_t k = 0; k < link->relays; k++)
            shadow(now, tile, RLAB_SECOND_HOP, k, scenario->second_hop.shadowing_db,
                   second_of(gains, tile, k), link->antennas[k] * rlab_link_second_gains(link));
    if (link->direct_link)
        draw_gains(gains,
                   (bundle){RLAB_DIRECT, &rayleigh, 0, 0, rx_count, link->source_antennas, 1,
                            &scenario->source_site, gains->direct},
                   now, 0);
    for (size_t tile = 0; tile < now->tiles && link->direct_link; tile++) {
        rlab_row *heard = &gains->direct[2 * tile * direct];
        shadow(now, tile, RLAB_DIRECT, 0, scenario->direct_shadowing_db, heard, direct);
        scale(heard, direct, now->conditions->gain[RLAB_DIRECT][0]);
    }
    for (size_t k = 0; k < link->relays; k++) {
        /* A carrier offset's phase in the middle of the codeword is part of the gain. */
        const double offset = scenario->relays.at[k].frequency_offset;
        float complex by =
            rlab_has(now->conditions->silent, k) ? 0 : now->conditions->gain[RLAB_SECOND_HOP][k];
        if (offset != 0)
            by *= (float complex)rlab_turn(
                offset * ((double)(now->position * link->period) + (double)(link->length - 1) / 2));
        for (size_t tile = 0; by != 1 && tile < now->tiles; tile++)
            scale(second_of(gains, tile, k), link->antennas[k] * rlab_link_second_gains(link), by);
    }
}

void rlab_gains_keep(rlab_gains *gains, const rlab_round *now, size_t relay, const rlab_mask *sending)
{
    const rlab_link *link = &gains->scenario->link;
    for (size_t tile = 0; tile < now->tiles; tile++)
        rlab_cpu->keep(second_of(gains, tile, relay),
                       2 * (size_t)link->antennas[relay] * rlab_link_second_gains(link), sending[tile]);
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
