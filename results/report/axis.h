/* What a BER curve can be drawn against. docs/results.md defines each. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

typedef enum { RLAB_AXIS_SNR, RLAB_AXIS_EBN0, RLAB_AXIS_TOTAL_POWER, RLAB_AXIS_RECEIVED_SNR } rlab_axis;

/* In the order of the enum, ending in NULL. */
extern const char *const rlab_axis_names[];
const char *rlab_axis_title(rlab_axis axis);

/* Where a point of these results lies on the axis, in dB, by what was metered. NaN when that is not finite.
 */
double rlab_axis_at(rlab_axis axis, json_t *results, json_t *point);

/* Whether these results lack what the axis meters, so that the scenario's figure stands in for it. */
bool rlab_axis_is_nominal(rlab_axis axis, json_t *results);
extern const char rlab_nominal_axis_note[];

/* The mean power that all the relays really sent at a point. */
double rlab_relays_metered(json_t *point);

/* The nominal powers of the two hops, which sum to 2. */
double rlab_source_power(json_t *scenario);
double rlab_relay_power(json_t *scenario);

/* A relay's mean power gain on the hop whose key, in dB, is `key`. */
double rlab_relay_gain(json_t *relay, const char *key);

/* The antennas of all the relays. */
double rlab_relay_antennas(json_t *scenario);
