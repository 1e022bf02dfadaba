/* Lanes and memory. The estimate is of a run in real processes with --out, which needs the most, and its
 * constants come from measured peaks: tests/scenario/test_scenario_size.py holds them to that. */
#include "phy/adapt/learner.h"
#include "phy/detect/receiver.h"
#include "phy/link/feedback.h"
#include "scenario/rules/trial.h"

#include <math.h>

enum { MOST_LANES = 2048, FEWEST_LANES = 64, ROUND_BYTES = 2 << 20, FEWEST_ROUNDS = 256, FEWEST_DRAWS = 32 };
enum { DEFAULT_LANES_BYTES = 512 << 20 };
enum {
    LIBRARY_BYTES = 12 << 20,
    PROCESS_BYTES = 1400 << 10,
    POINT_BYTES = 64 << 10,
    RECORD_BYTES = 12 << 10
};

/* A node's peak while it compiles a program, over the program's size. The destination's is twice that. */
static const double COMPILING = 5;
static const double MIB = 1 << 20;

static double count_gains(const rlab_link *link)
{
    return (double)(link->rx_offset[link->relays] * link->source_antennas * link->first_taps +
                    link->antenna_offset[link->relays] * rlab_link_second_gains(link));
}

/* Bytes of samples and gains that one lane moves in a round. */
static double round_bytes(const rlab_link *link)
{
    const double rx_count = (double)link->rx_offset[link->relays],
                 antennas = (double)link->antenna_offset[link->relays];
    const double sources = (double)link->source_antennas, sinks = (double)link->destination_antennas;
    const double equations =
        link->policy.detect ? (double)(link->carriers * link->coordinates * (link->coordinates + 2)) : 0;
    return 8 * (equations + (sources + rx_count + sinks) * (double)(link->first_length + link->pilot_length) +
                antennas * (double)link->length + sinks * (double)link->period + count_gains(link) +
                (1 + sinks) * (double)rlab_link_pilot_samples(link));
}

/* Bytes of one lane that cross blocks: its delay lines, and its feedback in flight. */
static double carry_bytes(const rlab_scenario *scenario, bool with_faults)
{
    const rlab_link *link = &scenario->link;
    double latest = (double)scenario->reach.latest;
    for (size_t i = 0; with_faults && i < scenario->faults.count; i++)
        latest = fmax(latest, scenario->faults.at[i].delay);
    const double words = rlab_link_feeds_back(link) ? 1 + (double)rlab_feedback_words(link) : 0;
    return 8 * (double)link->destination_antennas * fmax(0, latest - (double)link->guard) +
           4 * (double)scenario->feedback.delay * words;
}

/* Bytes of one lane's soft bits, at every node that decodes frames. */
static double soft_bytes(const rlab_link *link)
{
    const size_t decoders = link->framed ? 1 + (link->ahead_rounds ? link->relays : 0) : 0;
    return 4 * (double)(decoders * link->frame_rounds * link->bits);
}

static double lane_bytes(const rlab_scenario *scenario, bool with_faults)
{
    const rlab_link *link = &scenario->link;
    const double nodes = (double)link->relays + 2;
    /* A message is held by its maker, the encoder, ZeroMQ at both ends, and its reader. The carry has a copy
     * to go back to, and goes to the journal in hex. */
    double bytes = 5 * round_bytes(link) + 8 * carry_bytes(scenario, with_faults);
    if (rlab_matrices_vary(link))
        bytes += 8 * nodes * (double)rlab_matrix_rows(link);
    if (rlab_link_feeds_back(link))
        bytes += 12 * nodes * (double)rlab_feedback_words(link);
    if (link->learns)
        bytes += 4 * (double)rlab_learner_rows(link);
    bytes += 4 * nodes * (double)RLAB_MAX(link->ahead_rounds, link->framed ? link->frame_rounds : 0) *
             (double)link->words;
    bytes += soft_bytes(link);
    return bytes;
}

/* A part of a tile costs as much as the whole. So lanes go below a tile only for what needs more rounds:
 * faults, and draws of the delays, which a tile's lanes share. */
static double rounds_worth_a_tile(const rlab_scenario *scenario)
{
    double rounds = scenario->link.shared_delays ? FEWEST_DRAWS * (double)scenario->link.coherence : 0;
    if (scenario->failures.mean_rounds_between > 0)
        return FEWEST_ROUNDS;
    for (size_t i = 0; i < scenario->faults.count; i++) {
        const rlab_fault *fault = &scenario->faults.at[i];
        const double lasts = fault->for_rounds == RLAB_UNSET ? 0 : (double)fault->for_rounds;
        const bool waits = fault->after_fault || fault->after_rejoin;
        rounds = fmax(rounds, waits ? FEWEST_ROUNDS : 2 * ((double)fault->at_round + lasts + 1));
    }
    return fmin(rounds, FEWEST_ROUNDS);
}

/* As many as keep a round's data in cache, while max_bits still spans enough rounds for faults to fire. From
 * a tile up the faults themselves play no part, nor ever the cap, so changing those leaves the lanes alone.
 */
static size_t default_lanes(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const double most_bits = scenario->stop.max_bits == RLAB_UNSET ? 1e8 : (double)scenario->stop.max_bits;
    const double most_codewords = most_bits / (double)link->bits, blocks = 4 * (double)link->batch_rounds;
    size_t lanes = MOST_LANES;
    while (lanes > FEWEST_LANES && (double)lanes * (round_bytes(link) + soft_bytes(link)) > ROUND_BYTES)
        lanes /= 2;
    while (lanes > RLAB_TILE && (double)lanes * lane_bytes(scenario, false) > DEFAULT_LANES_BYTES)
        lanes /= 2;
    while (lanes > RLAB_TILE && (double)lanes * fmax(FEWEST_ROUNDS, blocks) > most_codewords)
        lanes /= 2;
    const double rounds = fmax(rounds_worth_a_tile(scenario), blocks);
    while (lanes > 1 && (double)lanes * rounds > most_codewords)
        lanes /= 2;
    return lanes;
}

/* What one set of nodes holds at any number of lanes, but for its programs. */
static double fixed_bytes(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const size_t processes = link->relays + 4, encoders = rlab_link_shares_codeword(link) ? processes : 3;
    const size_t common =
        link->sent.entries.count + link->code.source.entries.count + link->code.relay.entries.count;
    const double maps =
        2 * (double)(processes * common + encoders * link->codeword.entries.count) * sizeof(rlab_entry);
    const double waves = scenario->doppler > 0 ? 16 * count_gains(link) * sizeof(rlab_row) : 0;
    const double unpacked =
        rlab_matrices_vary(link) ? (double)((link->relays + 8) * rlab_matrix_rows(link)) : 0;
    const double stretches =
        5 * fmin((double)((link->relays + 2) * rlab_link_stretch_bytes(link)),
                 (double)(link->coherence - 1) * (double)link->lanes * round_bytes(link));
    const double framers =
        link->framed ? (double)(processes * rlab_framer_bytes(&link->fec, link->bits, true)) : 0;
    return maps + waves + unpacked * sizeof(rlab_row) + 48 * (double)link->batch_rounds + stretches + framers;
}

/* Each point keeps a record of each of its faults and expectations. */
static double results_bytes(const rlab_scenario *scenario)
{
    const double points = (double)scenario->snr_db.count;
    double faults = 0, verdicts = 0;
    for (size_t i = 0; i < scenario->faults.count; i++)
        faults += isnan(scenario->faults.at[i].snr_db) ? points : 1;
    for (size_t i = 0; i < scenario->expect.count; i++) {
        const rlab_expectation *expect = &scenario->expect.at[i];
        const bool each_fault = expect->phase != RLAB_WHOLE_RUN || expect->recovery_within != RLAB_UNSET;
        verdicts += (isnan(expect->snr_db) ? points : 1) * (each_fault ? fmax(1, faults / points) : 1);
    }
    return points * POINT_BYTES + (faults + verdicts / 4) * RECORD_BYTES;
}

/* How many different sets of delays the destination may meet. */
static double count_profiles(const rlab_scenario *scenario)
{
    double profiles = 1;
    for (size_t k = 0; k < scenario->relays.count; k++) {
        const rlab_range delay = scenario->relays.at[k].delay;
        profiles *= 1 + fmax(delay.to - delay.from, (double)scenario->link.pilot_guard);
    }
    for (size_t i = 0; i < scenario->faults.count; i++)
        profiles += scenario->faults.at[i].kind == RLAB_DELAY_JUMP;
    return scenario->link.code.framing == RLAB_OFDM ? 1 : profiles;
}

/* Estimates with the programs tried so far, and refuses a scenario that is already past its cap. */
static bool fits(rlab_scenario *scenario, const rlab_trial *trial, rlab_verdict *verdict)
{
    const rlab_link *link = &scenario->link;
    const double cached =
        fmin(fmin(count_profiles(scenario) - 1, RLAB_KEPT_PROFILES) * (trial->profile + RLAB_PROFILE_BYTES),
             RLAB_KEPT_BYTES);
    const double tile = RLAB_TILE * lane_bytes(scenario, true);
    const double nodes = fixed_bytes(scenario) + COMPILING * (trial->nodes + trial->profile) + 1.5 * cached;
    const double least =
        LIBRARY_BYTES + ((double)link->relays + 4) * PROCESS_BYTES + results_bytes(scenario) + nodes;
    const double cap = (double)scenario->max_memory_mb * MIB,
                 all = least + (double)rlab_tiles(link->lanes) * tile;
    scenario->memory_mb = all / MIB;
    scenario->most_threads = 1 + (size_t)(fmax(0, cap - all) / nodes);
    if (all <= cap)
        return true;
    if (least + tile <= cap)
        return RLAB_REJECT(
            verdict, "lanes",
            "%zu lanes need about %.0f MiB of memory, and max_memory_mb is %zu; use fewer lanes, "
            "or raise it",
            link->lanes, ceil(all / MIB), scenario->max_memory_mb);
    return RLAB_REJECT(
        verdict, "max_memory_mb",
        "this scenario needs about %.0f MiB of memory, and passes the cap of %zu at any number of "
        "lanes; raise it, or use a shorter code, or fewer antennas, pilots or faults",
        ceil(all / MIB), scenario->max_memory_mb);
}

bool rlab_scenario_size(rlab_scenario *scenario, rlab_verdict *verdict)
{
    rlab_trial trial = {0};
    if (scenario->link.lanes == RLAB_UNSET)
        scenario->link.lanes = default_lanes(scenario);
    return fits(scenario, &trial, verdict) && rlab_try_nodes(&scenario->link, &trial, verdict) &&
           fits(scenario, &trial, verdict) && rlab_try_destination(scenario, &trial, verdict) &&
           fits(scenario, &trial, verdict);
}
