#include "emulator/traffic/pace.h"

#include "base/log.h"
#include "base/process.h"
#include "scenario/keys/write.h"

static const double JOB_SECONDS = 0.02, MOST_BACKLOG = 0.25, LONGEST_WAIT = 0.25, TOLERANCE = 0.01;

double rlab_air_seconds(const rlab_scenario *scenario, size_t rounds)
{
    const rlab_link *link = &scenario->link;
    const double pilots =
        (double)(link->pilot_length + rlab_link_pilot_samples(link)) / (double)link->coherence;
    return (double)rounds * ((double)(link->first_length + link->period) + pilots) / scenario->sample_rate;
}

void rlab_pace_start(rlab_pace *pace)
{
    pace->origin = pace->running ? pace->origin : rlab_now() - pace->driver->waited;
    pace->running = true;
}

double rlab_pace_now(const rlab_pace *pace)
{
    return pace->running ? rlab_now() - pace->driver->waited - pace->origin : 0;
}

size_t rlab_pace_batches(const rlab_pace *pace)
{
    const double each = rlab_air_seconds(pace->scenario, pace->scenario->link.batch_rounds);
    return (size_t)fmin(fmax(1, JOB_SECONDS / each), 1e9);
}

/* Lag changes nothing that test bits measure, so only a run with traffic is warned of it. */
static bool has_users(const rlab_pace *pace)
{
    return pace->driver->inlet != NULL;
}

void rlab_pace_keep(rlab_pace *pace, size_t rounds)
{
    pace->air_seconds += rlab_air_seconds(pace->scenario, rounds);
    const double slip = fmax(0, rlab_pace_now(pace) - pace->air_seconds - MOST_BACKLOG);
    pace->origin += slip;
    pace->late_seconds += slip;
    if (has_users(pace) && !pace->warned &&
        pace->late_seconds > fmax(MOST_BACKLOG, TOLERANCE * pace->air_seconds)) {
        pace->warned = true;
        rlab_log("warning: the host cannot keep up with sample_rate, so programs see a slower link than the "
                 "one modelled; lower sample_rate or lanes");
    }
    while (!rlab_interrupted()) {
        const double left = pace->air_seconds - rlab_pace_now(pace);
        pace->backlog = fmax(0, -left);
        if (left <= 0)
            return;
        if (left > 1)
            rlab_progress("waiting %.0f s for the air, at this sample_rate", left);
        rlab_driver_wait(pace->driver, fmin(left, LONGEST_WAIT));
    }
}

void rlab_pace_report(const rlab_pace *pace, json_t *results)
{
    const double late = pace->late_seconds + pace->backlog,
                 speed = pace->air_seconds / (pace->air_seconds + late);
    const bool kept_up = speed >= 1 - TOLERANCE || late < MOST_BACKLOG / 2;
    json_object_set_new(results, "pace",
                        json_pack("{sb so so so}", "kept_up", kept_up, "air_seconds",
                                  rlab_json_number(pace->air_seconds), "late_seconds", rlab_json_number(late),
                                  "speed", rlab_json_number(speed)));
    if (kept_up || !has_users(pace))
        return;
    json_t *warning =
        json_sprintf("the host could not keep up with sample_rate: it ran at %.3g%% of the air's "
                     "speed, and fell %.3g s behind",
                     100 * speed, late);
    rlab_log("warning: %s", json_string_value(warning));
    json_array_append_new(json_object_get(results, "warnings"), warning);
}
