/* Each part of the link allows some diversity, and the least of them holds. With N antennas at the
 * destination, B_k at relay k, and F_k independent paths into relay k that a symbol can use:
 *
 *   the paths        sum over k of min(F_k, B_k N), since a relay is as good as its weaker hop
 *   the code         N times the least rank of a difference of two codewords, under these delays
 *   plain DF         the least F_k, since any relay's mistake is believed
 *   linear MMSE      N - R + 1, for R symbols in a slot; N - (R - 1) / 2 if they are real
 *   stale feedback   N, the diversity of one beam
 *
 * A path counts m times under Nakagami fading, and once for each tap that the detector can gather. Taps
 * change the code's rank, which is then only bounded. Antennas with a correlation of 1 count as one. A direct
 * link adds its own paths to all but plain DF. A hop that does not fade sets no limit.
 * tests/warnings/test_diversity.py holds these to measured slopes. */
#include "cli/verbs/check_diversity.h"

#include "cli/verbs/findings.h"
#include "phy/link/matrices.h"
#include "scenario/rules/advice.h"

#include <math.h>
#include <stdio.h>

/* Of the work that `relaylab analyze` allows. It covers every pair of a 2 by 2 code on QPSK. */
static const double EFFORT = 0.004;

typedef struct {
    double order;
    const char *cause;
    bool loose; /* the link may fall short of it */
} cap;

static double count_taps(const rlab_hop_model *hop)
{
    double taps = 0;
    for (size_t t = 0; t < hop->powers.count; t++)
        taps += hop->powers.at[t] > 0;
    return taps;
}

/* The diversity between two antennas. An OFDM subcarrier is flat: it has a sum of the taps, which fades as
 * one Rayleigh path does. */
static double path_order(const rlab_link *link, const rlab_hop_model *hop)
{
    if (!rlab_hop_fades(hop))
        return INFINITY;
    if (link->code.framing == RLAB_OFDM && hop->powers.count > 1)
        return 1;
    return count_taps(hop) * (hop->name == RLAB_NAKAGAMI ? hop->m : 1);
}

static size_t distinct(const rlab_site *site, size_t antennas)
{
    return site->correlation < 1 ? antennas : 1;
}

static bool is_plain_df(const rlab_link *link)
{
    const bool judged =
        link->selection_rule != RLAB_BY_SECOND_HOP && (link->selects_relay || link->optimises);
    return link->forwarding == RLAB_DF && !judged;
}

/* One source antenna is chosen for all the relays, so a relay that must decode alone cannot count on it. */
static double paths_in(const rlab_scenario *scenario, size_t relay)
{
    const rlab_link *link = &scenario->link;
    const bool chosen = link->selects_antenna && (link->relays == 1 || !is_plain_df(link));
    const size_t sources =
        link->amplifies_codeword || chosen ? distinct(&scenario->source_site, link->source_antennas) : 1;
    return path_order(link, &scenario->first_hop) *
           (double)(distinct(&scenario->relays.at[relay].site, link->antennas[relay]) * sources);
}

static double receive_paths(const rlab_scenario *scenario)
{
    return path_order(&scenario->link, &scenario->second_hop) *
           (double)distinct(&scenario->destination_site, scenario->link.destination_antennas);
}

static cap cap_of_paths(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    double order = 0, second = 0;
    for (size_t k = 0; k < link->relays; k++) {
        const size_t antennas = distinct(&scenario->relays.at[k].site, link->antennas[k]);
        const size_t rows = link->optimises ? antennas : RLAB_MIN(antennas, link->code.rows);
        order += fmin(paths_in(scenario, k), (double)rows * receive_paths(scenario));
        second += (double)rows * receive_paths(scenario);
    }
    return (cap){order,
                 order < second ? "the first hop's paths" : "the number of paths, all of which are used",
                 rlab_link_feeds_back(link) &&
                     (link->optimises || link->selects_antenna || link->code.symbols > link->code.slots)};
}

static bool find_rank(const rlab_subject *study, rlab_worst_pair *worst)
{
    rlab_arena arena = {0};
    rlab_error ignored;
    const bool good = rlab_find_worst_pair(study, &arena, worst, &ignored);
    rlab_arena_free(&arena);
    return good;
}

/* Feedback can reach paths that the code alone cannot. Random matrices give each antenna a mix of its own. */
static cap cap_of_code(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const double each = receive_paths(scenario);
    if (link->selects_relay || link->optimises || isinf(each))
        return (cap){INFINITY};
    if (rlab_link_modelled_taps(link) > 1)
        return (cap){INFINITY, NULL, true};
    if (rlab_matrices_vary(link))
        return (cap){(double)(link->code.rows * (scenario->reach.latest ? link->relays : 1)) * each,
                     "the code's rows", true};
    const rlab_subject study = rlab_study_of(scenario, EFFORT), in_step = rlab_study_in_step(&study);
    rlab_worst_pair worst, aligned;
    if (!find_rank(&study, &worst))
        return (cap){(double)link->antenna_offset[link->relays] * each, "the code", true};
    const bool delayed = scenario->reach.latest && worst.rank < link->code.rows &&
                         find_rank(&in_step, &aligned) && aligned.rank > worst.rank;
    return (cap){(double)worst.rank * each,
                 delayed
                     ? "the code under these delays; a delay-tolerant scheme such as bdt-tir keeps its rank"
                     : "the code's rank",
                 !worst.exact};
}

static cap cap_of_decoding(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    double least = INFINITY;
    for (size_t k = 0; k < link->relays && is_plain_df(link); k++)
        least = fmin(least, paths_in(scenario, k));
    return (cap){least, link->selects_relay
                            ? "selection by the second hop alone under plain DF; use selection_rule: max-min"
                            : "plain DF, whose relays forward their mistakes; selective-df or af mends that"};
}

static cap cap_of_detector(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const double streams = ceil((double)link->code.symbols / (double)link->code.slots);
    if (link->detection != RLAB_MMSE || streams < 2)
        return (cap){INFINITY};
    return (cap){
        fmax(0, receive_paths(scenario) - (streams - 1) * (double)link->constellation.symbol_dimensions / 2),
        "the mmse detector, which spends antennas on separating symbols; use detector: ml"};
}

static cap cap_of_feedback(const rlab_scenario *scenario)
{
    const bool lost = scenario->feedback.loss > 0 || scenario->feedback.flip > 0,
               late = scenario->feedback.delay >= scenario->link.coherence;
    const bool unsound = rlab_link_feeds_back(&scenario->link) && (lost || late);
    if (!unsound && !rlab_feedback_goes_stale(scenario))
        return (cap){INFINITY};
    const double rows = unsound ? (double)scenario->link.code.rows : 1;
    return (cap){rows * receive_paths(scenario), "feedback that is stale, lost or corrupted", true};
}

/* The orders above are exact for Rayleigh paths. Where others add up, the sum can fade more deeply than its
 * parts. */
static bool is_bounded_only(const rlab_scenario *scenario)
{
    bool alike = scenario->source_site.correlation == 1 || scenario->destination_site.correlation == 1;
    for (size_t k = 0; k < scenario->relays.count; k++)
        alike = alike || scenario->relays.at[k].site.correlation == 1;
    return alike || scenario->first_hop.name == RLAB_NAKAGAMI || scenario->second_hop.name == RLAB_NAKAGAMI;
}

static void describe_caveats(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    double correlation = fmax(scenario->source_site.correlation, scenario->destination_site.correlation);
    for (size_t k = 0; k < link->relays; k++)
        correlation = fmax(correlation, scenario->relays.at[k].site.correlation);
    if (link->code.framing == RLAB_OFDM && link->first_taps * link->second_taps > 1)
        printf(
            "             that is on one subcarrier; only a channel code across them gains from the taps\n");
    if (correlation > 0 || scenario->first_hop.shadowing_db > 0 || scenario->second_hop.shadowing_db > 0 ||
        scenario->direct_shadowing_db > 0 || rlab_link_modelled_taps(link) > 1)
        printf("             weak taps, correlation and shadowing put that slope off to a higher SNR\n");
}

void rlab_describe_diversity(const rlab_scenario *scenario, const rlab_floor *trial)
{
    const rlab_link *link = &scenario->link;
    if (trial->verdict == RLAB_FLOOR_FOUND) {
        printf("diversity    under 1, since the BER all but stops falling; see the warning\n");
        return;
    }
    const double direct =
        (double)(link->direct_link * distinct(&scenario->destination_site, link->destination_antennas) *
                 (link->amplifies_codeword ? link->source_antennas : 1));
    cap caps[] = {cap_of_decoding(scenario), cap_of_paths(scenario), cap_of_code(scenario),
                  cap_of_detector(scenario), cap_of_feedback(scenario)};
    double least = caps[0].order;
    for (size_t i = 1; i < RLAB_COUNT(caps); i++) {
        caps[i].order += direct;
        least = fmin(least, caps[i].order);
    }
    if (isinf(least)) {
        printf("diversity    no limit, since no hop that matters fades\n");
        return;
    }
    /* A link that uses all its paths has nothing else to blame. */
    const bool whole = caps[1].order == least;
    bool loose = link->detection == RLAB_MMSE || link->detection == RLAB_SIC || scenario->plan.propagated ||
                 link->adaptation == RLAB_RANDOM || is_bounded_only(scenario);
    for (size_t i = 0; i < RLAB_COUNT(caps); i++)
        loose = loose || caps[i].loose;
    printf("diversity    %s%g, capped by",
           loose && (least > 1 || is_bounded_only(scenario)) ? "at most " : "", least);
    const char *joint = " ";
    for (size_t i = 0; i < RLAB_COUNT(caps); i++) {
        if (caps[i].order != least || (whole && i != 1))
            continue;
        printf("%s%s\n", joint, caps[i].cause);
        joint = "             and by ";
    }
    describe_caveats(scenario);
    if (link->frame_rounds > link->coherence && link->fec.name != RLAB_FEC_NONE)
        printf("             that is before decoding; a frame spans several fading blocks, so its code adds "
               "more\n");
}
