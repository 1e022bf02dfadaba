/* Advice on delays, guards and prefixes. */
#include "scenario/rules/advice.h"
#include "scenario/rules/resolve.h"

#include <math.h>

/* A delay below this is more likely to be meant as seconds than as samples. */
static const double LEAST_LIKELY_DELAY = 0.01;

static void advise_on_delays(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const rlab_code *code = &link->code;
    const double spread = rlab_delay_spread(scenario);
    const char *taps = scenario->reach.echoes ? ", with the second hop's taps," : "";
    rlab_text *out = &scenario->warnings;
    const size_t span = (size_t)(scenario->reach.latest - scenario->reach.earliest);
    if (code->framing == RLAB_GUARDED && span > link->guard)
        rlab_text_print(
            out, "the delays%s span %zu samples and the guard is %zu, so each codeword runs into the next\n",
            taps, span, link->guard);
    const double reach = code->framing == RLAB_AFFIXED ? spread + (double)scenario->reach.echoes
                                                       : (double)rlab_reach_guard(scenario->reach);
    if (code->framing != RLAB_GUARDED && reach > (double)code->prefix)
        rlab_text_print(out, "a delay%s reaches %g samples, past the %s of %zu, so blocks will interfere\n",
                        taps, reach, code->framing == RLAB_OFDM ? "prefix" : "guard", code->prefix);
    if (rlab_scheme_traits_of(&scenario->scheme).bounded && spread > (double)scenario->scheme.max_delay)
        rlab_text_print(
            out,
            "the delays differ by %g, past max_delay %zu; detection stays ML, but the code may lose "
            "diversity\n",
            spread, scenario->scheme.max_delay);
}

/* The frame before has already been delivered when a pulse's first taps would fall into it. */
static void advise_on_pulse(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    rlab_reach reach = scenario->reach;
    for (size_t i = 0; i < scenario->faults.count; i++)
        if (scenario->faults.at[i].kind == RLAB_DELAY_JUMP)
            rlab_reach_add(&reach, scenario->faults.at[i].delay);
    const size_t span = (size_t)(reach.latest - reach.earliest);
    if (link->code.framing == RLAB_GUARDED && rlab_has_fractional_delay(scenario) && span > link->guard)
        rlab_text_print(
            &scenario->warnings,
            "the guard is too short for a fractional delay's pulse; taps that come before the frame "
            "are dropped, so %s; use a guard of %zu\n",
            link->pilots ? "pilots cannot find the delay" : "the BER can be too low", span);
}

static void advise_on_unit(rlab_scenario *scenario)
{
    const size_t relays = scenario->relays.count;
    for (size_t i = 0; i < relays + scenario->faults.count; i++) {
        const double delay =
            i < relays ? scenario->relays.at[i].given.delay.to : scenario->faults.at[i - relays].delay;
        if (delay > 0 && delay < LEAST_LIKELY_DELAY)
            rlab_text_print(
                &scenario->warnings,
                "%s.%zu.delay is %g, and its unit is samples, not seconds; multiply a time by the "
                "sample rate, or write 0, since any fraction takes a pulse's worth of guard\n",
                i < relays ? "relays" : "faults", 1 + (i < relays ? i : i - relays), delay);
    }
}

static void advise_on_pilots(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const double latest = (double)(link->pilot_guard + 1) - (double)link->second_taps;
    size_t jump = 0;
    while (jump < scenario->faults.count && !(scenario->faults.at[jump].delay > latest))
        jump++;
    if (link->pilots && jump < scenario->faults.count)
        rlab_text_print(&scenario->warnings,
                        "faults.%zu delays a relay past the %g samples in which pilots can find it\n",
                        jump + 1, latest);
}

void rlab_advise_on_timing(rlab_scenario *scenario)
{
    advise_on_unit(scenario);
    advise_on_delays(scenario);
    advise_on_pulse(scenario);
    advise_on_pilots(scenario);
}
