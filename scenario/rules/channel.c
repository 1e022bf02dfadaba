/* The channel's keys: each hop's taps, the pairings that are refused, and advice. */
#include "scenario/rules/resolve.h"

#include <math.h>

/* A path's delay, in units of the RMS delay spread, and its mean power. */
typedef struct {
    double delay, power_db;
} path;

/* 3GPP TR 38.901, Tables 7.7.2-1 and 7.7.2-3. Every path is Rayleigh. */
/* clang-format off */
static const path TDL_A[] = {
    {0.0000, -13.4}, {0.3819, 0.0}, {0.4025, -2.2}, {0.5868, -4.0}, {0.4610, -6.0}, {0.5375, -8.2},
    {0.6708, -9.9}, {0.5750, -10.5}, {0.7618, -7.5}, {1.5375, -15.9}, {1.8978, -6.6}, {2.2242, -16.7},
    {2.1718, -12.4}, {2.4942, -15.2}, {2.5119, -10.8}, {3.0582, -11.3}, {4.0810, -12.7}, {4.4579, -16.2},
    {4.5695, -18.3}, {4.7966, -18.9}, {5.0066, -16.6}, {5.3043, -19.9}, {9.6586, -29.7}};
static const path TDL_C[] = {
    {0.0000, -4.4}, {0.2099, -1.2}, {0.2219, -3.5}, {0.2329, -5.2}, {0.2176, -2.5}, {0.6366, 0.0},
    {0.6448, -2.2}, {0.6560, -3.9}, {0.6584, -7.4}, {0.7935, -7.1}, {0.8213, -10.7}, {0.9336, -11.1},
    {1.2285, -5.1}, {1.3083, -6.8}, {2.1704, -8.7}, {2.7105, -13.2}, {4.2589, -13.9}, {4.6003, -13.9},
    {5.4902, -15.8}, {5.6077, -17.1}, {6.3065, -16.0}, {6.6374, -15.7}, {7.0427, -21.6}, {8.6523, -22.8}};
/* clang-format on */

static const struct {
    const path *paths; /* NULL for a model that is no profile */
    size_t count;
} PROFILES[] = {[RLAB_TDL_A] = {TDL_A, RLAB_COUNT(TDL_A)}, [RLAB_TDL_C] = {TDL_C, RLAB_COUNT(TDL_C)}};

/* Rounding to whole samples may move a profile's delay spread by this share before it draws a warning. */
static const double SPREAD_TOLERANCE = 0.15;

/* In samples. */
static double wanted_spread(const rlab_scenario *scenario, const rlab_hop_model *hop)
{
    return isnan(hop->delay_spread) ? hop->delay_spread_ns * 1e-9 * scenario->sample_rate : hop->delay_spread;
}

static bool take_taps(rlab_scenario *scenario, rlab_hop_model *hop, double count, rlab_error *error)
{
    if (count > RLAB_MAX_TAPS)
        return RLAB_REFUSE(error, "the profile is %.0f samples long, and the limit is %d; shorten it", count,
                           RLAB_MAX_TAPS);
    hop->powers = (rlab_series){RLAB_TAKE(&scenario->arena, double, (size_t)count), (size_t)count};
    return hop->powers.at || RLAB_NO_MEMORY(error);
}

/* The table's delays are scaled by the delay spread. We then move each path to its nearest sample, where the
 * powers of independent Rayleigh paths add. */
static bool sample_profile(rlab_scenario *scenario, rlab_hop_model *hop, rlab_error *error)
{
    const path *paths = PROFILES[hop->name].paths;
    const size_t count = PROFILES[hop->name].count;
    const double spread = wanted_spread(scenario, hop);
    if (isnan(hop->delay_spread) == isnan(hop->delay_spread_ns))
        return RLAB_REFUSE(error, "%s needs either delay_spread, in samples, or delay_spread_ns",
                           rlab_fading_names[hop->name]);
    if (isnan(spread))
        return RLAB_REFUSE(error,
                           "delay_spread_ns needs sample_rate; set that, or give delay_spread in samples");
    if (!take_taps(scenario, hop, 1 + round(paths[count - 1].delay * spread), error))
        return false;
    for (size_t i = 0; i < count; i++)
        hop->powers.at[lround(paths[i].delay * spread)] += pow(10, paths[i].power_db / 10);
    return true;
}

static bool resolve_hop(rlab_scenario *scenario, rlab_hop_model *hop, size_t *taps, rlab_error *error)
{
    if (PROFILES[hop->name].paths ? !sample_profile(scenario, hop, error)
                                  : !take_taps(scenario, hop, fmax(1, (double)hop->taps_db.count), error))
        return false;
    double total = 0;
    for (size_t t = 0; t < hop->powers.count; t++) {
        if (!PROFILES[hop->name].paths)
            hop->powers.at[t] = hop->taps_db.count ? pow(10, hop->taps_db.at[t] / 10) : 1;
        total += hop->powers.at[t];
    }
    for (size_t t = 0; t < hop->powers.count; t++)
        hop->powers.at[t] /= total;
    *taps = hop->powers.count;
    return true;
}

bool rlab_taps_resolve(rlab_scenario *scenario, rlab_verdict *verdict)
{
    rlab_verdict_key(verdict, "channel.first_hop");
    if (!resolve_hop(scenario, &scenario->first_hop, &scenario->link.first_taps, verdict->error))
        return false;
    rlab_verdict_key(verdict, "channel.second_hop");
    return resolve_hop(scenario, &scenario->second_hop, &scenario->link.second_taps, verdict->error);
}

double rlab_taps_spread(const rlab_hop_model *hop)
{
    double mean = 0, square = 0;
    for (size_t t = 0; t < hop->powers.count; t++) {
        mean += hop->powers.at[t] * (double)t;
        square += hop->powers.at[t] * (double)(t * t);
    }
    return sqrt(fmax(0, square - mean * mean));
}

/* The mean of 10^(x / 10) for x ~ N(0, s^2) is e^((s ln 10 / 10)^2 / 2). */
double rlab_shadowing_lift_db(double shadowing_db)
{
    return shadowing_db > 0 ? shadowing_db * shadowing_db * M_LN10 / 20 : 0;
}

static bool check_outage(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    const rlab_link *link = &scenario->link;
    if (link->optimises)
        return RLAB_REJECT(verdict, "channel.outage_rate",
                           "the outage is that of relays that form no beam, so optimised code matrices could "
                           "beat it; measure it in a run with code_matrix: fixed");
    if (link->forwarding == RLAB_AF && link->direct_link)
        return RLAB_REJECT(
            verdict, "channel.outage_rate",
            "under af the direct link repeats the relayed symbols, so what it adds depends on the "
            "code and not on the channel alone; remove direct_link, or use selective-df");
    return true;
}

bool rlab_channel_check(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    const rlab_link *link = &scenario->link;
    if ((scenario->direct_gain_db != 0 || scenario->direct_shadowing_db > 0) && !link->direct_link)
        return RLAB_REJECT(
            verdict, scenario->direct_gain_db != 0 ? "channel.direct_gain_db" : "channel.direct_shadowing_db",
            "there is no direct link; set direct_link: true");
    if (scenario->doppler > 0 && link->coherence == 1)
        return RLAB_REJECT(verdict, "channel.doppler",
                           "Doppler acts within a block, and a block is one codeword; raise coherence");
    if (scenario->doppler > 0 && !rlab_hop_fades(&scenario->first_hop) &&
        !rlab_hop_fades(&scenario->second_hop) && !link->direct_link)
        return RLAB_REJECT(verdict, "channel.doppler",
                           "no link fades, so there is nothing for Doppler to move");
    if (link->pilots && link->second_taps > 1 && rlab_has_fractional_delay(scenario))
        return RLAB_REJECT(
            verdict, "channel.pilots",
            "pilots cannot tell a fractional delay from the second hop's taps; use whole delays%s, or "
            "pilots: 0",
            scenario->source_site.position.count ? ", which positions with sample_rate seldom give" : "");
    if (link->pilots && link->pilots <= link->pilot_guard)
        return RLAB_REJECT(verdict, "channel.pilots",
                           "pilots must outlast the largest delay%s to find it; use %zu or more",
                           link->second_taps > 1 ? ", with its taps," : "", link->pilot_guard + 1);
    return isnan(scenario->outage_rate) || check_outage(scenario, verdict);
}

static void advise_on_profile(rlab_scenario *scenario, const rlab_hop_model *hop, const char *name)
{
    const double wanted = wanted_spread(scenario, hop), spread = rlab_taps_spread(hop);
    if (hop->taps_db.count == 1)
        rlab_text_print(
            &scenario->warnings,
            "channel.%s.taps_db has no effect with one tap, since the taps are scaled to a sum of 1\n", name);
    if (PROFILES[hop->name].paths && hop->powers.count == 1)
        rlab_text_print(&scenario->warnings,
                        "channel.%s has a delay spread of %g samples, so all of its paths fall on one sample "
                        "and it is flat Rayleigh fading\n",
                        name, wanted);
    else if (PROFILES[hop->name].paths && fabs(spread - wanted) > SPREAD_TOLERANCE * wanted)
        rlab_text_print(&scenario->warnings,
                        "channel.%s has its paths moved to whole samples, which makes its delay spread %.2g "
                        "samples in place of %.2g\n",
                        name, spread, wanted);
}

/* Why a node's correlation does nothing, or NULL. */
static const char *why_uncorrelated(const rlab_site *site, size_t antennas, bool fades)
{
    if (site->correlation == 0)
        return NULL;
    return antennas == 1 ? "with one antenna" : fades ? NULL : "when none of that node's links fades";
}

static void advise_on_correlation(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const bool first = rlab_hop_fades(&scenario->first_hop), second = rlab_hop_fades(&scenario->second_hop);
    const char *why =
        why_uncorrelated(&scenario->source_site, link->source_antennas, first || link->direct_link);
    if (why)
        rlab_text_print(&scenario->warnings, "source.correlation has no effect %s\n", why);
    why = why_uncorrelated(&scenario->destination_site, link->destination_antennas,
                           second || link->direct_link);
    if (why)
        rlab_text_print(&scenario->warnings, "destination.correlation has no effect %s\n", why);
    for (size_t k = 0; k < link->relays; k++) {
        why = why_uncorrelated(&scenario->relays.at[k].site, link->antennas[k], first || second);
        if (why)
            rlab_text_print(&scenario->warnings, "relays.%zu.correlation has no effect %s\n", k + 1, why);
    }
}

void rlab_advise_on_channel(rlab_scenario *scenario)
{
    advise_on_profile(scenario, &scenario->first_hop, "first_hop");
    advise_on_profile(scenario, &scenario->second_hop, "second_hop");
    advise_on_correlation(scenario);
    if (scenario->path_loss_exponent == 0 && !isnan(scenario->reference_distance))
        rlab_text_print(&scenario->warnings,
                        "channel.reference_distance has no effect with a path_loss_exponent of 0\n");
    if (scenario->path_loss_exponent == 0 && isnan(scenario->sample_rate))
        rlab_text_print(&scenario->warnings,
                        "positions have no effect with a path_loss_exponent of 0 and no sample_rate\n");
}
