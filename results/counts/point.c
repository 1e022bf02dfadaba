#include "results/counts/point.h"

#include "results/counts/agenda.h"
#include "results/counts/cue.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const rlab_stop_names[] = {"running",     "min_errors",  "max_bits", "rounds",
                                       "transferred", "interrupted", "failed",   "min_frame_errors",
                                       "precision",   "max_seconds", NULL};

/* The most faults whose recovery is watched at once. */
enum { MOST_WATCHED = 256 };

static rlab_episode *add_as(rlab_point *point, const rlab_fault *fault, rlab_origin origin, size_t id)
{
    rlab_episode episode = {.fault = *fault, .origin = origin, .id = id, .recovery = RLAB_UNSET};
    if (fault->after_fault != RLAB_UNSET || fault->after_rejoin != RLAB_UNSET) {
        episode.cue = (rlab_cue){fault->after_fault == RLAB_UNSET ? 0 : fault->after_fault,
                                 fault->after_rejoin == RLAB_UNSET ? 0 : fault->after_rejoin, fault->at_round,
                                 .event = RLAB_NOT_YET};
        episode.fault.at_round = RLAB_NOT_YET;
        episode.fault.after_fault = episode.fault.after_rejoin = RLAB_UNSET;
    }
    if (rlab_fault_strikes_an_end(fault))
        episode.fault.for_rounds = 0;
    episode.fault.snr_db = point->snr_db;
    episode.phases[RLAB_BEFORE] = point->clean;
    point->last_id = RLAB_MAX(point->last_id, id);
    point->revision++;
    return rlab_agenda_enter(point, &episode);
}

/* Whoever draws random failures updates the cues, once for all of them. */
rlab_episode *rlab_point_add(rlab_point *point, const rlab_fault *fault, rlab_origin origin, size_t since)
{
    rlab_episode *episode = add_as(point, fault, origin, point->last_id + 1);
    if (episode && rlab_episode_is_cued(episode))
        episode->cue.since = since;
    if (episode && origin != RLAB_BY_CHANCE)
        rlab_cues_update(point);
    return episode;
}

void rlab_point_end(rlab_point *point, size_t episode, size_t round)
{
    rlab_episode *at = &point->episodes.at[episode];
    const bool began = round > at->fault.at_round && !rlab_episode_needs_aim(at);
    point->revision++;
    if (began)
        at->fault.for_rounds = round - at->fault.at_round;
    else
        memmove(at, at + 1, (--point->episodes.count - episode) * sizeof *at);
    if (!began || at->origin == RLAB_SCRIPTED)
        rlab_agenda_rebuild(point);
    rlab_cues_update(point);
}

bool rlab_point_forget_losses(rlab_point *point)
{
    for (size_t i = point->episodes.count; i-- > 0;)
        if (point->episodes.at[i].origin == RLAB_REAL &&
            rlab_fault_end(&point->episodes.at[i].fault) > point->rounds)
            rlab_point_end(point, i, point->rounds);
    bool away[2] = {false, false}, good = true;
    for (size_t i = 0; i < point->outages.count; i++)
        away[point->outages.at[i].destination] = !point->outages.at[i].rejoined;
    for (size_t end = 0; good && end < RLAB_COUNT(away); end++)
        good = !away[end] || RLAB_PUSH(point->outages, (rlab_outage){point->rounds, end, true});
    return good;
}

/* A fault keeps its id from one point to the next, for `ctl clear`. */
static bool inherit(rlab_point *point, const rlab_point *previous)
{
    for (size_t i = 0; previous && i < previous->episodes.count; i++) {
        const rlab_episode *episode = &previous->episodes.at[i];
        rlab_fault fault = episode->fault;
        if ((episode->origin != RLAB_LIVE && episode->origin != RLAB_REAL) ||
            (rlab_fault_end(&fault) <= previous->rounds && !rlab_episode_needs_aim(episode)))
            continue;
        const size_t passed = previous->rounds - RLAB_MIN(fault.at_round, previous->rounds);
        fault.for_rounds -= fault.for_rounds == RLAB_UNSET ? 0 : passed;
        fault.at_round -= RLAB_MIN(fault.at_round, previous->rounds);
        if (episode->cue.event == RLAB_NOT_YET) {
            fault.after_fault = episode->cue.after_fault ? episode->cue.after_fault : RLAB_UNSET;
            fault.after_rejoin = episode->cue.after_rejoin ? episode->cue.after_rejoin : RLAB_UNSET;
            fault.at_round = episode->cue.offset;
        }
        if (!add_as(point, &fault, episode->origin, episode->id))
            return false;
    }
    return true;
}

bool rlab_point_begin(rlab_point *point, const rlab_scenario *scenario, size_t index,
                      const rlab_point *previous)
{
    *point = (rlab_point){.index = index,
                          .snr_db = scenario->snr_db.at[index],
                          .timeline_width = 1,
                          .last_id = scenario->faults.count};
    rlab_agenda_start(point, scenario);
    for (size_t i = 0; i < scenario->faults.count; i++) {
        const rlab_fault *fault = &scenario->faults.at[i];
        if ((isnan(fault->snr_db) || fault->snr_db == point->snr_db) &&
            !add_as(point, fault, RLAB_SCRIPTED, i + 1))
            return false;
    }
    if (!inherit(point, previous))
        return false;
    rlab_agenda_rebuild(point);
    rlab_cues_update(point);
    return true;
}

void rlab_point_close(rlab_point *point)
{
    rlab_cues_close(point);
    for (size_t i = 0; i < point->episodes.count; i++) {
        rlab_episode *episode = &point->episodes.at[i];
        *episode = rlab_agenda_recall(point, i);
        if (rlab_episode_needs_aim(episode)) {
            episode->fault.at_round = RLAB_MAX(episode->fault.at_round, point->rounds);
            episode->phases[RLAB_BEFORE] = point->clean;
        }
    }
    point->agenda.until = RLAB_UNSET - 1;
    rlab_agenda_rebuild(point);
}

void rlab_point_free(rlab_point *point)
{
    free(point->episodes.at);
    free(point->agenda.current.at);
    free(point->agenda.upcoming.at);
    free(point->outages.at);
    memset(point, 0, sizeof *point);
}

static void halve(double *bins)
{
    for (size_t i = 0; i < RLAB_TIMELINE_BINS; i++)
        bins[i] = 2 * i < RLAB_TIMELINE_BINS ? bins[2 * i] + bins[2 * i + 1] : 0;
}

/* Where faults come too thick for the link ever to be seen back, the oldest go to sleep, and take the
 * verdicts of the later ones. A sleeper's `excused` is kept less the point's troubled rounds. */
static void put_to_sleep(rlab_point *point, const rlab_link *link)
{
    size_t watched = 0;
    for (size_t i = point->agenda.current.count; point->agenda.current.count > MOST_WATCHED && i-- > 0;) {
        rlab_episode *episode = rlab_agenda_episode(point, i);
        if (episode->asleep || rlab_fault_over(&episode->fault, link) > point->rounds ||
            !rlab_episode_lingers(episode, link, point->rounds) || ++watched <= MOST_WATCHED)
            continue;
        episode->asleep = 1;
        episode->excused -= point->sleepers.troubled;
        point->sleepers.first =
            RLAB_MIN(point->sleepers.count ? point->sleepers.first : RLAB_UNSET, point->agenda.current.at[i]);
        point->sleepers.count++;
    }
}

static void wake_sleepers(rlab_point *point, const rlab_link *link)
{
    rlab_sleepers *sleepers = &point->sleepers;
    for (size_t i = sleepers->first; sleepers->count && i < point->episodes.count; i++) {
        rlab_episode *episode = &point->episodes.at[i];
        if (!episode->asleep)
            continue;
        episode->unwell_until = RLAB_MAX(episode->unwell_until, sleepers->unwell_until - episode->excused);
        episode->excused += sleepers->troubled;
        episode->asleep = 0;
        episode->settled = 1;
        rlab_episode_recover(episode, link);
        sleepers->count--;
    }
    sleepers->count = 0;
}

static void tell_episodes(rlab_point *point, const rlab_link *link, size_t round, const rlab_count *count,
                          bool clean)
{
    bool back = false;
    point->sleepers.troubled += clean ? 0 : rlab_rounds_since_counted(link, round, 0);
    for (size_t i = 0; i < point->agenda.current.count; i++) {
        rlab_episode *episode = rlab_agenda_episode(point, i);
        if (!rlab_episode_acts(episode))
            continue;
        const rlab_recovery verdict = rlab_episode_add(episode, &point->baseline, link, round, count, clean);
        back = back || verdict == RLAB_BACK;
        if (verdict == RLAB_NOT_BACK && clean)
            point->sleepers.unwell_until = round + 1 - point->sleepers.troubled;
    }
    if (back)
        wake_sleepers(point, link);
}

static void count_round(rlab_point *point, const rlab_link *link, size_t round, const rlab_count *count)
{
    for (; round >= point->timeline_width * RLAB_TIMELINE_BINS; point->timeline_width *= 2) {
        halve(point->timeline_bits);
        halve(point->timeline_errors);
        halve(point->timeline_lost);
    }
    point->timeline_bits[round / point->timeline_width] += count->bits;
    point->timeline_errors[round / point->timeline_width] += count->errors;
    point->timeline_lost[round / point->timeline_width] +=
        count->bits * count->codeword_errors / count->codewords;
    bool clean = true;
    for (size_t i = 0; clean && i < point->agenda.current.count; i++) {
        const rlab_episode *episode = rlab_agenda_episode(point, i);
        clean = !rlab_episode_acts(episode) || round < episode->fault.at_round ||
                round >= rlab_fault_over(&episode->fault, link);
    }
    tell_episodes(point, link, round, count, clean);
    rlab_count_add(&point->all, count);
    if (clean)
        rlab_count_add(&point->clean, count);
}

/* Whether the next block is free of faults, and of what they leave behind. */
static bool is_untouched(const rlab_point *point, const rlab_link *link)
{
    for (size_t i = 0; i < point->agenda.current.count; i++) {
        const rlab_episode *episode = rlab_agenda_episode(point, i);
        const size_t start = RLAB_MAX(episode->fault.at_round, point->rounds);
        if (start < point->rounds + link->batch_rounds && rlab_episode_lingers(episode, link, start))
            return false;
    }
    return !point->sleepers.count;
}

void rlab_point_fold(rlab_point *point, const rlab_link *link, const double *ledger)
{
    const size_t sums = rlab_ledger_sums(link), width = rlab_curve_width(link);
    if (is_untouched(point, link))
        rlab_baseline_add(&point->baseline, link, ledger);
    for (size_t i = 0; i < sums; i++)
        point->sums[i] += ledger[i];
    for (size_t position = 0; position < link->batch_rounds; position++) {
        const double *errors = &ledger[sums + 2 * position];
        const size_t bits = rlab_link_payload_bits(link, position);
        point->curve[position / width] += errors[0];
        if (position >= link->warmup && bits)
            count_round(
                point, link, point->rounds + position,
                &(rlab_count){(double)(bits * link->lanes), errors[0], (double)link->lanes, errors[1]});
    }
    point->rounds += link->batch_rounds;
    put_to_sleep(point, link);
}

static double fixed_rounds(const rlab_point *point, const rlab_scenario *scenario)
{
    return scenario->stop.rounds.at[scenario->stop.rounds.count > 1 ? point->index : 0];
}

rlab_interval rlab_point_interval(const rlab_point *point, const rlab_link *link, bool frames)
{
    const double batches = (double)point->rounds / (double)link->batch_rounds;
    const double clusters = batches * (double)(link->shared_delays ? rlab_tiles(link->lanes) : link->lanes);
    if (frames)
        return rlab_ber_interval(point->all.codewords, point->all.codeword_errors, clusters,
                                 point->sums[rlab_ledger_more(link) + RLAB_MORE_FRAME_SQUARES]);
    return rlab_ber_interval(point->all.bits, point->all.errors, clusters, point->sums[RLAB_SUM_SQUARES]);
}

/* (high - low) / 2 / rate, in units of stop.precision. Infinite with no errors yet, or without that key. */
static double imprecision(const rlab_point *point, const rlab_scenario *scenario)
{
    const bool frames = scenario->link.framed;
    const double rate =
        frames ? point->all.codeword_errors / point->all.codewords : point->all.errors / point->all.bits;
    if (!(scenario->stop.precision > 0 && rate > 0))
        return INFINITY;
    const rlab_interval interval = rlab_point_interval(point, &scenario->link, frames);
    /* A single cluster's interval is all of 0 to 1, which says nothing. */
    if (interval.low == 0 && interval.high == 1)
        return INFINITY;
    return (interval.high - interval.low) / 2 / rate / scenario->stop.precision;
}

bool rlab_point_ends_sweep(const rlab_point *point, const rlab_scenario *scenario)
{
    return point->all.errors / point->all.bits < scenario->stop.below_ber ||
           point->all.codeword_errors / point->all.codewords < scenario->stop.below_fer;
}

rlab_stop rlab_point_stop(const rlab_point *point, const rlab_scenario *scenario)
{
    if (scenario->stop.rounds.count)
        return (double)point->rounds >= fixed_rounds(point, scenario) ? RLAB_STOP_ROUNDS : RLAB_RUNNING;
    if (point->all.errors >= (double)scenario->stop.min_errors &&
        point->rounds >= rlab_agenda_turns_end(point))
        return RLAB_STOP_ERRORS;
    if (point->all.codeword_errors >= (double)scenario->stop.min_frame_errors &&
        point->rounds >= rlab_agenda_turns_end(point))
        return RLAB_STOP_FRAME_ERRORS;
    if (imprecision(point, scenario) <= 1 && point->rounds >= rlab_agenda_turns_end(point))
        return RLAB_STOP_PRECISION;
    if (point->all.bits >= (double)scenario->stop.max_bits)
        return RLAB_STOP_BITS;
    return point->seconds >= scenario->stop.max_seconds ? RLAB_STOP_SECONDS : RLAB_RUNNING;
}

double rlab_point_blocks_left(const rlab_point *point, const rlab_scenario *scenario)
{
    const double batch = (double)scenario->link.batch_rounds, done = (double)point->rounds / batch;
    if (scenario->stop.rounds.count)
        return fmax(1, fixed_rounds(point, scenario) / batch - done);
    if (!point->rounds)
        return 1;
    const double by_limits = done * (fmin((double)scenario->stop.max_bits / point->all.bits,
                                          scenario->stop.max_seconds / point->seconds) -
                                     1);
    /* An interval narrows as the root of the count. */
    const double by_precision = done * (pow(imprecision(point, scenario), 2) - 1);
    const double by_errors =
        done * (fmin((double)scenario->stop.min_errors / fmax(point->all.errors, 1e-9),
                     (double)scenario->stop.min_frame_errors / fmax(point->all.codeword_errors, 1e-9)) -
                1);
    return fmax(1, ceil(fmin(by_limits, fmax(fmin(by_errors, by_precision),
                                             (double)rlab_agenda_turns_end(point) / batch - done))));
}
