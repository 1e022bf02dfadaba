#include "scenario/rules/fault.h"

#include <math.h>

static bool check_expectation(const rlab_scenario *scenario, const rlab_expectation *expect,
                              rlab_error *error)
{
    const bool by_frames = !isnan(expect->fer_below) || !isnan(expect->fer_above);
    const bool by_packets =
        !isnan(expect->goodput_above) || !isnan(expect->loss_below) || !isnan(expect->delay_below_ms);
    const bool rated = !isnan(expect->ber_below) || !isnan(expect->ber_above) ||
                       !isnan(expect->delivery_above) || by_frames || by_packets;
    if (!rated && expect->recovery_within == RLAB_UNSET)
        return RLAB_REFUSE(error, "this checks nothing; give a bound, such as ber_below, ber_above, "
                                  "delivery_above or recovery_within");
    if (!rated && expect->phase != RLAB_WHOLE_RUN)
        return RLAB_REFUSE(error, "phase is for ber_below and the other bounds on a rate; remove it");
    if (by_frames && !scenario->link.framed)
        return RLAB_REFUSE(error,
                           "there are no frames to count; add fec, as in fec: {name: none, bits: 1000}");
    if (expect->fer_above >= expect->fer_below)
        return RLAB_REFUSE(error, "no frame error rate is both above %g and below %g", expect->fer_above,
                           expect->fer_below);
    if (expect->ber_above >= expect->ber_below)
        return RLAB_REFUSE(error, "no BER is both above %g and below %g", expect->ber_above,
                           expect->ber_below);
    return rlab_is_point(scenario, expect->snr_db, error);
}

static bool check_lists(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    for (size_t k = 0; k < scenario->relays.count; k++) {
        const rlab_relay_setup *relay = &scenario->relays.at[k];
        rlab_verdict_key(verdict, "relays.%zu", k + 1);
        if (relay->program.external && relay->program.command)
            return RLAB_REFUSE(verdict->error,
                               "a relay is either external or started by its command; remove one");
        if (relay->first_hop_gain_db != 0 && scenario->link.ideal_first_hop)
            return RLAB_REFUSE(verdict->error,
                               "an ideal first hop has no gain to set; use first_hop: awgn or rayleigh");
    }
    if (!rlab_faults_check(scenario, verdict))
        return false;
    for (size_t i = 0; i < scenario->expect.count; i++) {
        rlab_verdict_key(verdict, "expect.%zu", i + 1);
        if (!check_expectation(scenario, &scenario->expect.at[i], verdict->error))
            return false;
    }
    return true;
}

static bool check_target(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    const rlab_series *points = &scenario->snr_db;
    const char *key = isnan(scenario->stop.below_fer) ? "stop.below_ber" : "stop.below_fer";
    if (isnan(scenario->stop.below_ber) && isnan(scenario->stop.below_fer))
        return true;
    if (!isnan(scenario->stop.below_fer) && !scenario->link.framed)
        return RLAB_REJECT(verdict, key, "there are no frames to count; add fec, or use below_ber");
    if (scenario->stop.until_stopped)
        return RLAB_REJECT(verdict, key,
                           "the one point runs until it is stopped, so there is no sweep to end");
    for (size_t i = 1; i < points->count; i++)
        if (points->at[i] < points->at[i - 1])
            return RLAB_REJECT(verdict, key, "this leaves out the later points, so the points must rise");
    for (size_t i = 0; i < scenario->expect.count; i++)
        if (scenario->expect.at[i].snr_db > points->at[0])
            return RLAB_REJECT(
                verdict, key,
                "the sweep could end before %g dB, and leave expect.%zu unjudged; remove one of the two",
                scenario->expect.at[i].snr_db, i + 1);
    return true;
}

static bool check_sweep(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    const rlab_link *link = &scenario->link;
    const rlab_series *points = &scenario->snr_db, *rounds = &scenario->stop.rounds;
    for (size_t i = 0; i < points->count; i++)
        for (size_t j = 0; j < i; j++)
            if (points->at[i] == points->at[j])
                return RLAB_REJECT(verdict, "snr_db",
                                   "%g is listed twice, and would only repeat itself; if a comma "
                                   "was meant as a decimal point, write a point",
                                   points->at[i]);
    if (rounds->count > 1 && rounds->count != points->count)
        return RLAB_REJECT(verdict, "stop.rounds",
                           "there are %zu values for %zu points; give one, or one for each", rounds->count,
                           points->count);
    for (size_t i = 0; i < rounds->count; i++)
        if (fmod(rounds->at[i], (double)link->batch_rounds) != 0)
            return RLAB_REJECT(
                verdict, "stop.rounds",
                "%g is not a whole number of %s of %zu rounds; until_stopped: true runs with no end",
                rounds->at[i], link->batch_rounds > link->coherence ? "frames" : "blocks",
                link->batch_rounds);
    if (!check_target(scenario, verdict))
        return false;
    if (!isnan(scenario->stop.max_seconds) && (scenario->traffic.live || !isnan(scenario->sample_rate)))
        return RLAB_REJECT(verdict, "stop.max_seconds",
                           "this counts only the time spent computing, and a run with sample_rate or traffic "
                           "mostly waits; use stop.rounds");
    if (scenario->stop.min_frame_errors != RLAB_UNSET && !link->framed)
        return RLAB_REJECT(verdict, "stop.min_frame_errors",
                           "there are no frames to count; add fec, as in fec: {name: none, bits: 1000}");
    if (!isnan(scenario->failures.mean_rounds_between) != !isnan(scenario->failures.mean_rounds_to_repair))
        return RLAB_REJECT(verdict, "failures", "give both mean_rounds_between and mean_rounds_to_repair");
    return true;
}

static bool check_feedback(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    const rlab_link *link = &scenario->link;
    const bool matrices = link->optimises;
    if (link->feedback_bits && !matrices)
        return RLAB_REJECT(verdict, "feedback.bits",
                           "no matrices are fed back; use code_matrix: ls, sg, rls or pep");
    if (!rlab_link_feeds_back(link) &&
        ((scenario->feedback.flip > 0 && !scenario->traffic.live) || scenario->feedback.acknowledged ||
         scenario->feedback.period != RLAB_UNSET))
        return RLAB_REJECT(verdict, "feedback",
                           "nothing is fed back; use selection, or code_matrix: ls, sg, rls or pep");
    if (scenario->feedback.flip > 0 && matrices && !link->feedback_bits)
        return RLAB_REJECT(verdict, "feedback.flip",
                           "flips need quantised matrices; set feedback.bits, for example to 4");
    if (scenario->feedback.delay && link->selects_antenna && link->ahead_rounds)
        return RLAB_REJECT(verdict, "feedback.delay",
                           "these relays hear a whole block or frame before they forward it, so a late "
                           "choice of antenna never applies; use %s",
                           link->framed ? "forwarding: af, or no delay" : "forwarding: df");
    return true;
}

/* A policy's equations are sent dense. */
enum { MOST_EQUATION_ENTRIES = 1 << 16 };

static bool check_policy(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    const rlab_link *link = &scenario->link;
    const bool decides = rlab_link_policy_plans(link) || link->policy.detect;
    if (link->policy.matrices != (link->adaptation == RLAB_BY_POLICY))
        return RLAB_REJECT(verdict, "code_matrix", "%s",
                           link->policy.matrices
                               ? "the policy sets the matrices; remove code_matrix"
                               : "no policy sets the matrices; add policy: {matrices: true, command: ...}");
    if (decides != rlab_is_own(&scenario->policy))
        return RLAB_REJECT(verdict, "policy", "%s",
                           decides ? "say who runs the policy, with command or external: true"
                                   : "say what the policy decides, with select, matrices or detect: true");
    if (link->policy.select && link->selection == RLAB_SELECT_NONE)
        return RLAB_REJECT(verdict, "policy.select",
                           "there is nothing to select; set selection to relay, source-antenna or both");
    if (link->policy.select && link->selection_rule != RLAB_MAX_MIN)
        return RLAB_REJECT(verdict, "selection_rule", "the policy is the rule; remove selection_rule");
    const size_t entries = link->carriers * link->coordinates * link->coordinates;
    if (link->policy.detect && entries > MOST_EQUATION_ENTRIES)
        return RLAB_REJECT(
            verdict, "policy.detect",
            "this code's G has %zu entries, and a policy is sent at most %d; use a shorter code", entries,
            MOST_EQUATION_ENTRIES);
    return true;
}

static bool check_programs(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    const struct {
        const char *key;
        const rlab_own_program *program;
    } nodes[] = {{"source", &scenario->source},
                 {"destination", &scenario->destination},
                 {"policy", &scenario->policy}};
    for (size_t i = 0; i < RLAB_COUNT(nodes); i++)
        if (nodes[i].program->external && nodes[i].program->command)
            return RLAB_REJECT(verdict, nodes[i].key,
                               "a %s is either external or started by its command; remove one", nodes[i].key);
    return true;
}

bool rlab_scenario_check(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    return check_programs(scenario, verdict) && check_policy(scenario, verdict) &&
           check_sweep(scenario, verdict) && rlab_channel_check(scenario, verdict) &&
           check_feedback(scenario, verdict) && check_lists(scenario, verdict);
}
