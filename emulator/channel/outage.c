/* With Gaussian inputs of equal power and no beam, a link y = H x + w whose noise has the covariance K
 * carries
 *
 *     I = the mean over frequency and over the frame of log2 det(K + H H^H) - log2 det K
 *
 * bits in a sample. H is [destination antenna][input], and g_j is relay antenna j's second hop at its power.
 *
 *   DF   The inputs are the antennas of the relays whose first hop carried the rate, so H = [g_j]. The source
 *        has `first_frame` samples for each `period` of the relays, and a direct link adds its I in that
 * ratio. AF   H = [rho f_j g_j] for the first hop f, and K gains rho^2 g_j g_j^H of relayed noise. A source
 * that sends the codeword has its own antennas as the inputs, so H = the sum over j of rho g_j f_j^T.
 *
 * Where the link selects, each block takes the best choice that it has. The space-time code plays no part. */
#include "emulator/channel/outage.h"

#include "emulator/channel/fading.h"
#include "phy/link/multipath.h"
#include "phy/simd/kernels.h"

#include <math.h>
#include <string.h>

enum { FREQUENCIES_A_TAP = 8, FEWEST_FREQUENCIES = 32, MOST_FREQUENCIES = 2048 };

/* An ideal second hop's noise, over the nominal. */
static const double NO_NOISE = 1e-9;

struct rlab_outage_meter {
    const rlab_scenario *scenario;
    const rlab_link *link;
    const rlab_point *point;
    rlab_gains gains; /* of one tile */
    rlab_conditions conditions;
    double noise;
    size_t frequencies, choices; /* a choice is [all relays, then each alone][source antenna] */
    rlab_row *turns;
    rlab_row *first, *second;                 /* at one frequency, as the gains are */
    double (*by_choice)[RLAB_TILE];           /* [choice] */
    double heard[RLAB_MAX_RELAYS][RLAB_TILE]; /* what each relay's first hop carried in the frame */
    uint64_t sending[RLAB_TILE];              /* a bit for each relay */
};

/* The lower triangle of a Hermitian matrix. */
typedef struct {
    size_t size;
    double complex at[RLAB_MAX_ANTENNAS][RLAB_MAX_ANTENNAS];
} covariance;

static size_t source_choices(const rlab_link *link)
{
    return link->selects_antenna ? link->source_antennas : 1;
}

rlab_outage_meter *rlab_outage_meter_create(const rlab_scenario *scenario, rlab_arena *arena)
{
    const rlab_link *link = &scenario->link;
    rlab_outage_meter *m = isnan(scenario->outage_rate) ? NULL : RLAB_TAKE(arena, rlab_outage_meter, 1);
    if (!m)
        return NULL;
    const size_t span = (size_t)(scenario->reach.latest - scenario->reach.earliest) + 1;
    m->scenario = scenario;
    m->link = link;
    m->frequencies = link->code.framing == RLAB_OFDM
                         ? link->carriers
                         : RLAB_MIN(RLAB_MAX(FREQUENCIES_A_TAP * span, FEWEST_FREQUENCIES), MOST_FREQUENCIES);
    m->choices = (1 + (link->selects_relay ? link->relays : 0)) * source_choices(link);
    m->turns = rlab_taps_turns(arena, m->frequencies);
    m->first = RLAB_TAKE(arena, rlab_row, 2 * link->rx_offset[link->relays] * link->source_antennas);
    m->second =
        RLAB_TAKE(arena, rlab_row, 2 * link->antenna_offset[link->relays] * link->destination_antennas);
    m->by_choice = rlab_arena_take(arena, m->choices, sizeof *m->by_choice);
    rlab_gains_start(&m->gains, scenario, 1, arena);
    return m;
}

static double complex gain_at(const rlab_row *gains, size_t index, size_t lane)
{
    return gains[2 * index].lane[lane] + I * gains[2 * index + 1].lane[lane];
}

static double power_of(double complex x)
{
    return creal(x) * creal(x) + cimag(x) * cimag(x);
}

static void start_white(covariance *c, size_t size, double noise)
{
    c->size = size;
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j <= i; j++)
            c->at[i][j] = i == j ? noise : 0;
}

static void add_input(covariance *c, const double complex *gains, double power)
{
    for (size_t i = 0; i < c->size; i++)
        for (size_t j = 0; j <= i; j++)
            c->at[i][j] += power * gains[i] * conj(gains[j]);
}

/* By elimination, which destroys the matrix. Its pivots are at least the white noise that it started with. */
static double determinant(covariance *c, double noise)
{
    double product = 1;
    for (size_t k = 0; k < c->size; k++) {
        const double pivot = fmax(creal(c->at[k][k]), noise);
        product *= pivot;
        for (size_t i = k + 1; i < c->size; i++)
            for (size_t j = k + 1; j <= i; j++)
                c->at[i][j] -= c->at[i][k] * conj(c->at[j][k]) / pivot;
    }
    return product;
}

/* What flat gains [rx][source antenna] carry from the source, in a sample of the second hop. */
static double from_source(const rlab_outage_meter *m, const rlab_row *gains, size_t rx_count, size_t lane)
{
    const rlab_link *link = m->link;
    double best = 1;
    for (size_t first = 0; first < source_choices(link); first++) {
        covariance c;
        start_white(&c, rx_count, 1);
        for (size_t a = first; a < first + link->active_antennas; a++) {
            double complex column[RLAB_MAX_ANTENNAS];
            for (size_t rx = 0; rx < rx_count; rx++)
                column[rx] = gain_at(gains, rx * link->source_antennas + a, lane);
            add_input(&c, column, link->source_power / (double)link->active_antennas / m->noise);
        }
        best = fmax(best, determinant(&c, 1));
    }
    return log2(best) * (double)link->first_length / (double)link->period;
}

/* rho^2 of an AF relay, while the source sends from antenna `first` on. */
static double amplification(const rlab_outage_meter *m, size_t relay, size_t first, size_t lane)
{
    const rlab_link *link = m->link;
    if (link->amplification == RLAB_FIXED_GAIN || link->ideal_first_hop) {
        const double rho = rlab_link_amplification(link, relay, m->noise);
        return rho * rho;
    }
    const size_t taps = link->first_taps;
    double power = 0;
    for (size_t rx = 0; rx < link->antennas[relay]; rx++)
        for (size_t i = first * taps; i < (first + link->active_antennas) * taps; i++)
            power += power_of(gain_at(m->gains.first[relay], rx * link->source_antennas * taps + i, lane));
    return 1 /
           (link->source_power * power / (double)(link->antennas[relay] * link->active_antennas) + m->noise);
}

/* What the relays carry at one frequency, for one choice. Powers are in units of the noise. */
static double from_relays(const rlab_outage_meter *m, size_t choice, size_t lane)
{
    const rlab_link *link = m->link;
    const size_t alone = choice / source_choices(link), source = choice % source_choices(link);
    const size_t rx_count = link->destination_antennas, sources = link->source_antennas;
    const bool af = link->forwarding == RLAB_AF;
    const double own = link->ideal_second_hop ? NO_NOISE : 1;
    const double share =
        link->relay_power / (double)(alone ? link->antennas[alone - 1] : link->antenna_offset[link->relays]);
    const double snr = (af ? link->source_power / (double)link->active_antennas : 1) / m->noise;
    double complex mixed[RLAB_MAX_ANTENNAS][RLAB_MAX_ANTENNAS], gains[RLAB_MAX_ANTENNAS];
    covariance all, noise;
    start_white(&all, rx_count, own);
    start_white(&noise, rx_count, own);
    memset(mixed, 0, link->amplifies_codeword ? sources * sizeof *mixed : 0);
    for (size_t k = alone ? alone - 1 : 0; k < (alone ? alone : link->relays); k++) {
        const double power = share * (af ? amplification(m, k, source, lane) : 1);
        const double relayed = af && !link->ideal_first_hop ? power : 0;
        for (size_t j = link->antenna_offset[k];
             rlab_has(m->sending[lane], k) && j < link->antenna_offset[k + 1]; j++) {
            for (size_t rx = 0; rx < rx_count; rx++)
                gains[rx] = gain_at(m->second, j * rx_count + rx, lane);
            const double first = !af ? 1
                                 : link->amplifies_codeword
                                     ? 0
                                     : power_of(gain_at(m->first, j * sources + source, lane));
            add_input(&noise, gains, relayed);
            add_input(&all, gains, relayed + power * snr * first);
            for (size_t i = 0; link->amplifies_codeword && i < sources * rx_count; i++)
                mixed[i / rx_count][i % rx_count] +=
                    sqrt(power) * gains[i % rx_count] * gain_at(m->first, j * sources + i / rx_count, lane);
        }
    }
    for (size_t a = 0; link->amplifies_codeword && a < sources; a++)
        add_input(&all, mixed[a], snr);
    return log2(determinant(&all, own) / determinant(&noise, own));
}

/* A whole delay only turns a phase, which matters where relays send the same inputs. */
static bool is_flat(const rlab_outage_meter *m)
{
    bool flat = m->link->first_taps == 1 && m->link->second_taps == 1;
    for (size_t k = 0; k < m->link->relays; k++)
        flat = flat && m->gains.pulse[k].count == 1 &&
               (!m->link->amplifies_codeword || m->gains.lags[k] == m->gains.lags[0]);
    return flat;
}

/* Fills m->first and m->second at one frequency, with each relay's delay. */
static void tune(rlab_outage_meter *m, size_t frequency)
{
    const rlab_link *link = m->link;
    const rlab_subcarrier at = {m->turns, m->frequencies, frequency};
    const size_t rx_count = link->destination_antennas, antennas = link->antenna_offset[link->relays];
    if (link->forwarding == RLAB_AF)
        rlab_taps_respond(at, m->gains.all_first, antennas * link->source_antennas, link->first_taps,
                          m->first);
    rlab_taps_respond(at, m->gains.second, antennas * rx_count, link->second_taps, m->second);
    for (size_t k = 0; k < link->relays; k++) {
        double complex response = 0;
        for (size_t tap = 0; tap < m->gains.pulse[k].count; tap++)
            response += m->gains.pulse[k].weight[tap] *
                        rlab_turn(-(double)frequency * (double)(m->gains.lags[k] + (long)tap) /
                                  (double)m->frequencies);
        rlab_row *gains = &m->second[2 * link->antenna_offset[k] * rx_count];
        rlab_cpu->rotate(gains, gains, link->antennas[k] * rx_count, (float)creal(response),
                         (float)cimag(response));
    }
}

/* Adds `weight` times what reaches the destination in a round to information [lane]. */
static void add_second_hop(rlab_outage_meter *m, const rlab_round *now, double weight, double *information)
{
    const rlab_link *link = m->link;
    if (link->forwarding == RLAB_AF)
        rlab_gains_first_hop(&m->gains, now);
    rlab_gains_second_hop(&m->gains, now);
    rlab_gains_delays(&m->gains, now);
    for (size_t k = 0; k < link->relays; k++)
        if (rlab_has(m->conditions.garbage, k))
            rlab_gains_keep(&m->gains, now, k, &(rlab_mask){0});
    const size_t frequencies = is_flat(m) ? 1 : m->frequencies;
    memset(m->by_choice, 0, m->choices * sizeof *m->by_choice);
    for (size_t frequency = 0; frequency < frequencies; frequency++) {
        tune(m, frequency);
        for (size_t choice = 0; choice < m->choices; choice++)
            for (size_t lane = 0; lane < now->lanes; lane++)
                m->by_choice[choice][lane] += from_relays(m, choice, lane) / (double)frequencies;
    }
    for (size_t lane = 0; lane < now->lanes; lane++) {
        double best = 0;
        for (size_t choice = 0; choice < m->choices; choice++)
            best = fmax(best, m->by_choice[choice][lane]);
        const double direct =
            link->direct_link ? from_source(m, m->gains.direct, link->destination_antennas, lane) : 0;
        information[lane] += weight * (best + direct);
    }
}

static void add_first_hop(rlab_outage_meter *m, const rlab_round *now, double weight)
{
    rlab_gains_first_hop(&m->gains, now);
    for (size_t k = 0; k < m->link->relays; k++)
        for (size_t lane = 0; lane < now->lanes; lane++)
            m->heard[k][lane] += weight * from_source(m, m->gains.first[k], m->link->antennas[k], lane);
}

/* Moves `now` to a round, and returns for how many rounds from there the gains hold. */
static size_t seek(rlab_outage_meter *m, rlab_round *now, size_t round)
{
    now->round = round;
    now->position = round % m->link->coherence;
    if (round < m->conditions.from || round >= m->conditions.until)
        rlab_conditions_at(&m->conditions, m->scenario, m->point, round);
    return m->scenario->doppler > 0
               ? 1
               : RLAB_MIN(m->link->coherence - now->position, m->conditions.until - round);
}

/* The lanes of a tile that are in outage for the frame that starts at `start`. */
static rlab_mask test_frame(rlab_outage_meter *m, rlab_round *now, size_t start)
{
    const rlab_link *link = m->link;
    const size_t end = start + link->frame_rounds;
    const bool decodes = link->forwarding != RLAB_AF && !link->ideal_first_hop;
    const double rate = m->scenario->outage_rate * (double)link->frame_rounds;
    double information[RLAB_TILE] = {0};
    memset(m->heard, 0, link->relays * sizeof *m->heard);
    for (size_t round = start, rounds = 0; decodes && round < end; round += rounds) {
        rounds = seek(m, now, round);
        add_first_hop(m, now, (double)RLAB_MIN(rounds, end - round));
    }
    RLAB_EACH_LANE (l) {
        m->sending[l] = 0;
        for (size_t k = 0; k < link->relays; k++)
            m->sending[l] |= (uint64_t)(!decodes || m->heard[k][l] >= rate) << k;
    }
    for (size_t round = start, rounds = 0; round < end; round += rounds) {
        rounds = seek(m, now, round);
        add_second_hop(m, now, (double)RLAB_MIN(rounds, end - round), information);
    }
    rlab_mask short_of = 0;
    for (size_t lane = 0; lane < now->lanes; lane++)
        short_of |= (rlab_mask)(information[lane] < rate) << lane;
    return short_of;
}

/* Frames that meet the very same gains are tested once. A cluster is as for the errors. */
static void count_tile(rlab_outage_meter *m, rlab_round *now, size_t end, double *more)
{
    const rlab_link *link = m->link;
    double outages[RLAB_TILE] = {0}, total = 0, squares = 0;
    for (size_t round = end - link->batch_rounds + link->warmup, frames = 0; round < end;
         round += frames * link->frame_rounds) {
        const size_t steady = seek(m, now, round);
        frames = RLAB_MAX(1, steady / link->frame_rounds);
        const rlab_mask short_of = test_frame(m, now, round);
        RLAB_EACH_LANE (l)
            outages[l] += rlab_has(short_of, l) ? (double)frames : 0;
        more[RLAB_MORE_OUTAGE_TRIALS] += (double)(frames * now->lanes);
    }
    RLAB_EACH_LANE (l) {
        total += outages[l];
        squares += outages[l] * outages[l];
    }
    more[RLAB_MORE_OUTAGES] += total;
    more[RLAB_MORE_OUTAGE_SQUARES] += link->shared_delays ? total * total : squares;
}

void rlab_outage_meter_run(rlab_outage_meter *meter, const rlab_round *end, const rlab_point *point,
                           double *ledger)
{
    meter->point = point;
    meter->noise = pow(10, -point->snr_db / 10);
    meter->conditions.until = 0;
    for (size_t tile = 0; tile < end->tiles; tile++) {
        rlab_round now = {.first_tile = end->first_tile + tile,
                          .tiles = 1,
                          .lanes = RLAB_MIN(RLAB_TILE, end->lanes - tile * RLAB_TILE),
                          .key = end->key,
                          .conditions = &meter->conditions};
        count_tile(meter, &now, end->round, &ledger[rlab_ledger_more(meter->link)]);
    }
}
