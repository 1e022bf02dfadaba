#include "results/report/axis.h"

#include "results/formats.h"
#include "results/report/run.h"

#include <math.h>
#include <string.h>

const char rlab_nominal_axis_note[] =
    "The received SNR is nominal, and leaves out what selection and optimised matrices add, "
    "because these results were saved without it. Run the scenario again to have it metered.";
const char *const rlab_axis_names[] = {"snr", "ebn0", "total-power", "received-snr", NULL};

/* Past any SNR that a scenario can give, so only a damaged file gets there. */
static const double FURTHEST_DB = 1e4;

double rlab_source_power(json_t *scenario)
{
    return 2 * rlab_json_get(scenario, "power_split");
}

double rlab_relay_power(json_t *scenario)
{
    return 2 - rlab_source_power(scenario);
}

double rlab_relay_gain(json_t *relay, const char *key)
{
    return pow(10, rlab_json_get(relay, key) / 10);
}

double rlab_relay_antennas(json_t *scenario)
{
    json_t *relay = NULL;
    size_t k = 0;
    double antennas = 0;
    json_array_foreach (json_object_get(scenario, "relays"), k, relay)
        antennas += rlab_json_get(relay, "antennas");
    return antennas;
}

static bool is_ideal(json_t *scenario, const char *hop)
{
    return strcmp(rlab_section_name(json_object_get(scenario, "channel"), hop), "ideal") == 0;
}

/* Mean signal power over mean noise power at one antenna of the destination, with the power shared equally.
 * An AF relay spends part of its power on the noise that it heard. */
static double nominal_received_snr(json_t *scenario, double snr)
{
    const bool noisy =
        strcmp(rlab_json_text(scenario, "forwarding"), "af") == 0 && !is_ideal(scenario, "first_hop");
    const double each = snr * rlab_relay_power(scenario) / rlab_relay_antennas(scenario);
    double signal = 0, noise = is_ideal(scenario, "second_hop") ? 0 : 1;
    json_t *relay = NULL;
    size_t k = 0;
    json_array_foreach (json_object_get(scenario, "relays"), k, relay) {
        const double heard = snr * rlab_source_power(scenario) * rlab_relay_gain(relay, "first_hop_gain_db");
        const double arriving =
            each * rlab_json_get(relay, "antennas") * rlab_relay_gain(relay, "second_hop_gain_db");
        const double wasted = noisy ? arriving / (heard + 1) : 0;
        signal += arriving - wasted;
        noise += wasted;
    }
    return signal / noise;
}

double rlab_relays_metered(json_t *point)
{
    json_t *relay = NULL;
    size_t k = 0;
    double power = 0;
    json_array_foreach (json_object_get(json_object_get(point, "power"), "relays"), k, relay)
        power += json_number_value(relay);
    return power;
}

/* A source that nobody has to hear through noise is not charged, as in co-located MIMO. */
static double total_power_db(json_t *scenario, json_t *point)
{
    const bool source_is_free =
        is_ideal(scenario, "first_hop") &&
        !json_is_true(json_object_get(json_object_get(scenario, "channel"), "direct_link"));
    const double source = source_is_free ? 0 : rlab_json_get(json_object_get(point, "power"), "source");
    return rlab_json_get(point, "snr_db") + 10 * log10(source + rlab_relays_metered(point));
}

/* For results that were saved before it was metered. */
static double nominal_received_db(json_t *scenario, json_t *point)
{
    return 10 * log10(nominal_received_snr(scenario, pow(10, rlab_json_get(point, "snr_db") / 10)));
}

/* An axis is a field of each point, or is worked out where the point has no such field. */
static const struct {
    const char *title, *field;
    double (*work_out)(json_t *scenario, json_t *point);
} AXES[] = {
    [RLAB_AXIS_SNR] = {"SNR (dB)", "snr_db"},
    [RLAB_AXIS_EBN0] = {"Eb/N0 (dB)", "ebn0_db"},
    [RLAB_AXIS_TOTAL_POWER] = {"Total power (dB)", NULL, total_power_db},
    [RLAB_AXIS_RECEIVED_SNR] = {"Received SNR (dB)", "received_snr_db", nominal_received_db},
};

const char *rlab_axis_title(rlab_axis axis)
{
    return AXES[axis].title;
}

bool rlab_axis_is_nominal(rlab_axis axis, json_t *results)
{
    return AXES[axis].field &&
           !json_object_get(json_array_get(json_object_get(results, "points"), 0), AXES[axis].field);
}

double rlab_axis_at(rlab_axis axis, json_t *results, json_t *point)
{
    const double x = AXES[axis].field && !rlab_axis_is_nominal(axis, results)
                         ? rlab_json_number_or_nan(point, AXES[axis].field)
                         : AXES[axis].work_out(json_object_get(results, "scenario"), point);
    return fabs(x) < FURTHEST_DB ? x : NAN;
}
