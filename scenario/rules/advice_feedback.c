/* Advice on when feedback comes, and how old it is by then. */
#include "scenario/rules/advice.h"

#include <math.h>

/* How many times the noise the channel's drift must be, to cost several dB. */
static const double STALE_OVER_NOISE = 2;

bool rlab_has_fault(const rlab_scenario *scenario, rlab_fault_kind kind)
{
    for (size_t i = 0; i < scenario->faults.count; i++)
        if (scenario->faults.at[i].kind == kind)
            return true;
    return false;
}

/* Rounds from the channel that a message describes to the last codeword that uses it. A learner describes the
 * past: with a forgetting factor f, its average is f / (1 - f) rounds older than its last codeword. Pilots
 * show only the block's start. */
static double feedback_age(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const bool averages = link->learns && link->adaptation != RLAB_LS && !isnan(link->forgetting);
    const double learning = link->learns + (averages ? link->forgetting / (1 - link->forgetting) : 0);
    const size_t period = link->pilots && !link->learns ? link->coherence : scenario->feedback.period;
    return fmin((double)(scenario->feedback.delay + period - 1) + learning, (double)link->coherence - 1);
}

/* The most by which two carriers differ, in cycles a codeword. Only matrices that steer several relays care.
 */
static double carrier_spread(const rlab_scenario *scenario)
{
    double least = INFINITY, most = -INFINITY;
    for (size_t k = 0; k < scenario->relays.count; k++) {
        least = fmin(least, scenario->relays.at[k].frequency_offset);
        most = fmax(most, scenario->relays.at[k].frequency_offset);
    }
    const rlab_link *link = &scenario->link;
    return link->optimises && !link->selects_relay ? (most - least) * (double)link->period : 0;
}

/* Over t rounds a gain under Doppler f keeps the correlation J0(2 pi f t), so a share 1 - J0^2, about
 * (2 pi f t)^2 / 2, of its power is new. Two carriers d apart move a share sin^2(pi d t), about (pi d t)^2,
 * out of their beam. Once that share is above the noise, what was chosen fades as a single path does. */
bool rlab_feedback_goes_stale(const rlab_scenario *scenario)
{
    if (!rlab_link_feeds_back(&scenario->link))
        return false;
    const double angle = M_PI * feedback_age(scenario);
    const double drift = 2 * pow(angle * scenario->doppler, 2) + pow(angle * carrier_spread(scenario), 2);
    const double snr = pow(10, (rlab_highest_snr_db(scenario) + rlab_link_gains_db(scenario).to) / 10);
    return fmin(drift, 1) * snr > STALE_OVER_NOISE;
}

static void advise_on_age(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const char *remedy = link->pilots ? "shorten channel.coherence, so that pilots come more often"
                         : link->learns
                             ? "use code_matrix: pep with feedback.period: 1, or code_matrix: fixed"
                             : "set feedback.period: 1 and feedback.delay: 0";
    if (rlab_feedback_goes_stale(scenario))
        rlab_text_print(&scenario->warnings,
                        "feedback goes stale: it is up to %.0f rounds old when it is used, and %s moves the "
                        "channel by more than the noise at %g dB in that time, so adapting can lose to fixed "
                        "matrices; %s\n",
                        feedback_age(scenario), scenario->doppler > 0 ? "Doppler" : "the carrier offset",
                        rlab_highest_snr_db(scenario), remedy);
}

/* Without a learner, a plan follows from the channel as the destination knows it. Sending it again helps only
 * a relay that missed it. */
static void advise_on_repeats(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    bool moves = scenario->doppler > 0;
    for (size_t k = 0; k < link->relays; k++)
        moves = moves || scenario->relays.at[k].frequency_offset != 0;
    const bool missed = scenario->feedback.loss > 0 || scenario->feedback.flip > 0 ||
                        rlab_has_fault(scenario, RLAB_FEEDBACK_LOSS) || rlab_has_fault(scenario, RLAB_STALE);
    if (link->learns || scenario->feedback.period >= link->coherence || missed || (moves && !link->pilots))
        return;
    rlab_text_print(&scenario->warnings,
                    "feedback.period cannot help: %s, so each update repeats the first; %s\n",
                    link->pilots ? "pilots show the channel only at the start of a block"
                                 : "the channel does not move within a block",
                    moves ? "shorten channel.coherence instead" : "leave it out");
}

static void advise_on_schedule(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    rlab_text *out = &scenario->warnings;
    if (link->learns && scenario->feedback.period >= link->coherence)
        rlab_text_print(
            out,
            "%s learns within a block, and no update fits in a block of %zu; raise channel.coherence, "
            "or use code_matrix: pep\n",
            rlab_adaptation_names[link->adaptation], link->coherence);
    else if (scenario->feedback.period > link->coherence)
        rlab_text_print(out, "every block starts with feedback, so a feedback.period past channel.coherence "
                             "changes nothing\n");
    else if (scenario->feedback.delay >= link->coherence)
        rlab_text_print(out,
                        "feedback takes a block or more, so it always describes a channel that has gone\n");
}

void rlab_advise_on_feedback(rlab_scenario *scenario)
{
    if (!rlab_link_feeds_back(&scenario->link))
        return;
    advise_on_schedule(scenario);
    advise_on_age(scenario);
    advise_on_repeats(scenario);
}
