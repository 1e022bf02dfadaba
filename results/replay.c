#include "results/replay.h"

#include "base/log.h"
#include "scenario/keys/write.h"

#include <string.h>

static void name_own_nodes(rlab_text *names, json_t *results)
{
    json_t *node = NULL;
    size_t i = 0;
    json_array_foreach (json_object_get(results, "own_nodes"), i, node)
        rlab_text_print(names, "%s%s", i ? ", " : "", rlab_json_text(node, "name"));
    rlab_text_print(names, "%s", names->count ? "" : "none");
}

static json_t *origin_json(json_t *results, const rlab_point *points, size_t count)
{
    rlab_text own = {0};
    name_own_nodes(&own, results);
    json_t *origin = json_pack("{ss ss ss?}", "version", rlab_json_text(results, "version"), "vector_path",
                               rlab_json_text(results, "vector_path"), "own_nodes", own.at);
    json_t *errors = rlab_json_list(origin, "bit_errors");
    for (size_t i = 0; i < count; i++)
        json_array_append_new(errors, rlab_json_number(points[i].all.errors));
    rlab_text_free(&own);
    return origin;
}

json_t *rlab_replay_json(const rlab_scenario *scenario, json_t *results, const rlab_point *points,
                         size_t count)
{
    json_t *replay = rlab_settings_json(rlab_settings, scenario), *stop = json_object();
    json_t *snr_db = rlab_json_list(replay, "snr_db"), *faults = rlab_json_list(replay, "faults"),
           *rounds = rlab_json_list(stop, "rounds");
    json_object_set_new(replay, "replay_of", origin_json(results, points, count));
    json_object_set_new(replay, "stop", stop);
    for (const rlab_point *point = points; point < points + count; point++) {
        json_array_append_new(snr_db, rlab_json_number(point->snr_db));
        json_array_append_new(rounds, json_integer((json_int_t)point->rounds));
        for (size_t i = 0; i < point->episodes.count; i++) {
            const rlab_episode *episode = &point->episodes.at[i];
            if (episode->origin == RLAB_SCRIPTED ||
                (episode->origin != RLAB_BY_CHANCE && episode->fault.at_round < point->rounds))
                json_array_append_new(faults, rlab_settings_json(rlab_fault_settings, &episode->fault));
        }
    }
    /* An expectation of a point that was never reached cannot stay. */
    json_t *expect = json_object_get(replay, "expect");
    for (size_t i = scenario->expect.count; i-- > 0;)
        for (size_t unreached = count; unreached < scenario->snr_db.count; unreached++)
            if (scenario->expect.at[i].snr_db == scenario->snr_db.at[unreached])
                json_array_remove(expect, i);
    return replay;
}

static bool differs(const char *then, const char *now)
{
    return then && strcmp(then, now) != 0;
}

/* A fault of the replay's own, which the first run did not have. */
static const rlab_episode *fresh_fault(const rlab_point *point)
{
    for (size_t i = 0; i < point->episodes.count; i++)
        if (point->episodes.at[i].origin == RLAB_REAL || point->episodes.at[i].origin == RLAB_LIVE)
            return &point->episodes.at[i];
    return NULL;
}

static void explain(rlab_text *cause, json_t *results, const rlab_scenario *scenario, const rlab_point *point)
{
    const char *version = rlab_json_text(results, "version"), *path = rlab_json_text(results, "vector_path");
    const rlab_episode *fresh = fresh_fault(point);
    rlab_text own = {0};
    name_own_nodes(&own, results);
    const char *own_now = own.at ? own.at : "";
    if (differs(scenario->replay_of.own_nodes, own_now))
        rlab_text_print(cause, "the nodes of your own were %s, and are now %s", scenario->replay_of.own_nodes,
                        own_now);
    else if (fresh && fresh->origin == RLAB_REAL)
        rlab_text_print(
            cause, "a node was lost in this run too, at round %zu; on a loaded host, raise network.deadline",
            fresh->fault.at_round);
    else if (fresh)
        rlab_text_print(cause, "a live fault was added at round %zu", fresh->fault.at_round);
    else if (differs(scenario->replay_of.version, version))
        rlab_text_print(cause, "relaylab %s made it, and this is %s", scenario->replay_of.version, version);
    else if (differs(scenario->replay_of.vector_path, path))
        rlab_text_print(cause,
                        "it ran on the vector path %s, and this run on %s, which rounds differently; "
                        "RELAYLAB_VECTOR chooses one",
                        scenario->replay_of.vector_path, path);
    else if (strcmp(own_now, "none") != 0)
        rlab_text_print(cause, "a node of your own (%s) has changed, or does not repeat itself", own_now);
    else
        rlab_text_print(
            cause, "the scenario was changed, or another build made it; remove replay_of if that was meant");
    rlab_text_free(&own);
}

void rlab_replay_judge(json_t *results, const rlab_scenario *scenario, const rlab_point *points, size_t count)
{
    const rlab_series *due = &scenario->replay_of.bit_errors;
    size_t i = 0;
    if (!due->count)
        return;
    while (i < count && i < due->count && points[i].all.errors == due->at[i])
        i++;
    if (i == count && i == due->count) {
        json_object_set_new(results, "replay", json_pack("{sb}", "reached", true));
        return;
    }
    rlab_text words = {0};
    if (i < count && i < due->count) {
        rlab_text_print(
            &words,
            "the replay has %.0f bit errors at %g dB, and the run that it repeats had %.0f; likely cause: ",
            points[i].all.errors, points[i].snr_db, due->at[i]);
        explain(&words, results, scenario, &points[i]);
    } else {
        rlab_text_print(&words,
                        "the replay has %zu points, and the run that it repeats had %zu; remove replay_of if "
                        "that was meant",
                        count, due->count);
    }
    json_object_set_new(results, "replay", json_pack("{sb ss?}", "reached", false, "cause", words.at));
    json_array_append_new(json_object_get(results, "warnings"), json_string(words.at));
    rlab_log("warning: %s", words.at ? words.at : "the replay differs");
    rlab_text_free(&words);
}
