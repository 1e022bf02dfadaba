/* The commands of `relaylab ctl`: status, pause, step, resume, inject and clear. */
#pragma once

#include "emulator/engine/driver.h"
#include "emulator/net/roster.h"
#include "results/results.h"

/* What the commands see of the run, and change. */
typedef struct {
    rlab_roster *roster;
    rlab_driver *driver;
    rlab_point *point; /* NULL before the first block */
    size_t next_round; /* the first that a change can still reach */
    size_t pause_at;   /* the round before which the run is to pause, or RLAB_UNSET */
    size_t injections;
    bool paused, waiting;
    bool stepping; /* pause_at then counts on into the next point */
} rlab_console;

/* The run has come to another point; or to a round, before which it may be due to pause. */
void rlab_console_enter(rlab_console *console, rlab_point *point);
void rlab_console_reach(rlab_console *console, size_t round);

/* A roster's `control`, whose context is a console. The answer is the status as JSON, or else the cause. */
bool rlab_console_command(void *console, const rlab_message *message, rlab_text *answer);

/* docs/faults.md gives its fields. */
json_t *rlab_console_status(const rlab_console *console);
