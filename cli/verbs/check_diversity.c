/* Each part of the link allows some diversity, and the least of them holds. With N antennas at the
 * destination, B_k at relay k, and F_k independent paths into relay k that a symbol can use:
 *
 *   the paths        sum over k of min(F_k, B_k N), since a relay is as good as its weaker hop
 *   the code         N times the least rank of a difference of two codewords, under these delays
 *   plain DF         the least F_k, since any relay's mistake is believed
 *   linear MMSE      N - R + 1, for R symbols in a slot; N - (R - 1) / 2 if they are real
 *   stale feedback   N, the diversity of one beam
 *
 * A direct link adds its own paths to all but plain DF. A hop that does not fade sets no limit.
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

static bool fades(const rlab_hop_model *hop)
{
    return hop->name != RLAB_AWGN && hop->name != RLAB_IDEAL;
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
    const size_t sources = link->amplifies_codeword || chosen ? link->source_antennas : 1;
    return fades(&scenario->first_hop) ? (double)(link->antennas[relay] * sources) : INFINITY;
}

static double receive_paths(const rlab_scenario *scenario)
{
    return fades(&scenario->second_hop) ? (double)scenario->link.destination_antennas : INFINITY;
}

static cap cap_of_paths(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    double order = 0, second = 0;
    for (size_t k = 0; k < link->relays; k++) {
        const size_t rows =
            link->optimises ? link->antennas[k] : RLAB_MIN(link->antennas[k], link->code.rows);
        order += fmin(paths_in(scenario, k), (double)rows * receive_paths(scenario));
        second += (double)rows * receive_paths(scenario);
    }
    return (cap){order,
                 order < second ? "the first hop's paths" : "the number of paths, all of which are used",
                 rlab_link_feeds_back(link) &&
                     (link->optimises || link->selects_antenna || link->code.symbols > link->code.slots)};
}

static bool find_rank(const rlab_study *study, rlab_worst_pair *worst)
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
    if (rlab_matrices_vary(link))
        return (cap){(double)(link->code.rows * (scenario->reach.latest ? link->relays : 1)) * each,
                     "the code's rows", true};
    const rlab_study study = rlab_study_of(scenario, EFFORT), in_step = rlab_study_in_step(&study);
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

void rlab_describe_diversity(const rlab_scenario *scenario, const rlab_floor *trial)
{
    const rlab_link *link = &scenario->link;
    if (trial->verdict == RLAB_FLOOR_FOUND) {
        printf("diversity    under 1, since the BER all but stops falling; see the warning\n");
        return;
    }
    const double direct = (double)(link->direct_link * link->destination_antennas *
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
                 link->adaptation == RLAB_RANDOM;
    for (size_t i = 0; i < RLAB_COUNT(caps); i++)
        loose = loose || caps[i].loose;
    printf("diversity    %s%g, capped by", loose && least > 1 ? "at most " : "", least);
    const char *joint = " ";
    for (size_t i = 0; i < RLAB_COUNT(caps); i++) {
        if (caps[i].order != least || (whole && i != 1))
            continue;
        printf("%s%s\n", joint, caps[i].cause);
        joint = "             and by ";
    }
    if (link->frame_rounds > link->coherence && link->fec.name != RLAB_FEC_NONE)
        printf("             that is before decoding; a frame spans several fading blocks, so its code adds "
               "more\n");
}
