/* A child process that cannot outlive the launcher, even a launcher that is killed. */
#pragma once

#include "base/error.h"

#include <uv.h>

typedef struct {
    uv_process_t process; /* its `data` is the caller's */
    int lifeline;         /* closing it kills the child, and all that a command started */
    bool alive;
} rlab_child;

/* Starts relaylab-NAME from beside this program. `arguments` ends in NULL, and its first is filled in. Only a
 * `foreground` child gets standard input and output; another's output joins the log. */
bool rlab_child_program(rlab_child *child, uv_loop_t *loop, const char *name, const char **arguments,
                        bool foreground, uv_exit_cb on_exit, rlab_error *error);

/* Starts a shell command. */
bool rlab_child_command(rlab_child *child, uv_loop_t *loop, const char *command, uv_exit_cb on_exit,
                        rlab_error *error);

/* Call it from on_exit. The child can be started again once `on_closed`, which may be NULL, has run. */
void rlab_child_ended(rlab_child *child, uv_close_cb on_closed);
void rlab_child_kill(rlab_child *child);
bool rlab_child_is_stopped(const rlab_child *child);
