#include "emulator/net/control.h"

#include "base/log.h"
#include "emulator/engine/nodes.h"
#include "results/counts/cue.h"
#include "scenario/keys/write.h"
#include "scenario/load.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

void rlab_console_enter(rlab_console *console, rlab_point *point)
{
    if (console->point && console->stepping)
        console->pause_at -= RLAB_MIN(console->pause_at, console->point->rounds);
    console->point = point;
}

void rlab_console_reach(rlab_console *console, size_t round)
{
    if (round < console->pause_at)
        return;
    console->paused = true;
    console->stepping = false;
    console->pause_at = RLAB_UNSET;
    rlab_note("paused before round %zu", round);
}

static bool is_pending(const rlab_console *console, const rlab_episode *episode)
{
    return rlab_episode_needs_aim(episode) ||
           (rlab_episode_acts(episode) && rlab_fault_end(&episode->fault) > console->next_round);
}

json_t *rlab_console_status(const rlab_console *console)
{
    static const char *const seat_names[] = {"absent", "joining", "joined"};
    const rlab_roster *roster = console->roster;
    const rlab_point *point = console->point;
    json_t *nodes = json_array(), *faults = json_array();
    for (size_t node = 0; node < roster->nodes; node++) {
        const rlab_seat *seat = &roster->seats[node];
        if (!rlab_node_program(roster->scenario, node))
            continue;
        json_array_append_new(
            nodes, json_pack("{ss ss ss*}", "name", rlab_node_name(node).text, "state",
                             seat->state == RLAB_VACANT && *seat->cause ? "lost" : seat_names[seat->state],
                             "host", *seat->host ? seat->host : NULL));
    }
    for (size_t i = 0; point && i < point->episodes.count; i++)
        if (is_pending(console, &point->episodes.at[i]))
            json_array_append_new(faults, rlab_episode_json(&point->episodes.at[i]));
    rlab_inlet *inlet = console->driver->inlet;
    return json_pack("{ss sI sI so sI so so sI so so so* so*}", "state",
                     console->paused              ? "paused"
                     : console->waiting || !point ? "waiting"
                                                  : "running",
                     "point", (json_int_t)(point ? point->index + 1 : 1), "points",
                     (json_int_t)roster->scenario->snr_db.count, "snr_db",
                     rlab_json_number(point ? point->snr_db : roster->scenario->snr_db.at[0]), "round",
                     (json_int_t)console->next_round, "bits", rlab_json_number(point ? point->all.bits : 0),
                     "bit_errors", rlab_json_number(point ? point->all.errors : 0), "dropped_messages",
                     (json_int_t)roster->dropped, "nodes", nodes, "faults", faults, "traffic",
                     inlet ? inlet->status(inlet) : NULL, "pause_at",
                     console->pause_at == RLAB_UNSET ? NULL : json_integer((json_int_t)console->pause_at));
}

/* The replay will script the fault, so it must pass every check of a scenario, such as those of memory and of
 * the detector's reach. */
static bool could_be_scripted(const rlab_scenario *scenario, const rlab_fault *fault, rlab_error *error)
{
    rlab_scenario trial = {0};
    rlab_text text = {0};
    json_t *tree = rlab_settings_json(rlab_settings, scenario);
    json_t *keys = rlab_settings_json(rlab_fault_settings, fault);
    json_object_del(keys, "after_fault");
    json_object_set_new(tree, "faults", json_pack("[o]", keys));
    json_object_del(tree, "expect");
    rlab_yaml_write(&text, tree);
    const bool good =
        (!text.failed || RLAB_NO_MEMORY(error)) &&
        rlab_scenario_parse(&trial, text.at, text.count, "the scenario with this fault", NULL, error);
    rlab_scenario_free(&trial);
    rlab_text_free(&text);
    json_decref(tree);
    return good;
}

static bool inject(rlab_console *console, const char *text, rlab_error *error)
{
    const rlab_scenario *scenario = console->roster->scenario;
    rlab_fault fault;
    if (!rlab_fault_parse(scenario, text, &fault, error))
        return false;
    if (!isnan(fault.snr_db))
        return RLAB_REFUSE(error, "a live fault starts in the point that is running; leave out snr_db");
    const bool waits = fault.after_fault != RLAB_UNSET || fault.after_rejoin != RLAB_UNSET;
    const rlab_episode *awaited = rlab_episode_find(console->point, fault.after_fault);
    if (fault.after_fault != RLAB_UNSET && (!awaited || !is_pending(console, awaited)))
        return RLAB_REFUSE(error, "no fault with the id %zu has yet to end; status lists them",
                           fault.after_fault);
    if (!waits && fault.at_round && fault.at_round < console->next_round)
        return RLAB_REFUSE(error, "round %zu has passed; the run is at round %zu", fault.at_round,
                           console->next_round);
    if (!could_be_scripted(scenario, &fault, error))
        return false;
    fault.at_round = RLAB_MAX(fault.at_round, waits ? 0 : console->next_round);
    const rlab_episode *episode = rlab_point_add(console->point, &fault, RLAB_LIVE, console->next_round);
    console->injections++;
    if (episode && (waits || rlab_episode_needs_aim(episode)))
        rlab_note("live fault %zu, %s, is on record", episode->id, rlab_fault_names[fault.kind]);
    else if (episode)
        rlab_note("live fault %zu, %s, starts at round %zu", episode->id, rlab_fault_names[fault.kind],
                  fault.at_round);
    return episode || RLAB_NO_MEMORY(error);
}

/* One live or scripted fault by its id, or every live one. */
static bool clear(rlab_console *console, const char *text, rlab_error *error)
{
    char *end = NULL;
    const size_t id = strtoul(text, &end, 10);
    size_t cleared = 0;
    for (size_t i = console->point->episodes.count; i-- > 0 && !*end;) {
        const rlab_episode *episode = &console->point->episodes.at[i];
        const bool meant =
            *text ? episode->id == id && (episode->origin == RLAB_LIVE || episode->origin == RLAB_SCRIPTED)
                  : episode->origin == RLAB_LIVE;
        if (!meant || !is_pending(console, episode))
            continue;
        rlab_note("fault %zu is cleared at round %zu", episode->id, console->next_round);
        rlab_point_end(console->point, i, console->next_round);
        cleared++;
    }
    return cleared || !*text ||
           RLAB_REFUSE(error, "no live or scripted fault with the id '%.40s' is pending; status lists them",
                       text);
}

static bool read_rounds(const char *text, size_t least, const char *usage, size_t *rounds, rlab_error *error)
{
    char *end = NULL;
    *rounds = strtoul(text, &end, 10);
    return (isdigit((unsigned char)*text) && !*end && *rounds >= least && *rounds < RLAB_NOT_YET) ||
           RLAB_REFUSE(error, "%s, not '%.40s'", usage, text);
}

/* At once, or before a round. */
static bool hold(rlab_console *console, const char *text, rlab_error *error)
{
    size_t round = RLAB_UNSET;
    if (*text && !read_rounds(text, 0, "pause takes a round, as in: pause 320", &round, error))
        return false;
    if (round < console->next_round)
        return RLAB_REFUSE(error, "round %zu has passed; the run is at round %zu", round,
                           console->next_round);
    console->paused = !*text || round == console->next_round;
    console->pause_at = console->paused ? RLAB_UNSET : round;
    console->stepping = false;
    return true;
}

static bool step(rlab_console *console, const char *text, rlab_error *error)
{
    size_t rounds = 1;
    if (*text && !read_rounds(text, 1, "step takes a number of rounds from 1 up", &rounds, error))
        return false;
    console->pause_at = (console->stepping ? console->pause_at : console->next_round) + rounds;
    console->stepping = true;
    console->paused = false;
    return true;
}

static bool resume(rlab_console *console, const char *text, rlab_error *error)
{
    console->paused = console->stepping = false;
    console->pause_at = RLAB_UNSET;
    return true;
}

static bool obey(rlab_console *console, const rlab_message *message, rlab_error *error)
{
    static const char *const names[] = {"status", "pause", "step", "resume", "inject", "clear", NULL};
    static const struct {
        bool (*act)(rlab_console *console, const char *text, rlab_error *error);
        bool needs_point;
    } commands[] = {{NULL}, {hold}, {step}, {resume}, {inject, true}, {clear, true}};
    const int index = rlab_name_index(names, message->command);
    if (index < 0)
        return rlab_refuse_name(error, "command", message->command, names);
    if (commands[index].needs_point && !console->point)
        return RLAB_REFUSE(error, "the run has not begun");
    return !commands[index].act || commands[index].act(console, message->text ? message->text : "", error);
}

/* A node that is asked nothing, as in a pause, can die unseen: only a send shows a closed connection. */
static void call_roll(rlab_roster *roster)
{
    for (size_t node = 0; node < roster->nodes; node++)
        if (roster->seats[node].state == RLAB_SEATED && !roster->seats[node].awaited &&
            rlab_roster_send(roster, &roster->seats[node].route, &(rlab_message){.type = RLAB_PING}) ==
                RLAB_PEER_GONE)
            rlab_roster_lose(roster, node, "its connection closed");
}

bool rlab_console_command(void *console, const rlab_message *message, rlab_text *answer)
{
    rlab_error error;
    call_roll(((rlab_console *)console)->roster);
    if (!obey(console, message, &error)) {
        rlab_text_print(answer, "%s", error.text);
        return false;
    }
    json_t *status = rlab_console_status(console);
    rlab_json_write(answer, status, 0);
    json_decref(status);
    return true;
}
