#include "cli/study/check.h"

#include "base/log.h"
#include "cli/study/remarks.h"
#include "cli/study/survey.h"
#include "emulator/audit/audit.h"
#include "results/results.h"
#include "scenario/study_values.h"

#include <math.h>
#include <stdio.h>

typedef struct {
    rlab_remarks remarks;
    rlab_text rows;
    size_t points;
    double most_bits; /* infinite if some run has no such limit */
} summary;

static bool see_run(void *context, size_t run, rlab_scenario *scenario, rlab_error *error)
{
    summary *s = context;
    json_t *heading = rlab_study_heading(s->remarks.plan, run);
    rlab_audit(scenario, scenario->traffic.replay ? RLAB_CARGO_TRAFFIC : RLAB_CARGO_TEST_BITS);
    rlab_remark_warnings(&s->remarks, run, scenario);
    rlab_text_print(&s->rows, "%4zu %6zu %11.4g %5zu %5.0f  %s\n", run + 1, scenario->snr_db.count,
                    rlab_link_rate(&scenario->link), scenario->link.lanes, ceil(scenario->memory_mb),
                    rlab_json_text(heading, "name"));
    s->points += scenario->snr_db.count;
    s->most_bits += scenario->stop.max_bits == RLAB_UNSET
                        ? INFINITY
                        : (double)scenario->stop.max_bits * (double)scenario->snr_db.count;
    json_decref(heading);
    return !s->rows.failed || RLAB_NO_MEMORY(error);
}

static void describe(rlab_text *text, const rlab_study_plan *plan, const summary *s)
{
    rlab_text_print(text, "%s is valid\n\nstudy        %zu run%s, with %zu point%s", plan->origin,
                    plan->count, plan->count > 1 ? "s" : "", s->points, s->points > 1 ? "s" : "");
    if (isfinite(s->most_bits))
        rlab_text_print(text, " and up to about %.3g bits", s->most_bits);
    rlab_text_print(text, " in all\n\n run points bits/sample lanes   MiB  values\n%s", s->rows.at);
}

int rlab_study_check(const rlab_study_plan *plan, bool resolved, bool json)
{
    summary s = {{plan}};
    rlab_error error;
    rlab_text text = {0};
    /* The trials take a moment each, so an invalid run is looked for first. */
    json_t *valid = rlab_survey(plan, NULL, NULL, &error);
    json_t *study = valid ? rlab_survey(plan, see_run, &s, &error) : NULL;
    rlab_remarks_close(&s.remarks, NULL);
    if (study && json)
        rlab_json_write(&text, study, JSON_INDENT(1));
    else if (study && resolved)
        rlab_study_yaml(&text, study);
    else if (study)
        describe(&text, plan, &s);
    const bool good = study && (!text.failed || RLAB_NO_MEMORY(&error));
    if (good)
        fwrite(text.at, 1, text.count, stdout);
    json_decref(valid);
    json_decref(study);
    rlab_text_free(&text);
    rlab_text_free(&s.rows);
    return good ? RLAB_EXIT_DONE : rlab_log_error(&error);
}
