/* The candidate: the node under test, as its emulator sees it. Every wait here is bounded, and says so when
 * it is long. A call that fails gives the node's fault as its error. */
#pragma once

#include "cli/launch/child.h"
#include "proto/socket.h"
#include "proto/welcome.h"

/* The caller sets the first four fields and zeroes the rest. It must not move. */
typedef struct {
    rlab_endpoint endpoint;
    const char *command; /* NULL when someone else starts the node */
    size_t slot;         /* of a relay, from 1; 0 takes the one that the relay asks for, or the first */
    double patience;     /* seconds for a hello, and for one request however busy */

    char address[RLAB_ADDRESS];
    rlab_socket *socket;
    rlab_route route;
    rlab_role role; /* that its first hello gave */
    size_t instance, last_id;
    unsigned lacks; /* the features that its hello leaves out */
    double deadline;
    bool present;  /* it has said hello, and nothing has gone wrong since */
    bool declined; /* it lacks a feature for the last link, or answered its welcome with `failed` */
    rlab_message heard;
    rlab_inbox inbox;
    rlab_text bytes;

    uv_loop_t loop;
    rlab_child child;
    bool looping;
    int exit_code, exit_signal;
} rlab_candidate;

/* Listens. Close it whether or not this succeeds. */
bool rlab_candidate_open(rlab_candidate *candidate, rlab_error *error);
void rlab_candidate_close(rlab_candidate *candidate);

/* Gets a hello unless the node is present, starting its command if that is not running. */
bool rlab_candidate_summon(rlab_candidate *candidate, rlab_error *error);
bool rlab_candidate_welcome(rlab_candidate *candidate, const rlab_welcome *welcome, rlab_error *error);

/* Encodes a message into candidate->bytes, under a new id. `extra` may be NULL. */
void rlab_candidate_draft(rlab_candidate *candidate, const rlab_message *message, const rlab_record *extra);
void rlab_candidate_send(rlab_candidate *candidate, const rlab_text *bytes);
void rlab_candidate_tell(rlab_candidate *candidate, rlab_type type);

/* Sends the draft, and waits for the answer of that type to it, which is then candidate->heard. An answer to
 * anything earlier is a fault. */
bool rlab_candidate_ask(rlab_candidate *candidate, rlab_type answer, rlab_error *error);

bool rlab_candidate_rejoin(rlab_candidate *candidate, rlab_error *error);

/* Closes the socket and listens again, as an emulator that restarts does, and waits for a hello. */
bool rlab_candidate_abandon(rlab_candidate *candidate, rlab_error *error);

/* Says bye, and sees the node go. */
bool rlab_candidate_dismiss(rlab_candidate *candidate, rlab_error *error);
