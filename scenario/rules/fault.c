/* Refuses faults that the scenario cannot have. */
#include "scenario/rules/fault.h"

#include <math.h>
#include <stdlib.h>

bool rlab_is_point(const rlab_scenario *scenario, double snr_db, rlab_error *error)
{
    for (size_t i = 0; i < scenario->snr_db.count; i++)
        if (scenario->snr_db.at[i] == snr_db)
            return true;
    return isnan(snr_db) || RLAB_REFUSE(error, "snr_db %g is not one of the scenario's points", snr_db);
}

static bool is_relay(const rlab_scenario *scenario, size_t relay, rlab_error *error)
{
    return relay == RLAB_UNSET || relay == RLAB_SELECTED || relay <= scenario->relays.count ||
           RLAB_REFUSE(error, "there is no relay %zu; the relays are 1 to %zu", relay,
                       scenario->relays.count);
}

bool rlab_fault_check(const rlab_scenario *scenario, const rlab_fault *fault, rlab_error *error)
{
    const bool named = fault->relay != RLAB_UNSET, direct = fault->link == RLAB_DIRECT;
    if (!is_relay(scenario, fault->relay, error) || !is_relay(scenario, fault->after_rejoin, error))
        return false;
    if (fault->after_fault != RLAB_UNSET && fault->after_rejoin != RLAB_UNSET)
        return RLAB_REFUSE(error, "a fault waits for one event; give after_fault or after_rejoin");
    if (rlab_fault_strikes_an_end(fault))
        return named ? RLAB_REFUSE(error, "a %s fault names no relay", rlab_fault_names[fault->kind])
                     : rlab_is_point(scenario, fault->snr_db, error);
    if (direct && (named || !scenario->link.direct_link))
        return RLAB_REFUSE(error,
                           "a fault on the direct link needs channel.direct_link: true, and names no relay");
    if (fault->kind == RLAB_POLICY_LOSS && (named || !rlab_is_own(&scenario->policy)))
        return RLAB_REFUSE(error, "a policy-loss fault needs a policy, and names no relay");
    if (!named && !direct && fault->kind != RLAB_FEEDBACK_LOSS && fault->kind != RLAB_POLICY_LOSS)
        return RLAB_REFUSE(error, "a %s fault needs the key 'relay'", rlab_fault_names[fault->kind]);
    if (fault->link == RLAB_FIRST_HOP && scenario->link.ideal_first_hop)
        return RLAB_REFUSE(error,
                           "an ideal first hop cannot fade or be lost; use first_hop: awgn or rayleigh");
    if (fmod(fault->delay, 1) > 0 && isnan(scenario->link.rolloff))
        return RLAB_REFUSE(error, "a fractional delay needs channel.rolloff in the scenario");
    return rlab_is_point(scenario, fault->snr_db, error);
}

static bool check_wait(const rlab_scenario *scenario, const rlab_fault *fault, rlab_error *error)
{
    if (fault->after_fault == RLAB_UNSET)
        return true;
    if (fault->after_fault > scenario->faults.count)
        return RLAB_REFUSE(error, "there is no fault %zu to wait for; the faults are 1 to %zu",
                           fault->after_fault, scenario->faults.count);
    const double other = scenario->faults.at[fault->after_fault - 1].snr_db;
    return !islessgreater(other, fault->snr_db) ||
           RLAB_REFUSE(error, "it waits for fault %zu, which acts only at %g dB", fault->after_fault, other);
}

/* Follows the waits from each fault in turn, and marks the way. A walk that meets its own mark is a circle.
 */
static bool check_circles(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    size_t *marks = calloc(scenario->faults.count + 1, sizeof *marks);
    bool good = marks || RLAB_NO_MEMORY(verdict->error);
    for (size_t first = 1; good && first <= scenario->faults.count; first++) {
        size_t id = first;
        for (; id != RLAB_UNSET && !marks[id]; id = scenario->faults.at[id - 1].after_fault)
            marks[id] = first;
        if (id != RLAB_UNSET && marks[id] == first) {
            rlab_verdict_key(verdict, "faults.%zu", id);
            good = RLAB_REFUSE(verdict->error,
                               "after_fault leads in a circle back to this fault, so it could never start");
        }
    }
    free(marks);
    return good;
}

bool rlab_faults_check(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    for (size_t i = 0; i < scenario->faults.count; i++) {
        const rlab_fault *fault = &scenario->faults.at[i];
        rlab_verdict_key(verdict, "faults.%zu", i + 1);
        if (!rlab_fault_check(scenario, fault, verdict->error) ||
            !check_wait(scenario, fault, verdict->error))
            return false;
    }
    return check_circles(scenario, verdict);
}
