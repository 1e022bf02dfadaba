#include "results/report/theory.h"

#include "results/formats.h"
#include "results/report/axis.h"
#include "scenario/keys/write.h"
#include "scenario/load.h"

#include <math.h>
#include <string.h>

#define NAMES(...) ((const char *const[]){__VA_ARGS__, NULL})

static bool one_of(const char *name, const char *const *names)
{
    return rlab_name_index(names, name) >= 0;
}

/* Naming what may differ, and not what may not, keeps a key that is added later from bending the theory. */
static bool usual_but_for(json_t *section, json_t *usual, const char *const *may_differ)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (section, key, value)
        if (!one_of(key, may_differ) && !json_equal(value, json_object_get(usual, key)))
            return false;
    return json_is_object(section);
}

static bool relays_are_plain(json_t *scenario, json_t *usual)
{
    json_t *relays = json_object_get(scenario, "relays"), *relay = NULL;
    json_t *first = json_object_get(json_array_get(relays, 0), "delay");
    size_t k = 0;
    json_array_foreach (relays, k, relay)
        if (!usual_but_for(relay, json_array_get(json_object_get(usual, "relays"), 0),
                           NAMES("antennas", "delay", "first_hop_gain_db", "second_hop_gain_db")) ||
            !json_equal(json_object_get(relay, "delay"), first) ||
            json_integer_value(json_object_get(relay, "antennas")) > RLAB_MAX_ANTENNAS)
            return false;
    return json_is_integer(first) && json_number_value(first) <= rlab_json_get(scenario, "guard");
}

static bool scenario_is_plain(json_t *scenario, json_t *usual)
{
    json_t *channel = json_object_get(scenario, "channel");
    const char *second_hop = rlab_section_name(channel, "second_hop");
    const bool decoded = one_of(rlab_json_text(scenario, "forwarding"), NAMES("df", "selective-df"));
    return usual_but_for(scenario, usual,
                         NAMES("title", "seed", "scheme", "modulation", "forwarding", "source", "destination",
                               "relays", "channel", "power_split", "detector", "guard", "warmup", "snr_db",
                               "stop", "lanes", "expect", "network", "transfer", "max_memory_mb", "replay_of",
                               "ebn0_db")) &&
           usual_but_for(channel, json_object_get(usual, "channel"),
                         NAMES("first_hop", "second_hop", "coherence", "outage_rate")) &&
           usual_but_for(json_object_get(channel, "second_hop"),
                         json_object_get(json_object_get(usual, "channel"), "second_hop"),
                         NAMES("name", "k", "phase")) &&
           usual_but_for(json_object_get(scenario, "destination"), json_object_get(usual, "destination"),
                         NAMES("antennas")) &&
           relays_are_plain(scenario, usual) &&
           one_of(rlab_section_name(scenario, "scheme"), NAMES("alamouti", "bdt-ac", "bdt-tir")) &&
           one_of(rlab_json_text(scenario, "modulation"), rlab_modulation_names) &&
           one_of(rlab_json_text(scenario, "modulation"),
                  NAMES("bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam")) &&
           one_of(rlab_section_name(scenario, "detector"), NAMES("ml", "exhaustive", "sphere")) &&
           (decoded || rlab_json_get(json_object_get(scenario, "source"), "antennas") == 1) &&
           strcmp(rlab_section_name(channel, "first_hop"), "ideal") == 0 &&
           (strcmp(second_hop, "rayleigh") == 0 ||
            (one_of(second_hop, NAMES("awgn", "rician")) && rlab_relay_antennas(scenario) <= 2));
}

static bool ran_undisturbed(const rlab_run *run)
{
    json_t *point = NULL;
    size_t i = 0;
    json_array_foreach (rlab_run_points(run), i, point)
        if (json_object_get(point, "faults") || rlab_json_get(point, "cut_searches") > 0 ||
            rlab_point_is_framed(point))
            return false;
    return !json_array_size(json_object_get(run->results, "own_nodes")) &&
           !json_object_get(run->results, "transfer") && !json_object_get(run->results, "traffic");
}

static json_t *usual_scenario(void)
{
    static const char text[] = "seed: 1";
    rlab_scenario scenario;
    rlab_error error;
    const bool good = rlab_scenario_parse(&scenario, text, strlen(text), "the defaults", NULL, &error);
    json_t *usual = good ? rlab_settings_json(rlab_settings, &scenario) : NULL;
    rlab_scenario_free(&scenario);
    return usual;
}

rlab_theory rlab_theory_of(const rlab_run *run)
{
    json_t *scenario = rlab_run_scenario(run), *usual = usual_scenario(), *relay = NULL;
    rlab_theory theory = {.exact = ran_undisturbed(run) && scenario_is_plain(scenario, usual)};
    json_decref(usual);
    if (!theory.exact)
        return theory;
    theory.modulation =
        (size_t)rlab_name_index(rlab_modulation_names, rlab_json_text(scenario, "modulation"));
    theory.antennas = rlab_json_get(json_object_get(scenario, "destination"), "antennas");
    json_t *channel = json_object_get(scenario, "channel");
    const bool fades = strcmp(rlab_section_name(channel, "second_hop"), "awgn") != 0;
    const double scattered = fades ? 1 / (1 + rlab_json_get(json_object_get(channel, "second_hop"), "k")) : 0;
    const double each = rlab_relay_power(scenario) / rlab_relay_antennas(scenario);
    size_t k = 0, antenna = 0;
    json_array_foreach (json_object_get(scenario, "relays"), k, relay) {
        const double power = each * rlab_relay_gain(relay, "second_hop_gain_db");
        for (json_int_t left = json_integer_value(json_object_get(relay, "antennas")); left > 0;
             left--, antenna++) {
            theory.steady[antenna % 2] += power * (1 - scattered);
            theory.fading[antenna % 2] += power * scattered;
        }
    }
    return theory;
}

/* The mean of exp(-s g), for g the power gain summed over all branches. */
static double mean_decay(const rlab_theory *theory, double s)
{
    double exponent = 0;
    for (size_t row = 0; row < 2; row++)
        exponent += s * theory->steady[row] / (1 + s * theory->fading[row]) + log1p(s * theory->fading[row]);
    return exp(-theory->antennas * exponent);
}

/* Craig's integral, from 0 to `angle`. To pi/2 it is the mean of Q(sqrt(2 s g)). To pi - psi, with s scaled
 * by sin^2 psi, it is the chance that noise turns the phase by more than psi. */
static double craig(const rlab_theory *theory, double s, double angle)
{
    enum { STEPS = 512 };
    double sum = 0;
    for (size_t i = 0; i < STEPS; i++)
        sum += mean_decay(theory, s / pow(sin(angle * ((double)i + 0.5) / STEPS), 2));
    return sum * angle / STEPS / M_PI;
}

static int gray_distance(unsigned a, unsigned b)
{
    return __builtin_popcount(a ^ a >> 1 ^ b ^ b >> 1);
}

/* Each of `axes` carries a Gray-labelled level. Noise that crosses one more boundary changes the count of
 * wrong bits by one, and by symmetry only upward crossings need be summed. */
static double amplitude_ber(const rlab_theory *theory, double snr, unsigned bits, double axes)
{
    const unsigned levels = 1U << bits;
    const double half_gap_squared = 3 / (axes * (levels * levels - 1));
    double errors = 0;
    for (unsigned past = 1; past < levels; past++) {
        int change = 0;
        for (unsigned sent = 0; sent + past < levels; sent++)
            change += gray_distance(sent, sent + past) - gray_distance(sent, sent + past - 1);
        errors += 2 * change * craig(theory, snr * half_gap_squared * pow(2.0 * past - 1, 2), M_PI_2);
    }
    return errors / (levels * bits);
}

/* A Gray-labelled 8PSK symbol loses one bit at the first boundary, and on average one more at the second. */
static double psk8_ber(const rlab_theory *theory, double snr)
{
    const double first = M_PI / 8, second = 3 * M_PI / 8;
    return (craig(theory, snr * pow(sin(first), 2), M_PI - first) +
            craig(theory, snr * pow(sin(second), 2), M_PI - second)) /
           3;
}

double rlab_theory_ber(const rlab_theory *theory, double snr_db)
{
    if (!theory->exact)
        return NAN;
    const double snr = pow(10, snr_db / 10);
    const rlab_constellation points = rlab_constellation_make(theory->modulation);
    return theory->modulation == RLAB_8PSK
               ? psk8_ber(theory, snr)
               : amplitude_ber(theory, snr, points.digit_bits, points.symbol_dimensions);
}
