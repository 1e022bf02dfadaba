#include "scenario/rules/resolve.h"

#include "base/utf8.h"

#include <math.h>
#include <string.h>

/* Up to this SNR, the rounding of floats stays well under the noise. */
enum { CLEANEST_DB = 60 };

/* Past this many bits in a group, a sphere search at low SNR takes milliseconds. */
enum { QUICK_SEARCH_BITS = 32 };

static void advise_on_delays(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const rlab_code *code = &link->code;
    const char *name = rlab_scheme_names[scenario->scheme.name];
    const double spread = rlab_delay_spread(scenario);
    rlab_text *out = &scenario->warnings;
    const size_t span = (size_t)(scenario->reach.latest - scenario->reach.earliest);
    if (code->framing == RLAB_GUARDED && span > link->guard)
        rlab_text_print(
            out, "the delays span %zu samples and the guard is %zu, so each codeword runs into the next\n",
            span, link->guard);
    if (code->framing == RLAB_GUARDED && span > link->guard && link->pilots &&
        rlab_has_fractional_delay(scenario))
        rlab_text_print(
            out,
            "pilots cannot find a fractional delay whose first taps miss the frame; use a guard of %zu\n",
            span);
    const double reach = code->framing == RLAB_AFFIXED ? spread : (double)rlab_reach_guard(scenario->reach);
    if (code->framing != RLAB_GUARDED && reach > (double)code->prefix)
        rlab_text_print(out, "a delay reaches %g samples, past the %s of %zu, so blocks will interfere\n",
                        reach, code->framing == RLAB_OFDM ? "prefix" : "guard", code->prefix);
    if (strncmp(name, "bdt-", 4) == 0 && spread > (double)scenario->scheme.max_delay)
        rlab_text_print(
            out,
            "the delays differ by %g, past max_delay %zu; detection stays ML, but the code may lose "
            "diversity\n",
            spread, scenario->scheme.max_delay);
}

/* The frame before has already been delivered when a pulse's first taps would fall into it. */
static bool drops_early_taps(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    rlab_reach reach = scenario->reach;
    for (size_t i = 0; i < scenario->faults.count; i++)
        if (scenario->faults.at[i].kind == RLAB_DELAY_JUMP)
            rlab_reach_add(&reach, scenario->faults.at[i].delay);
    return link->code.framing == RLAB_GUARDED && rlab_has_fractional_delay(scenario) &&
           (size_t)(reach.latest - reach.earliest) > link->guard;
}

static void advise_on_timing(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const bool fractional = rlab_has_fractional_delay(scenario);
    rlab_text *out = &scenario->warnings;
    size_t jump = 0;
    while (jump < scenario->faults.count && !(scenario->faults.at[jump].delay > (double)link->pilot_guard))
        jump++;
    if (link->pilots && jump < scenario->faults.count)
        rlab_text_print(out, "faults.%zu delays a relay past the %zu samples in which pilots can find it\n",
                        jump + 1, link->pilot_guard);
    if (!isnan(link->rolloff) && !fractional)
        rlab_text_print(out, "channel.rolloff has no effect unless a delay is fractional\n");
    if (drops_early_taps(scenario))
        rlab_text_print(out, "the guard is too short for a fractional delay's pulse; taps that come before "
                             "the frame are dropped, so the BER can be too low; see docs/channel.md\n");
    if (fractional && (link->code.framing == RLAB_PREFIXED || link->code.framing == RLAB_AFFIXED))
        rlab_text_print(out, "this scheme's detector takes the nearest whole delay, so the rest of a "
                             "fractional one is interference\n");
}

static void advise_on_code(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const rlab_scheme *scheme = &scenario->scheme;
    const char *name = rlab_scheme_names[scheme->name];
    const size_t antennas = link->antenna_offset[link->relays];
    const bool rotated =
        (strcmp(name, "dast-ofdm") == 0 && scheme->rotation) ||
        (strcmp(name, "min-length") == 0 && scheme->inner == RLAB_INNER_ROTATION && scheme->size != 3);
    if (rotated && link->modulation == RLAB_8PSK)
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
    const size_t grouped = scenario->plan.largest_group * link->constellation.symbol_bits /
                           link->constellation.symbol_dimensions;
    if (scenario->plan.sphered && grouped > QUICK_SEARCH_BITS)
        rlab_text_print(
            &scenario->warnings,
            "the destination searches %zu bits at once, which at low SNR is very slow and is often cut "
            "short; a shorter code, a lower detector.max_nodes or detector: mmse is quicker\n",
            grouped);
    const size_t streams =
        RLAB_MIN(link->active_antennas, link->code.symbols) * link->constellation.symbol_bits;
    if (link->forwarding != RLAB_AF && !link->ideal_first_hop && streams > QUICK_SEARCH_BITS)
        rlab_text_print(
            &scenario->warnings,
            "each relay searches %zu bits at once, which at low SNR is very slow and is often cut "
            "short; fewer source antennas are quicker\n",
            streams);
}

static void advise_on_feedback(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    rlab_text *out = &scenario->warnings;
    bool deafened = false;
    for (size_t i = 0; i < scenario->faults.count; i++)
        deafened = deafened || scenario->faults.at[i].kind == RLAB_STALE ||
                   scenario->faults.at[i].kind == RLAB_FEEDBACK_LOSS;
    if (!rlab_link_feeds_back(link) && (deafened || scenario->feedback.loss > 0 || scenario->feedback.delay))
        rlab_text_print(
            out, "nothing is selected or optimised, so lost, late or ignored feedback can touch only the "
                 "acknowledgements of --send\n");
    if (link->learns && scenario->feedback.period >= link->coherence)
        rlab_text_print(
            out,
            "%s learns within a block, and no update fits in a block of %zu; raise channel.coherence, "
            "or use code_matrix: pep\n",
            rlab_adaptation_names[link->adaptation], link->coherence);
    else if (rlab_link_feeds_back(link) && scenario->feedback.period > link->coherence)
        rlab_text_print(out, "every block starts with feedback, so a feedback.period past channel.coherence "
                             "changes nothing\n");
    else if (rlab_link_feeds_back(link) && scenario->feedback.delay >= link->coherence)
        rlab_text_print(out,
                        "feedback takes a block or more, so it always describes a channel that has gone\n");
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

/* Of the links that have noise. */
static double strongest_gain_db(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    double gain = link->direct_link ? scenario->direct_gain_db : -INFINITY;
    for (size_t k = 0; k < link->relays; k++) {
        if (!link->ideal_first_hop)
            gain = fmax(gain, scenario->relays.at[k].first_hop_gain_db);
        if (!link->ideal_second_hop)
            gain = fmax(gain, scenario->relays.at[k].second_hop_gain_db);
    }
    return gain;
}

static void advise_on_sweep(rlab_scenario *scenario)
{
    const double *at = scenario->snr_db.at;
    rlab_text *out = &scenario->warnings;
    bool turns = false, faulted = scenario->faults.count || !isnan(scenario->failures.mean_rounds_between);
    for (size_t i = 2; i < scenario->snr_db.count; i++)
        turns = turns || (at[i] > at[i - 1]) != (at[1] > at[0]);
    double highest = at[0];
    for (size_t i = 1; i < scenario->snr_db.count; i++)
        highest = fmax(highest, at[i]);
    if (highest + strongest_gain_db(scenario) > CLEANEST_DB)
        rlab_text_print(out,
                        "past %d dB, link gains included, rounding can outweigh the noise and leave an error "
                        "floor that is not the code's; see docs/channel.md\n",
                        CLEANEST_DB);
    if (turns)
        rlab_text_print(out,
                        "snr_db is out of order; if a comma was meant as a decimal point, write a point\n");
    for (size_t i = 0; i < scenario->expect.count; i++) {
        const rlab_expectation *expect = &scenario->expect.at[i];
        if (expect->ber_below == 0 || expect->ber_above == 1 || expect->delivery_above == 1)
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
        const char *text = k ? scenario->relays.at[k - 1].command : scenario->title;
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
    advise_on_delays(scenario);
    advise_on_timing(scenario);
    advise_on_search(scenario);
    advise_on_feedback(scenario);
    advise_on_nodes(scenario);
    advise_on_sweep(scenario);
}
