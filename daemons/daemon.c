#include "daemons/daemon.h"

#include "base/log.h"
#include "base/options.h"
#include "base/process.h"
#include "daemons/heartbeat.h"
#include "daemons/ports/gateway.h"
#include "phy/simd/kernels.h"
#include "proto/features.h"
#include "proto/shapes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const double HELLO_SECONDS = 1, REMIND_SECONDS = 3;
/* The shortest that a scenario can set, which holds until the welcome has been read. */
static const double SHORTEST_DEADLINE = 0.02;

typedef struct {
    const rlab_behaviour *behaviour;
    rlab_endpoint endpoint;
    size_t slot, prefers, instance;
    char host[UV_MAXHOSTNAMESIZE];
    double patience;
    rlab_socket *socket;
    rlab_heartbeat heartbeat;
    rlab_station station;
    const char *tun;
    rlab_gateway gateway;
    rlab_inbox inbox;
    bool joined, done;
    size_t dropped;
    double silence, reminded;
    rlab_error error;
} daemon_state;

static void say(daemon_state *d, rlab_message message)
{
    rlab_socket_send(d->socket, NULL, &message);
}

static void say_hello(daemon_state *d)
{
    say(d, (rlab_message){.type = RLAB_HELLO,
                          .role = d->behaviour->role,
                          .slot = d->slot,
                          .prefers = d->prefers,
                          .host = d->host,
                          .instance = d->instance,
                          .stock = true,
                          .features = d->tun ? rlab_tun_features : rlab_all_features});
}

static void drop(daemon_state *d, const char *cause)
{
    d->dropped++;
    if (d->dropped <= 10 || (d->dropped & (d->dropped - 1)) == 0)
        rlab_log("dropped a message (%zu so far): %s", d->dropped, cause);
}

static bool give_up(daemon_state *d, size_t id)
{
    say(d, (rlab_message){.type = RLAB_FAILED, .id = id, .text = d->error.text});
    d->error.code = RLAB_EXIT_FAILURE;
    return false;
}

static bool join(daemon_state *d, const rlab_message *message, rlab_blob bytes)
{
    rlab_heartbeat_begin(&d->heartbeat, message->id, SHORTEST_DEADLINE);
    rlab_welcome trial;
    const bool valid =
        (message->role == d->behaviour->role || RLAB_REFUSE(&d->error, "it welcomes another role")) &&
        rlab_welcome_decode(bytes, &trial, &d->error);
    rlab_link_free(&trial.link);
    if (valid) {
        rlab_station_close(&d->station);
        rlab_link_end_close(&d->gateway.end);
        d->joined = rlab_station_open(&d->station, d->behaviour, bytes, &d->error);
    }
    rlab_heartbeat_end(&d->heartbeat);
    if (valid && d->joined) {
        rlab_log_name(rlab_node_name(d->station.welcome.node).text);
        rlab_note("joined the emulator at %s", d->endpoint.address);
        rlab_socket_widen(d->socket);
        say(d, (rlab_message){.type = RLAB_READY, .id = message->id});
    } else if (!valid) {
        drop(d, d->error.text);
    } else {
        return give_up(d, message->id);
    }
    return true;
}

/* What the host answers at once, such as a ping, goes out ahead of the reply, and so is in time for the next
 * step. */
static bool serve_link(daemon_state *d, const rlab_message *request)
{
    rlab_message reply = {.type = RLAB_REPLY, .id = request->id, .body = request->body};
    rlab_heartbeat_begin(&d->heartbeat, request->id, d->station.welcome.deadline);
    const bool good = rlab_gateway_serve(&d->gateway, &reply.body, &d->error);
    rlab_heartbeat_end(&d->heartbeat);
    if (!good && d->error.code != RLAB_EXIT_BAD_INPUT)
        return give_up(d, request->id);
    if (!good) {
        drop(d, d->error.text);
        return true;
    }
    const bool polled = rlab_gateway_poll(&d->gateway, d->socket, &d->error);
    say(d, reply);
    return polled;
}

static bool serve(daemon_state *d, const rlab_message *request)
{
    const rlab_welcome *welcome = &d->station.welcome;
    if (d->joined && request->type == RLAB_LINK && d->behaviour->role != RLAB_ROLE_RELAY)
        return serve_link(d, request);
    if (!d->joined || !rlab_request_check(&welcome->link, welcome->node, request, &d->error)) {
        drop(d, d->joined ? d->error.text : "it is a request, and no welcome came first");
        return true;
    }
    rlab_message reply;
    rlab_heartbeat_begin(&d->heartbeat, request->id, welcome->deadline);
    const bool good = rlab_station_step(&d->station, request, &reply, &d->error);
    rlab_heartbeat_end(&d->heartbeat);
    if (good)
        say(d, reply);
    return good || give_up(d, request->id);
}

static bool remind(daemon_state *d)
{
    const bool due = rlab_now() - d->reminded >= REMIND_SECONDS;
    d->reminded = due ? rlab_now() : d->reminded;
    return due;
}

static bool handle(daemon_state *d, const rlab_delivery *delivery)
{
    rlab_message message;
    if (delivery->problem || !rlab_message_decode(delivery->bytes, &message, &d->inbox, &d->error)) {
        drop(d, delivery->problem ? delivery->problem : d->error.text);
        return true;
    }
    d->silence = 0;
    if (message.type == RLAB_WELCOME)
        return join(d, &message, delivery->bytes);
    if (message.type == RLAB_REFUSED)
        return RLAB_FAIL(&d->error, "the emulator refused this node: %s", message.text);
    if (message.type == RLAB_REJOIN)
        say_hello(d);
    else if (message.type == RLAB_BYE)
        d->done = true;
    else if (message.type == RLAB_PACKETS)
        d->gateway.may_send = true;
    else if (message.type == RLAB_WAIT && *message.text && remind(d))
        rlab_note("%s", message.text);
    else if (message.type != RLAB_WAIT && message.type != RLAB_PING)
        return serve(d, &message);
    return true;
}

/* Silence is summed from waits of bounded length, so time spent stopped does not count. */
static bool run(daemon_state *d)
{
    double greeted = 0;
    d->reminded = rlab_now();
    say_hello(d);
    while (!d->done && !rlab_interrupted()) {
        rlab_delivery delivery;
        if (!rlab_gateway_poll(&d->gateway, d->socket, &d->error))
            return false;
        if (rlab_socket_receive(d->socket, &delivery)) {
            if (!handle(d, &delivery))
                return false;
            greeted = d->silence;
            continue;
        }
        if (d->silence - greeted >= HELLO_SECONDS) {
            greeted = d->silence;
            say_hello(d);
            if (d->silence >= 2 * HELLO_SECONDS && remind(d))
                rlab_note("waiting for the emulator at %s%s", d->endpoint.address,
                          d->endpoint.keys ? ", which must know this key" : "");
            continue;
        }
        if (d->patience > 0 && d->silence >= d->patience)
            return RLAB_FAIL(&d->error,
                             "no word from an emulator at %s for %g s; check the address and the keys, or "
                             "raise --wait",
                             d->endpoint.address, d->patience);
        const double before = rlab_now();
        rlab_socket_wait(d->socket, HELLO_SECONDS - (d->silence - greeted));
        d->silence += RLAB_MIN(rlab_now() - before, HELLO_SECONDS);
    }
    if (!d->done)
        say(d, (rlab_message){.type = RLAB_BYE});
    return true;
}

static bool connect_and_run(daemon_state *d)
{
    char name[sizeof(rlab_name) + 8], path[4096];
    /* A key for this one slot is preferred to the key for any. */
    snprintf(name, sizeof name, "relay-%zu", d->slot);
    snprintf(path, sizeof path, "%s/%s.secret", d->endpoint.keys ? d->endpoint.keys : "", name);
    rlab_endpoint endpoint = d->endpoint;
    endpoint.name =
        d->slot && endpoint.keys && access(path, F_OK) == 0 ? name : rlab_role_names[d->behaviour->role];
    if (uv_random(NULL, NULL, &d->instance, sizeof d->instance, 0, NULL) != 0)
        return RLAB_FAIL(&d->error, "the system gave no random numbers");
    if (!d->tun || rlab_tun_open(&d->gateway.tun, d->tun, &d->error))
        d->socket = rlab_socket_connect(&endpoint, &d->error);
    bool good = d->socket &&
                (!d->tun || rlab_socket_wake_on(d->socket, d->gateway.tun.descriptor) ||
                 RLAB_FAIL(&d->error, "cannot watch the device %s", d->tun)) &&
                rlab_heartbeat_start(&d->heartbeat, d->socket, &d->error);
    if (good) {
        good = run(d);
        rlab_heartbeat_stop(&d->heartbeat);
    }
    rlab_socket_close(d->socket);
    rlab_station_close(&d->station);
    rlab_gateway_close(&d->gateway, d->done || !d->joined);
    rlab_inbox_free(&d->inbox);
    return good;
}

static bool read_slot_variable(daemon_state *d)
{
    const char *text =
        d->behaviour->role == RLAB_ROLE_RELAY && !d->slot ? rlab_variable("RELAYLAB_SLOT") : NULL;
    if (!text)
        return true;
    char *end = NULL;
    d->slot = strtoul(text, &end, 10);
    return (!*end && d->slot >= 1 && d->slot <= RLAB_MAX_RELAYS) ||
           RLAB_REFUSE(&d->error, "RELAYLAB_SLOT is '%.40s', and must be a whole number from 1 to %d", text,
                       RLAB_MAX_RELAYS);
}

static bool check_preference(daemon_state *d)
{
    return !d->slot || !d->prefers ||
           RLAB_REFUSE(&d->error,
                       "--prefer is for a relay with no slot; remove it, or --slot and RELAYLAB_SLOT");
}

/* A node that cannot learn its host's name still runs, and names none. */
static void name_host(daemon_state *d)
{
    const char *given = rlab_variable("RELAYLAB_HOST");
    size_t size = sizeof d->host;
    if (given)
        snprintf(d->host, size, "%s", given);
    else
        uv_os_gethostname(d->host, &size);
}

int rlab_daemon_main(const rlab_behaviour *behaviour, const char *summary, int argc, char **argv)
{
    const char *role = rlab_role_names[behaviour->role], *address = rlab_variable("RELAYLAB_CONNECT");
    const bool relay = behaviour->role == RLAB_ROLE_RELAY;
    daemon_state d = {.behaviour = behaviour,
                      .endpoint = {address ? address : RLAB_DEFAULT_ADDRESS, rlab_variable("RELAYLAB_KEYS")},
                      .patience = 120,
                      .gateway.end.is_source = behaviour->role == RLAB_ROLE_SOURCE};
    bool quiet = false;
    char usage[64], examples[256];
    snprintf(usage, sizeof usage, "relaylab-%s [OPTION]...", role);
    snprintf(examples, sizeof examples,
             "  relaylab-%s\n  relaylab-%s --connect tcp://192.0.2.1:5757 --keys keys\n", role, role);
    const rlab_option slot = {
        "slot",           "N",        "be relay N (default: RELAYLAB_SLOT, or the first that is free)",
        .whole = &d.slot, .least = 1, .most = RLAB_MAX_RELAYS};
    const rlab_option tun = {
        "tun", "NAME", "carry the IP packets of this TUN device, which is made if need be", .text = &d.tun};
    const rlab_option options[] = {
        {"connect", "ADDRESS", "the emulator (default: RELAYLAB_CONNECT, or " RLAB_DEFAULT_ADDRESS ")",
         .text = &d.endpoint.address},
        {"keys", "DIR", "a folder of CURVE keys from `relaylab keys` (default: RELAYLAB_KEYS)",
         .text = &d.endpoint.keys},
        {"wait", "SECONDS", "give up on a silent emulator after this long; 0 never does (default: 120)",
         .number = &d.patience, .most = 1e9},
        {"quiet", NULL, "log only problems", .flag = &quiet},
        relay ? slot : tun,
        {"prefer", "N", "be relay N if that is free, and otherwise any relay, or a spare",
         .whole = &d.prefers, .least = 1, .most = 1e6},
    };
    const rlab_command command = {usage, summary, examples, options, RLAB_COUNT(options) - !relay, 0, 0};
    rlab_word_list operands;
    int status = 0;
    rlab_process_start(role);
    if (!rlab_options_parse(&command, argc, argv, &operands, &status))
        return status;
    rlab_log_quiet(quiet);
    rlab_interrupt_catch();
    name_host(&d);
    if (!read_slot_variable(&d) || !check_preference(&d) || !rlab_kernels_choose(&d.error) ||
        !connect_and_run(&d))
        return rlab_log_error(&d.error);
    return d.done ? RLAB_EXIT_DONE : RLAB_EXIT_INTERRUPTED;
}
