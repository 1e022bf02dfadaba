#include "cli/study/survey.h"

#include "base/log.h"
#include "results/results.h"
#include "scenario/keys/write.h"
#include "scenario/load.h"

static bool check_ends(const rlab_scenario *scenario, rlab_error *error)
{
    if (scenario->traffic.live)
        return RLAB_REFUSE(
            error, "traffic.live: packets from outside come only once, so they cannot serve several runs");
    return !scenario->stop.until_stopped ||
           RLAB_REFUSE(error, "stop.until_stopped: the next run would never begin; give stop another key");
}

json_t *rlab_survey(const rlab_study_plan *plan, rlab_surveyor *see, void *context, rlab_error *error)
{
    json_t *runs = json_array();
    bool good = true;
    for (size_t run = 0; good && run < plan->count; run++) {
        rlab_scenario scenario;
        rlab_progress("checking run %zu of %zu", run + 1, plan->count);
        good = rlab_study_scenario(plan, run, &scenario, error) &&
               ((check_ends(&scenario, error) && (!see || see(context, run, &scenario, error))) ||
                rlab_study_blame(plan, run, error));
        json_t *heading = good ? rlab_study_heading(plan, run) : NULL;
        if (good && json_array_append_new(runs, json_pack("{sO so}", "values",
                                                          json_object_get(heading, "values"), "scenario",
                                                          rlab_settings_json(rlab_settings, &scenario))) != 0)
            good = RLAB_NO_MEMORY(error);
        json_decref(heading);
        rlab_scenario_free(&scenario);
    }
    rlab_progress_clear();
    json_t *resolved = good ? json_pack("{so* sO}", "title", rlab_study_title(plan), "runs", runs) : NULL;
    if (good && !resolved)
        (void)RLAB_NO_MEMORY(error);
    json_decref(runs);
    return resolved;
}
