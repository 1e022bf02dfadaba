#include "scenario/rules/trial.h"

#include "phy/adapt/bound.h"
#include "phy/adapt/learner.h"
#include "phy/adapt/selection.h"
#include "phy/detect/choice.h"
#include "phy/detect/exhaustive.h"
#include "phy/detect/first_hop.h"
#include "phy/detect/receiver.h"
#include "phy/model/encoder.h"

#include <malloc.h>
#include <math.h>
#include <string.h>

/* Trials stop at either limit, which keeps a check to a second or two. */
enum { MOST_PROFILES = 64, MOST_BYTES = 24 << 20 };

/* How the groups of a long code hang together jumps about with the delays, so these many of the profiles that
 * can be drawn are tried besides the extremes. */
enum { SCATTERED_PROFILES = 12 };

static const char DRAWN[] = "at some of the delays that are drawn, ";

/* Ways to pick each relay's delay from its range. A long code's groups are often largest at the ends of the
 * range or at a difference of one, and many relays cost most when each has a delay of its own. */
typedef enum { FIRST_EARLY, JUST_EARLY, JUST_LATE, FIRST_LATE, ALL_DIFFERENT, PICKS } pick;

typedef struct {
    rlab_scenario *scenario;
    rlab_verdict *verdict;
    float tried[MOST_PROFILES][RLAB_MAX_RELAYS];
    size_t count;
    double bytes, largest;
} prober;

/* Destroys the program, which is NULL when it was refused. */
static bool weigh(rlab_program *program, double copies, double *bytes)
{
    const bool made = program != NULL;
    *bytes += made ? copies * (double)program->bytes : 0;
    rlab_program_destroy(program);
    return made;
}

/* The relay with the most antennas stands for all, in proportion to theirs. */
static bool try_relays(const rlab_link *link, double *bytes, rlab_error *error)
{
    size_t largest = 0;
    for (size_t k = 1; k < link->relays; k++)
        largest = link->antennas[k] > link->antennas[largest] ? k : largest;
    const double copies = (double)link->antenna_offset[link->relays] / link->antennas[largest];
    if (!weigh(rlab_relay_encoder(link, largest, error), copies, bytes))
        return false;
    if (link->forwarding == RLAB_AF)
        return true;
    rlab_detector *detector = rlab_first_hop_detector(link, rlab_link_rx_count(link, largest), error);
    const bool made = detector != NULL;
    *bytes += made ? (double)(link->relays * rlab_detector_describe(detector)->bytes) : 0;
    rlab_detector_destroy(detector);
    return made;
}

bool rlab_try_nodes(const rlab_link *link, rlab_trial *trial, rlab_verdict *verdict)
{
    rlab_verdict_key(verdict, "scheme");
    if (!weigh(rlab_source_encoder(link, verdict->error), 1, &trial->nodes))
        return false;
    rlab_verdict_key(verdict, "relays");
    if (!try_relays(link, &trial->nodes, verdict->error))
        return false;
    rlab_verdict_key(verdict, "selection");
    return !rlab_selection_scored(link) || weigh(rlab_relay_scores(link, verdict->error), 1, &trial->nodes);
}

/* Inexact detection matters most, then the slowest method, then the cost. */
static bool harder(const rlab_detector_plan *a, const rlab_detector_plan *b)
{
    const size_t ranks[][2] = {
        {a->shortcuts.white_noise, b->shortcuts.white_noise},
        {a->inexact > 0, b->inexact > 0},
        {a->largest_sphered, b->largest_sphered},
        {a->table_entries, b->table_entries},
        {a->largest_group, b->largest_group},
    };
    for (size_t i = 0; i < RLAB_COUNT(ranks); i++)
        if (ranks[i][0] != ranks[i][1])
            return ranks[i][0] > ranks[i][1];
    return false;
}

/* A run gets by with these when a delay takes it by surprise, but a scenario may not plan on them. */
static bool accept_plan(const rlab_link *link, const rlab_detector_plan *plan, rlab_error *error)
{
    if (plan->shortcuts.whole_delays)
        return RLAB_REFUSE(error, "the arithmetic for one codeword is too large at fractional delays; use a "
                                  "shorter code, fewer antennas or whole delays");
    if (link->detection == RLAB_EXHAUSTIVE && plan->largest_passed_on)
        return RLAB_REFUSE(error,
                           "an exhaustive search of 2^%zu codewords would not finish, and the limit is "
                           "2^%d; detector: ml gives the same decisions",
                           rlab_constellation_bits(&link->constellation, plan->largest_passed_on),
                           RLAB_MOST_EXHAUSTED_BITS);
    if (link->detection == RLAB_SPHERE && plan->largest_passed_on)
        return RLAB_REFUSE(error,
                           "a sphere search of %zu real coordinates would not finish, and the limit is %d; "
                           "detector: ml and detector: ep take groups of any size",
                           plan->largest_passed_on, RLAB_MOST_SPHERED);
    return true;
}

static bool compile_profile(prober *p, const float *delays, double *bytes)
{
    const rlab_link *link = &p->scenario->link;
    rlab_error *error = p->verdict->error;
    rlab_verdict_key(p->verdict, "scheme");
    rlab_receiver *receiver = rlab_receiver_create(link, delays, error);
    if (!receiver)
        return false;
    const rlab_detector_plan plan = rlab_receiver_describe(receiver);
    rlab_receiver_destroy(receiver);
    if (plan.largest_passed_on)
        rlab_verdict_key(p->verdict, "detector");
    if (!accept_plan(link, &plan, error))
        return false;
    if (harder(&plan, &p->scenario->plan))
        p->scenario->plan = plan;
    *bytes = (double)plan.bytes;
    rlab_verdict_key(p->verdict, "code_matrix");
    if (link->learns && !weigh(rlab_learner_create(link, delays, error), 1, bytes))
        return false;
    if (!rlab_bound_needed(link))
        return true;
    rlab_bound *bound = rlab_bound_create(link, delays, error);
    const bool made = bound != NULL;
    *bytes += (double)rlab_bound_bytes(bound);
    rlab_bound_destroy(bound);
    return made;
}

static bool spent(const prober *p)
{
    return p->count >= MOST_PROFILES || p->bytes > MOST_BYTES;
}

/* `delays` is [RLAB_MAX_RELAYS], with zeros past the last relay. */
static bool try_profile(prober *p, float *delays)
{
    const rlab_link *link = &p->scenario->link;
    /* OFDM has one program for all delays. */
    if ((link->code.framing == RLAB_OFDM && p->count) || spent(p))
        return true;
    rlab_frame_align(link, delays);
    for (size_t i = 0; i < p->count; i++) {
        size_t same = 0;
        while (same < link->relays && p->tried[i][same] == delays[same])
            same++;
        if (same == link->relays)
            return true;
    }
    memcpy(p->tried[p->count++], delays, sizeof p->tried[0]);
    double bytes = 0;
    const bool good = compile_profile(p, delays, &bytes);
    p->bytes += bytes;
    p->largest = fmax(p->largest, bytes);
    return good;
}

/* With `estimated`, as a destination may find them from noisy pilots: any whole delay that pilots can show.
 */
static void pick_delays(const rlab_scenario *scenario, pick way, bool estimated, float *delays)
{
    const rlab_range findable = {0, (double)scenario->link.pilot_guard};
    double common = 0;
    for (size_t k = 0; k < scenario->relays.count && !estimated; k++)
        common = fmax(common, ceil(scenario->relays.at[k].delay.from));
    for (size_t k = 0; k < scenario->relays.count; k++) {
        const rlab_range range = estimated ? findable : scenario->relays.at[k].delay;
        const double wanted[PICKS] = {
            [FIRST_EARLY] = k ? range.to : range.from,
            [JUST_EARLY] = common + (k % 2 ? 1 : -1),
            [JUST_LATE] = common + (k % 2 ? -1 : 1),
            [FIRST_LATE] = k ? range.from : range.to,
            [ALL_DIFFERENT] = range.from + fmod((double)k, range.to - range.from + 1),
        };
        delays[k] = (float)fmin(fmax(wanted[way], range.from), range.to);
    }
}

static bool try_ranges(prober *p, bool estimated)
{
    for (pick way = 0; way < PICKS; way++) {
        float delays[RLAB_MAX_RELAYS] = {0};
        pick_delays(p->scenario, way, estimated, delays);
        if (try_profile(p, delays))
            continue;
        if (estimated)
            rlab_error_prefix(p->verdict->error, "pilots can mistake a delay, and then ");
        else if (p->scenario->link.shared_delays)
            rlab_error_prefix(p->verdict->error, "%s", DRAWN);
        return false;
    }
    return true;
}

/* Profile number `index` of those that can be drawn. False if it is only another one, shifted as a whole. */
static bool number_delays(const rlab_scenario *scenario, uint64_t index, float *delays)
{
    bool earliest = false;
    for (size_t k = 0; k < scenario->relays.count; k++) {
        const rlab_range range = scenario->relays.at[k].delay;
        const uint64_t choices = 1 + (uint64_t)(range.to - range.from);
        delays[k] = (float)(range.from + (double)(index % choices));
        earliest = earliest || index % choices == 0;
        index /= choices;
    }
    return earliest;
}

static bool try_draws(prober *p)
{
    static const uint64_t SCATTER = 2654435761; /* a prime, so that every profile gets its turn */
    rlab_scenario *scenario = p->scenario;
    if (!scenario->link.shared_delays || scenario->link.coordinates <= RLAB_MAX_SEARCH)
        return true;
    double all = 1;
    for (size_t k = 0; k < scenario->relays.count; k++)
        all *= 1 + scenario->relays.at[k].delay.to - scenario->relays.at[k].delay.from;
    const uint64_t profiles = (uint64_t)fmin(all, 0x1p62);
    for (uint64_t i = 0, tried = 0; i < profiles && tried < SCATTERED_PROFILES && !spent(p); i++) {
        float delays[RLAB_MAX_RELAYS] = {0};
        if (!number_delays(scenario, i * SCATTER % profiles, delays))
            continue;
        tried++;
        if (!try_profile(p, delays)) {
            rlab_error_prefix(p->verdict->error, "%s", DRAWN);
            return false;
        }
    }
    return true;
}

static bool try_jumps(prober *p)
{
    for (size_t i = 0; i < p->scenario->faults.count; i++) {
        const rlab_fault *fault = &p->scenario->faults.at[i];
        for (size_t k = 0; fault->kind == RLAB_DELAY_JUMP && k < p->scenario->relays.count; k++) {
            if (fault->relay != k + 1 && fault->relay != RLAB_SELECTED)
                continue;
            float delays[RLAB_MAX_RELAYS] = {0};
            pick_delays(p->scenario, FIRST_EARLY, false, delays);
            delays[k] = (float)fault->delay;
            if (!try_profile(p, delays)) {
                rlab_verdict_key(p->verdict, "faults.%zu", i + 1);
                return false;
            }
        }
    }
    return true;
}

bool rlab_try_destination(rlab_scenario *scenario, rlab_trial *trial, rlab_verdict *verdict)
{
    prober p = {scenario, verdict};
    const bool good = try_ranges(&p, false) && try_jumps(&p) &&
                      (!scenario->link.pilots || try_ranges(&p, true)) && try_draws(&p);
#ifdef __GLIBC__
    malloc_trim(
        0); /* or the launcher and the emulator would each keep the compiler's heap for the whole run */
#endif
    trial->profile = p.largest;
    trial->nodes += p.largest;
    return good;
}
