/* Features: what a node can do beyond the protocol's first release. Its `hello` lists them, and it gets no
 * request that it has not asked for. A set of them is a mask. */
#pragma once

#include "phy/link/link.h"
#include "proto/message.h"

enum {
    RLAB_CAN_STRETCHES = 1 << 0,
    RLAB_CAN_FRAMES = 1 << 1,
    RLAB_CAN_VARIABLE_AMPLIFICATION = 1 << 2,
    RLAB_CAN_SELECTION_RULE = 1 << 3,
    RLAB_CAN_LINK = 1 << 4,
    RLAB_CAN_POLICY = 1 << 5,
    RLAB_CAN_MULTIPATH = 1 << 6,
    RLAB_CAN_TUN = 1 << 7,

    /* The words `silence` and `hand-over` say that a node works in another way than relaylab's own. So it is
     * a node with the word that lacks the feature. */
    RLAB_CAN_ALWAYS_SEND = 1 << 8,
    RLAB_CAN_COUNT = 1 << 9,
};

/* The `features` of relaylab's own nodes, and of one that also has a TUN device. */
extern const char rlab_all_features[], rlab_tun_features[];

/* The features that a hello's words leave out. Unknown words are passed over. */
unsigned rlab_features_lacking(const char *words);

/* Refuses a node that lacks a feature without which it cannot serve this link. */
bool rlab_features_suffice(const rlab_link *link, rlab_role role, unsigned lacks, rlab_error *error);

/* What goes differently because a node that can serve the link lacks a feature; NULL if nothing does. */
const char *rlab_features_fallback(const rlab_link *link, rlab_role role, unsigned lacks);
