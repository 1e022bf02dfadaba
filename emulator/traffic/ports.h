/* The ports of a run with traffic: every way in for its packets and every way out, and the run's clock. */
#pragma once

#include "emulator/traffic/pace.h"
#include "emulator/traffic/transfer.h"
#include "emulator/traffic/udp.h"

/* Starts zeroed, and must not move. */
typedef struct {
    rlab_inlet inlet; /* first, so that an inlet is its ports */
    const rlab_run_options *options;
    rlab_carrier *carrier;
    rlab_pace *pace;
    const rlab_point *point; /* NULL before the first step */
    uint64_t epoch;          /* what the run's clock adds to rlab_now, or to the air's seconds */
    uint32_t kind;           /* RLAB_NOTE_DATAGRAMS, RLAB_NOTE_FILE or neither */
    rlab_udp udp;
    rlab_transfer transfer;
    rlab_player player;
    rlab_inbox inbox;
    bool warned[2];
} rlab_ports;

/* Close them whether or not this succeeds. */
bool rlab_ports_open(rlab_ports *ports, const rlab_run_options *options, rlab_carrier *carrier,
                     rlab_pace *pace, rlab_error *error);
void rlab_ports_close(rlab_ports *ports);

/* Once the ends are there: refuses a run with no way in, or with two, and warns of what is odd. */
bool rlab_ports_check(rlab_ports *ports, rlab_error *error);

/* The run's clock at a step, in nanoseconds since 1970. */
uint64_t rlab_ports_time(const rlab_ports *ports, const rlab_point *point);

/* Whether anything waits for a step. */
bool rlab_ports_have_news(const rlab_ports *ports);

/* Fills the intake for the next step, and the note with what a replay must know of that. In a replay the note
 * is the record's; otherwise its time is left 0. */
bool rlab_ports_gather(rlab_ports *ports, const rlab_point *point, rlab_step_note *note, rlab_error *error);

/* Lets out a packet that has come through to this end. *taken says whether there was a way. */
bool rlab_ports_deliver(rlab_ports *ports, size_t node, const rlab_packet *packet, const rlab_label *label,
                        bool *taken, rlab_error *error);

/* The address of --udp-out, as it is or as it was recorded. */
const rlab_udp_address *rlab_ports_far_address(const rlab_ports *ports);
