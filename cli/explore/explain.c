#include "cli/explore/explain.h"

#include "scenario/keys/write.h"

#include <math.h>
#include <string.h>

static void name_target(rlab_text *text, const rlab_fault *fault)
{
    static const char *const hops[] = {[RLAB_FIRST_HOP] = "first hop", [RLAB_SECOND_HOP] = "second hop"};
    const bool on_link = fault->kind == RLAB_GAIN_JUMP || fault->kind == RLAB_LINK_LOSS;
    if (fault->kind == RLAB_POLICY_LOSS)
        rlab_text_print(text, "the policy");
    else if (fault->relay == RLAB_UNSET)
        rlab_text_print(text, "%s", on_link ? "the direct link" : "every node");
    else
        rlab_text_print(text, "relay %zu%s%s", fault->relay, on_link ? "'s " : "",
                        on_link ? hops[fault->link] : "");
}

static void tell_fault(rlab_text *text, const rlab_fault *fault, size_t block)
{
    static const char *const deeds[] = {
        [RLAB_CRASH] = "is crashed",          [RLAB_MUTE] = "is mute",
        [RLAB_GARBAGE] = "sends garbage",     [RLAB_STALE] = "ignores feedback",
        [RLAB_DELAY_JUMP] = "has a delay of", [RLAB_GAIN_JUMP] = "changes by",
        [RLAB_LINK_LOSS] = "is lost",         [RLAB_FEEDBACK_LOSS] = "loses its feedback",
        [RLAB_POLICY_LOSS] = "is away"};
    const size_t end = rlab_fault_end(fault);
    if (rlab_fault_strikes_an_end(fault)) {
        rlab_text_print(text, "the %s restarts before the block of round %zu",
                        fault->kind == RLAB_SOURCE_CRASH ? "source" : "destination", fault->at_round);
        return;
    }
    name_target(text, fault);
    rlab_text_print(text, " %s", deeds[fault->kind]);
    if (fault->kind == RLAB_DELAY_JUMP)
        rlab_text_print(text, " %g", fault->delay);
    if (fault->kind == RLAB_GAIN_JUMP)
        rlab_text_print(text, " %+g dB", fault->gain_db);
    if (fault->for_rounds == 1)
        rlab_text_print(text, " in round %zu", fault->at_round);
    else
        rlab_text_print(text, " in rounds %zu to %zu", fault->at_round, end - 1);
    if (fault->kind == RLAB_CRASH && end % block)
        rlab_text_print(text, " (so it restarts in the middle of a block)");
}

static void tell_miss(rlab_text *text, const rlab_search *search, const rlab_scenario *scenario)
{
    const rlab_check *check = &search->find.check;
    const size_t phase = scenario->expect.at[check->expect].phase;
    char fault[32] = "the fault";
    if (scenario->faults.count > 1 || !check->fault)
        snprintf(fault, sizeof fault, check->fault ? "fault %zu" : "a node's death", check->fault);
    if (isnan(check->bound)) {
        rlab_text_print(text, "the run fails: %s", search->find.error.text);
    } else if (strcmp(check->measure, "recovery") == 0) {
        if (isnan(check->measured))
            rlab_text_print(text, "the link never recovers from %s", fault);
        else
            rlab_text_print(text, "the link takes %g rounds to recover from %s", check->measured, fault);
        rlab_text_print(text, ", and should within %g rounds", check->bound);
    } else {
        rlab_text_print(text, "the %s", check->measure);
        if (phase != RLAB_WHOLE_RUN)
            rlab_text_print(text, " %s %s", rlab_phase_names[phase], fault);
        if (isnan(check->measured))
            rlab_text_print(text, " has no rounds left to be measured in");
        else
            rlab_text_print(text, " is %.3g and should be %s %g", check->measured,
                            check->below ? "below" : "above", check->bound);
    }
    const rlab_attempt *calm = &search->calm[search->find.schedule.site];
    for (size_t i = 0; i < calm->checks.count; i++)
        if (strcmp(calm->checks.at[i].measure, check->measure) == 0) {
            rlab_text_print(text, "; with no fault it is %.3g", calm->checks.at[i].measured);
            break;
        }
}

void rlab_find_explain(rlab_text *text, const rlab_search *search)
{
    rlab_staging staging;
    rlab_schedule_stage(search->space, &search->find.schedule, 0, &staging);
    const rlab_scenario *scenario = &staging.scenario;
    rlab_text_print(text, "At %g dB, when ", *scenario->snr_db.at);
    for (size_t i = 0; i < scenario->faults.count; i++) {
        rlab_text_print(text, "%s", !i ? "" : i + 1 < scenario->faults.count ? ", " : " and ");
        tell_fault(text, &scenario->faults.at[i], scenario->link.coherence);
    }
    rlab_text_print(text, ", %s", search->find.lost_node ? "a process really dies or hangs, and " : "");
    tell_miss(text, search, scenario);
    rlab_text_print(text, ".");
}
