/* The options that `relaylab run` and `relaylab-emulator` share. */
#pragma once

#include "base/options.h"
#include "proto/socket.h"
#include "scenario/scenario.h"

#define RLAB_DEFAULT_TAP "tcp://127.0.0.1:5758"

typedef struct {
    const char *out, *send, *receive, *udp_in, *udp_out;
    const char *capture, *tap, *tap_bind, *metrics, *watch_bind, *trace;
    size_t capture_samples; /* 0 when not given */
    bool resume, force, json, quiet, watch;
    rlab_endpoint endpoint; /* its address is NULL when none was given */
} rlab_run_options;

enum { RLAB_MAX_RUN_OPTIONS = 24 };

/* Fills rows that store into `options`, and returns how many. A launcher passes them on with
 * rlab_option_spell. */
size_t rlab_run_option_rows(rlab_run_options *options, rlab_option rows[RLAB_MAX_RUN_OPTIONS]);

/* Refuses options that contradict each other, or that would replace the file `scenario`. */
bool rlab_run_options_check(const rlab_run_options *options, const char *scenario, rlab_error *error);

static inline bool rlab_run_has_traffic(const rlab_scenario *scenario, const rlab_run_options *options)
{
    return options->send || scenario->traffic.live || scenario->traffic.replay;
}
