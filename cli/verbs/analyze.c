#include "base/log.h"
#include "cli/study/ranking.h"
#include "cli/study/remarks.h"
#include "cli/study/survey.h"
#include "cli/verbs/findings.h"
#include "cli/verbs/print.h"
#include "cli/verbs/verbs.h"
#include "results/results.h"
#include "scenario/load.h"

#include <math.h>
#include <stdio.h>

enum { MOST_SYMBOLS_SHOWN = 9, JSON_DIGITS = 12 };

static void print_delays(const rlab_link *link, const rlab_profile *profile)
{
    for (size_t k = 0; k < link->relays; k++)
        printf("%s%g", k ? ", " : "delays ", profile->delay[k]);
}

static void print_minima(const rlab_findings *findings)
{
    const rlab_link *link = &findings->scenario->link;
    const rlab_worst_pair *worst = &findings->worst;
    const size_t antennas = link->antenna_offset[link->relays];
    const char *limit = worst->exact ? "" : "at most ";
    printf("rank         %s%zu, of %zu relay antenna%s: diversity %s%zu %s\n", limit, worst->rank, antennas,
           antennas > 1 ? "s" : "", limit, worst->rank * link->destination_antennas,
           link->ideal_first_hop ? "at the destination" : "on the second hop alone");
    if (worst->rank == antennas)
        printf("determinant  %s%.4g\n", limit, worst->determinant);
    else
        printf("determinant  0; the least product of the other eigenvalues%s is %.4g\n",
               worst->exact ? "" : " found", worst->product);
    if (!worst->exact)
        printf("             these are upper bounds: there are too many pairs to try them all, so some were "
               "sampled\n");
}

static void print_pair(const rlab_findings *findings)
{
    const rlab_link *link = &findings->scenario->link;
    const rlab_worst_pair *worst = &findings->worst;
    printf("worst pair   at ");
    print_delays(link, &worst->profile);
    if (findings->by_carrier)
        printf(", on subcarrier %zu", worst->profile.carrier);
    for (size_t i = 0; i < worst->rank; i++)
        printf("%s%.4g", i ? ", " : "; eigenvalues ", worst->eigenvalues[i]);
    printf("\n");
    size_t differing = 0;
    for (size_t i = 0; i < link->code.symbols; i++)
        if (worst->first[i] != worst->second[i] && differing++ < MOST_SYMBOLS_SHOWN)
            printf("             symbol %zu is %+.3f%+.3fi or %+.3f%+.3fi\n", i + 1, creal(worst->first[i]),
                   cimag(worst->first[i]), creal(worst->second[i]), cimag(worst->second[i]));
    if (differing > MOST_SYMBOLS_SHOWN)
        printf("             and %zu more differ; --json lists them\n", differing - MOST_SYMBOLS_SHOWN);
}

static void print_tolerance(const rlab_findings *findings)
{
    const rlab_tolerance *tolerance = &findings->tolerance;
    printf("tolerance    up to a delay of %zu: ", findings->max_delay);
    if (tolerance->verdict == RLAB_TOLERANT) {
        if (tolerance->exact)
            printf("yes, every profile keeps the rank of %zu that the code has in step\n",
                   tolerance->rank_in_step);
        else
            printf("not proved, but no sampled pair or profile fell below the rank of %zu found in step\n",
                   tolerance->rank_in_step);
        return;
    }
    printf("no, ");
    print_delays(&findings->scenario->link, &tolerance->failure);
    if (tolerance->verdict == RLAB_INTERFERES)
        printf(" go past the prefix or guard\n");
    else
        printf(" give a pair of rank %zu, against %zu%s in step\n", tolerance->failure_rank,
               tolerance->rank_in_step, tolerance->exact ? "" : " found");
}

static void print_search(const rlab_findings *findings)
{
    const rlab_search_size *search = &findings->search;
    const size_t symbols = findings->scenario->link.code.symbols;
    printf("search       %zu symbol%s in %zu group%s, the largest of %zu bit%s", symbols,
           symbols > 1 ? "s" : "", search->groups, search->groups > 1 ? "s" : "", search->largest_bits,
           search->largest_bits > 1 ? "s" : "");
    if (isfinite(rlab_findings_codewords(findings)))
        printf(": %.8g candidates, for %.8g codewords", search->candidates,
               rlab_findings_codewords(findings));
    printf("\n");
}

/* A figure in a column of that width, or a dash for one that is not given. */
static void print_cell(int width, bool scientific, double value)
{
    if (!isfinite(value))
        printf("%*s", width, "-");
    else if (scientific)
        printf("%*.3e", width, value);
    else
        printf("%*.2f", width, value);
}

static void print_random(const rlab_findings *findings)
{
    const rlab_random_bound *bound = &findings->random_bound;
    const rlab_series *snr_db = &findings->scenario->snr_db;
    if (!bound->draws) {
        printf(
            "\nrandom       no bound for random code matrices: the code is too large to average over them\n");
        return;
    }
    printf(
        "\nrandom       the bounds under random code matrices, as means over %zu draws. A dash is a figure\n"
        "             that this sample cannot settle; a larger --effort may\n"
        "\n  SNR dB  union bound     Chernoff   worst pair   margin %%\n",
        bound->draws);
    for (size_t i = 0; i < snr_db->count; i++) {
        printf("%8g", snr_db->at[i]);
        print_cell(13, true, bound->ber[i]);
        print_cell(13, true, bound->chernoff[i]);
        print_cell(13, true, bound->pairwise[i]);
        print_cell(11, false, 100 * bound->margin[i]);
        printf("\n");
    }
}

static void print_dast(const rlab_findings *findings)
{
    const rlab_scenario *scenario = findings->scenario;
    const char *limit = findings->in_step.exact ? "" : "at most ";
    printf("\nboth hops    product distance %s%.4g; the diversity tends to %s%zu as the power grows.\n"
           "             The pairwise bound is approximate, and assumes\n             %s\n"
           "\n  SNR dB  pairwise, both hops   its slope   diversity, by the paper's formula\n",
           limit, findings->product_distance, limit,
           rlab_dast_diversity_limit(&scenario->link, findings->in_step.rank), rlab_dast_assumptions);
    for (size_t i = 0; i < scenario->snr_db.count; i++) {
        const double snr_db = scenario->snr_db.at[i];
        const rlab_dast_bound bound = rlab_dast_bound_at(&scenario->link, findings->product_distance, snr_db);
        printf("%8g", snr_db);
        print_cell(21, true, bound.pairwise);
        print_cell(12, false, bound.slope);
        print_cell(12, false, bound.diversity);
        printf("\n");
    }
}

static void print_bounds(const rlab_findings *findings)
{
    const rlab_series *snr_db = &findings->scenario->snr_db;
    const rlab_union_bound *bound = &findings->bound;
    if (!bound->given) {
        printf("union bound  none: a sum over more than 2^%d jointly decoded codewords says nothing\n",
               RLAB_MOST_UNION_BITS);
        return;
    }
    printf("union bound  on the BER%s, assuming\n             %s\n\n  SNR dB  union bound     Chernoff\n",
           bound->exact ? "" : ", estimated from a sample and so not certain to hold",
           rlab_bound_assumptions);
    for (size_t i = 0; i < snr_db->count; i++)
        printf("%8g%13.3e%13.3e\n", snr_db->at[i], bound->ber[i], bound->chernoff[i]);
}

static void print_findings(const rlab_findings *findings)
{
    const rlab_scenario *scenario = findings->scenario;
    const rlab_link *link = &scenario->link;
    printf("scheme       %s on %s\n", rlab_scheme_names[scenario->scheme.name],
           rlab_modulation_names[link->modulation]);
    printf("rate         %.4g in symbols a sample; %.4g bits a sample with all overheads\n",
           rlab_link_code_rate(link), rlab_link_rate(link));
    print_minima(findings);
    print_pair(findings);
    print_tolerance(findings);
    print_search(findings);
    print_bounds(findings);
    if (findings->random)
        print_random(findings);
    if (findings->dast)
        print_dast(findings);
    if (findings->omission_count)
        printf("\nA run of this scenario will differ, because the analysis leaves out:\n");
    for (size_t i = 0; i < findings->omission_count; i++)
        printf("  %s: %s\n", findings->omissions[i].key, findings->omissions[i].reason);
}

typedef struct {
    bool json;
    size_t max_delay;
    double effort;
    rlab_remarks remarks;
    json_t *runs;
} request;

static bool analyze_single(const request *r, const rlab_text *bytes, const char *path,
                           const rlab_word_list *sets, rlab_error *error)
{
    rlab_scenario scenario;
    rlab_findings findings = {0};
    const bool good = rlab_scenario_parse(&scenario, bytes->at, bytes->count, path, sets, error) &&
                      rlab_findings_make(&findings, &scenario, r->max_delay, r->effort, error) &&
                      (!r->json || rlab_print_json(rlab_findings_json(&findings), JSON_DIGITS, error));
    if (good && !r->json)
        print_findings(&findings);
    fflush(stdout);
    rlab_scenario_warn(&scenario);
    rlab_arena_free(&findings.arena);
    rlab_scenario_free(&scenario);
    return good;
}

static bool analyze_run(void *context, size_t run, rlab_scenario *scenario, rlab_error *error)
{
    request *r = context;
    rlab_findings findings = {0};
    json_t *entry = rlab_study_heading(r->remarks.plan, run);
    const bool good = rlab_findings_make(&findings, scenario, r->max_delay, r->effort, error) &&
                      ((json_object_update_new(entry, rlab_findings_json(&findings)) == 0 &&
                        json_array_append(r->runs, entry) == 0) ||
                       RLAB_NO_MEMORY(error));
    const size_t diversity = findings.worst.rank * scenario->link.destination_antennas;
    json_object_set_new(entry, "diversity", json_integer((json_int_t)diversity));
    rlab_remark_warnings(&r->remarks, run, scenario);
    for (size_t i = 0; good && i < findings.omission_count; i++) {
        char line[256];
        snprintf(line, sizeof line, "the analysis leaves out %s: %s", findings.omissions[i].key,
                 findings.omissions[i].reason);
        rlab_remark(&r->remarks, run, line);
    }
    json_decref(entry);
    rlab_arena_free(&findings.arena);
    return good;
}

static bool analyze_study(request *r, const rlab_study_plan *plan, rlab_error *error)
{
    rlab_text text = {0};
    r->remarks.plan = plan;
    r->runs = json_array();
    json_t *valid = rlab_survey(plan, NULL, NULL, error),
           *study = valid ? rlab_survey(plan, analyze_run, r, error) : NULL;
    rlab_remarks_close(&r->remarks, NULL);
    if (study)
        rlab_rank_runs(r->runs, &text);
    const bool good =
        study &&
        (r->json ? rlab_print_json(json_pack("{si sO}", "format", RLAB_RESULTS_FORMAT, "runs", r->runs),
                                   JSON_DIGITS, error)
                 : rlab_print_text(&text, error));
    rlab_text_free(&text);
    json_decref(valid);
    json_decref(study);
    json_decref(r->runs);
    return good;
}

int rlab_verb_analyze(int argc, char **argv)
{
    rlab_word_list sets = {0}, operands;
    request r = {.max_delay = RLAB_UNSET, .effort = 1};
    const rlab_option options[] = {
        rlab_set_option(&sets),
        {"json", NULL, "print the findings as JSON", .flag = &r.json},
        {"max-delay", "N",
         "judge delay tolerance up to N samples; by default as far as the scheme or the relays reach",
         .whole = &r.max_delay, .least = 0, .most = RLAB_MAX_DELAY},
        {"effort", "X", "allow X times the usual work before pairs are sampled; by default 1",
         .number = &r.effort, .least = 0.001, .most = 1e4},
    };
    const rlab_command command = {
        "relaylab analyze SCENARIO [OPTION]...",
        "Gives a code's rate, its least rank and determinant under the scenario's delays, its delay "
        "tolerance and "
        "bounds on its errors. It simulates nothing. On a study, it ranks the codes.",
        "  relaylab analyze configs/quickstart.yaml\n"
        "  relaylab analyze configs/quickstart.yaml --set scheme=bdt-tir --max-delay 3 --json\n",
        options,
        RLAB_COUNT(options),
        1,
        1};
    int status = 0;
    if (!rlab_options_parse(&command, argc, argv, &operands, &status))
        return status;
    rlab_error error;
    rlab_text bytes = {0};
    rlab_study_plan plan = {0};
    const char *path = operands.at[0];
    const bool good =
        rlab_scenario_read(path, &bytes, &error) && rlab_study_read(&plan, &bytes, path, &sets, &error) &&
        (plan.count ? analyze_study(&r, &plan, &error) : analyze_single(&r, &bytes, path, &sets, &error));
    rlab_study_free(&plan);
    rlab_text_free(&bytes);
    return good ? RLAB_EXIT_DONE : rlab_log_error(&error);
}
