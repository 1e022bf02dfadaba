/* The destination's receiver for one delay profile: from samples to decided coordinates. */
#pragma once

#include "phy/detect/detector.h"

typedef struct rlab_receiver rlab_receiver;

/* How many receivers a destination keeps, in how much memory, and what each takes beside its plan's bytes. */
enum { RLAB_KEPT_PROFILES = 8192, RLAB_KEPT_BYTES = 96 << 20, RLAB_PROFILE_BYTES = 3 << 10 };

/* An OFDM receiver serves every profile, since delays only turn its subcarriers' gains. Where the
 * exact model is too large to compile, the receiver takes shortcuts, which its plan names. */
rlab_receiver *rlab_receiver_create(const rlab_link *link, const float *delays, rlab_error *error);
void rlab_receiver_destroy(rlab_receiver *receiver);
rlab_detector_plan rlab_receiver_describe(const rlab_receiver *receiver);

/* As rlab_detector_share. */
void rlab_receiver_share(rlab_receiver *receiver, rlab_workspace *workspace);

/* As rlab_detector_run, with out [carrier][coordinate] and soft [carrier][bit]. Shortcuts count as a cut
 * search in each lane. */
size_t rlab_receiver_run(rlab_receiver *receiver, rlab_banks *banks, const float *delays, rlab_mask mask,
                         rlab_row *out, rlab_row *soft);

/* For a link whose policy detects: gives the equations in place of a decision. out: [carrier], each z
 * [coordinate] and then G [coordinate][coordinate]. */
void rlab_receiver_reduce(rlab_receiver *receiver, rlab_banks *banks, const float *delays, rlab_mask mask,
                          rlab_row *out);
