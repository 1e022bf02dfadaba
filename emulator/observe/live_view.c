#include "emulator/observe/live_view.h"

#include "base/log.h"
#include "emulator/channel/conditions.h"
#include "emulator/engine/nodes.h"
#include "results/results.h"
#include "scenario/keys/write.h"

#include <math.h>
#include <string.h>

enum { MOST_FAULTS = 200 };
static const double MARK_SECONDS = 0.25;

static void put(json_t *object, const char *key, double number)
{
    json_object_set_new(object, key, rlab_json_number(number));
}

bool rlab_live_view_start(rlab_live_view *view, const rlab_scenario *scenario, rlab_arena *arena,
                          rlab_error *error)
{
    view->scenario = scenario;
    return rlab_probe_start(&view->probe, "relays:destination", &scenario->link, arena, error);
}

static void mark(rlab_live_view *view)
{
    memcpy(view->sums[view->marked % 2], view->point->sums, sizeof view->point->sums);
    view->marks[view->marked++ % RLAB_LIVE_MARKS] = (rlab_live_mark){view->point->rounds, view->point->all};
    /* The first job shows at once. */
    view->next_mark = view->marked > 1 ? rlab_now() + MARK_SECONDS : 0;
}

void rlab_live_view_follow(rlab_live_view *view, const rlab_point *point)
{
    if (view->point == point)
        return;
    view->point = point;
    view->marked = view->sampled = 0;
    mark(view);
}

void rlab_live_view_add(rlab_live_view *view, size_t rounds)
{
    const size_t count = rounds * view->probe.slots;
    for (size_t i = count - RLAB_MIN(count, RLAB_LIVE_SAMPLES); i < count; i++)
        view->samples[view->sampled++ % RLAB_LIVE_SAMPLES] = view->probe.samples[i * view->probe.antennas];
    if (rounds && rlab_now() >= view->next_mark)
        mark(view);
}

/* The mark so many before the last. */
static const rlab_live_mark *mark_before(const rlab_live_view *view, size_t age)
{
    return &view->marks[(view->marked - 1 - age) % RLAB_LIVE_MARKS];
}

static size_t steps(const rlab_live_view *view)
{
    return view->marked ? RLAB_MIN(view->marked, RLAB_LIVE_MARKS) - 1 : 0;
}

/* goodput = the link's rate x the share of its codewords, or frames, with no wrong bit. */
static void put_history(json_t *list, const rlab_live_view *view)
{
    const double rate = rlab_link_rate(&view->scenario->link);
    for (size_t age = steps(view); age > 0; age--) {
        const rlab_live_mark *from = mark_before(view, age), *to = mark_before(view, age - 1);
        json_t *step = json_object();
        put(step, "round", (double)from->rounds);
        put(step, "rounds", (double)(to->rounds - from->rounds));
        put(step, "bits", to->all.bits - from->all.bits);
        put(step, "bit_errors", to->all.errors - from->all.errors);
        put(step, "goodput",
            rate * (1 - (to->all.codeword_errors - from->all.codeword_errors) /
                            (to->all.codewords - from->all.codewords)));
        json_array_append_new(list, step);
    }
}

/* Those that act in `round`, and the latest of those that acted earlier in the history. */
static void put_faults(json_t *list, const rlab_live_view *view, size_t round)
{
    const size_t first = mark_before(view, steps(view))->rounds;
    for (size_t i = view->point->episodes.count; i-- > 0;) {
        const rlab_episode *episode = &view->point->episodes.at[i];
        const bool active = rlab_fault_active(&episode->fault, round);
        if (episode->fault.at_round > round || rlab_fault_end(&episode->fault) <= first ||
            json_array_size(list) >= (active ? 2 * MOST_FAULTS : MOST_FAULTS))
            continue;
        json_t *fault = rlab_episode_json(episode);
        json_object_set_new(fault, "active", json_boolean(active));
        json_array_insert_new(list, 0, fault);
    }
}

/* One of the point's sums in the last step of the history, for each codeword. */
static double lately(const rlab_live_view *view, size_t sum)
{
    if (!steps(view))
        return NAN;
    const size_t rounds = mark_before(view, 0)->rounds - mark_before(view, 1)->rounds;
    return (view->sums[(view->marked - 1) % 2][sum] - view->sums[view->marked % 2][sum]) /
           (double)(rounds * view->scenario->link.lanes);
}

/* A gain of zero has no dB, and so is null. */
static void put_links(json_t *state, const rlab_live_view *view, size_t round)
{
    static const rlab_point no_faults;
    const rlab_link *link = &view->scenario->link;
    json_t *relays = rlab_json_list(state, "relays");
    rlab_conditions now;
    rlab_conditions_at(&now, view->scenario, view->point ? view->point : &no_faults, round);
    for (size_t k = 0; k < link->relays; k++) {
        json_t *relay = json_pack("{sb}", "silent", rlab_has(now.silent, k));
        put(relay, "first_hop_db", 20 * log10f(now.gain[RLAB_FIRST_HOP][k]));
        put(relay, "second_hop_db", 20 * log10f(now.gain[RLAB_SECOND_HOP][k]));
        put(relay, "power", lately(view, RLAB_SUM_RELAY_ENERGY + k) / (double)link->length);
        if (link->selects_relay)
            put(relay, "selected", lately(view, rlab_ledger_selected(link) + k));
        json_array_append_new(relays, relay);
    }
    json_object_set_new(state, "ideal_first_hop", json_boolean(link->ideal_first_hop));
    if (link->direct_link)
        put(state, "direct_db", 20 * log10f(now.gain[RLAB_DIRECT][0]));
}

static void put_samples(json_t *state, const rlab_live_view *view)
{
    const size_t count = RLAB_MIN(view->sampled, RLAB_LIVE_SAMPLES);
    json_t *list = rlab_json_list(state, "samples");
    for (size_t i = view->sampled - count; i < view->sampled; i++) {
        const float complex sample = view->samples[i % RLAB_LIVE_SAMPLES];
        json_array_append_new(
            list, json_pack("[oo]", rlab_json_number(crealf(sample)), rlab_json_number(cimagf(sample))));
    }
    put(state, "block_samples", (double)(view->scenario->link.coherence * view->probe.slots));
}

static json_t *nodes_in_process(const rlab_scenario *scenario)
{
    json_t *nodes = json_array();
    for (size_t node = 0; node < RLAB_FIRST_RELAY + scenario->relays.count; node++)
        json_array_append_new(nodes,
                              json_pack("{ss ss}", "name", rlab_node_name(node).text, "state", "joined"));
    return nodes;
}

json_t *rlab_live_view_json(const rlab_live_view *view, json_t *status)
{
    const rlab_scenario *scenario = view->scenario;
    const rlab_point *point = view->point;
    json_t *state = json_pack("{ss ss* so}", "state", "running", "title", scenario->title, "nodes",
                              nodes_in_process(scenario));
    put(state, "point", point ? (double)point->index + 1 : 1);
    put(state, "points", (double)scenario->snr_db.count);
    put(state, "snr_db", scenario->snr_db.at[point ? point->index : 0]);
    put(state, "round", point ? (double)point->rounds : 0);
    put(state, "bits", point ? point->all.bits : 0);
    put(state, "bit_errors", point ? point->all.errors : 0);
    json_object_update(state, status);

    const size_t round = (size_t)rlab_json_get(state, "round");
    json_t *faults = rlab_json_list(state, "faults");
    if (point)
        put_faults(faults, view, round);
    put(state, "bits_per_sample", rlab_link_rate(&scenario->link));
    put_history(rlab_json_list(state, "history"), view);
    put_links(state, view, round);
    put_samples(state, view);
    return state;
}
