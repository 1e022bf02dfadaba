#include "cli/conformance/candidate.h"

#include "base/log.h"
#include "base/process.h"
#include "proto/features.h"
#include "proto/keys.h"

#include <stdlib.h>
#include <string.h>

static const double TICK = 0.05, REMIND_SECONDS = 3;

/* Time is summed from ticks, so that time for which this process was held up is not the node's fault. */
typedef struct {
    const char *what;
    double most, waited, reminded;
} vigil;

static void on_exit_of_child(uv_process_t *process, int64_t status, int signal)
{
    rlab_candidate *c = process->data;
    c->exit_code = (int)status;
    c->exit_signal = signal;
    c->present = false;
    rlab_child_ended(&c->child, NULL);
}

static bool start_child(rlab_candidate *c, rlab_error *error)
{
    char slot[24];
    snprintf(slot, sizeof slot, "%zu", c->slot);
    setenv("RELAYLAB_CONNECT", c->address, 1);
    setenv("RELAYLAB_SLOT", slot, 1);
    if (c->endpoint.keys)
        setenv("RELAYLAB_KEYS", c->endpoint.keys, 1);
    else
        unsetenv("RELAYLAB_KEYS");
    c->child.process.data = c;
    return rlab_child_command(&c->child, &c->loop, c->command, on_exit_of_child, error);
}

static bool has_exited(const rlab_candidate *c)
{
    return c->command && !c->child.alive;
}

static bool blame_exit(const rlab_candidate *c, rlab_error *error)
{
    return c->exit_signal ? RLAB_FAIL(error, "it was killed (%s)", strsignal(c->exit_signal))
                          : RLAB_FAIL(error, "it exited with %d", c->exit_code);
}

static bool pass_time(rlab_candidate *c, vigil *v, double before, rlab_error *error)
{
    v->waited += RLAB_MIN(rlab_now() - before, 2 * TICK);
    if (v->waited - v->reminded >= REMIND_SECONDS && v->waited < v->most) {
        v->reminded = v->waited;
        rlab_log("waiting at %s for %s, for %.0f s more", c->address, v->what, v->most - v->waited);
    }
    if (rlab_interrupted())
        return RLAB_FAIL(error, "interrupted");
    return v->waited < v->most || RLAB_FAIL(error, "waited %g s for %s", v->most, v->what);
}

static bool check_hello(rlab_candidate *c, const rlab_delivery *delivery, rlab_error *error)
{
    size_t tied = 0;
    const rlab_role role = c->heard.role;
    if (role == RLAB_ROLE_NONE || role == RLAB_ROLE_CONTROL)
        return RLAB_FAIL(error, "its hello needs a role: source, relay, destination or policy");
    if (c->role != RLAB_ROLE_NONE && role != c->role)
        return RLAB_FAIL(error, "its hello has the role '%s', and had '%s'", rlab_role_names[role],
                         rlab_role_names[c->role]);
    if (delivery->user && rlab_key_role(delivery->user, &tied) != role)
        return RLAB_FAIL(error, "its key, %s, is not a %s's", delivery->user, rlab_role_names[role]);
    const size_t asked = c->heard.slot ? c->heard.slot : tied;
    if (!c->slot)
        c->slot = asked ? asked : 1;
    if (role == RLAB_ROLE_RELAY && asked != c->slot && (asked || c->command))
        return RLAB_FAIL(error, "its hello asks for slot %zu, and its slot is %zu", asked, c->slot);
    c->role = role;
    c->route = delivery->route;
    c->instance = c->heard.instance;
    c->lacks = rlab_features_lacking(c->heard.features);
    c->present = true;
    return true;
}

/* Puts the node's next message in c->heard, or one of no type if a tick passes without any. While the node
 * is present, other connections are not heard. */
static bool hear(rlab_candidate *c, vigil *v, rlab_error *error)
{
    const double before = rlab_now();
    rlab_delivery delivery;
    c->heard = (rlab_message){0};
    if (!rlab_socket_receive(c->socket, &delivery)) {
        rlab_socket_wait(c->socket, TICK);
        if (!rlab_socket_receive(c->socket, &delivery)) {
            uv_run(&c->loop, UV_RUN_NOWAIT);
            return pass_time(c, v, before, error);
        }
    }
    if (c->present && !rlab_route_equal(&c->route, &delivery.route))
        return pass_time(c, v, before, error);
    if (delivery.problem)
        return RLAB_FAIL(error, "it sent a bad message: %s", delivery.problem);
    if (!rlab_message_decode(delivery.bytes, &c->heard, &c->inbox, error)) {
        rlab_error_prefix(error, "it sent a bad message: ");
        return false;
    }
    return (c->present || c->heard.type != RLAB_HELLO || check_hello(c, &delivery, error)) &&
           pass_time(c, v, before, error);
}

bool rlab_candidate_open(rlab_candidate *candidate, rlab_error *error)
{
    rlab_candidate *c = candidate;
    c->looping = uv_loop_init(&c->loop) == 0;
    if (!c->looping)
        return RLAB_FAIL(error, "cannot start an event loop");
    c->socket = rlab_socket_listen(&c->endpoint, error);
    if (!c->socket)
        return false;
    snprintf(c->address, sizeof c->address, "%s", rlab_socket_address(c->socket));
    if (!c->command)
        rlab_log("listening on %s", c->address);
    return true;
}

void rlab_candidate_close(rlab_candidate *candidate)
{
    rlab_candidate *c = candidate;
    rlab_child_kill(&c->child);
    if (c->looping) {
        uv_run(&c->loop, UV_RUN_DEFAULT);
        uv_loop_close(&c->loop);
    }
    rlab_socket_close(c->socket);
    rlab_inbox_free(&c->inbox);
    rlab_text_free(&c->bytes);
}

void rlab_candidate_tell(rlab_candidate *candidate, rlab_type type)
{
    if (candidate->socket && candidate->route.size)
        rlab_socket_send(candidate->socket, &candidate->route, &(rlab_message){.type = type});
}

bool rlab_candidate_summon(rlab_candidate *candidate, rlab_error *error)
{
    rlab_candidate *c = candidate;
    vigil v = {"a node's hello", c->patience};
    if (!c->socket)
        return RLAB_FAIL(error, "there is no socket to listen on");
    if (!c->present)
        rlab_candidate_tell(c, RLAB_REJOIN);
    for (bool started = false; !c->present;) {
        if (has_exited(c) && started)
            return blame_exit(c, error);
        started = started || has_exited(c);
        if ((has_exited(c) && !start_child(c, error)) || !hear(c, &v, error))
            return false;
    }
    return true;
}

void rlab_candidate_draft(rlab_candidate *candidate, const rlab_message *message, const rlab_record *extra)
{
    rlab_message numbered = *message;
    numbered.id = ++candidate->last_id;
    rlab_message_encode(&candidate->bytes, &numbered, extra);
}

void rlab_candidate_send(rlab_candidate *candidate, const rlab_text *bytes)
{
    rlab_socket_send_bytes(candidate->socket, &candidate->route, bytes);
}

/* A hello may cross any message on the way. */
static bool is_in_order(rlab_candidate *c, rlab_type answer, rlab_error *error)
{
    const rlab_message *heard = &c->heard;
    const char *type = rlab_type_names[heard->type];
    if (heard->type == RLAB_NO_TYPE || heard->type == RLAB_HELLO || heard->type == RLAB_BUSY)
        return !has_exited(c) || blame_exit(c, error);
    if (heard->type == RLAB_FAILED) {
        c->declined = answer == RLAB_READY;
        return RLAB_FAIL(error, "it says: %s", *heard->text ? heard->text : type);
    }
    if (heard->type != answer)
        return RLAB_FAIL(error, "it sent '%s' where '%s' was due", type, rlab_type_names[answer]);
    return heard->id == c->last_id ||
           RLAB_FAIL(error, "its '%s' has the id %zu, and only %zu was to be answered", type, heard->id,
                     c->last_id);
}

bool rlab_candidate_ask(rlab_candidate *candidate, rlab_type answer, rlab_error *error)
{
    rlab_candidate *c = candidate;
    const double deadline = answer == RLAB_READY ? RLAB_MAX(c->deadline, RLAB_SHORTEST_JOIN) : c->deadline;
    vigil v = {answer == RLAB_READY ? "its 'ready'" : "its reply", deadline};
    bool good = !c->bytes.failed || RLAB_NO_MEMORY(error);
    rlab_candidate_send(c, &c->bytes);
    for (c->heard.type = RLAB_NO_TYPE; good && c->heard.type != answer;) {
        good = hear(c, &v, error) && is_in_order(c, answer, error);
        if (good && c->heard.type == RLAB_BUSY && c->heard.id == c->last_id) {
            v.most = v.waited + deadline;
            good = v.waited < c->patience ||
                   RLAB_FAIL(error, "it was busy for longer than --wait, %g s", c->patience);
        }
    }
    c->present = c->present && good;
    return good;
}

bool rlab_candidate_welcome(rlab_candidate *candidate, const rlab_welcome *welcome, rlab_error *error)
{
    candidate->deadline = welcome->deadline;
    candidate->declined = !rlab_features_suffice(&welcome->link, candidate->role, candidate->lacks, error);
    if (candidate->declined)
        return false;
    rlab_welcome_encode(&candidate->bytes, welcome, ++candidate->last_id);
    return rlab_candidate_ask(candidate, RLAB_READY, error);
}

/* The pings keep it from the hello that a silence would bring in any case. */
bool rlab_candidate_rejoin(rlab_candidate *candidate, rlab_error *error)
{
    rlab_candidate *c = candidate;
    vigil v = {"a hello in answer to 'rejoin'", c->deadline};
    const size_t instance = c->instance;
    c->present = false;
    rlab_candidate_tell(c, RLAB_REJOIN);
    while (!c->present) {
        if (!hear(c, &v, error) || (has_exited(c) && !blame_exit(c, error)))
            return false;
        rlab_candidate_tell(c, RLAB_PING);
    }
    return (instance && c->instance == instance) ||
           RLAB_FAIL(error, "its hellos must all have the same 'instance', which is not 0");
}

bool rlab_candidate_abandon(rlab_candidate *candidate, rlab_error *error)
{
    rlab_candidate *c = candidate;
    vigil v = {"a hello to the restarted emulator", c->deadline + RLAB_SHORTEST_JOIN};
    rlab_socket_close(c->socket);
    c->present = false;
    c->route.size = 0;
    c->endpoint.address = c->address;
    c->socket = rlab_socket_listen(&c->endpoint, error);
    while (c->socket && !c->present)
        if (!hear(c, &v, error) || (has_exited(c) && !blame_exit(c, error)))
            return false;
    return c->present;
}

static bool has_gone(rlab_candidate *c)
{
    return c->command
               ? has_exited(c)
               : rlab_socket_send(c->socket, &c->route, &(rlab_message){.type = RLAB_PING}) == RLAB_PEER_GONE;
}

bool rlab_candidate_dismiss(rlab_candidate *candidate, rlab_error *error)
{
    rlab_candidate *c = candidate;
    vigil v = {"it to leave", RLAB_MAX(c->deadline, RLAB_SHORTEST_JOIN)};
    rlab_candidate_tell(c, RLAB_BYE);
    while (!has_gone(c))
        if (!hear(c, &v, error))
            return false;
    return !c->command || !(c->exit_code || c->exit_signal) || blame_exit(c, error);
}
