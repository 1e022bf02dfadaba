#include "phy/detect/estimator.h"

#include "phy/math/pulse.h"
#include "phy/simd/kernels.h"

#include <math.h>
#include <string.h>

/* Fractional delays are tried in steps of 2^-HALVINGS of a sample. */
enum { HALVINGS = 6, FRACTIONS = 1 << HALVINGS };

static const double MARGIN = 8;

/* A fraction of a sample, and the energy that a burst keeps through its pulse. */
typedef struct {
    rlab_pulse pulse;
    double energy;
} fraction;

/* A fit is one burst on one path: [burst][antenna][rx]. Burst 0 is the relay's own, and the rest are the
 * source's, forwarded. */
struct rlab_estimator {
    const rlab_link *link;
    const rlab_pilots *pilots;
    size_t bursts, fraction_count;
    fraction fractions[FRACTIONS];
    rlab_row *correlations; /* [lag][fit] */
    rlab_row *trial, *best; /* [fit][tap] */
    double complex *factor; /* under multipath, L of factor_overlaps: [burst][tap], squared */
};

static void make_fractions(rlab_estimator *e)
{
    double overlap[2 * RLAB_PULSE_SPAN];
    for (size_t shift = 0; shift < RLAB_COUNT(overlap); shift++)
        overlap[shift] = creal(rlab_pilots_overlap(e->pilots, shift));
    for (size_t i = 0; i < e->fraction_count; i++) {
        fraction *f = &e->fractions[i];
        f->pulse = rlab_pulse_make((double)i / FRACTIONS, e->link->rolloff);
        for (size_t a = 0; a < f->pulse.count; a++)
            for (size_t b = 0; b < f->pulse.count; b++)
                f->energy += f->pulse.weight[a] * f->pulse.weight[b] * overlap[a > b ? a - b : b - a];
    }
}

/* Under multipath the unknowns of a path are its taps in each burst, since a later tap carries one burst into
 * the next. Unknown (b, t) shifts the burst by b n + t samples. Their overlaps R = L L^H make the normal
 * equations R g = c. */
static void factor_overlaps(rlab_estimator *e)
{
    const size_t taps = e->link->second_taps, n = e->bursts * taps;
    for (size_t i = 0; e->factor && i < n; i++) {
        for (size_t j = 0; j <= i; j++) {
            double complex sum =
                rlab_pilots_overlap(e->pilots, (i / taps - j / taps) * e->link->pilots + i % taps - j % taps);
            for (size_t k = 0; k < j; k++)
                sum -= e->factor[i * n + k] * conj(e->factor[j * n + k]);
            e->factor[i * n + j] = i == j ? sqrt(creal(sum)) : sum / creal(e->factor[j * n + j]);
        }
    }
}

rlab_estimator *rlab_estimator_create(rlab_arena *arena, const rlab_link *link, const rlab_pilots *pilots)
{
    rlab_estimator *e = RLAB_TAKE(arena, rlab_estimator, 1);
    if (!e || !pilots)
        return NULL;
    /* The time-reversal receivers use the nearest tap alone, and a whole delay finds just that. */
    const bool fractional = !isnan(link->rolloff) && link->second_taps == 1 &&
                            (link->code.framing == RLAB_GUARDED || link->code.framing == RLAB_OFDM);
    size_t antennas = 0;
    for (size_t k = 0; k < link->relays; k++)
        antennas = RLAB_MAX(antennas, link->antennas[k]);
    *e = (rlab_estimator){link, pilots, link->beacon_length / link->pilots, fractional ? FRACTIONS : 1};
    const size_t rows = 2 * e->bursts * antennas * link->destination_antennas;
    e->correlations = RLAB_TAKE(arena, rlab_row, (link->pilot_guard + 1) * rows);
    e->trial = RLAB_TAKE(arena, rlab_row, rows * link->second_taps);
    e->best = RLAB_TAKE(arena, rlab_row, rows * link->second_taps);
    const size_t unknowns = e->bursts * link->second_taps;
    e->factor = link->second_taps > 1 ? RLAB_TAKE(arena, double complex, unknowns *unknowns) : NULL;
    factor_overlaps(e);
    make_fractions(e);
    return e;
}

/* The variance of the error in one estimated gain. */
static double gain_variance(const rlab_link *link, double noise)
{
    return link->ideal_second_hop ? 0 : noise / (link->relay_power * (double)link->pilots);
}

/* c[lag][fit] = sum over i of conj(p[i]) * heard[lag + i] / (n * sqrt(power)), for the burst p of n samples.
 * At a whole delay, that is already the least-squares gain. */
static void correlate_lags(rlab_estimator *e, size_t paths, const rlab_row *heard)
{
    const rlab_link *link = e->link;
    const size_t span = link->beacon_length + link->pilot_guard;
    rlab_row *out = e->correlations;
    for (size_t lag = 0; lag <= link->pilot_guard; lag++)
        for (size_t fit = 0; fit < e->bursts * paths; fit++, out += 2)
            rlab_pilots_correlate(e->pilots,
                                  &heard[2 * (fit % paths * span + fit / paths * link->pilots + lag)],
                                  link->relay_power, out);
}

/* The least-squares gains, into e->trial, for a pulse w whose first tap is at `lag`:
 * g = sum over taps of w[tap] * c[lag + tap] / the energy that the burst keeps through w. */
static void fit_pulse(rlab_estimator *e, size_t fits, const fraction *f, size_t lag)
{
    rlab_row weight[2] = {0};
    memset(e->trial, 0, 2 * fits * sizeof *e->trial);
    for (size_t tap = 0; tap < f->pulse.count; tap++) {
        rlab_row_fill(weight, (float)(f->pulse.weight[tap] / f->energy));
        rlab_cpu->mix(e->trial, weight, &e->correlations[2 * (lag + tap) * fits], fits);
    }
}

/* Overwrites x [burst][path][tap] by L^-1 x, or with `back` by L^-H x. */
static void solve_taps(const rlab_estimator *e, size_t fits, bool back, rlab_row *x)
{
    const size_t taps = e->link->second_taps, n = e->bursts * taps, paths = fits / e->bursts;
    for (size_t step = 0; step < n; step++) {
        const size_t i = back ? n - 1 - step : step;
        rlab_row *own = &x[2 * (i / taps * paths * taps + i % taps)], weight[2];
        for (size_t j = back ? i + 1 : 0; j < (back ? n : i); j++) {
            const double complex entry = back ? conj(e->factor[j * n + i]) : e->factor[i * n + j];
            rlab_row_fill(&weight[0], (float)-creal(entry));
            rlab_row_fill(&weight[1], (float)-cimag(entry));
            for (size_t path = 0; path < paths; path++)
                rlab_cpu->mix(&own[2 * path * taps], weight,
                              &x[2 * ((j / taps * paths + path) * taps + j % taps)], 1);
        }
        for (size_t path = 0; path < paths; path++)
            rlab_cpu->rotate(&own[2 * path * taps], &own[2 * path * taps], 1,
                             (float)(1 / creal(e->factor[i * n + i])), 0);
    }
}

/* L^-1 c, into e->trial, for taps that start at `lag`. Its energy is what their least-squares fit explains.
 */
static void fit_taps(rlab_estimator *e, size_t fits, size_t lag)
{
    const size_t taps = e->link->second_taps;
    for (size_t i = 0; i < fits * taps; i++)
        memcpy(&e->trial[2 * i], &e->correlations[2 * ((lag + i % taps) * fits + i / taps)],
               2 * sizeof *e->trial);
    solve_taps(e, fits, false, e->trial);
}

/* Keeps the delay whose fit explains the most energy, |g|^2 times the pulse's, and leaves each lane's gains
 * in e->best. The forwarded bursts count too: they are copies of the relay's own, so a strong one would
 * otherwise pass for it at a wrong delay. Each halving of the step must earn one bit of likelihood, which
 * keeps noise from scattering the lanes over many delays, each with its own detector. */
static void find_delay(rlab_estimator *e, size_t fits, double variance, rlab_row *delay)
{
    const size_t taps = e->link->second_taps;
    const long lags = (long)e->link->pilot_guard + 2 - (long)taps;
    rlab_row most;
    rlab_row_fill(&most, -INFINITY);
    for (size_t step = 0; step < (size_t)lags * e->fraction_count; step++) {
        const size_t part = step % e->fraction_count, whole = step / e->fraction_count;
        const fraction *f = &e->fractions[part];
        const long lag = (long)whole + f->pulse.first;
        if (lag < 0 || lag + (long)f->pulse.count > lags)
            continue;
        if (e->factor)
            fit_taps(e, fits, (size_t)lag);
        else
            fit_pulse(e, fits, f, (size_t)lag);
        const rlab_row energy = rlab_lane_energy(e->trial, 2 * fits * taps);
        const float price = (float)(part ? (HALVINGS - __builtin_ctzl(part)) * M_LN2 * variance : 0);
        rlab_mask better = 0;
        RLAB_EACH_LANE (l) {
            const float score = energy.lane[l] * (float)f->energy - price;
            if (score > most.lane[l]) {
                most.lane[l] = score;
                delay->lane[l] = (float)whole + (float)part / FRACTIONS;
                better |= (rlab_mask)1 << l;
            }
        }
        if (better)
            rlab_cpu->blend(e->best, e->trial, 2 * fits * taps, better);
    }
    if (e->factor)
        solve_taps(e, fits, true, e->best);
}

/* A forwarded burst arrives with the gains both [rx] = scale * f * second [rx]. Least squares gives the first
 * hop: f = second^H both / (scale * |second|^2). */
static void unwind(size_t rx_count, const rlab_row *second, const rlab_row *both, float scale,
                   rlab_row first[2])
{
    const rlab_row energy = rlab_lane_energy(second, 2 * rx_count);
    rlab_row weight[2];
    memset(first, 0, 2 * sizeof *first);
    for (size_t rx = 0; rx < rx_count; rx++) {
        RLAB_EACH_LANE (l) {
            const float inverse = energy.lane[l] > 0 ? 1 / (scale * energy.lane[l]) : 0;
            weight[0].lane[l] = second[2 * rx].lane[l] * inverse;
            weight[1].lane[l] = -second[2 * rx + 1].lane[l] * inverse;
        }
        rlab_cpu->mix(first, weight, &both[2 * rx], 1);
    }
}

static void estimate_relay(rlab_estimator *e, size_t relay, double noise, const rlab_row *heard,
                           const rlab_estimates *out)
{
    const rlab_link *link = e->link;
    const size_t rx_count = link->destination_antennas, each = rlab_link_second_gains(link),
                 sources = e->bursts - 1;
    const size_t first = link->antenna_offset[relay], paths = link->antennas[relay] * rx_count;
    correlate_lags(e, paths, &heard[2 * first * rx_count * (link->beacon_length + link->pilot_guard)]);
    find_delay(e, e->bursts * paths, gain_variance(link, noise), &out->delays[relay]);
    memcpy(&out->second_gains[2 * first * each], e->best, 2 * paths * link->second_taps * sizeof *e->best);

    const float scale = (float)(sqrt(link->source_power) * rlab_link_amplification(link, relay, noise));
    for (size_t i = 0; i < link->antennas[relay] * sources; i++) {
        const rlab_row *own = &e->best[2 * (i / sources) * each];
        unwind(each, own, &own[2 * (1 + i % sources) * paths * link->second_taps], scale,
               &out->first_gains[2 * (first * sources + i)]);
    }
}

static rlab_row second_hop_energy(const rlab_link *link, const rlab_estimates *found, size_t relay)
{
    const size_t rows = 2 * rlab_link_second_gains(link);
    return rlab_lane_energy(&found->second_gains[link->antenna_offset[relay] * rows],
                            link->antennas[relay] * rows);
}

/* The energy of a relay's weaker hop, as far as the first is known, in the units of the second. */
static rlab_row weaker_hop(const rlab_link *link, const rlab_estimates *found, const rlab_row *first_power,
                           size_t relay)
{
    const size_t sources = link->source_antennas;
    const bool amplified = link->forwarding == RLAB_AF && !link->ideal_first_hop;
    const float scale = (float)(link->source_power / link->relay_power);
    rlab_row weaker = second_hop_energy(link, found, relay);
    for (size_t a = 0; a < sources && (first_power || amplified); a++) {
        rlab_row first = first_power ? first_power[relay * sources + a] : (rlab_row){0};
        for (size_t j = link->antenna_offset[relay]; amplified && j < link->antenna_offset[relay + 1]; j++) {
            const rlab_row gain = rlab_lane_energy(&found->first_gains[2 * (j * sources + a)], 2);
            RLAB_EACH_LANE (l)
                first.lane[l] += gain.lane[l];
        }
        RLAB_EACH_LANE (l)
            weaker.lane[l] = RLAB_MIN(weaker.lane[l], scale * first.lane[l]);
    }
    return weaker;
}

/* Noise alone gives a Gamma(paths) energy at each delay, in units of an estimate's variance, and passes this
 * with a chance below e^-odds. */
static double noise_ceiling(const rlab_link *link, size_t relay, double noise)
{
    const double paths = (double)(link->antennas[relay] * rlab_link_second_gains(link));
    const double odds = 4 + log((double)link->pilot_guard + 1);
    return (paths + sqrt(2 * paths * odds) + odds) * gain_variance(link, noise);
}

/* The test for silence. One block's pilots cannot tell a dead relay from one in a fade, and to drop a faded
 * relay costs more than to keep a dead one's noise. So a relay is dropped only if noise explains its burst,
 * and it is also too weak to matter: below the best relay by the SNR that the code's rate needs, 2^(bits a
 * slot), and by MARGIN more. */
static void drop_silent(const rlab_link *link, double noise, const rlab_row *first_power,
                        const rlab_estimates *found)
{
    const size_t rows = 2 * rlab_link_second_gains(link);
    const double slot_bits = (double)link->bits / (double)(link->carriers * link->code.slots);
    const float negligible = (float)(exp2(-slot_bits) / MARGIN);
    rlab_row best = {0};
    for (size_t k = 0; k < link->relays; k++) {
        const rlab_row weaker = weaker_hop(link, found, first_power, k);
        RLAB_EACH_LANE (l)
            best.lane[l] = RLAB_MAX(best.lane[l], weaker.lane[l]);
    }
    for (size_t k = 0; k < link->relays; k++) {
        const rlab_row energy = second_hop_energy(link, found, k);
        const float ceiling = (float)noise_ceiling(link, k, noise);
        rlab_mask kept = 0;
        RLAB_EACH_LANE (l) {
            const bool heard = energy.lane[l] > RLAB_MIN(ceiling, negligible * best.lane[l]);
            found->delays[k].lane[l] = heard ? found->delays[k].lane[l] : NAN;
            kept |= (rlab_mask)heard << l;
        }
        rlab_cpu->keep(&found->second_gains[link->antenna_offset[k] * rows], link->antennas[k] * rows, kept);
        if (rlab_link_shares_first_hop(link))
            rlab_cpu->keep(&found->first_gains[2 * link->antenna_offset[k] * link->source_antennas],
                           2 * link->source_antennas * link->antennas[k], kept);
    }
}

void rlab_estimator_run(rlab_estimator *estimator, double noise, const rlab_row *heard,
                        const rlab_row *first_power, const rlab_estimates *out)
{
    for (size_t k = 0; k < estimator->link->relays; k++)
        estimate_relay(estimator, k, noise, heard, out);
    drop_silent(estimator->link, noise, first_power, out);
}
