/* The destination's receiver for one delay profile: from samples to decided coordinates. */
#pragma once

#include "phy/detect/detector.h"

typedef struct rlab_receiver rlab_receiver;

/* An OFDM receiver serves every profile, since delays only turn its subcarriers' gains. */
rlab_receiver *rlab_receiver_create(const rlab_link *link, const float *delays, rlab_error *error);
void rlab_receiver_destroy(rlab_receiver *receiver);
rlab_detector_plan rlab_receiver_describe(const rlab_receiver *receiver);

/* out: [carrier][coordinate]. Returns how many searches were cut short. */
size_t rlab_receiver_run(rlab_receiver *receiver, rlab_banks *banks, const float *delays, rlab_mask mask,
                         rlab_row *out, rlab_row *soft);
