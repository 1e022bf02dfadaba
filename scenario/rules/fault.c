/* Refuses faults that the scenario cannot have. */
#include "scenario/rules/fault.h"

#include <math.h>

#ifdef RLAB_SELECTED
bool rlab_is_point(const rlab_scenario *scenario, double snr_db, rlab_error *error)
{
    for (size_t i = 0; i < scenario->snr_db.count; i++)
        if (scenario->snr_db.at[i] == snr_db)
            return true;
    return isnan(snr_db) || RLAB_REFUSE(error, "snr_db %g is not one of the scenario's points", snr_db);
}

bool rlab_fault_check(const rlab_scenario *scenario, const rlab_fault *fault, rlab_error *error)
{
    const bool named = fault->relay != RLAB_UNSET, direct = fault->link == RLAB_DIRECT;
    if (named && fault->relay > scenario->relays.count)
        return RLAB_REFUSE(error, "there is no relay %zu; the relays are 1 to %zu", fault->relay,
                           scenario->relays.count);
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

bool rlab_faults_check(const rlab_scenario *scenario, rlab_verdict *verdict)
{
    for (size_t i = 0; i < scenario->faults.count; i++) {
        rlab_verdict_key(verdict, "faults.%zu", i + 1);
        if (!rlab_fault_check(scenario, &scenario->faults.at[i], verdict->error))
            return false;
    }
    return true;
}
#endif
