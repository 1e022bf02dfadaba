#include "scenario/rules/advice.h"

#include "base/utf8.h"
#include "scenario/rules/resolve.h"

#include <math.h>

/* Past this many bits in a group, a sphere search at low SNR takes milliseconds. */
enum { QUICK_SEARCH_BITS = 32 };

static void advise_on_code(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const size_t antennas = link->antenna_offset[link->relays];
    if (rlab_scheme_traits_of(&scenario->scheme).qam_rotation && link->modulation == RLAB_8PSK)
        rlab_text_print(&scenario->warnings, "the rotation is built for QAM, and may not give 8psk full "
                                             "diversity; relaylab analyze shows the rank\n");
    if (antennas < link->code.rows && (link->adaptation == RLAB_FIXED || link->forwarding == RLAB_AF))
        rlab_text_print(
            &scenario->warnings,
            "the code has %zu rows and the relays have %zu antennas in all, so some rows are never sent\n",
            link->code.rows, antennas);
}

static void advise_on_search(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const rlab_detector_plan *plan = &scenario->plan;
    const size_t grouped = rlab_constellation_bits(&link->constellation, plan->largest_sphered);
    if (grouped > QUICK_SEARCH_BITS)
        rlab_text_print(
            &scenario->warnings,
            "the destination searches %zu bits at once, which at low SNR is very slow and is often cut "
            "short; detector: ep is near-ML at a fixed cost, and a shorter code or a lower "
            "detector.max_nodes is also quicker\n",
            grouped);
    if (plan->inexact)
        rlab_text_print(
            &scenario->warnings,
            "a group of %zu real coordinates is too wide %s; the results count this in cut_searches\n",
            plan->largest_group,
            link->detection == RLAB_MMSE ? "to equalise, so it gets soft interference cancellation"
                                         : "for any exact method, so the destination detects it as detector: "
                                           "ep does, which is near-ML");
    if (plan->shortcuts.white_noise)
        rlab_text_print(
            &scenario->warnings,
            "the codeword is too long to whiten the relays' noise exactly, so the destination takes it as "
            "white, which is not ML; the results count this in cut_searches\n");
    const size_t streams =
        RLAB_MIN(link->active_antennas, link->code.symbols) * link->constellation.symbol_bits;
    if (link->forwarding != RLAB_AF && !link->ideal_first_hop && !link->framed && streams > QUICK_SEARCH_BITS)
        rlab_text_print(
            &scenario->warnings,
            "each relay searches %zu bits at once, which at low SNR is very slow and is often cut "
            "short; fewer source antennas are quicker\n",
            streams);
}

static void advise_on_nodes(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    rlab_text *out = &scenario->warnings;
    const size_t places = link->active_antennas * link->first_slots;
    if (!link->amplifies_codeword && link->code.heard < places &&
        (!link->ideal_first_hop || link->direct_link))
        rlab_text_print(out,
                        "a codeword's %zu symbols do not share out evenly over %zu source antennas, so "
                        "%.0f%% of the source's power goes unused\n",
                        link->code.heard, link->active_antennas,
                        100 - 100 * (double)link->code.heard / (double)places);
    if (link->selects_relay && link->relays == 1)
        rlab_text_print(out, "there is one relay, so selection has none to choose between\n");
    if (link->ideal_first_hop && link->ideal_second_hop && !link->direct_link)
        rlab_text_print(out, "both hops are ideal, so there is no noise for snr_db to set\n");
}

static bool is_in_phase(const rlab_hop_model *hop)
{
    return hop->name == RLAB_AWGN ||
           (hop->name == RLAB_RICIAN && hop->k > 0 && hop->phase == RLAB_ZERO_PHASE);
}

/* Whether two antennas send the same row of the code at the same time. */
static bool repeats_a_row(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    for (size_t k = 0; k < link->relays; k++) {
        if (link->antennas[k] > link->code.rows)
            return true;
        for (size_t other = 0; other < k && !link->selects_relay; other++) {
            const rlab_range a = scenario->relays.at[k].delay, b = scenario->relays.at[other].delay;
            const size_t rows = link->code.rows,
                         apart = (link->antenna_offset[k] - link->antenna_offset[other]) % rows;
            if (a.from < b.to + 1 && b.from < a.to + 1 &&
                (apart < link->antennas[other] || rows - apart < link->antennas[k]))
                return true;
        }
    }
    return false;
}

static void advise_on_lines_of_sight(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const bool phases_scatter =
        link->forwarding == RLAB_AF && !link->ideal_first_hop && !is_in_phase(&scenario->first_hop);
    if (is_in_phase(&scenario->second_hop) && link->adaptation == RLAB_FIXED && !phases_scatter &&
        repeats_a_row(scenario))
        rlab_text_print(
            &scenario->warnings,
            "all lines of sight of the second hop are in phase, so antennas that send the same row "
            "add up to a gain that real relays would not have; use rician with phase: random\n");
    if (scenario->first_hop.name == RLAB_RICIAN && is_in_phase(&scenario->first_hop) &&
        link->active_antennas > 1)
        rlab_text_print(
            &scenario->warnings,
            "all lines of sight of the first hop are in phase, so the source's antennas look alike "
            "to every relay; set phase: random\n");
}

static rlab_range widen(rlab_range range, double value)
{
    return (rlab_range){fmin(range.from, value), fmax(range.to, value)};
}

rlab_range rlab_link_gains_db(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const double source_db = 10 * log10(link->source_power), relay_db = 10 * log10(link->relay_power);
    rlab_range gains = {INFINITY, -INFINITY};
    if (link->direct_link)
        gains = widen(gains, source_db + scenario->direct_gain_db);
    for (size_t k = 0; k < link->relays; k++) {
        if (!link->ideal_first_hop)
            gains = widen(gains, source_db + scenario->relays.at[k].first_hop_gain_db);
        if (!link->ideal_second_hop)
            gains = widen(gains, relay_db + scenario->relays.at[k].second_hop_gain_db);
    }
    return isfinite(gains.from) ? gains : (rlab_range){0, 0};
}

double rlab_highest_snr_db(const rlab_scenario *scenario)
{
    double highest = -INFINITY;
    for (size_t i = 0; i < scenario->snr_db.count; i++)
        highest = fmax(highest, scenario->snr_db.at[i]);
    return highest;
}

static void advise_on_sweep(rlab_scenario *scenario)
{
    const double *at = scenario->snr_db.at;
    rlab_text *out = &scenario->warnings;
    bool turns = false, faulted = scenario->faults.count || !isnan(scenario->failures.mean_rounds_between);
    for (size_t i = 2; i < scenario->snr_db.count; i++)
        turns = turns || (at[i] > at[i - 1]) != (at[1] > at[0]);
    if (rlab_highest_snr_db(scenario) + rlab_link_gains_db(scenario).to > RLAB_CLEANEST_DB)
        rlab_text_print(out,
                        "past %d dB, link gains included, rounding can outweigh the noise and leave an error "
                        "floor that is not the code's; see docs/channel.md\n",
                        RLAB_CLEANEST_DB);
    if (turns)
        rlab_text_print(out,
                        "snr_db is out of order; if a comma was meant as a decimal point, write a point\n");
    for (size_t i = 0; i < scenario->expect.count; i++) {
        const rlab_expectation *expect = &scenario->expect.at[i];
        if (expect->ber_below == 0 || expect->ber_above == 1 || expect->fer_below == 0 ||
            expect->fer_above == 1 || expect->loss_below == 0 || expect->delay_below_ms == 0 ||
            expect->delivery_above == 1)
            rlab_text_print(out, "expect.%zu can never be met, because its bound is strict\n", i + 1);
        else if (!faulted && (expect->phase != RLAB_WHOLE_RUN || expect->recovery_within != RLAB_UNSET))
            rlab_text_print(out,
                            "expect.%zu is about faults and none is scripted, so it is missed unless a live "
                            "or real one comes\n",
                            i + 1);
    }
}

void rlab_scenario_doubt_text(rlab_scenario *scenario)
{
    for (size_t k = 0; k <= scenario->relays.count; k++) {
        const char *text = k ? scenario->relays.at[k - 1].program.command : scenario->title;
        if (text && !rlab_is_ascii(text))
            rlab_text_print(
                &scenario->warnings,
                "the file is not UTF-8, so %s was read as Windows-1252; if that is wrong, save it as UTF-8\n",
                k ? "a relay's command" : "the title");
    }
}

void rlab_scenario_advise(rlab_scenario *scenario)
{
    advise_on_code(scenario);
    rlab_advise_on_timing(scenario);
    advise_on_search(scenario);
    rlab_advise_on_feedback(scenario);
    advise_on_lines_of_sight(scenario);
    rlab_advise_on_channel(scenario);
    advise_on_nodes(scenario);
    advise_on_sweep(scenario);
    rlab_advise_on_idle_keys(scenario);
}
