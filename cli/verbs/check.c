#include "cli/study/check.h"
#include "base/log.h"
#include "cli/verbs/check_channel.h"
#include "cli/verbs/check_diversity.h"
#include "cli/verbs/print.h"
#include "cli/verbs/verbs.h"
#include "emulator/audit/audit.h"
#include "emulator/traffic/forecast.h"
#include "results/results.h"
#include "scenario/keys/write.h"
#include "scenario/load.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Quoted as JSON, so that no control character in it can hide a part from the reader. */
static void describe_command(const char *command)
{
    bool plain = true;
    for (const unsigned char *at = (const unsigned char *)command; *at; at++)
        plain = plain && *at >= ' ' && *at <= '~';
    json_t *string = json_string(command);
    char *quoted = plain ? NULL : json_dumps(string, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
    printf("             `relaylab run` starts it with the shell command: %s\n", quoted ? quoted : command);
    free(quoted);
    json_decref(string);
}

static void describe_relays(const rlab_scenario *scenario)
{
    for (size_t k = 0; k < scenario->relays.count; k++) {
        const rlab_relay_setup *relay = &scenario->relays.at[k];
        printf("relay %-6zu %zu antenna%s, delay %g", k + 1, relay->antennas, relay->antennas > 1 ? "s" : "",
               relay->delay.from);
        if (relay->delay.to != relay->delay.from)
            printf(" to %g, drawn for each block", relay->delay.to);
        printf("%s\n", rlab_is_own(&relay->program) ? ", your own program" : "");
        if (relay->program.command)
            describe_command(relay->program.command);
    }
}

static void describe_program(const char *node, const rlab_own_program *program)
{
    if (rlab_is_own(program))
        printf("%-12s your own program\n", node);
    if (program->command)
        describe_command(program->command);
}

static void describe_own_nodes(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    describe_program("source", &scenario->source);
    describe_program("destination", &scenario->destination);
    describe_program("policy", &scenario->policy);
    if (rlab_is_own(&scenario->policy))
        printf("             it decides:%s%s%s\n", link->policy.select ? " selection" : "",
               link->policy.matrices ? " matrices" : "", link->policy.detect ? " symbols" : "");
}

static void describe_codeword(const rlab_link *link)
{
    const rlab_code *code = &link->code;
    printf("codeword     %zu bits in %zu samples, with ", link->bits, link->length);
    if (code->framing == RLAB_GUARDED)
        printf("a guard of %zu", link->guard);
    else if (code->framing == RLAB_AFFIXED)
        printf("an affix of %zu between blocks of %zu", code->prefix, code->block);
    else
        printf("a prefix of %zu on each block of %zu", code->prefix, code->block);
    printf(": %.4g bits a sample\n", rlab_link_rate(link));
}

static void describe_frame(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const size_t blocks = link->frame_rounds / link->coherence, frames = link->coherence / link->frame_rounds;
    printf("frame        fec %s: %zu bits coded as %zu, in %zu rounds; ", rlab_fec_names[link->fec.name],
           link->fec.info_bits, link->fec.coded_bits, link->frame_rounds);
    if (blocks > 1)
        printf("it spans %zu fading blocks\n", blocks);
    else
        printf("%zu in each fading block\n", frames);
}

static void describe_detector(const rlab_scenario *scenario)
{
    const rlab_detector_plan *plan = &scenario->plan;
    const rlab_link *link = &scenario->link;
    const struct {
        size_t groups;
        const char *name;
    } methods[] = {{plan->sliced, "sliced"},
                   {plan->searched, "searched across lanes"},
                   {plan->eliminated, "eliminated"},
                   {plan->exhausted, "searched exhaustively"},
                   {plan->sphered, "sphere decoded"},
                   {plan->equalised, "equalised"},
                   {plan->propagated, "by expectation propagation (near-ML)"}};
    printf("detector     %s: groups of up to %zu real coordinate%s",
           rlab_detection_names[scenario->link.detection], plan->largest_group,
           plan->largest_group > 1 ? "s" : "");
    for (size_t i = 0; i < RLAB_COUNT(methods); i++)
        if (methods[i].groups)
            printf(", %zu %s", methods[i].groups, methods[i].name);
    if (plan->eliminated)
        printf("; width %zu, %.0f table entries a bit", plan->width,
               (double)(plan->table_entries * link->carriers) / (double)link->bits);
    printf("\n");
}

static void describe_trial(const rlab_floor *trial)
{
    if (trial->verdict == RLAB_FLOOR_UNKNOWN)
        printf("trial        none: the link is too large, or its gains too unequal, for a short one\n");
    else
        printf("trial        a BER of %.2g in %.2g bits at %g dB: %s\n", trial->ber, trial->bits,
               trial->snr_db, trial->verdict == RLAB_FLOOR_FOUND ? "an error floor" : "no floor seen");
}

static void describe_sweep(const rlab_scenario *scenario)
{
    const rlab_series *points = &scenario->snr_db;
    const struct {
        size_t count;
        const char *unit;
    } limits[] = {{scenario->stop.min_errors, "errors"},
                  {scenario->stop.min_frame_errors, "frame errors"},
                  {scenario->stop.max_bits, "bits"}};
    printf("sweep        %zu point%s from %g to %g dB, each", points->count, points->count > 1 ? "s" : "",
           points->at[0], points->at[points->count - 1]);
    const char *joint = "until";
    for (size_t i = 0; i < RLAB_COUNT(limits); i++) {
        if (!limits[i].count || limits[i].count == RLAB_UNSET)
            continue;
        printf(" %s %g %s", joint, (double)limits[i].count, limits[i].unit);
        joint = "or";
    }
    if (!isnan(scenario->stop.precision))
        printf(" or a precision of %g%%", 100 * scenario->stop.precision);
    if (!isnan(scenario->stop.max_seconds))
        printf(" or %g s", scenario->stop.max_seconds);
    printf("%s\n", scenario->stop.rounds.count    ? " for a fixed number of rounds"
                   : scenario->stop.until_stopped ? " until it is stopped"
                                                  : "");
    if (!isnan(scenario->stop.below_ber))
        printf("             it ends with the first point whose BER is below %g\n", scenario->stop.below_ber);
    if (!isnan(scenario->stop.below_fer))
        printf("             it ends with the first point whose FER is below %g\n", scenario->stop.below_fer);
}

/* There is no command line to say, so a scenario is taken to be for what its keys speak of. */
static rlab_cargo cargo_of(const rlab_scenario *scenario)
{
    if (scenario->traffic.live || rlab_setting_changed(scenario, "traffic.repeats"))
        return RLAB_CARGO_TRAFFIC;
    return rlab_setting_changed(scenario, "transfer") || rlab_setting_changed(scenario, "traffic")
               ? RLAB_CARGO_FILE
               : RLAB_CARGO_TEST_BITS;
}

static void describe(const rlab_scenario *scenario, const char *path, const rlab_floor *trial)
{
    const rlab_link *link = &scenario->link;
    printf("%s is valid\n\nscheme       %s on %s, %s\n", path, rlab_scheme_names[scenario->scheme.name],
           rlab_modulation_names[link->modulation], rlab_forwarding_names[link->forwarding]);
    describe_codeword(link);
    if (link->framed)
        describe_frame(scenario);
    printf("antennas     %zu at the source, %zu at the destination\n", link->source_antennas,
           link->destination_antennas);
    describe_relays(scenario);
    describe_own_nodes(scenario);
    rlab_describe_channel(scenario);
    printf("adaptation   %s code matrices, selection %s\n", rlab_adaptation_names[link->adaptation],
           rlab_selection_names[link->selection]);
    describe_detector(scenario);
    if (rlab_audit_applies(scenario)) {
        rlab_describe_diversity(scenario, trial);
        describe_trial(trial);
    } else {
        printf("diversity    not known, and no floor was looked for, since a node is your own\n");
    }
    describe_sweep(scenario);
    if (cargo_of(scenario) != RLAB_CARGO_TEST_BITS && !scenario->traffic.live)
        printf("cargo        the keys of transfer and traffic have no effect without --send, --udp-in or "
               "--tun\n");
    printf("faults       %zu scripted%s; %zu expectations\n", scenario->faults.count,
           isnan(scenario->failures.mean_rounds_between) ? "" : ", and random failures",
           scenario->expect.count);
    printf("lanes        %zu, in about %.0f MiB\n", link->lanes, ceil(scenario->memory_mb));
}

static bool print_resolved(const rlab_scenario *scenario, bool json, rlab_error *error)
{
    json_t *tree = rlab_settings_json(rlab_settings, scenario);
    if (json)
        return rlab_print_json(tree, 0, error);
    rlab_text text = {0};
    rlab_yaml_write(&text, tree);
    json_decref(tree);
    return rlab_print_text(&text, error);
}

int rlab_verb_check(int argc, char **argv)
{
    rlab_word_list sets = {0}, operands;
    bool resolved = false, json = false;
    const rlab_option options[] = {
        rlab_set_option(&sets),
        {"resolved", NULL, "print the scenario with every default filled in, as YAML", .flag = &resolved},
        {"json", NULL, "print that as JSON", .flag = &json},
    };
    const rlab_command command = {"relaylab check SCENARIO [OPTION]...",
                                  "Says whether a scenario is valid and what it will do, and warns of what "
                                  "may mislead.\nIt tries the link for a moment, and starts no program.",
                                  "  relaylab check configs/quickstart.yaml\n  relaylab check "
                                  "configs/quickstart.yaml --set scheme=bdt-tir --resolved\n",
                                  options,
                                  RLAB_COUNT(options),
                                  1,
                                  1};
    int status = 0;
    if (!rlab_options_parse(&command, argc, argv, &operands, &status))
        return status;
    rlab_error error;
    rlab_scenario scenario = {0};
    rlab_text file = {0}, forecast = {0};
    const char *path = operands.at[0];
    rlab_study_plan plan = {0};
    bool good = rlab_scenario_read(path, &file, &error) && rlab_study_read(&plan, &file, path, &sets, &error);
    const bool study = good && plan.count;
    status = study ? rlab_study_check(&plan, resolved, json) : status;
    rlab_study_free(&plan);
    good = good && !study && rlab_scenario_parse(&scenario, file.at, file.count, path, &sets, &error) &&
           (!(resolved || json) || print_resolved(&scenario, json, &error));
    if (good) {
        const rlab_floor trial = rlab_audit(&scenario, cargo_of(&scenario));
        if (!resolved && !json) {
            describe(&scenario, path, &trial);
            rlab_traffic_forecast(&forecast, &scenario, &file, path, &sets);
            printf("%s", forecast.at ? forecast.at : "");
        }
    } else if (!study) {
        status = rlab_log_error(&error);
    }
    fflush(stdout);
    rlab_scenario_warn(&scenario);
    rlab_text_free(&forecast);
    rlab_text_free(&file);
    rlab_scenario_free(&scenario);
    return status;
}
