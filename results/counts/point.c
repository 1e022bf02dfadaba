#include "results/counts/point.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const rlab_stop_names[] = {"running", "min_errors",       "max_bits",
                                       "rounds",  "transferred",      "interrupted",
                                       "failed",  "min_frame_errors", NULL};

enum { SHORTEST_AFTERMATH = 32 };

rlab_episode *rlab_point_add(rlab_point *point, const rlab_fault *fault, rlab_origin origin)
{
    rlab_episode episode = {
        .fault = *fault, .origin = origin, .id = ++point->last_id, .recovery = RLAB_UNSET};
    episode.fault.snr_db = point->snr_db;
    episode.phases[RLAB_BEFORE] = point->clean;
    point->revision++;
    return RLAB_PUSH(point->episodes, episode) ? &point->episodes.at[point->episodes.count - 1] : NULL;
}

void rlab_point_end(rlab_point *point, size_t episode, size_t round)
{
    rlab_episode *at = &point->episodes.at[episode];
    point->revision++;
    if (round > at->fault.at_round)
        at->fault.for_rounds = round - at->fault.at_round;
    else
        memmove(at, at + 1, (--point->episodes.count - episode) * sizeof *at);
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
static bool add_as(rlab_point *point, const rlab_fault *fault, rlab_origin origin, size_t id)
{
    const size_t last_id = point->last_id;
    rlab_episode *episode = rlab_point_add(point, fault, origin);
    if (episode)
        episode->id = id;
    point->last_id = RLAB_MAX(last_id, id);
    return episode != NULL;
}

static bool inherit(rlab_point *point, const rlab_point *previous)
{
    for (size_t i = 0; previous && i < previous->episodes.count; i++) {
        const rlab_episode *episode = &previous->episodes.at[i];
        rlab_fault fault = episode->fault;
        if ((episode->origin != RLAB_LIVE && episode->origin != RLAB_REAL) ||
            rlab_fault_end(&fault) <= previous->rounds)
            continue;
        const size_t passed = previous->rounds - RLAB_MIN(fault.at_round, previous->rounds);
        fault.for_rounds -= fault.for_rounds == RLAB_UNSET ? 0 : passed;
        fault.at_round -= RLAB_MIN(fault.at_round, previous->rounds);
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
    for (size_t i = 0; i < scenario->faults.count; i++) {
        const rlab_fault *fault = &scenario->faults.at[i];
        if ((isnan(fault->snr_db) || fault->snr_db == point->snr_db) &&
            !add_as(point, fault, RLAB_SCRIPTED, i + 1))
            return false;
    }
    return inherit(point, previous);
}

void rlab_point_free(rlab_point *point)
{
    free(point->episodes.at);
    free(point->outages.at);
    memset(point, 0, sizeof *point);
}

static void halve(double *bins)
{
    for (size_t i = 0; i < RLAB_TIMELINE_BINS; i++)
        bins[i] = 2 * i < RLAB_TIMELINE_BINS ? bins[2 * i] + bins[2 * i + 1] : 0;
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
    for (size_t i = 0; clean && i < point->episodes.count; i++)
        clean = round < point->episodes.at[i].fault.at_round ||
                round >= rlab_fault_over(&point->episodes.at[i].fault, link);
    for (size_t i = 0; i < point->episodes.count; i++)
        rlab_episode_add(&point->episodes.at[i], &point->baseline, link, round, count, clean);
    rlab_count_add(&point->all, count);
    if (clean)
        rlab_count_add(&point->clean, count);
}

/* Whether the next block is free of faults, and of what they leave behind. */
static bool is_untouched(const rlab_point *point, const rlab_link *link)
{
    for (size_t i = 0; i < point->episodes.count; i++) {
        const rlab_episode *episode = &point->episodes.at[i];
        const size_t start = RLAB_MAX(episode->fault.at_round, point->rounds);
        if (start < point->rounds + link->batch_rounds && rlab_episode_lingers(episode, link, start))
            return false;
    }
    return true;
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
}

/* The round before which min_errors does not end the point. A fault has had its turn once as long again has
 * passed, and any recovery that is expected of it. */
static size_t turns_end(const rlab_point *point, const rlab_scenario *scenario)
{
    const size_t shortest = RLAB_MAX(2 * scenario->link.batch_rounds, SHORTEST_AFTERMATH);
    size_t recovery = shortest, last = 0;
    for (size_t i = 0; i < scenario->expect.count; i++)
        if (scenario->expect.at[i].recovery_within != RLAB_UNSET)
            recovery = RLAB_MAX(recovery, scenario->expect.at[i].recovery_within + shortest);
    for (size_t i = 0; i < point->episodes.count; i++) {
        const rlab_fault *fault = &point->episodes.at[i].fault;
        const size_t turn = fault->for_rounds == RLAB_UNSET
                                ? fault->at_round + RLAB_MAX(fault->at_round, shortest)
                                : rlab_fault_end(fault) + RLAB_MAX(fault->for_rounds, recovery);
        if (point->episodes.at[i].origin != RLAB_BY_CHANCE)
            last = RLAB_MAX(last, turn);
    }
    return last;
}

static double fixed_rounds(const rlab_point *point, const rlab_scenario *scenario)
{
    return scenario->stop.rounds.at[scenario->stop.rounds.count > 1 ? point->index : 0];
}

rlab_stop rlab_point_stop(const rlab_point *point, const rlab_scenario *scenario)
{
    if (scenario->stop.rounds.count)
        return (double)point->rounds >= fixed_rounds(point, scenario) ? RLAB_STOP_ROUNDS : RLAB_RUNNING;
    if (point->all.errors >= (double)scenario->stop.min_errors && point->rounds >= turns_end(point, scenario))
        return RLAB_STOP_ERRORS;
    if (point->all.codeword_errors >= (double)scenario->stop.min_frame_errors &&
        point->rounds >= turns_end(point, scenario))
        return RLAB_STOP_FRAME_ERRORS;
    return point->all.bits >= (double)scenario->stop.max_bits ? RLAB_STOP_BITS : RLAB_RUNNING;
}

double rlab_point_blocks_left(const rlab_point *point, const rlab_scenario *scenario)
{
    const double batch = (double)scenario->link.batch_rounds, done = (double)point->rounds / batch;
    if (scenario->stop.rounds.count)
        return fmax(1, fixed_rounds(point, scenario) / batch - done);
    if (!point->rounds)
        return 1;
    const double by_bits = done * ((double)scenario->stop.max_bits / point->all.bits - 1);
    const double by_errors =
        done * (fmin((double)scenario->stop.min_errors / fmax(point->all.errors, 1e-9),
                     (double)scenario->stop.min_frame_errors / fmax(point->all.codeword_errors, 1e-9)) -
                1);
    return fmax(1, ceil(fmin(by_bits, fmax(by_errors, (double)turns_end(point, scenario) / batch - done))));
}
