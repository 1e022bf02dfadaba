#include "emulator/channel/conditions.h"

#include "phy/simd/random.h"
#include "results/counts/agenda.h"
#include "results/counts/cue.h"

#include <math.h>

/* Within what a fault's for_rounds can say. */
static const double LONGEST_SPELL = 1e13 - 1;

static float amplitude(double gain_db)
{
    return (float)pow(10, gain_db / 20);
}

static void apply(rlab_conditions *c, const rlab_fault *fault)
{
    const bool named = fault->relay != RLAB_UNSET;
    const size_t k = named ? fault->relay - 1 : 0;
    const uint64_t bit = (uint64_t)1 << k;
    switch ((rlab_fault_kind)fault->kind) {
    case RLAB_CRASH:
        c->crashed |= bit;
        c->silent |= bit;
        break;
    case RLAB_MUTE:
        c->silent |= bit;
        break;
    case RLAB_GARBAGE:
        c->garbage |= bit;
        break;
    case RLAB_STALE:
        c->stale |= bit;
        break;
    case RLAB_DELAY_JUMP:
        c->delay[k] = fault->delay;
        break;
    case RLAB_GAIN_JUMP:
        c->gain[fault->link][k] = fminf(c->gain[fault->link][k] * amplitude(fault->gain_db), 1e3F);
        break;
    case RLAB_LINK_LOSS:
        c->gain[fault->link][k] = 0;
        break;
    case RLAB_POLICY_LOSS:
        c->policy_away = true;
        break;
    case RLAB_FEEDBACK_LOSS:
        c->deaf |= named ? bit : UINT64_MAX;
        c->source_deaf = c->source_deaf || !named;
        break;
    case RLAB_SOURCE_CRASH:
    case RLAB_DESTINATION_CRASH:
        break;
    }
}

/* A relay that crashed has lost its pilots' estimates and what it heard ahead, and is idle until it has new.
 */
static size_t acts_until(const rlab_fault *fault, const rlab_link *link)
{
    const size_t end = rlab_fault_end(fault),
                 held = fault->kind == RLAB_CRASH ? rlab_link_held_rounds(link) : 1;
    return end == RLAB_UNSET ? end : (end + held - 1) / held * held;
}

void rlab_conditions_at(rlab_conditions *conditions, const rlab_scenario *scenario, const rlab_point *point,
                        size_t round)
{
    rlab_conditions *c = conditions;
    *c = (rlab_conditions){.from = round, .gain[RLAB_DIRECT][0] = amplitude(scenario->direct_gain_db)};
    for (size_t k = 0; k < scenario->relays.count; k++) {
        c->gain[RLAB_FIRST_HOP][k] = amplitude(scenario->relays.at[k].first_hop_gain_db);
        c->gain[RLAB_SECOND_HOP][k] = amplitude(scenario->relays.at[k].second_hop_gain_db);
        c->delay[k] = NAN;
    }
    const rlab_agenda *agenda = &point->agenda;
    const bool listed = agenda->until && round >= agenda->from && round <= agenda->until;
    c->until = listed && agenda->upcoming.count ? agenda->until + 1 : RLAB_UNSET;
    for (size_t i = 0; i < (listed ? agenda->current.count : point->episodes.count); i++) {
        const rlab_episode *episode = listed ? rlab_agenda_episode(point, i) : &point->episodes.at[i];
        const rlab_fault *fault = &episode->fault;
        if (!rlab_episode_acts(episode))
            continue;
        const size_t end = acts_until(fault, &scenario->link);
        const bool unseen = fault->kind == RLAB_GARBAGE || fault->kind == RLAB_STALE ||
                            fault->kind == RLAB_FEEDBACK_LOSS || fault->kind == RLAB_POLICY_LOSS;
        if (round >= fault->at_round && round < end)
            apply(c, fault);
        if (round < end)
            c->until = RLAB_MIN(c->until, round < fault->at_round ? fault->at_round : end);
        c->channel_changed = c->channel_changed || (!unseen && (round == fault->at_round || round == end));
        if (fault->kind == RLAB_CRASH && round == end)
            c->restarted |= (uint64_t)1 << (fault->relay - 1);
    }
    c->restarted &= ~c->crashed;
}

/* Geometric, with at least one round. */
static size_t draw_rounds(const rlab_draw *draw, uint32_t index, double mean)
{
    const double more = mean > 1 ? log(rlab_random_uniform(draw, index)) / log1p(-1 / mean) : 0;
    return 1 + (size_t)fmin(more, LONGEST_SPELL);
}

/* Past the first so many, failures are dropped once nothing depends on them, so that memory stays flat. */
static void drop_failures(rlab_point *point, bool closing)
{
    size_t kept = 0, failures = 0;
    for (size_t i = 0; i < point->episodes.count; i++) {
        const rlab_episode *episode = &point->episodes.at[i];
        const bool by_chance = episode->origin == RLAB_BY_CHANCE;
        failures += by_chance;
        if (by_chance && failures > RLAB_LISTED_FAILURES && (closing || episode->standing == RLAB_PAST))
            point->unlisted += episode->fault.at_round < point->rounds;
        else
            point->episodes.at[kept++] = *episode;
    }
    point->episodes.count = point->swept = kept;
    rlab_agenda_rebuild(point);
}

void rlab_failures_close(rlab_point *point)
{
    drop_failures(point, true);
}

bool rlab_failures_draw(rlab_point *point, const rlab_scenario *scenario, size_t until)
{
    if (isnan(scenario->failures.mean_rounds_between))
        return true;
    if (point->episodes.count > RLAB_MAX(point->swept + point->swept / 8, RLAB_LISTED_FAILURES))
        drop_failures(point, false);
    const size_t known = point->episodes.count;
    const uint64_t key = rlab_random_key(scenario->seed, point->snr_db, RLAB_PURPOSE_FAILURES);
    for (;;) {
        size_t first = 0;
        for (size_t k = 0; k < scenario->relays.count; k++) {
            const rlab_draw draw = {key, point->repaired[k], (uint32_t)k, 0};
            if (point->next_failure[k] <= point->repaired[k])
                point->next_failure[k] =
                    point->repaired[k] + draw_rounds(&draw, 0, scenario->failures.mean_rounds_between);
            first = point->next_failure[k] < point->next_failure[first] ? k : first;
        }
        if (point->next_failure[first] >= until)
            break;
        rlab_fault fault = rlab_crash(first, point->next_failure[first]);
        fault.for_rounds = draw_rounds(&(rlab_draw){key, point->repaired[first], (uint32_t)first, 0}, 1,
                                       scenario->failures.mean_rounds_to_repair);
        point->repaired[first] = rlab_fault_end(&fault);
        if (!rlab_point_add(point, &fault, RLAB_BY_CHANCE, 0))
            return false;
    }
    if (point->episodes.count > known)
        rlab_cues_update(point);
    return true;
}
