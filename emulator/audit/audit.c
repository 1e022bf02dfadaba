#include "emulator/audit/audit.h"

#include "emulator/audit/rivals.h"

bool rlab_audit_applies(const rlab_scenario *scenario)
{
    bool own = rlab_is_own(&scenario->source) || rlab_is_own(&scenario->destination) ||
               rlab_is_own(&scenario->policy);
    for (size_t k = 0; k < scenario->relays.count; k++)
        own = own || rlab_is_own(&scenario->relays.at[k].program);
    return !own;
}

rlab_floor rlab_audit(rlab_scenario *scenario, rlab_cargo cargo)
{
    rlab_advise_on_cargo(scenario, cargo);
    rlab_floor found = {RLAB_FLOOR_UNKNOWN};
    if (!rlab_audit_applies(scenario))
        return found;
    rlab_bench bench;
    if (rlab_bench_open(&bench, scenario)) {
        found = rlab_floor_find(&bench, &scenario->warnings);
        /* A floor explains any loss, and a shortened block is unfair to a learner. */
        if (found.verdict != RLAB_FLOOR_FOUND && !bench.shortened)
            rlab_rivals_compare(&bench, &scenario->warnings);
    }
    rlab_bench_close(&bench);
    return found;
}
