/* The `traffic` of the results and of the status, in words and as metrics. */
#pragma once

#include "base/text.h"

#include <jansson.h>

/* Such as "1.23 Mbit/s". */
void rlab_bit_rate_print(rlab_text *text, double bits_per_second);

/* A few lines: each way's counts, goodput and delay, and then the same round the first faults. */
void rlab_traffic_summary(rlab_text *text, json_t *traffic);

/* One line on the results' `pace`. */
void rlab_pace_summary(rlab_text *text, json_t *pace);

/* In Prometheus's text format. */
void rlab_traffic_metrics(rlab_text *page, json_t *traffic);
