/* A link clearly loses when the lower end of its BER's 95% interval is above the upper end of its rival's, by
 * a margin. A short trial sees no errors at a high SNR, so the sweep is tried at its top, its middle and its
 * bottom, and then further down until errors show. */
#include "emulator/audit/rivals.h"

#include "emulator/audit/suspects.h"

#include <math.h>

enum { IN_SWEEP = 3, RUNGS = IN_SWEEP + 3, RIVALS = 3 };

static const double TRIAL_MS = 6, RUNG_DB = 8, MARGIN = 1.05, MARGIN_BELOW_SWEEP = 1.5,
                    ENOUGH_BAD_BLOCKS = 20;

typedef struct {
    bool applies;
    const char *change; /* a patch for rlab_bench_try */
    const char *loss;
    bool has_suspects;
    const char *advice; /* when no suspect is to blame */
} rival;

static void list_rivals(const rlab_link *link, rival rivals[RIVALS])
{
    rivals[0] = (rival){link->optimises, "{\"code_matrix\": \"fixed\", \"feedback\": null}",
                        "the optimiser loses to code_matrix: fixed", true,
                        "It does not suit this code and detector; use another, or code_matrix: fixed"};
    rivals[1] = (rival){link->selection != RLAB_SELECT_NONE,
                        "{\"code_matrix\": \"fixed\", \"selection\": \"none\", \"feedback\": null}",
                        "selection loses to fixed matrices with no selection", true,
                        "What is selected carries this code badly; use selection: none, or scheme: alamouti"};
    rivals[2] = (rival){
        link->direct_link && link->forwarding == RLAB_DF && !link->ideal_first_hop,
        "{\"relays\": {\"second_hop_gain_db\": -60}}", "the relays lose to the direct link alone", false,
        "Plain DF forwards its mistakes and the destination trusts them, so it has diversity 1 "
        "on single-antenna relays; forwarding: selective-df mends it"};
}

/* Descending. A rung that would repeat the one before is NaN. */
static void list_rungs(const rlab_series *sweep, double rungs[RUNGS])
{
    double top = -INFINITY, bottom = INFINITY;
    for (size_t i = 0; i < sweep->count; i++) {
        top = fmax(top, sweep->at[i]);
        bottom = fmin(bottom, sweep->at[i]);
    }
    rungs[0] = top;
    rungs[1] = top - bottom > RUNG_DB ? (top + bottom) / 2 : NAN;
    rungs[2] = top > bottom ? bottom : NAN;
    for (size_t i = IN_SWEEP; i < RUNGS; i++)
        rungs[i] = bottom - RUNG_DB * (double)(i + 1 - IN_SWEEP);
}

static bool loses_to(rlab_bench *bench, const rival *other, double snr_db, const rlab_reading *own,
                     double margin, rlab_text *warnings)
{
    rlab_reading theirs;
    if (!other->applies ||
        !rlab_bench_try(bench, (const char *const[]){other->change, NULL}, snr_db, TRIAL_MS, &theirs) ||
        own->interval.low <= margin * theirs.interval.high)
        return false;
    rlab_text_print(warnings, "%s: in a short trial at %g dB the BER is %.2g against %.2g", other->loss,
                    snr_db, own->ber, theirs.ber);
    const rlab_complaint complaint = {RLAB_LOSES, snr_db, TRIAL_MS, theirs.interval.high};
    if (!other->has_suspects || !rlab_suspects_blame(bench, &complaint, warnings))
        rlab_text_print(warnings, ". %s", other->advice);
    rlab_text_print(warnings, "\n");
    return true;
}

void rlab_rivals_compare(rlab_bench *bench, rlab_text *warnings)
{
    rival rivals[RIVALS];
    double rungs[RUNGS];
    list_rivals(&bench->scenario->link, rivals);
    list_rungs(&bench->scenario->snr_db, rungs);
    bool any = false, seen = false;
    for (size_t r = 0; r < RIVALS; r++)
        any = any || rivals[r].applies;
    for (size_t i = 0; any && i < (seen ? IN_SWEEP : RUNGS); i++) {
        rlab_reading own;
        if (isnan(rungs[i]) || !rlab_bench_try(bench, NULL, rungs[i], TRIAL_MS, &own) || own.bad_blocks < 2)
            continue;
        seen = seen || own.bad_blocks >= ENOUGH_BAD_BLOCKS;
        for (size_t r = 0; r < RIVALS; r++)
            if (loses_to(bench, &rivals[r], rungs[i], &own, i < IN_SWEEP ? MARGIN : MARGIN_BELOW_SWEEP,
                         warnings))
                return;
    }
}
