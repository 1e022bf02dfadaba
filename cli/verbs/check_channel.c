#include "cli/verbs/check_channel.h"

#include "scenario/rules/resolve.h"

#include <math.h>
#include <stdio.h>

enum { MOST_TAPS_SHOWN = 12 };

static void describe_shadowing(const char *name, double deviation_db)
{
    if (deviation_db > 0)
        printf("%-12s shadowing of %g dB around a median of 0 dB, which raises the mean power by %.1f dB\n",
               name, deviation_db, rlab_shadowing_lift_db(deviation_db));
}

static void describe_hop(const char *name, const rlab_hop_model *hop)
{
    describe_shadowing(name, hop->shadowing_db);
    if (hop->powers.count == 1)
        return;
    printf("%-12s %zu taps, with an RMS delay spread of %.3g samples:", name, hop->powers.count,
           rlab_taps_spread(hop));
    for (size_t t = 0; t < RLAB_MIN(hop->powers.count, MOST_TAPS_SHOWN); t++) {
        if (hop->powers.at[t] > 0)
            printf(" %.1f", 10 * log10(hop->powers.at[t]));
        else
            printf(" none");
    }
    printf("%s dB\n", hop->powers.count > MOST_TAPS_SHOWN ? " ..." : "");
}

static void describe_positions(const rlab_scenario *scenario)
{
    const rlab_site *source = &scenario->source_site, *destination = &scenario->destination_site;
    const double apart = rlab_distance(source, destination);
    printf("positions    %g m from source to destination; path loss of exponent %g, with 0 dB at %g m\n",
           apart, scenario->path_loss_exponent,
           isnan(scenario->reference_distance) ? apart : scenario->reference_distance);
    for (size_t k = 0; k < scenario->relays.count; k++) {
        const rlab_relay_setup *relay = &scenario->relays.at[k];
        printf("             relay %zu: first hop %.4g m, ", k + 1, rlab_distance(source, &relay->site));
        if (scenario->link.ideal_first_hop)
            printf("ideal");
        else
            printf("%+.2f dB", relay->first_hop_gain_db);
        printf("; second hop %.4g m, %+.2f dB", rlab_distance(&relay->site, destination),
               relay->second_hop_gain_db);
        if (!isnan(scenario->sample_rate))
            printf("; %g samples late by its route", relay->delay.from - relay->given.delay.from);
        printf("\n");
    }
    if (scenario->link.direct_link)
        printf("             direct link: %+.2f dB\n", scenario->direct_gain_db);
    if (isnan(scenario->sample_rate))
        printf("             with no sample_rate, the distances add no delay\n");
}

void rlab_describe_channel(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    printf("channel      %s, then %s%s; blocks of %zu; %s\n", rlab_fading_names[scenario->first_hop.name],
           rlab_fading_names[scenario->second_hop.name], link->direct_link ? ", and a direct link" : "",
           link->coherence, link->pilots ? "estimated from pilots" : "known to the receivers");
    describe_hop("first hop", &scenario->first_hop);
    describe_hop("second hop", &scenario->second_hop);
    describe_shadowing("direct link", scenario->direct_shadowing_db);
    if (scenario->source_site.position.count)
        describe_positions(scenario);
    if (!isnan(scenario->outage_rate))
        printf("outage       at %g bits a sample, over each %s; the link itself carries %.4g\n",
               scenario->outage_rate, link->framed ? "frame" : "codeword", rlab_link_rate(link));
}
