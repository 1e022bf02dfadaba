/* Judging a scenario's expectations against its results. What was not measured is a miss. */
#include "results/expect.h"

#include "results/formats.h"
#include "scenario/keys/write.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    void (*take)(void *taker, const rlab_check *check, double snr_db);
    void *taker;
    json_t *traffic;
    size_t expect, fault;
    double snr_db;
} judge;

static void record(judge *j, rlab_check *check, const char *unmeasured)
{
    check->expect = j->expect;
    check->fault = j->fault;
    check->conclusive = check->conclusive || !isnan(check->measured);
    if (isnan(check->measured))
        snprintf(check->message, sizeof check->message, "%s", unmeasured);
    else
        snprintf(check->message, sizeof check->message, "measured %.4g", check->measured);
    j->take(j->taker, check, j->snr_db);
}

static void judge_checks(judge *j, rlab_check *checks, size_t count, const char *where,
                         const char *unmeasured)
{
    for (rlab_check *c = checks; c < checks + count; c++) {
        if (isnan(c->bound))
            continue;
        snprintf(c->name, sizeof c->name, "%s %s %g%s at %g dB%s", c->measure, c->below ? "below" : "above",
                 c->bound, c->unit, j->snr_db, where);
        c->passed = c->below ? c->measured < c->bound : c->measured > c->bound;
        record(j, c, unmeasured);
    }
}

static void judge_rates(judge *j, const rlab_expectation *expect, json_t *counts, const char *where,
                        const char *unmeasured)
{
    const double ber = rlab_json_number_or_nan(counts, "ber"), fer = rlab_json_number_or_nan(counts, "fer");
    rlab_check checks[] = {
        {"BER", "", expect->ber_below, ber, true},
        {"BER", "", expect->ber_above, ber, false},
        {"FER", "", expect->fer_below, fer, true},
        {"FER", "", expect->fer_above, fer, false},
        {"delivery", "", expect->delivery_above, 1 - rlab_json_number_or_nan(counts, "codeword_error_rate"),
         false},
    };
    judge_checks(j, checks, RLAB_COUNT(checks), where, unmeasured);
}

static void judge_packets(judge *j, const rlab_expectation *expect, json_t *tally, const char *where)
{
    rlab_check checks[] = {
        {"goodput", " bit/s", expect->goodput_above, rlab_json_number_or_nan(tally, "goodput"), false},
        {"packet loss", "", expect->loss_below, rlab_json_number_or_nan(tally, "loss"), true},
        {"99% of delays", " ms", expect->delay_below_ms,
         rlab_json_number_or_nan(json_object_get(tally, "delay_ms"), "p99"), true},
    };
    judge_checks(j, checks, RLAB_COUNT(checks), where,
                 j->traffic ? "no packet was measured there" : "the run carried no traffic");
}

/* What became of the packets in one phase of a fault; NULL if they were not followed. */
static json_t *packets_of(const judge *j, json_t *fault, const char *phase)
{
    json_t *followed = NULL;
    size_t i = 0;
    json_array_foreach (json_object_get(j->traffic, "faults"), i, followed)
        if (rlab_json_get(followed, "id") == rlab_json_get(fault, "id"))
            return json_object_get(followed, phase);
    return NULL;
}

/* A scripted fault must be measured. Any other comes when it will, perhaps too near an end of the point. */
static bool must_be_measured(json_t *fault)
{
    return strcmp(rlab_json_text(fault, "origin"), rlab_origin_names[RLAB_SCRIPTED]) == 0;
}

static void judge_phases(judge *j, const rlab_expectation *expect, json_t *faults)
{
    const char *phase = rlab_phase_names[expect->phase];
    bool any_rates = false, any_packets = false;
    char where[64];
    for (size_t i = 0; i < json_array_size(faults); i++) {
        json_t *fault = json_array_get(faults, i), *counts = json_object_get(fault, phase),
               *tally = packets_of(j, fault, phase);
        j->fault = (size_t)rlab_json_get(fault, "id");
        snprintf(where, sizeof where, " %s fault %zu", phase, j->fault);
        if (must_be_measured(fault) || rlab_json_get(counts, "bits") > 0) {
            any_rates = true;
            judge_rates(j, expect, counts, where, "no round was counted there");
        }
        if (must_be_measured(fault) ||
            rlab_json_get(tally, "delivered") + rlab_json_get(tally, "dropped") > 0) {
            any_packets = true;
            judge_packets(j, expect, tally, where);
        }
    }
    j->fault = 0;
    snprintf(where, sizeof where, " %s faults", phase);
    if (!any_rates)
        judge_rates(j, expect, NULL, where, "no fault had such rounds");
    if (!any_packets)
        judge_packets(j, expect, NULL, where);
}

/* `last` is the latest round at which a fault can end and still have the time to be seen back. A fault that
 * ends in time, but only ever has other faults after it, is not to blame for them. */
static void judge_recovery(judge *j, const rlab_link *link, size_t within, json_t *point)
{
    json_t *faults = json_object_get(point, "faults");
    const double last_seen = rlab_json_get(point, "rounds") - (double)rlab_recovery_rounds(link, within),
                 last = last_seen - (double)link->batch_rounds;
    const rlab_check blank = {"recovery", " rounds", (double)within, NAN, true};
    rlab_check check;
    size_t judged = 0;
    for (size_t i = 0; i < json_array_size(faults); i++) {
        json_t *fault = json_array_get(faults, i);
        const double rounds = rlab_json_number_or_nan(fault, "recovery_rounds"),
                     end = rlab_json_get(fault, "at_round") + rlab_json_number_or_nan(fault, "for_rounds");
        const bool comparable = rlab_json_get(json_object_get(fault, "before"), "bits") > 0;
        const bool hidden =
            comparable && end <= last && rlab_json_get(json_object_get(fault, "after"), "bits") == 0;
        if (isnan(end) ||
            (isnan(rounds) && (hidden || ((!comparable || end > last) && !must_be_measured(fault)))))
            continue;
        judged++;
        j->fault = (size_t)rlab_json_get(fault, "id");
        check = blank;
        check.measured = rounds;
        check.passed = rounds <= (double)within;
        check.conclusive = comparable && end <= last_seen;
        snprintf(check.name, sizeof check.name, "recovery within %zu rounds at %g dB from fault %zu", within,
                 j->snr_db, j->fault);
        record(j, &check,
               comparable ? "the BER was not back when the point ended"
                          : "no round without a fault came before it, to compare with");
    }
    j->fault = 0;
    if (judged)
        return;
    check = blank;
    snprintf(check.name, sizeof check.name, "recovery within %zu rounds at %g dB", within, j->snr_db);
    record(j, &check, "no fault ended in time to be measured by itself");
}

void rlab_results_check(json_t *results, const rlab_scenario *scenario,
                        void (*take)(void *taker, const rlab_check *check, double snr_db), void *taker)
{
    judge j = {take, taker, json_object_get(results, "traffic")};
    for (; j.expect < scenario->expect.count; j.expect++) {
        const rlab_expectation *expect = &scenario->expect.at[j.expect];
        for (size_t i = 0; i < scenario->snr_db.count; i++) {
            json_t *point = json_array_get(json_object_get(results, "points"), i);
            j.snr_db = scenario->snr_db.at[i];
            if (!isnan(expect->snr_db) && expect->snr_db != j.snr_db)
                continue;
            if (expect->phase == RLAB_WHOLE_RUN) {
                judge_rates(&j, expect, point, "", "the point was not run");
                judge_packets(&j, expect, j.traffic, "");
            } else {
                judge_phases(&j, expect, json_object_get(point, "faults"));
            }
            if (expect->recovery_within != RLAB_UNSET)
                judge_recovery(&j, &scenario->link, expect->recovery_within, point);
        }
    }
}

typedef struct {
    json_t *list;
    size_t missed;
} verdicts;

static void add_verdict(void *taker, const rlab_check *check, double snr_db)
{
    verdicts *v = taker;
    v->missed += !check->passed;
    json_array_append_new(v->list, json_pack("{ss so sb so ss}", "name", check->name, "snr_db",
                                             rlab_json_number(snr_db), "passed", check->passed, "measured",
                                             rlab_json_number(check->measured), "message", check->message));
}

size_t rlab_results_judge(json_t *results, const rlab_scenario *scenario)
{
    verdicts v = {json_object_get(results, "expectations")};
    rlab_results_check(results, scenario, add_verdict, &v);
    return v.missed;
}
