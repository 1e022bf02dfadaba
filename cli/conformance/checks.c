#include "cli/conformance/checks.h"

#include "base/process.h"
#include "cli/conformance/preludes.h"
#include "scenario/load.h"

/* clang-format off */
#define SINGLES "relays: [{delay: 0}, {delay: 1}, {delay: 0}]\n"
#define MIXED "relays: [{antennas: 1, first_hop_gain_db: 3}, {antennas: 2, delay: 1, first_hop_gain_db: -2}, {antennas: 2}]\n"
#define WEAK "relays: [{first_hop_gain_db: -14}, {delay: 1, first_hop_gain_db: -14}, {first_hop_gain_db: -14}]\n"
#define BLOCKS "channel: {coherence: 4}\n"
#define AF "forwarding: af\n"

typedef struct {
    const char *name, *scenario;
    size_t rounds; /* 0 for the usual */
} test_link;

#define POLICY(job) "policy: {external: true, " job ": true}\n"

static const test_link policy_links[] = {
    {"select", SINGLES BLOCKS POLICY("select") "selection: relay\n"},
    {"select-pilots", SINGLES POLICY("select") "selection: relay\nchannel: {coherence: 4, pilots: 4}\n"},
    {"matrices", SINGLES BLOCKS POLICY("matrices")},
    {"detect", SINGLES POLICY("detect")},
    {0},
};

static const test_link links[] = {
    {"rounds-df", SINGLES},
    {"rounds-df-bpsk", MIXED "modulation: bpsk\nscheme: bdt-tir\nsource: {antennas: 3}\npower_split: 0.3\n"},
    {"rounds-df-8psk", SINGLES "modulation: 8psk\nsource: {antennas: 2}\nchannel: {first_hop: ideal}\n"},
    {"rounds-df-16qam", MIXED "modulation: 16qam\nsource: {antennas: 2}\n"},
    {"rounds-df-64qam", MIXED "modulation: 64qam\n"},
    {"rounds-df-hex4", SINGLES "modulation: hex4\nscheme: golden\n"},
    {"rounds-af", MIXED AF "power_split: 0.6\n"},
    {"rounds-af-ideal", SINGLES AF "channel: {first_hop: ideal}\n"},
    {"rounds-af-codeword", MIXED AF "source: {antennas: 2}\n"},
    {"rounds-random-matrices", MIXED BLOCKS "code_matrix: random\n"},
    {"rounds-selective-df", MIXED "forwarding: selective-df\nmodulation: 64qam\nchannel: {coherence: 4}\n"},
    {"rounds-pilots", MIXED "channel: {coherence: 4, pilots: 5}\n"},
    {"rounds-pilots-af", MIXED AF "channel: {coherence: 4, pilots: 4}\n"},
    {"rounds-ofdm", SINGLES AF "scheme: {name: ofdm-alamouti, subcarriers: 8, prefix: 2}\n"},
    {"rounds-time-reversal", "relays: [{delay: 0}, {delay: 1}]\n" AF "scheme: {name: tr-affix, block: 4, guard: 2}\n"},
    {"rounds-af-variable", MIXED AF BLOCKS "amplification: variable\n"},
    {"rounds-af-variable-pilots", MIXED AF "amplification: variable\nchannel: {coherence: 4, pilots: 4}\n"},
    {"frames-none", MIXED "fec: {name: none, bits: 60}\nmodulation: 256qam\n"},
    {"frames-conv", WEAK "fec: {name: conv, bits: 40, rate: 3/4}\nchannel: {coherence: 4}\n", 32},
    {"frames-ldpc", SINGLES "fec: {name: ldpc, length: 648, rate: 1/2}\nmodulation: 64qam\nchannel: {first_hop: awgn}\n", 54},
    {"frames-selective-df", WEAK "fec: {name: conv, bits: 58, rate: 1/2}\nforwarding: selective-df\n", 64},
    {"frames-af", MIXED AF "fec: {name: none, bits: 14}\n"},
    {"feedback-first-power", MIXED "selection: relay\nchannel: {coherence: 4, pilots: 4}\n"},
    {"feedback-matrices", MIXED BLOCKS "code_matrix: sg\nfeedback: {loss: 0.3}\n"},
    {"feedback-quantised", MIXED BLOCKS AF "code_matrix: ls\nfeedback: {bits: 3, flip: 0.05, period: 2}\n"},
    {"feedback-selection", MIXED BLOCKS "selection: both\nsource: {antennas: 3}\nfeedback: {loss: 0.2, flip: 0.2, period: 2}\n"},
    {"feedback-selection-af", MIXED BLOCKS AF "code_matrix: pep\nselection: relay\nfeedback: {loss: 0.2, delay: 1}\n"},
    /* Each relay comes back after feedback has moved its matrix, and hears no more of it. */
    {"restart-fresh", MIXED "channel: {coherence: 8}\nselection: relay\nfaults:\n"
                      "- {kind: feedback-loss, at_round: 1}\n"
                      "- {kind: crash, relay: 1, at_round: 2, for_rounds: 1}\n"
                      "- {kind: crash, relay: 2, at_round: 4, for_rounds: 1}\n"
                      "- {kind: crash, relay: 3, at_round: 6, for_rounds: 1}\n"},
    {0},
};

/* Each is a rehearsal on a link that has passed, with something before it or before each request. */
static const struct {
    const char *name;
    bool (*upset)(rlab_candidate *candidate, rlab_error *error);
    rlab_prelude *prelude;
} trials[] = {
    {"restart-repeat", NULL, rlab_prelude_repeat},
    {"restart-rejoin", rlab_candidate_rejoin},
    {"restart-emulator", rlab_candidate_abandon},
    {"bad-encoding", NULL, rlab_prelude_bad_encoding},
    {"bad-frames", NULL, rlab_prelude_bad_frames},
    {"bad-version", NULL, rlab_prelude_bad_version},
    {"bad-shape", NULL, rlab_prelude_bad_shape},
    {"extras", NULL, rlab_prelude_extras},
};
/* clang-format on */

typedef struct {
    rlab_candidate *candidate;
    const rlab_examination *examination;
    rlab_scenario kept;          /* the built-in link that `proven` may be */
    const rlab_scenario *proven; /* a link that has passed: the last with feedback, or else the first */
    bool accepted, gone;
    rlab_error fault;
} session;

static void report(const session *s, const char *name, rlab_check_result result, const char *detail)
{
    if (!rlab_interrupted())
        s->examination->report(s->examination->context, name, result, detail);
}

static bool conclude(const session *s, const char *name, bool passed)
{
    report(s, name, passed ? RLAB_CHECK_PASSED : RLAB_CHECK_FAILED, passed ? "" : s->fault.text);
    return passed;
}

/* The check that first finds the node gone for good fails, and the rest are skipped. */
static bool is_there(session *s, const char *name)
{
    if (s->gone) {
        report(s, name, RLAB_CHECK_SKIPPED, "there is no node to check");
        return false;
    }
    s->gone = !rlab_candidate_summon(s->candidate, &s->fault);
    return !s->gone || conclude(s, name, false);
}

static bool check_link(session *s, const char *name, const rlab_scenario *scenario)
{
    if (!is_there(s, name))
        return false;
    if (s->candidate->role == RLAB_ROLE_RELAY && s->candidate->slot > scenario->relays.count &&
        s->candidate->slot <= RLAB_CHECKED_SLOTS && !s->examination->scenario) {
        report(s, name, RLAB_CHECK_SKIPPED, "this scheme has no relay with its slot");
        return false;
    }
    const bool passed = rlab_rehearse(s->candidate, scenario, NULL, &s->fault);
    s->accepted = s->accepted || !s->candidate->declined;
    if (!s->candidate->declined || s->examination->scenario)
        return conclude(s, name, passed);
    report(s, name, RLAB_CHECK_SKIPPED, s->fault.text);
    return false;
}

static bool check_built_in_link(session *s, const test_link *link, rlab_error *error)
{
    rlab_text text = {0};
    rlab_scenario scenario = {0};
    rlab_text_print(&text, "%slanes: 72\nsnr_db: 18\nstop: {rounds: %zu}\nnetwork: {deadline: %.17g}\n",
                    link->scenario, link->rounds ? link->rounds : 8, s->examination->deadline);
    const bool good = (!text.failed || RLAB_NO_MEMORY(error)) &&
                      rlab_scenario_parse(&scenario, text.at, text.count, link->name, NULL, error);
    rlab_text_free(&text);
    if (good && check_link(s, link->name, &scenario) && (!s->proven || scenario.link.learns)) {
        const rlab_scenario older = s->kept;
        s->kept = scenario;
        s->proven = &s->kept;
        scenario = older;
    }
    rlab_scenario_free(&scenario);
    return good;
}

static void run_trial(session *s, size_t index)
{
    rlab_candidate *c = s->candidate;
    const char *name = trials[index].name;
    if (!s->proven && !s->gone) {
        report(s, name, RLAB_CHECK_SKIPPED, "it needs a link on which the rounds pass");
        return;
    }
    if (!is_there(s, name))
        return;
    /* A rehearsal first reads off any hello that is still on its way. */
    const bool upset = !trials[index].upset ||
                       (rlab_rehearse(c, s->proven, NULL, &s->fault) && trials[index].upset(c, &s->fault));
    conclude(s, name, upset && rlab_rehearse(c, s->proven, trials[index].prelude, &s->fault));
    /* One that never found the new socket cannot be reached again. */
    s->gone = !c->route.size;
}

bool rlab_checks_run(rlab_candidate *candidate, const rlab_examination *examination, rlab_error *error)
{
    session s = {candidate, examination};
    bool good = true;
    if (is_there(&s, "join"))
        conclude(&s, "join", true);
    if (examination->scenario && check_link(&s, "rounds", examination->scenario))
        s.proven = examination->scenario;
    const test_link *link = candidate->role == RLAB_ROLE_POLICY ? policy_links : links;
    for (; good && !examination->scenario && link->name; link++)
        good = check_built_in_link(&s, link, error);
    if (good && !examination->scenario && !s.accepted && !s.gone)
        report(&s, "rounds", RLAB_CHECK_FAILED, "it declined every link; give a scenario that it supports");
    for (size_t i = 0; good && i < RLAB_COUNT(trials); i++)
        run_trial(&s, i);
    if (good && is_there(&s, "bye"))
        conclude(&s, "bye", rlab_candidate_dismiss(candidate, &s.fault));
    rlab_scenario_free(&s.kept);
    if (rlab_interrupted())
        rlab_error_set(error, RLAB_EXIT_INTERRUPTED, "interrupted");
    return good && !rlab_interrupted();
}
