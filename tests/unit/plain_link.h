/* A second model of the link, for checking detectors. It knows nothing of phy/model/model.c: it pushes
 * symbols and noises through the real encoders, and through a channel written plainly from docs/channel.md.
 */
#pragma once

#include "phy/link/matrices.h"
#include "phy/link/ofdm.h"
#include "phy/model/encoder.h"
#include "scenario/load.h"
#include "scenario/scenario.h"
#include "tests/unit/seeded.h"

#include <string.h>

enum { MOST_VALUES = 256, MOST_COORDINATES = 32 };

/* [value], complex. */
typedef struct {
    rlab_row rows[2 * MOST_VALUES];
} signal_rows;

typedef struct {
    rlab_scenario scenario;
    const rlab_link *link;
    rlab_program *source, *relay[RLAB_MAX_RELAYS];
    rlab_ofdm *ofdm;
    float delays[RLAB_MAX_RELAYS]; /* from the start of the destination's length */
    long start;                    /* of that length */
    double noise;
    signal_rows first_gains, second_gains, direct_gains, matrices;
    rlab_row antenna[RLAB_MAX_ANTENNAS], levels[1 + RLAB_MAX_RELAYS];
    rlab_banks banks;
} plain_link;

static inline void plain_open(plain_link *p, const char *yaml)
{
    rlab_error error;
    memset(p, 0, sizeof *p);
    if (!rlab_scenario_parse(&p->scenario, yaml, strlen(yaml), "test", NULL, &error))
        fail_msg("%s: %s", yaml, error.text);
    const rlab_link *link = p->link = &p->scenario.link;
    assert_in_range(link->carriers * link->coordinates, 1, MOST_COORDINATES);
    assert_in_range(link->destination_antennas * (link->period + link->first_length), 1, MOST_VALUES);
    p->source = rlab_source_encoder(link, &error);
    for (size_t k = 0; k < link->relays; k++) {
        p->relay[k] = rlab_relay_encoder(link, k, &error);
        p->delays[k] = (float)p->scenario.relays.at[k].delay.from;
    }
    rlab_frame_align(link, p->delays);
    p->start = lround(p->scenario.relays.at[0].delay.from - p->delays[0]);
    if (link->code.framing == RLAB_OFDM)
        p->ofdm = rlab_ofdm_create(&p->scenario.arena, &link->code);
    p->noise = pow(10, -p->scenario.snr_db.at[0] / 10);
    rlab_link_levels(link, p->noise, p->levels);
    p->banks = (rlab_banks){.at = {[RLAB_BANK_FIRST_GAINS] = p->first_gains.rows,
                                   [RLAB_BANK_SECOND_GAINS] = p->second_gains.rows,
                                   [RLAB_BANK_DIRECT_GAINS] = p->direct_gains.rows,
                                   [RLAB_BANK_MATRICES] = p->matrices.rows,
                                   [RLAB_BANK_ANTENNA] = p->antenna,
                                   [RLAB_BANK_LEVELS] = p->levels}};
}

static inline void plain_close(plain_link *p)
{
    rlab_program_destroy(p->source);
    for (size_t k = 0; k < p->link->relays; k++)
        rlab_program_destroy(p->relay[k]);
    rlab_scenario_free(&p->scenario);
}

/* Rayleigh gains, but for singular lanes: 0 hears no relay, 1 lacks the first, 2 the last, and in 3 every
 * gain is the same. */
static inline void plain_fade(plain_link *p)
{
    const rlab_link *link = p->link;
    const size_t rx_count = link->destination_antennas, paths = link->antenna_offset[link->relays] * rx_count;
    seed_values(p->first_gains.rows, link->rx_offset[link->relays] * link->source_antennas, 1);
    seed_values(p->direct_gains.rows, rx_count * link->source_antennas, 1);
    seed_values(p->second_gains.rows, paths, 1);
    for (size_t i = 0; i < paths; i++) {
        set_value(p->second_gains.rows, i, 0, 0);
        if (i < link->antennas[0] * rx_count)
            set_value(p->second_gains.rows, i, 1, 0);
        if (i >= link->antenna_offset[link->relays - 1] * rx_count)
            set_value(p->second_gains.rows, i, 2, 0);
        set_value(p->second_gains.rows, i, 3, 1);
    }
    rlab_matrices_start(link, &(rlab_draw){.key = seeded_word()}, p->matrices.rows);
    for (size_t a = 0; a < link->source_antennas; a++)
        RLAB_EACH_LANE (l)
            p->antenna[a].lane[l] = (float)(l % link->source_antennas == a);
}

/* x: [carrier][coordinate], sent: [source antenna][first length] */
static inline void plain_send(plain_link *p, const rlab_row *x, rlab_row *sent)
{
    const rlab_link *link = p->link;
    const size_t symbols = link->source_antennas * link->first_slots;
    static signal_rows carriers;
    for (size_t c = 0; c < link->carriers; c++) {
        p->banks.at[RLAB_BANK_COORDINATES] = &x[c * link->coordinates];
        rlab_program_run(p->source, &p->banks, p->ofdm ? &carriers.rows[2 * c * symbols] : sent);
    }
    if (p->ofdm)
        rlab_ofdm_modulate(p->ofdm, carriers.rows, sent, symbols);
}

/* Adds to heard [rx][first length]. */
static inline void plain_hear(const rlab_link *link, const rlab_row *gains, size_t rx_count,
                              const rlab_row *sent, rlab_row *heard)
{
    const size_t length = link->first_length, sources = link->source_antennas;
    for (size_t i = 0; i < rx_count * length; i++) {
        RLAB_EACH_LANE (l) {
            double complex sum = value_at(heard, i, l);
            for (size_t a = 0; a < sources; a++)
                sum +=
                    value_at(gains, i / length * sources + a, l) * value_at(sent, a * length + i % length, l);
            set_value(heard, i, l, sum);
        }
    }
}

/* The textbook raised cosine, cut off at four samples. */
static inline double plain_pulse(double t, double rolloff)
{
    if (t == round(t) || fabs(t) > 4)
        return t == 0;
    return sin(M_PI * t) / (M_PI * t) * cos(M_PI * rolloff * t) / (1 - pow(2 * rolloff * t, 2));
}

/* Adds a relay's sent [antenna][length] to arrived [rx][period]. */
static inline void plain_arrive(const plain_link *p, size_t relay, const rlab_row *sent, rlab_row *arrived)
{
    const rlab_link *link = p->link;
    const size_t rx_count = link->destination_antennas, period = link->period, length = link->length;
    const double delay = p->scenario.relays.at[relay].delay.from - (double)p->start;
    for (size_t to = 0; to < rx_count * period; to++) {
        for (size_t from = 0; from < link->antennas[relay] * length; from++) {
            const double weight =
                plain_pulse((double)(to % period) - (double)(from % length) - delay, link->rolloff);
            const size_t path = (link->antenna_offset[relay] + from / length) * rx_count + to / period;
            for (size_t l = 0; l < RLAB_TILE && weight != 0; l++)
                set_value(arrived, to, l,
                          value_at(arrived, to, l) +
                              weight * value_at(p->second_gains.rows, path, l) * value_at(sent, from, l));
        }
    }
}

/* What the destination gets, but for its own noise: [rx][period] from the relays, then [rx][first length]
 * from the source. `heard` starts as the relays' noise, [relay antenna][first length]. DF relays are right.
 */
static inline void plain_carry(plain_link *p, const rlab_row *x, signal_rows *heard, signal_rows *out)
{
    static signal_rows sent;
    const rlab_link *link = p->link;
    const size_t rx_count = link->destination_antennas;
    memset(out, 0, sizeof *out);
    plain_send(p, x, sent.rows);
    plain_hear(link, p->first_gains.rows, link->rx_offset[link->relays], sent.rows, heard->rows);
    if (link->direct_link)
        plain_hear(link, p->direct_gains.rows, rx_count, sent.rows, &out->rows[2 * rx_count * link->period]);
    for (size_t k = 0; k < link->relays; k++) {
        p->banks.at[RLAB_BANK_COORDINATES] = x;
        p->banks.at[RLAB_BANK_SAMPLES] = &heard->rows[2 * link->rx_offset[k] * link->first_length];
        rlab_program_run(p->relay[k], &p->banks, sent.rows);
        plain_arrive(p, k, sent.rows, out->rows);
    }
}

/* Whether the scheme's receiver keeps that value of plain_carry's. */
static inline bool plain_keeps(const plain_link *p, size_t value)
{
    const rlab_link *link = p->link;
    const size_t relayed = link->destination_antennas * link->period, block = link->code.block,
                 prefix = link->code.prefix;
    if (value >= relayed)
        return link->direct_link && (!p->ofdm || (value - relayed) % (block + prefix) >= prefix);
    if (link->code.framing != RLAB_AFFIXED)
        return link->code.framing == RLAB_GUARDED || value % (block + prefix) >= prefix;
    const double a = p->scenario.relays.at[0].delay.from, b = p->scenario.relays.at[1].delay.from;
    const double time = (double)(value % link->period) + (double)p->start;
    const double first = time - fmax(a, b), second = time - fmin(a, b) - (double)(block + prefix);
    return (first >= 0 && first < (double)block) || (second >= 0 && second < (double)block);
}
