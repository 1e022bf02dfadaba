#include "emulator/net/broker.h"

#include "base/log.h"
#include "base/process.h"
#include "emulator/engine/nodes.h"
#include "emulator/net/admission.h"
#include "emulator/net/control.h"
#include "emulator/net/losses.h"
#include "emulator/traffic/layout.h"
#include "proto/features.h"
#include "proto/shapes.h"

#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const double IDLE_TICK = 0.25, REPLY_TICK = 0.02, REMIND_SECONDS = 3, PARTING_SECONDS = 1;

typedef struct {
    rlab_driver driver; /* first, so that a driver is its broker */
    rlab_peers peers;
    rlab_roster roster;
    rlab_console console;
    rlab_conductor *conductor;
    const rlab_job *job;
    rlab_losses losses;
    size_t round, fitted;              /* the carry has room for this many of the console's injections */
    size_t restarts[RLAB_FIRST_RELAY]; /* how many of the point's end_crashes have been carried out */
    bool in_trial;
    bool posted[RLAB_MAX_NODES];
    bool has_traffic, met_tun;
    int inlet_descriptor; /* a copy, which outlasts the inlet */
    rlab_text news;
    rlab_arena arena;
} broker;

static broker *broker_of(rlab_peers *peers)
{
    return (broker *)((char *)peers - offsetof(broker, peers));
}

/* Puts in b->news for whom the run waits: every node at first, and then only the two ends. */
static bool is_short_of_nodes(broker *b)
{
    b->news.count = 0;
    for (size_t node = 0; node < (b->losses.started ? RLAB_FIRST_RELAY : b->roster.nodes); node++)
        if (b->roster.seats[node].state != RLAB_SEATED && rlab_node_program(b->roster.scenario, node))
            rlab_text_print(&b->news, "%s%s", b->news.count ? ", " : "waiting for ",
                            rlab_node_name(node).text);
    return b->news.count > 0;
}

/* For a run that cannot begin because too few of relaylab's own relays have come. */
static rlab_name scale_hint(const broker *b)
{
    const rlab_scenario *scenario = b->roster.scenario;
    size_t wanted = 0, absent = 0;
    rlab_name hint = {""};
    for (size_t k = 0; k < scenario->relays.count; k++) {
        const bool stock = !rlab_is_own(&scenario->relays.at[k].program);
        wanted += stock;
        absent += stock && b->roster.seats[RLAB_FIRST_RELAY + k].state == RLAB_VACANT;
    }
    if (absent && !b->losses.started)
        snprintf(hint.text, sizeof hint.text, "--scale relay=%zu", wanted);
    return hint;
}

static void attend_for(broker *b, double seconds)
{
    rlab_inlet *inlet = b->driver.inlet;
    if (inlet && !b->inlet_descriptor) {
        b->inlet_descriptor = fcntl(inlet->descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
        if (b->inlet_descriptor < 0 || !rlab_socket_wake_on(b->roster.socket, b->inlet_descriptor)) {
            b->roster.failed = true;
            (void)RLAB_FAIL(&b->roster.failure, "cannot watch for packets");
        }
    }
    rlab_roster_attend(&b->roster, seconds);
    if (inlet)
        inlet->collect(inlet);
    if (b->driver.observe)
        b->driver.observe(b->driver.observer);
}

static rlab_outcome check_health(broker *b, rlab_error *error)
{
    if (b->roster.failed)
        *error = b->roster.failure;
    return b->roster.failed ? RLAB_GIVE_UP : rlab_interrupted() ? RLAB_REDO_BLOCK : RLAB_GO_ON;
}

static bool has_tun(const broker *b, size_t node)
{
    return b->roster.seats[node].state != RLAB_VACANT && !(b->roster.seats[node].lacks & RLAB_CAN_TUN);
}

/* An end with a TUN device makes a run one of traffic, if it has not begun as one of test bits. */
static rlab_outcome check_cargo(broker *b, rlab_error *error)
{
    if (b->has_traffic || b->met_tun || (!has_tun(b, RLAB_SOURCE) && !has_tun(b, RLAB_DESTINATION)))
        return RLAB_GO_ON;
    b->met_tun = true;
    (void)RLAB_REFUSE(error, "an end has --tun, and this run has begun with test bits; start a new one");
    if (b->losses.started)
        rlab_log("warning: %s", error->text);
    return b->losses.started ? RLAB_GO_ON : RLAB_GIVE_UP;
}

/* Waits while the run is paused or lacks a node that it needs. */
static rlab_outcome wait_for_company(broker *b, rlab_error *error)
{
    const double start = rlab_now(), earlier = b->driver.waited, most = b->roster.scenario->network.wait;
    rlab_outcome outcome = RLAB_GO_ON;
    for (double waited = 0, reminded = start; outcome == RLAB_GO_ON;) {
        b->console.waiting = is_short_of_nodes(b);
        if (!b->console.waiting && !b->console.paused)
            break;
        b->roster.news = b->console.paused ? "the run is paused; `relaylab ctl resume` goes on" : b->news.at;
        const double before = rlab_now();
        const rlab_name scale = scale_hint(b);
        const char *lead_in = *scale.text ? "; under Compose, start with " : "";
        if (before - reminded >= REMIND_SECONDS) {
            reminded = before;
            if (b->console.paused)
                rlab_note("%s", b->roster.news);
            else if (waited < most)
                rlab_log("%s at %s, for %.0f s more%s%s", b->news.at, rlab_socket_address(b->roster.socket),
                         ceil(most - waited), lead_in, scale.text);
        }
        if (waited >= most) {
            (void)RLAB_FAIL(error, "gave up %s after %g s; network.wait sets how long%s%s", b->news.at, most,
                            lead_in, scale.text);
            outcome = RLAB_GIVE_UP;
            break;
        }
        attend_for(b, IDLE_TICK);
        b->driver.waited = earlier + rlab_now() - start;
        waited = b->console.paused ? 0 : waited + RLAB_MIN(rlab_now() - before, 2 * IDLE_TICK);
        outcome = check_health(b, error);
        outcome = outcome == RLAB_GO_ON ? check_cargo(b, error) : outcome;
    }
    b->roster.news = NULL;
    return outcome;
}

/* A scripted crash of an end: a new welcome replaces all of its state. */
static void restart_ends(broker *b)
{
    for (size_t node = 0; node < RLAB_FIRST_RELAY; node++) {
        if (b->restarts[node] == b->console.point->end_crashes[node])
            continue;
        b->restarts[node] = b->console.point->end_crashes[node];
        if (b->roster.seats[node].state == RLAB_SEATED)
            rlab_roster_welcome(&b->roster, node);
        b->roster.hurried = true;
    }
}

/* Records who has come and gone before this round, and waits for those without whom it cannot begin. */
static rlab_outcome call_together(broker *b, size_t round, rlab_error *error)
{
    rlab_outcome outcome = check_health(b, error);
    b->console.next_round = b->round = round;
    restart_ends(b);
    if (!b->in_trial)
        rlab_console_reach(&b->console, round);
    while (outcome == RLAB_GO_ON && (b->roster.hurried || b->console.paused)) {
        b->roster.hurried = false;
        outcome = rlab_losses_note(&b->losses, b->console.point, b->round, error);
        if (outcome == RLAB_REDO_BLOCK || outcome == RLAB_GIVE_UP) {
            b->roster.hurried = true;
            break;
        }
        outcome = wait_for_company(b, error);
    }
    if (outcome != RLAB_GO_ON)
        return outcome;
    b->losses.started = true;
    rlab_losses_note_returns(&b->losses, b->console.point, round);
    return RLAB_GO_ON;
}

static rlab_outcome begin_round(rlab_peers *peers, size_t round, rlab_error *error)
{
    broker *b = broker_of(peers);
    const rlab_outcome outcome = call_together(b, round, error);
    if (outcome != RLAB_GO_ON)
        return outcome;
    b->console.next_round = round + 1;
    peers->hold_round = b->console.pause_at;
    if (b->fitted != b->console.injections &&
        !rlab_carry_fit(b->job->carry, b->roster.scenario, b->job->point, error))
        return RLAB_GIVE_UP;
    b->fitted = b->console.injections;
    for (size_t node = 0; node < b->roster.nodes; node++)
        peers->lacks[node] = b->roster.seats[node].state == RLAB_SEATED ? b->roster.seats[node].lacks : 0;
    return RLAB_GO_ON;
}

static void post(rlab_peers *peers, size_t node, const rlab_message *request)
{
    broker *b = broker_of(peers);
    b->posted[node] = true;
    /* A live fault must not start inside a stretch that is being played. */
    b->console.next_round = RLAB_MAX(b->console.next_round, peers->next_round);
    rlab_roster_ask(&b->roster, node, request);
}

static rlab_outcome collect(rlab_peers *peers, rlab_error *error)
{
    broker *b = broker_of(peers);
    bool lost = false;
    for (size_t node = 0; node < b->roster.nodes; node++) {
        const rlab_seat *seat = &b->roster.seats[node];
        while (b->posted[node] && seat->awaited && !seat->died && !rlab_interrupted())
            attend_for(b, RLAB_MIN(REPLY_TICK, b->roster.scenario->network.deadline / 4));
    }
    /* A source that has died takes its last reply with it, so it cannot wait to be missed. */
    for (size_t node = 0; node < b->roster.nodes; node++) {
        lost = lost || (b->roster.seats[node].died && (b->posted[node] || node < RLAB_FIRST_RELAY));
        if (b->posted[node])
            peers->replies[node] = b->roster.seats[node].reply;
        b->posted[node] = false;
    }
    const rlab_outcome health = check_health(b, error);
    return health == RLAB_GO_ON && lost ? rlab_losses_note(&b->losses, b->console.point, b->round, error)
                                        : health;
}

static void take_point(broker *b, rlab_point *point)
{
    if (b->console.point == point)
        return;
    memset(b->restarts, 0, sizeof b->restarts);
    rlab_console_enter(&b->console, point);
}

static rlab_outcome run(rlab_driver *driver, const rlab_job *job, double *ledger, rlab_error *error)
{
    broker *b = (broker *)driver;
    b->job = job;
    b->in_trial = job->trial_end;
    take_point(b, job->point);
    rlab_losses_rewind(&b->losses, job->point); /* a trial may have been further on */
    const rlab_outcome outcome = rlab_conductor_run(b->conductor, job, 0, job->carry->tiles, ledger, error);
    b->losses.rollbacks = outcome == RLAB_GO_ON ? 0 : b->losses.rollbacks;
    return outcome;
}

static rlab_outcome meet_ends(rlab_driver *driver, rlab_point *point, rlab_end_state ends[2],
                              rlab_error *error)
{
    broker *b = (broker *)driver;
    take_point(b, point);
    const rlab_outcome outcome = call_together(b, point->rounds, error);
    for (size_t node = 0; node < RLAB_FIRST_RELAY; node++) {
        const bool has_link_layer = !(b->roster.seats[node].lacks & RLAB_CAN_LINK);
        /* A link layer that runs in this process outlives its end, but not a change of place. */
        ends[node] = (rlab_end_state){has_link_layer, has_tun(b, node),
                                      has_link_layer ? b->losses.of_ends[node] : RLAB_UNSET};
    }
    return outcome;
}

/* The other end may be lost meanwhile. That does not undo this one's step, and is seen at the next meeting.
 */
static rlab_outcome ask_end(rlab_driver *driver, size_t node, rlab_blob *body, rlab_error *error)
{
    broker *b = (broker *)driver;
    const rlab_seat *seat = &b->roster.seats[node];
    rlab_roster_ask(&b->roster, node, &(rlab_message){.type = RLAB_LINK, .body = *body});
    /* An interrupt lets the step finish, since the end may have delivered packets in it. */
    for (double calm = rlab_now(); seat->awaited && !seat->died && rlab_now() - calm < PARTING_SECONDS;) {
        attend_for(b, RLAB_MIN(REPLY_TICK, b->roster.scenario->network.deadline / 4));
        calm = rlab_interrupted() ? calm : rlab_now();
    }
    if (b->roster.failed)
        return check_health(b, error);
    *body = seat->reply.body;
    return seat->died || seat->awaited ? RLAB_REDO_BLOCK : RLAB_GO_ON;
}

static bool take_packets(void *console, size_t node, const rlab_message *message)
{
    const broker *b = (broker *)((rlab_console *)console)->driver;
    rlab_inlet *inlet = b->driver.inlet;
    return inlet && node < RLAB_FIRST_RELAY && has_tun(b, node) && inlet->take(inlet, node, message->body);
}

static bool attend(rlab_driver *driver, double seconds)
{
    broker *b = (broker *)driver;
    attend_for(b, seconds);
    return b->roster.hurried;
}

static void name_own_nodes(const rlab_roster *roster, json_t *list)
{
    for (size_t node = 0; node < roster->nodes; node++) {
        const rlab_seat *seat = &roster->seats[node];
        if (!seat->ever_own)
            continue;
        json_t *own = json_pack("{ss ss*}", "name", rlab_node_name(node).text, "command",
                                rlab_node_program(roster->scenario, node)->command);
        if (node == RLAB_DESTINATION)
            json_object_set_new(own, "counts_its_own_errors", json_boolean(seat->ever_counted));
        json_array_append_new(list, own);
    }
}

static void report(rlab_driver *driver, json_t *results)
{
    const rlab_roster *roster = &((broker *)driver)->roster;
    json_object_set_new(results, "dropped_messages", json_integer((json_int_t)roster->dropped));
    name_own_nodes(roster, json_object_get(results, "own_nodes"));
    for (const char *line = roster->warnings.at; line && *line; line += strcspn(line, "\n") + 1)
        json_array_append_new(json_object_get(results, "warnings"), json_stringn(line, strcspn(line, "\n")));
    if (roster->trace.failed)
        json_array_append_new(json_object_get(results, "warnings"), json_string(roster->trace.failure.text));
}

static json_t *status(rlab_driver *driver)
{
    return rlab_console_status(&((broker *)driver)->console);
}

static bool command(rlab_driver *driver, const rlab_message *message, rlab_text *answer)
{
    return rlab_console_command(&((broker *)driver)->console, message, answer);
}

bool rlab_broker_wants_traffic(const rlab_driver *driver)
{
    const broker *b = (const broker *)driver;
    return b->met_tun && !b->losses.started;
}

const char *rlab_broker_address(const rlab_driver *driver)
{
    return rlab_socket_address(((const broker *)driver)->roster.socket);
}

/* Then nobody is told goodbye, and each node finds the next broker as it would a restarted emulator. */
static void forget_everyone(rlab_roster *roster)
{
    for (size_t node = 0; node < roster->nodes; node++)
        roster->seats[node].state = RLAB_VACANT;
    memset(roster->guests, 0, sizeof roster->guests);
}

static void destroy(rlab_driver *driver)
{
    broker *b = (broker *)driver;
    if (b->roster.socket) {
        b->console.point = NULL;
        attend_for(b, 0);
        if (rlab_broker_wants_traffic(driver))
            forget_everyone(&b->roster);
        rlab_roster_dismiss(&b->roster);
    }
    rlab_socket_close(b->roster.socket);
    rlab_wiretap_close(&b->roster.trace);
    rlab_text_free(&b->roster.outgoing);
    if (b->inlet_descriptor > 0)
        close(b->inlet_descriptor);
    rlab_text_free(&b->news);
    rlab_text_free(&b->roster.warnings);
    rlab_arena_free(&b->arena);
    free(b);
}

rlab_driver *rlab_broker_create(const rlab_scenario *scenario, const rlab_run_options *options,
                                rlab_error *error)
{
    broker *b = calloc(1, sizeof *b);
    if (!b) {
        (void)RLAB_NO_MEMORY(error);
        return NULL;
    }
    rlab_endpoint endpoint = options->endpoint;
    endpoint.address = endpoint.address ? endpoint.address : RLAB_DEFAULT_ADDRESS;
    endpoint.limit = rlab_reply_limit(&scenario->link);
    b->has_traffic = rlab_run_has_traffic(scenario, options);
    if (b->has_traffic) {
        const rlab_segment_layout layout = rlab_segment_layout_of(scenario, options->send != NULL);
        endpoint.limit += rlab_link_reply_limit(&layout.terms);
    }
    b->driver = (rlab_driver){
        "processes", 1, 0, run, attend, report, destroy, status, .meet_ends = meet_ends, .ask_end = ask_end};
    b->driver.command = command;
    b->console.driver = &b->driver;
    b->roster.take_packets = take_packets;
    b->peers.begin_round = begin_round;
    b->peers.post = post;
    b->peers.distant = true;
    b->peers.collect = collect;
    b->roster.scenario = scenario;
    b->roster.nodes = rlab_node_limit(scenario);
    b->roster.hurried = true;
    b->roster.control = rlab_console_command;
    b->roster.context = &b->console;
    b->console.roster = b->losses.roster = &b->roster;
    b->console.pause_at = RLAB_UNSET;
    b->conductor = rlab_conductor_create(scenario, rlab_tiles(scenario->link.lanes), &b->peers, &b->arena);
    if (!b->arena.failed || RLAB_NO_MEMORY(error))
        b->roster.socket = rlab_socket_listen(&endpoint, error);
    if (!b->roster.socket || (options->trace && !rlab_wiretap_open(&b->roster.trace, options, error))) {
        destroy(&b->driver);
        return NULL;
    }
    rlab_note("listening on %s", rlab_socket_address(b->roster.socket));
    return &b->driver;
}
