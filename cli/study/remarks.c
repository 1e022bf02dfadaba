#include "cli/study/remarks.h"

#include "base/log.h"
#include "base/utf8.h"
#include "results/results.h"

#include <stdio.h>
#include <string.h>

enum { LINE = 1400, RECALLED = 60, MOST_REMEMBERED = 10000 };
static const char WARNING[] = "warning: ";

/* Each number becomes one #. */
static void outline(char shape[LINE], const char *line)
{
    size_t count = 0;
    while (*line) {
        const size_t sign = *line == '-', digits = strspn(line + sign, "0123456789");
        shape[count++] = (char)(digits ? '#' : *line);
        line += digits ? sign + strspn(line + sign, "0123456789.e+-") : 1;
    }
    shape[count] = 0;
}

void rlab_remark(rlab_remarks *remarks, size_t run, const char *line)
{
    char whole[LINE], shape[LINE], number[24];
    snprintf(whole, sizeof whole, "%s", line);
    rlab_utf8_mend(whole);
    const bool warns = strncmp(whole, WARNING, strlen(WARNING)) == 0;
    const char *text = whole + (warns ? strlen(WARNING) : 0);
    outline(shape, whole);
    snprintf(number, sizeof number, "%zu", run);
    remarks->heard = remarks->heard ? remarks->heard : json_object();
    json_t *known = json_object_get(remarks->heard, shape);
    /* Within its first run a line may come again with other numbers, as for another relay or point. */
    const bool again = known && (size_t)rlab_json_get(known, "first") != run;
    if (again) {
        json_object_set_new(json_object_get(known, "runs"), number, json_true());
        return;
    }
    json_t *heading = rlab_study_heading(remarks->plan, run);
    rlab_log("%srun %zu (%.200s): %s", warns ? WARNING : "", run + 1, rlab_json_text(heading, "name"), text);
    if (!known && json_object_size(remarks->heard) < MOST_REMEMBERED)
        json_object_set_new(remarks->heard, shape,
                            json_pack("{ss sb sI sO s{}}", "text", text, "warns", warns, "first",
                                      (json_int_t)run, "name", json_object_get(heading, "name"), "runs"));
    json_decref(heading);
}

void rlab_remark_warnings(rlab_remarks *remarks, size_t run, const rlab_scenario *scenario)
{
    for (const char *at = scenario->warnings.at; at && *at; at += strcspn(at, "\n") + 1) {
        char line[LINE];
        snprintf(line, sizeof line, "%s%.*s", WARNING, (int)strcspn(at, "\n"), at);
        rlab_remark(remarks, run, line);
    }
}

static bool has_run(json_t *runs, size_t run)
{
    char number[24];
    snprintf(number, sizeof number, "%zu", run);
    return json_object_get(runs, number) != NULL;
}

/* Such as "runs 2, 5-9". */
static void list_runs(rlab_text *text, json_t *runs, size_t count)
{
    const char *joint = json_object_size(runs) > 1 ? "runs " : "run ";
    for (size_t run = 0; run < count; run++) {
        const size_t first = run;
        if (!has_run(runs, run))
            continue;
        while (has_run(runs, run + 1))
            run++;
        rlab_text_print(text, "%s%zu", joint, first + 1);
        if (run > first)
            rlab_text_print(text, "-%zu", run + 1);
        joint = ", ";
    }
}

void rlab_remarks_close(rlab_remarks *remarks, json_t *warnings)
{
    const char *shape = NULL;
    json_t *known = NULL;
    json_object_foreach (remarks->heard, shape, known) {
        const bool warns = json_is_true(json_object_get(known, "warns"));
        const char *text = rlab_json_text(known, "text");
        char start[RECALLED];
        rlab_text others = {0};
        list_runs(&others, json_object_get(known, "runs"), remarks->plan->count);
        snprintf(start, sizeof start, "%s", text);
        rlab_utf8_mend(start);
        if (others.count)
            rlab_log("%slikewise in %.400s: %s%s", warns ? WARNING : "", others.at, start,
                     strlen(text) >= RECALLED ? "..." : "");
        if (warns && warnings)
            json_array_append_new(
                warnings, json_sprintf("run %.0f (%s)%s%s: %s", rlab_json_get(known, "first") + 1,
                                       rlab_json_text(known, "name"), others.count ? ", and likewise " : "",
                                       others.count ? others.at : "", text));
        rlab_text_free(&others);
    }
    json_decref(remarks->heard);
    remarks->heard = NULL;
}
