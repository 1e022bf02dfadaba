/* Judging a scenario's expectations against its results. What was not measured is a miss. */
#include "results/formats.h"
#include "scenario/keys/write.h"

#include <math.h>
#include <string.h>

typedef struct {
    json_t *verdicts, *traffic;
    size_t missed;
    double snr_db;
} judge;

static void record(judge *j, json_t *name, double measured, bool passed, const char *unmeasured)
{
    json_t *message = isnan(measured) ? json_string(unmeasured) : json_sprintf("measured %.4g", measured);
    j->missed += !passed;
    json_array_append_new(j->verdicts, json_pack("{so so sb so so}", "name", name, "snr_db",
                                                 rlab_json_number(j->snr_db), "passed", passed, "measured",
                                                 rlab_json_number(measured), "message", message));
}

typedef struct {
    const char *name, *unit;
    double bound, measured;
    bool below;
} check;

static void judge_checks(judge *j, const check *checks, size_t count, const char *where,
                         const char *unmeasured)
{
    for (const check *c = checks; c < checks + count; c++)
        if (!isnan(c->bound))
            record(j,
                   json_sprintf("%s %s %g%s at %g dB%s", c->name, c->below ? "below" : "above", c->bound,
                                c->unit, j->snr_db, where),
                   c->measured, c->below ? c->measured < c->bound : c->measured > c->bound, unmeasured);
}

static void judge_rates(judge *j, const rlab_expectation *expect, json_t *counts, const char *where,
                        const char *unmeasured)
{
    const double ber = rlab_json_number_or_nan(counts, "ber"), fer = rlab_json_number_or_nan(counts, "fer");
    const check checks[] = {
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
    const check checks[] = {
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
        snprintf(where, sizeof where, " %s fault %.0f", phase, rlab_json_get(fault, "id"));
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
    snprintf(where, sizeof where, " %s faults", phase);
    if (!any_rates)
        judge_rates(j, expect, NULL, where, "no fault had such rounds");
    if (!any_packets)
        judge_packets(j, expect, NULL, where);
}

/* `last` is the latest round at which a fault can end and still have the time to be seen back. A fault that
 * ends in time, but only ever has other faults after it, is not to blame for them. */
static void judge_recovery(judge *j, size_t within, double last, json_t *faults)
{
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
        record(j,
               json_sprintf("recovery within %zu rounds at %g dB from fault %.0f", within, j->snr_db,
                            rlab_json_get(fault, "id")),
               rounds, rounds <= (double)within,
               comparable ? "the BER was not back when the point ended"
                          : "no round without a fault came before it, to compare with");
    }
    if (!judged)
        record(j, json_sprintf("recovery within %zu rounds at %g dB", within, j->snr_db), NAN, false,
               "no fault ended in time to be measured by itself");
}

size_t rlab_results_judge(json_t *results, const rlab_scenario *scenario)
{
    judge j = {json_object_get(results, "expectations"), json_object_get(results, "traffic")};
    for (const rlab_expectation *expect = scenario->expect.at;
         expect < scenario->expect.at + scenario->expect.count; expect++) {
        for (size_t i = 0; i < scenario->snr_db.count; i++) {
            json_t *point = json_array_get(json_object_get(results, "points"), i),
                   *faults = json_object_get(point, "faults");
            j.snr_db = scenario->snr_db.at[i];
            if (!isnan(expect->snr_db) && expect->snr_db != j.snr_db)
                continue;
            if (expect->phase == RLAB_WHOLE_RUN) {
                judge_rates(&j, expect, point, "", "the point was not run");
                judge_packets(&j, expect, j.traffic, "");
            } else {
                judge_phases(&j, expect, faults);
            }
            if (expect->recovery_within == RLAB_UNSET)
                continue;
            const size_t needed = expect->recovery_within + scenario->link.batch_rounds +
                                  RLAB_LONGEST_WINDOW * scenario->link.frame_rounds;
            judge_recovery(&j, expect->recovery_within, rlab_json_get(point, "rounds") - (double)needed,
                           faults);
        }
    }
    return j.missed;
}
