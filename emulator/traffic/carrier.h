/* The carrier: takes the two ends of the link layer through their steps, and carries what each sends to the
 * other. The source steps before each convoy, and its segments are the lanes' payload. The destination steps
 * after it, and its segments go by the feedback channel.
 *
 * An end's link layer is in its daemon. Where there is no daemon, or one from before the link layer, the same
 * step function runs here. */
#pragma once

#include "daemons/link/end.h"
#include "emulator/engine/driver.h"
#include "emulator/traffic/backchannel.h"
#include "emulator/traffic/intake.h"
#include "emulator/traffic/layout.h"

typedef struct {
    rlab_intake intake; /* of the packets that it sends */
    rlab_end_state state;
    size_t losses;   /* as of its last step */
    bool peer_fresh; /* it has yet to be told */
    size_t oldest;   /* from its last reply, as is: */
    bool busy;
    rlab_link_end hosted;
} rlab_carried_end;

typedef struct {
    const rlab_scenario *scenario;
    rlab_driver *driver;
    rlab_segment_layout layout;
    rlab_traffic_books books;
    rlab_carried_end ends[2]; /* by node */
    rlab_backchannel backchannel;
    size_t step;                   /* the next: twice its convoy, and its node */
    rlab_words *payload, *decided; /* [batch][batch word] of a convoy */
    rlab_text sent;                /* the source's segments in it */
    uint8_t *heard;                /* [slot][segment byte] */
    size_t intact;                 /* of those sent */
    size_t cancelled; /* convoys in a row, up to this one, that took no rounds; the caller counts them */
    rlab_text body;
    rlab_inbox inbox;
    rlab_arena arena;
} rlab_carrier;

typedef struct {
    size_t node;
    bool fresh;    /* the end has started anew; a replay sets it beforehand */
    bool doubtful; /* the same, if it may have delivered packets that it never told of */
    size_t handed; /* bytes of the intake's waiting list that the end took */
    rlab_link_reply reply;
} rlab_link_step;

/* `carrier` starts zeroed, must not move, and is closed whether or not this succeeds. */
bool rlab_carrier_open(rlab_carrier *carrier, const rlab_scenario *scenario, rlab_driver *driver,
                       bool for_file, rlab_error *error);
void rlab_carrier_close(rlab_carrier *carrier);

/* Waits until both ends are there, and sets their `state`. An interrupt is an error with its own exit code.
 */
bool rlab_carrier_meet(rlab_carrier *carrier, rlab_point *point, rlab_error *error);

/* Has the next step done, again if its end is lost meanwhile. The reply is valid until the next call. */
bool rlab_carrier_ask(rlab_carrier *carrier, rlab_point *point, rlab_link_step *step, rlab_error *error);

/* Books the step, and sends on its segments. False when out of memory. */
bool rlab_carrier_pass(rlab_carrier *carrier, const rlab_point *point, const rlab_link_step *step,
                       uint64_t time);

/* Ends the step, once the caller has settled the packets that it delivered. */
void rlab_carrier_move_on(rlab_carrier *carrier);

/* Between convoys: whether nothing is on its way, and neither end has anything left to do. */
bool rlab_carrier_is_quiet(const rlab_carrier *carrier);

static inline size_t rlab_other_end(size_t node)
{
    return node == RLAB_SOURCE ? RLAB_DESTINATION : RLAB_SOURCE;
}
