#include "base/log.h"
#include "base/process.h"
#include "cli/conformance/checks.h"
#include "cli/verbs/print.h"
#include "cli/verbs/verbs.h"
#include "proto/shapes.h"
#include "scenario/load.h"

#include <jansson.h>
#include <stdio.h>

enum { BUILT_IN_SLOT = 2, BUILT_IN_DEADLINE = 5, BUILT_IN_LIMIT = 1 << 20 };

typedef struct {
    json_t *checks; /* NULL prints each as it ends */
    size_t counts[RLAB_CHECK_RESULTS];
} tally;

static void note_check(void *context, const char *name, rlab_check_result result, const char *detail)
{
    static const char *const names[] = {"passed", "failed", "skipped"};
    tally *t = context;
    /* The relay's own words are in it, and may be neither printable nor UTF-8. */
    char plain[sizeof(rlab_error)];
    snprintf(plain, sizeof plain, "%s", detail);
    for (char *c = plain; *c; c++)
        if ((unsigned char)*c < ' ' || (unsigned char)*c > '~')
            *c = '?';
    t->counts[result]++;
    if (t->checks) {
        json_array_append_new(
            t->checks, json_pack("{ss ss ss}", "name", name, "result", names[result], "detail", plain));
        return;
    }
    printf("%-8s %s%s%s\n", names[result], name, *plain ? ": " : "", plain);
    fflush(stdout);
}

static bool print_ending(const tally *t, rlab_error *error)
{
    if (t->checks)
        return rlab_print_json(json_pack("{si sb sO}", "format", 1, "passed", !t->counts[RLAB_CHECK_FAILED],
                                         "checks", t->checks),
                               0, error);
    printf("\n%zu passed, %zu failed, %zu skipped\n", t->counts[RLAB_CHECK_PASSED],
           t->counts[RLAB_CHECK_FAILED], t->counts[RLAB_CHECK_SKIPPED]);
    return true;
}

/* A relay that someone else starts may name its own slot. */
static bool choose_slot(rlab_candidate *c, const rlab_scenario *scenario, rlab_error *error)
{
    const size_t relays = scenario ? scenario->relays.count : RLAB_CHECKED_SLOTS;
    for (size_t k = 0; scenario && !c->slot && k < relays; k++)
        c->slot = rlab_is_own(&scenario->relays.at[k].program) ? k + 1 : 0;
    if (!c->slot && c->command)
        c->slot = scenario ? 1 : BUILT_IN_SLOT;
    return c->slot <= relays ||
           RLAB_REFUSE(error, "there is no slot %zu, as %s %zu relays", c->slot,
                       scenario ? "the scenario has" : "the built-in links have", relays);
}

static bool examine(rlab_candidate *c, const rlab_examination *examination, rlab_error *error)
{
    const rlab_scenario *scenario = examination->scenario;
    if (!c->endpoint.address)
        c->endpoint.address = c->command ? "tcp://127.0.0.1:*" : RLAB_DEFAULT_ADDRESS;
    c->endpoint.limit = scenario ? rlab_reply_limit(&scenario->link) : BUILT_IN_LIMIT;
    rlab_interrupt_catch();
    const bool good = choose_slot(c, scenario, error) && rlab_candidate_open(c, error) &&
                      rlab_checks_run(c, examination, error);
    rlab_candidate_close(c);
    return good;
}

int rlab_verb_conformance(int argc, char **argv)
{
    rlab_candidate candidate = {.patience = 60};
    rlab_word_list sets = {0}, operands;
    double deadline = 0;
    bool json = false;
    const rlab_option options[] = {
        {"command", "COMMAND", "a shell command that starts the node; without it, start the node yourself",
         .text = &candidate.command},
        {"bind", "ADDRESS",
         "where to listen (default: " RLAB_DEFAULT_ADDRESS ", or any free port with --command)",
         .text = &candidate.endpoint.address},
        {"keys", "DIR", "admit only the CURVE keys in this folder, from `relaylab keys`",
         .text = &candidate.endpoint.keys},
        {"insecure", NULL, "allow a bind beyond loopback with no keys", .flag = &candidate.endpoint.insecure},
        {"slot", "N",
         "check a relay as number N (default: the scenario's first that is external or has a command)",
         .whole = &candidate.slot, .least = 1, .most = RLAB_MAX_RELAYS},
        {"deadline", "SECONDS", "how long it may be silent over a request (default: the scenario's, or 5)",
         .number = &deadline, .least = 0.02, .most = 3600},
        {"wait", "SECONDS", "how long to wait for its hello, or while it is busy (default: 60)",
         .number = &candidate.patience, .least = 0.1, .most = 1e7},
        rlab_set_option(&sets),
        {"json", NULL, "print the checks as JSON", .flag = &json},
    };
    const rlab_command command = {
        "relaylab conformance [SCENARIO] [OPTION]...",
        "Takes a source, a relay, a destination or a policy of your own through joining, rounds, feedback, "
        "restarts,\n"
        "bad messages and leaving. It compares the replies with the built-in node's, on a set of links or on "
        "the\n"
        "scenario's, and exits with 1 if a check fails.",
        "  relaylab conformance --command examples/relay.py\n"
        "  relaylab conformance examples/own-relay.yaml --bind tcp://127.0.0.1:5757\n",
        options,
        RLAB_COUNT(options),
        0,
        1};
    int status = 0;
    if (!rlab_options_parse(&command, argc, argv, &operands, &status))
        return status;

    rlab_error error;
    rlab_scenario scenario = {0};
    tally t = {json ? json_array() : NULL};
    const rlab_examination examination = {operands.count ? &scenario : NULL,
                                          deadline > 0 ? deadline : BUILT_IN_DEADLINE, note_check, &t};
    bool good = operands.count ? rlab_scenario_load(&scenario, operands.at[0], &sets, &error)
                               : !sets.count || RLAB_REFUSE(&error, "--set needs a scenario to change");
    if (deadline > 0)
        scenario.network.deadline = deadline;
    good = good && (!json || t.checks || RLAB_NO_MEMORY(&error)) && examine(&candidate, &examination, &error);
    good = good && print_ending(&t, &error);
    json_decref(t.checks);
    rlab_scenario_free(&scenario);
    return !good                         ? rlab_log_error(&error)
           : t.counts[RLAB_CHECK_FAILED] ? RLAB_EXIT_EXPECTATION
                                         : RLAB_EXIT_DONE;
}
