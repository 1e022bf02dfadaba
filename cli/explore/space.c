#include "cli/explore/space.h"

#include "emulator/engine/nodes.h"
#include "results/expect.h"
#include "scenario/keys/write.h"
#include "scenario/load.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROOMY_BATCHES = 4, ROOMY_ROUNDS = 64 };

void rlab_scenario_write(rlab_text *text, const rlab_scenario *scenario)
{
    json_t *tree = rlab_settings_json(rlab_settings, scenario);
    rlab_yaml_write(text, tree);
    text->failed = text->failed || !tree;
    json_decref(tree);
}

typedef struct {
    rlab_space *space;
    const char *kind;
    rlab_error why_not; /* the first refusal of a fault of this kind */
    bool failed;
} menu;

/* The scenario's own rules say which faults it can have. */
RLAB_PRINTF(2) static void offer(menu *m, const char *format, ...)
{
    char keys[96], text[160];
    va_list args;
    va_start(args, format);
    vsnprintf(keys, sizeof keys, format, args);
    va_end(args);
    snprintf(text, sizeof text, "{kind: %s, %s}", m->kind, keys);
    rlab_fault fault;
    rlab_error later;
    if (rlab_fault_parse(m->space->scenario, text, &fault, *m->why_not.text ? &later : &m->why_not))
        m->failed = m->failed || !RLAB_PUSH(m->space->targets, fault);
}

static void offer_on_relays(menu *m, const char *keys)
{
    for (size_t relay = 1; relay <= m->space->scenario->relays.count; relay++)
        offer(m, "relay: %zu, %s", relay, keys);
}

static void offer_on_links(menu *m, const char *keys)
{
    char both[64];
    for (rlab_hop hop = RLAB_FIRST_HOP; hop < RLAB_HOPS; hop++) {
        snprintf(both, sizeof both, "link: %s, %s", rlab_hop_names[hop], keys);
        if (hop == RLAB_DIRECT)
            offer(m, "%s", both);
        else
            offer_on_relays(m, both);
    }
}

/* Whether the scenario still loads with the targets from `first` on: a delay can be too much for a detector.
 */
static bool can_bear(menu *m, size_t first)
{
    rlab_scenario with = m->space->sites.at->scenario, loaded = {0};
    rlab_text text = {0};
    with.faults.at = &m->space->targets.at[first];
    with.faults.count = m->space->targets.count - first;
    rlab_scenario_write(&text, &with);
    m->failed = m->failed || text.failed;
    const bool good =
        !text.failed && rlab_scenario_parse(&loaded, text.at, text.count, "a trial", NULL, &m->why_not);
    rlab_scenario_free(&loaded);
    rlab_text_free(&text);
    return good;
}

/* In step with the earliest, at the guard's edge, and just past it. */
static void offer_delays(menu *m)
{
    const rlab_scenario *scenario = m->space->scenario;
    const size_t guard = scenario->link.guard, delays[] = {0, guard, guard + 1};
    for (size_t i = guard ? 0 : 1; i < RLAB_COUNT(delays); i++) {
        const size_t first = m->space->targets.count;
        for (size_t k = 0; k < scenario->relays.count; k++) {
            const rlab_range *own = &scenario->relays.at[k].delay;
            if (own->from != (double)delays[i] || own->to != own->from)
                offer(m, "relay: %zu, delay: %zu", k + 1, delays[i]);
        }
        if (m->space->targets.count > first && !can_bear(m, first))
            m->space->targets.count = first;
    }
}

static void offer_kind(menu *m, rlab_fault_kind kind)
{
    const bool feeds_back = rlab_link_feeds_back(&m->space->scenario->link);
    switch (kind) {
    case RLAB_CRASH:
    case RLAB_MUTE:
    case RLAB_GARBAGE:
        offer_on_relays(m, "");
        break;
    case RLAB_STALE:
    case RLAB_FEEDBACK_LOSS:
        if (!feeds_back)
            (void)RLAB_REFUSE(&m->why_not, "nothing is fed back");
        else
            offer_on_relays(m, "");
        if (feeds_back && kind == RLAB_FEEDBACK_LOSS)
            offer(m, "%s", "");
        break;
    case RLAB_DELAY_JUMP:
        offer_delays(m);
        break;
    case RLAB_GAIN_JUMP:
        offer_on_links(m, "gain_db: -20");
        offer_on_links(m, "gain_db: -6");
        offer_on_links(m, "gain_db: 10");
        break;
    case RLAB_LINK_LOSS:
        offer_on_links(m, "");
        break;
    case RLAB_POLICY_LOSS:
    case RLAB_SOURCE_CRASH:
    case RLAB_DESTINATION_CRASH:
        offer(m, "%s", "");
        break;
    }
}

static bool read_kinds(const char *list, bool wanted[RLAB_MOST_KINDS], rlab_error *error)
{
    for (const char *at = list; at; at = strchr(at, ',') ? strchr(at, ',') + 1 : NULL) {
        char name[64];
        at += strspn(at, " ");
        snprintf(name, sizeof name, "%.*s", (int)strcspn(at, ","), at);
        const int kind = rlab_name_index(rlab_fault_names, name);
        if (kind < 0)
            return rlab_refuse_name(error, "kind of fault", name, rlab_fault_names);
        wanted[kind] = true;
    }
    return true;
}

static bool list_targets(rlab_space *space, const char *kinds, rlab_error *error)
{
    bool wanted[RLAB_MOST_KINDS] = {0};
    if (!read_kinds(kinds, wanted, error))
        return false;
    for (size_t kind = 0; rlab_fault_names[kind]; kind++) {
        menu m = {space, rlab_fault_names[kind]};
        const size_t first = space->targets.count;
        if (!kinds || wanted[kind])
            offer_kind(&m, (rlab_fault_kind)kind);
        if (m.failed)
            return RLAB_NO_MEMORY(error);
        if (space->targets.count > first)
            space->kinds[space->kind_count++] = (rlab_kind_range){kind, first, space->targets.count - first};
        else if (wanted[kind])
            return RLAB_REFUSE(error, "--kinds names %s, which cannot act on this link: %s", m.kind,
                               m.why_not.text);
    }
    return true;
}

static rlab_expectation with_no_fault(rlab_expectation expect)
{
    if (expect.phase == RLAB_DURING) /* that a fault does harm says nothing of the link without it */
        expect.ber_above = expect.fer_above = NAN;
    expect.phase = RLAB_WHOLE_RUN;
    expect.recovery_within = RLAB_UNSET;
    return expect;
}

/* A point's counts depend on its SNR and not on its place, so it can be run alone. */
static void add_site(rlab_space *space, size_t point)
{
    const rlab_scenario *whole = space->scenario;
    rlab_fault_site *site = &space->sites.at[space->sites.count];
    rlab_scenario *own = &site->scenario;
    *own = *whole;
    own->snr_db = (rlab_series){&whole->snr_db.at[point], 1};
    if (whole->stop.rounds.count > 1)
        own->stop.rounds = (rlab_series){&whole->stop.rounds.at[point], 1};
    own->faults.count = own->expect.count = 0;
    own->failures.mean_rounds_between = own->failures.mean_rounds_to_repair = own->sample_rate = NAN;
    own->warnings = (rlab_text){0};
    memset(&own->replay_of, 0, sizeof own->replay_of);
    own->expect.at = RLAB_TAKE(&space->arena, rlab_expectation, whole->expect.count);
    site->calm = RLAB_TAKE(&space->arena, rlab_expectation, whole->expect.count);
    for (size_t i = 0; !space->arena.failed && i < whole->expect.count; i++) {
        const rlab_expectation *expect = &whole->expect.at[i];
        if (!isnan(expect->snr_db) && expect->snr_db != *own->snr_db.at)
            continue;
        site->calm[own->expect.count] = with_no_fault(*expect);
        own->expect.at[own->expect.count++] = *expect;
    }
    space->sites.count += own->expect.count > 0;
}

static bool check_scenario(const rlab_scenario *scenario, rlab_error *error)
{
    if (scenario->traffic.live || scenario->traffic.replay)
        return RLAB_REFUSE(error,
                           "trials send test bits, since packets from outside would differ in each; remove "
                           "traffic, and expect an error rate");
    if (!scenario->expect.count)
        return RLAB_REFUSE(
            error, "the scenario has no `expect`, so no fault could break it. Say what must hold, as in "
                   "`expect: [{ber_below: 1e-2}]`, or `expect: [{phase: after, ber_below: 1e-2}]` "
                   "for a link that need only come back; `relaylab run` shows its BER with no fault");
    if (!isnan(scenario->stop.max_seconds))
        return RLAB_REFUSE(
            error, "a trial must repeat exactly, and the clock would end it; remove stop.max_seconds");
    if (scenario->stop.until_stopped)
        return RLAB_REFUSE(error,
                           "a trial must end, and this scenario runs until it is stopped; give it a length, "
                           "as in --set 'stop={rounds: %zu}'",
                           ROOMY_ROUNDS * scenario->link.batch_rounds);
    for (size_t node = 0; node < RLAB_MAX_NODES; node++)
        if (rlab_node_program(scenario, node) && rlab_node_program(scenario, node)->external)
            return RLAB_REFUSE(error,
                               "%s is external, and each trial starts its nodes afresh; give it a command "
                               "in place of external",
                               rlab_node_name(node).text);
    return true;
}

bool rlab_space_open(rlab_space *space, const rlab_scenario *scenario, const char *kinds, rlab_error *error)
{
    if (!check_scenario(scenario, error))
        return false;
    space->scenario = scenario;
    space->sites.at = RLAB_TAKE(&space->arena, rlab_fault_site, scenario->snr_db.count);
    for (size_t point = 0; !space->arena.failed && point < scenario->snr_db.count; point++)
        add_site(space, point);
    return (!space->arena.failed || RLAB_NO_MEMORY(error)) && list_targets(space, kinds, error);
}

void rlab_space_free(rlab_space *space)
{
    free(space->targets.at);
    rlab_arena_free(&space->arena);
}

bool rlab_site_fit(rlab_fault_site *site, size_t calm_rounds, double calm_bits, rlab_error *error)
{
    const rlab_scenario *scenario = &site->scenario;
    const rlab_link *link = &scenario->link;
    const size_t batch = link->batch_rounds, held = RLAB_MAX(rlab_link_held_rounds(link), link->frame_rounds);
    size_t recovery = 0;
    bool before = false, after = false;
    for (const rlab_expectation *e = scenario->expect.at; e < scenario->expect.at + scenario->expect.count;
         e++) {
        if (e->recovery_within != RLAB_UNSET)
            recovery = RLAB_MAX(recovery, rlab_recovery_rounds(link, e->recovery_within) + held - 1);
        before = before || e->phase == RLAB_BEFORE || recovery;
        after = after || e->phase == RLAB_AFTER;
    }
    /* A fault holds open a point that would end on its errors, though never past max_bits. */
    const size_t roomy =
        (RLAB_MAX(ROOMY_BATCHES * batch, ROOMY_ROUNDS) + recovery + 2 * batch - 1) / batch * batch;
    site->rounds = calm_rounds;
    if (!scenario->stop.rounds.count && calm_rounds < roomy) {
        const double most = (double)scenario->stop.max_bits / calm_bits * (double)calm_rounds;
        site->rounds = RLAB_MAX(calm_rounds, (size_t)fmin((double)roomy, most) / batch * batch);
    }
    /* An eighth is left clean at either end, in whole blocks if the point has enough of them. */
    const size_t margin = site->rounds >= ROOMY_BATCHES * batch
                              ? RLAB_MAX(1, site->rounds / batch / 8) * batch
                              : RLAB_MAX(held, site->rounds / 4);
    const size_t tail = RLAB_MAX(after ? margin : 0, recovery);
    site->first = before ? RLAB_MAX(margin, link->warmup + link->frame_rounds) : 0;
    site->end = site->rounds - RLAB_MIN(tail, site->rounds);
    return site->first < site->end ||
           RLAB_REFUSE(error,
                       "at %g dB the point lasts %zu rounds, too few for a fault and what `expect` measures "
                       "around it; lengthen it, as in --set 'stop={rounds: %zu}'",
                       *scenario->snr_db.at, site->rounds, roomy);
}
