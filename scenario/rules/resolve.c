#include "scenario/rules/resolve.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

void rlab_verdict_key(rlab_verdict *verdict, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(verdict->key, sizeof verdict->key, format, args);
    va_end(args);
}

double rlab_delay_spread(const rlab_scenario *scenario)
{
    double spread = 0;
    for (size_t i = 0; i < scenario->relays.count; i++)
        for (size_t j = 0; j < scenario->relays.count; j++)
            if (i != j)
                spread = fmax(spread, scenario->relays.at[i].delay.to - scenario->relays.at[j].delay.from);
    return spread;
}

bool rlab_has_fractional_delay(const rlab_scenario *scenario)
{
    bool found = false;
    for (size_t k = 0; k < scenario->relays.count; k++)
        found = found || fmod(scenario->relays.at[k].delay.to, 1) > 0;
    for (size_t i = 0; i < scenario->faults.count; i++)
        found = found || fmod(scenario->faults.at[i].delay, 1) > 0;
    return found;
}

/* Returns the relays' antennas in all. */
static size_t describe_relays(rlab_scenario *scenario)
{
    rlab_link *link = &scenario->link;
    size_t antennas = 0;
    link->relays = scenario->relays.count;
    scenario->reach = rlab_reach_begin(link);
    const double lift_db = rlab_shadowing_lift_db(scenario->first_hop.shadowing_db);
    for (size_t k = 0; k < link->relays; k++) {
        const rlab_relay_setup *relay = &scenario->relays.at[k];
        antennas += relay->antennas;
        link->antennas[k] = (uint32_t)relay->antennas;
        link->first_hop_gain[k] = pow(10, (relay->first_hop_gain_db + lift_db) / 10);
        link->shared_delays = link->shared_delays || relay->delay.from != relay->delay.to;
        rlab_reach_add(&scenario->reach, relay->delay.from);
        rlab_reach_add(&scenario->reach, relay->delay.to);
    }
    return antennas;
}

static bool fill_stop(rlab_scenario *scenario, rlab_verdict *verdict)
{
    const bool by_errors = scenario->stop.min_errors != RLAB_UNSET ||
                           scenario->stop.min_frame_errors != RLAB_UNSET || !isnan(scenario->stop.precision);
    const bool counted =
                   by_errors || scenario->stop.max_bits != RLAB_UNSET || !isnan(scenario->stop.max_seconds),
               fixed = scenario->stop.rounds.count;
    if (fixed && counted)
        return RLAB_REJECT(verdict, "stop.rounds",
                           "rounds fixes each point's length; remove min_errors, min_frame_errors and "
                           "max_bits, and precision and max_seconds");
    scenario->stop.until_stopped =
        scenario->stop.until_stopped || (scenario->traffic.live && !counted && !fixed);
    if (scenario->stop.until_stopped && (counted || fixed))
        return RLAB_REJECT(verdict, "stop.until_stopped",
                           "a run that goes on until it is stopped takes no other key of stop");
    if (scenario->stop.until_stopped && scenario->snr_db.count > 1)
        return RLAB_REJECT(verdict, "snr_db",
                           "the first point runs until it is stopped, so the others would never begin; give "
                           "one SNR, as in snr_db: %g",
                           scenario->snr_db.at[scenario->snr_db.count - 1]);
    if (fixed || scenario->stop.until_stopped)
        return true;
    if (!by_errors)
        scenario->stop.min_errors = 1000;
    if (scenario->stop.max_bits == RLAB_UNSET)
        scenario->stop.max_bits = 100000000;
    return true;
}

static bool fill_defaults(rlab_scenario *scenario, rlab_verdict *verdict)
{
    rlab_link *link = &scenario->link;
    if (link->policy.matrices && link->adaptation == RLAB_FIXED)
        link->adaptation = RLAB_BY_POLICY;
    const bool stepped = link->adaptation == RLAB_SG && (!isnan(link->step) || link->multiplier == 0);
    if (stepped && !isnan(link->forgetting))
        return RLAB_REJECT(
            verdict, "code_matrix.forgetting",
            "under sg this only sets the default step, which step or multiplier: 0 replaces; remove it");
    if (link->multiplier * link->step > 1)
        return RLAB_REJECT(verdict, "code_matrix.step",
                           "step times multiplier is above 1, where sg diverges; lower either");
    if (!stepped && isnan(link->forgetting))
        link->forgetting = 0.8;
    if (isnan(link->rolloff) && rlab_has_fractional_delay(scenario))
        link->rolloff = 0.35;
    if (scenario->scheme.max_delay == RLAB_UNSET)
        scenario->scheme.max_delay = (size_t)fmin(fmax(ceil(rlab_delay_spread(scenario)), 1), 1024);
    if (scenario->scheme.size == RLAB_UNSET)
        scenario->scheme.size = 0;
    return true;
}

bool rlab_scenario_resolve(rlab_scenario *scenario, rlab_verdict *verdict)
{
    rlab_link *link = &scenario->link;
    if (!rlab_taps_resolve(scenario, verdict) || !rlab_geometry_resolve(scenario, verdict))
        return false;
    const rlab_code_context context = {scenario->relays.count, describe_relays(scenario),
                                       rlab_constellation_make(link->modulation)};
    if (!fill_stop(scenario, verdict) || !fill_defaults(scenario, verdict))
        return false;
    rlab_verdict_key(verdict, "scheme");
    if (!rlab_code_build(&link->code, &scenario->scheme, &context, verdict->error))
        return false;
    if (!rlab_traffic_resolve(scenario, verdict) || !rlab_fec_resolve(scenario, verdict))
        return false;
    link->source_power = 2 * scenario->power_split;
    link->relay_power = 2 - link->source_power;
    link->ideal_first_hop = scenario->first_hop.name == RLAB_IDEAL;
    link->ideal_second_hop = scenario->second_hop.name == RLAB_IDEAL;
    link->pilot_guard = link->pilots ? rlab_reach_guard(scenario->reach) : 0;
    if (link->guard == RLAB_UNSET)
        link->guard = link->code.framing == RLAB_GUARDED ? rlab_reach_guard(scenario->reach) : 0;
    if (link->coherence == RLAB_UNSET)
        link->coherence = 0;
    if (link->lanes == RLAB_UNSET && scenario->traffic.live)
        link->lanes = RLAB_TILE;
    const char *key = "";
    const bool good = rlab_link_finish(link, &key, verdict->error);
    rlab_verdict_key(verdict, "%s", key);
    if (scenario->feedback.period == RLAB_UNSET && rlab_link_feeds_back(link))
        scenario->feedback.period = link->learns ? 1 : link->coherence;
    return good;
}
