#include "cli/explore/search.h"

#include "base/log.h"
#include "results/formats.h"
#include "scenario/keys/write.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CALM_SEEDS = 4, MOST_AHEAD = 64, FEW_ROUNDS = 8 };
static const double BATCH_SECONDS = 0.2, LONG_SECONDS = 600;

static void warn(rlab_search *s, json_t *words)
{
    rlab_log("warning: %s", words ? json_string_value(words) : "out of memory");
    json_array_append_new(s->warnings, words);
}

/* Whether the bound lies within the 95% interval of what was measured. */
static bool is_close(const rlab_check *check, json_t *point)
{
    static const struct {
        const char *measure, *low, *high;
    } intervals[] = {{"BER", "ber_low", "ber_high"}, {"FER", "fer_low", "fer_high"}};
    for (size_t i = 0; i < RLAB_COUNT(intervals); i++)
        if (strcmp(check->measure, intervals[i].measure) == 0)
            return check->bound >= rlab_json_get(point, intervals[i].low) &&
                   check->bound <= rlab_json_get(point, intervals[i].high);
    return false;
}

/* `calm` has CALM_SEEDS runs with no fault, of which the first has passed. */
static bool judge_margins(rlab_search *s, const rlab_attempt *calm, rlab_error *error)
{
    for (size_t c = 0; c < calm->checks.count; c++) {
        const rlab_check *check = &calm->checks.at[c];
        size_t missed = 0;
        for (size_t seed = 1; seed < CALM_SEEDS; seed++)
            missed += rlab_attempt_miss(&calm[seed], check) != NULL;
        if (missed == CALM_SEEDS - 1)
            return RLAB_REFUSE(error,
                               "with no fault, the scenario meets \"%s\" only by luck: it %s, and missed on "
                               "%zu other seeds out of as many; loosen the bound",
                               check->name, check->message, missed);
        if (missed || (check->measured > 0 && is_close(check, calm->point)))
            warn(s, json_sprintf(
                        "with no fault, \"%s\" has too thin a margin: it %s, which is within chance of the "
                        "bound; loosen the bound, or count more bits",
                        check->name, check->message));
    }
    return true;
}

static bool judge_calm(const rlab_attempt *calm, rlab_error *error)
{
    if (!calm->point) {
        *error = calm->error;
        rlab_error_prefix(error, "the scenario does not run, even with no fault: ");
        return false;
    }
    if (calm->lost_node)
        return RLAB_FAIL(error, "a node dies or hangs even with no fault, as the log above shows; mend it "
                                "first, or if it is only slow, raise network.deadline");
    for (size_t c = 0; c < calm->checks.count; c++)
        if (!calm->checks.at[c].passed)
            return RLAB_REFUSE(error,
                               "the scenario misses even with no fault, so there is nothing to search for: "
                               "it expects %s, but %s; loosen `expect`, or mend the link",
                               calm->checks.at[c].name, calm->checks.at[c].message);
    return true;
}

static bool survey_site(rlab_search *s, size_t index, rlab_attempt *kept, rlab_error *error)
{
    rlab_fault_site *site = &s->space->sites.at[index];
    rlab_attempt calm[CALM_SEEDS];
    for (size_t seed = 0; seed < CALM_SEEDS; seed++)
        calm[seed] = (rlab_attempt){{index}, seed};
    rlab_progress("checking %g dB with no fault", *site->scenario.snr_db.at);
    const bool good = rlab_crew_run(s->crew, calm, 1, error) && judge_calm(calm, error) &&
                      rlab_site_fit(site, (size_t)rlab_json_get(calm->point, "rounds"),
                                    rlab_json_get(calm->point, "bits"), error) &&
                      rlab_crew_run(s->crew, calm + 1, CALM_SEEDS - 1, error) &&
                      judge_margins(s, calm, error);
    if (good && site->end - site->first < RLAB_MAX(FEW_ROUNDS, site->scenario.link.batch_rounds + 1))
        warn(s,
             json_sprintf(
                 "at %g dB the point is so short that faults have only %zu round(s) to act in, and cannot "
                 "both start and end in different blocks or follow one another; lengthen it with stop.rounds",
                 *site->scenario.snr_db.at, site->end - site->first));
    *kept = calm[0];
    rlab_attempts_free(calm + 1, CALM_SEEDS - 1);
    return good;
}

static bool survey(rlab_search *s, rlab_error *error)
{
    const size_t sites = s->space->sites.count;
    rlab_attempt *calm = RLAB_TAKE(&s->space->arena, rlab_attempt, sites);
    bool good = calm || RLAB_NO_MEMORY(error);
    double seconds = 0;
    for (size_t i = 0; good && i < sites; i++) {
        good = survey_site(s, i, &calm[i], error);
        seconds += rlab_json_get(calm[i].point, "seconds") / (double)sites;
    }
    if (calm && !good)
        rlab_attempts_free(calm, sites);
    s->calm = good ? calm : NULL;
    const double all = seconds * (double)s->planned / (double)s->crew->count;
    if (good && all > LONG_SECONDS)
        rlab_log("the points are long: at %.2g s each, the trials may take %.0f minutes; shorten them with "
                 "stop.rounds, or give fewer --trials",
                 seconds, all / 60);
    return good;
}

static void count_trial(rlab_search *s, const rlab_attempt *attempt)
{
    const rlab_schedule *schedule = &attempt->schedule;
    bool traits[RLAB_TRAITS], kinds[RLAB_MOST_KINDS] = {0};
    rlab_schedule_traits(s->space, schedule, traits);
    for (size_t i = 0; i < RLAB_TRAITS; i++)
        s->by_trait[i] += traits[i];
    for (const rlab_strike *strike = schedule->at; strike < schedule->at + schedule->count; strike++) {
        kinds[s->space->targets.at[strike->target].kind] = true;
        s->by_target[strike->target]++;
    }
    for (size_t i = 0; i < RLAB_MOST_KINDS; i++)
        s->by_kind[i] += kinds[i];
    s->by_site[schedule->site]++;
    s->most_at_once = RLAB_MAX(s->most_at_once, rlab_schedule_at_once(s->space, schedule));
    s->unmeasured += rlab_attempt_unmeasured(attempt) > 0;
    if (attempt->lost_node && !s->lost_nodes++)
        s->deadly = *schedule;
    s->drawn = *schedule;
    s->done++;
}

static bool judge_trial(rlab_search *s, rlab_attempt *attempt, rlab_error *error)
{
    if (!attempt->point && attempt->error.code == RLAB_EXIT_BAD_INPUT)
        return RLAB_FAIL(error, "trial %zu was refused: %s", s->done + 1, attempt->error.text);
    const bool missed = rlab_attempt_miss(attempt, NULL) != NULL;
    if (missed && !rlab_prove(s->crew, attempt, &s->found, &s->find, error))
        return false;
    s->by_chance += missed && !s->found;
    count_trial(s, attempt);
    return true;
}

static bool run_trials(rlab_search *s, rlab_error *error)
{
    const size_t hands = s->crew->count;
    rlab_attempt *attempts = calloc(hands * MOST_AHEAD, sizeof *attempts);
    bool good = attempts || RLAB_NO_MEMORY(error);
    for (size_t each = 1; good && !s->found && s->done < s->planned;) {
        rlab_progress("trial %zu of %zu", s->done + 1, s->planned);
        const size_t count = RLAB_MIN(hands * each, s->planned - s->done);
        for (size_t i = 0; i < count; i++)
            attempts[i].schedule = rlab_schedule_draw(s->space, s->done + i);
        const double start = rlab_now();
        good = rlab_crew_run(s->crew, attempts, count, error);
        each = rlab_now() - start < BATCH_SECONDS ? RLAB_MIN(2 * each, MOST_AHEAD) : each;
        for (size_t i = 0; good && !s->found && i < count; i++)
            good = judge_trial(s, &attempts[i], error);
        rlab_attempts_free(attempts, count);
    }
    free(attempts);
    return good;
}

static void warn_of_doubts(rlab_search *s)
{
    if (s->by_chance)
        warn(s, json_sprintf(
                    "%zu of %zu trials missed, but not on every other seed, so they count as chance; more "
                    "lanes would tell a small harm from none",
                    s->by_chance, s->done));
    if (2 * s->unmeasured > s->done)
        warn(s, json_sprintf(
                    "in %zu of %zu trials a check had no rounds to measure, and was passed over; lengthen "
                    "the points, or shorten warmup",
                    s->unmeasured, s->done));
    if (!s->lost_nodes || s->found)
        return;
    rlab_staging staging;
    rlab_schedule_stage(s->space, &s->deadly, 0, &staging);
    json_t *scenario = rlab_settings_json(rlab_settings, &staging.scenario);
    char *faults = json_dumps(json_object_get(scenario, "faults"), 0);
    warn(s, json_sprintf(
                "in %zu of %zu trials a process really died or hung, each time that the trial was run; if it "
                "is only slow, raise network.deadline. The first had the faults %s",
                s->lost_nodes, s->done, faults ? faults : "?"));
    free(faults);
    json_decref(scenario);
}

bool rlab_search_run(rlab_search *search, rlab_error *error)
{
    rlab_search *s = search;
    const rlab_scenario *scenario = s->space->scenario;
    s->by_target = RLAB_TAKE(&s->space->arena, size_t, s->space->targets.count);
    s->by_site = RLAB_TAKE(&s->space->arena, size_t, s->space->sites.count);
    s->warnings = json_array();
    if (s->space->arena.failed || !s->warnings)
        return RLAB_NO_MEMORY(error);
    if (scenario->faults.count || !isnan(scenario->failures.mean_rounds_between))
        warn(s,
             json_string(
                 "the scenario's own faults and failures are set aside; trials have only the drawn faults"));
    bool good = survey(s, error) && run_trials(s, error);
    warn_of_doubts(s);
    if (good && s->found) {
        rlab_note("trial %zu misses on %d seeds out of as many; shrinking it", s->done, RLAB_PROOF_SEEDS);
        good = rlab_shrink(s->crew, &s->find, error);
    }
    if (good && s->found && !s->find.smallest)
        warn(s, json_string(
                    "with one of its faults taken away, the find still misses on some seeds, though not on "
                    "all; more lanes would tell whether that fault is needed"));
    return good;
}

void rlab_search_free(rlab_search *search)
{
    if (search->calm)
        rlab_attempts_free(search->calm, search->space->sites.count);
    json_decref(search->warnings);
}
