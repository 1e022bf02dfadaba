#include "emulator/engine/conductor.h"

#include "emulator/engine/aim.h"
#include "emulator/engine/requests.h"
#include "proto/shapes.h"

#include <math.h>
#include <string.h>

rlab_conductor *rlab_conductor_create(const rlab_scenario *scenario, size_t tiles, rlab_peers *peers,
                                      rlab_arena *arena)
{
    const rlab_link *link = &scenario->link;
    rlab_conductor *c = RLAB_TAKE(arena, rlab_conductor, 1);
    if (!c)
        return NULL;
    *c = (rlab_conductor){scenario,
                          link,
                          peers,
                          .decoded = RLAB_TAKE(arena, rlab_mask, link->relays * tiles),
                          .most_tiles = tiles,
                          .most_rounds = peers->distant ? rlab_longest_stretch(link, tiles) : 1};
    c->unscrambled =
        RLAB_TAKE(arena, rlab_words,
                  peers->distant ? (link->framed ? 1 : c->most_rounds) * tiles * link->payload_words : 0);
    rlab_air_start(&c->air, scenario, tiles, c->most_rounds, arena);
    rlab_feedback_start(&c->feedback, scenario, tiles, arena);
    rlab_first_power_start(&c->first_power, link, tiles, arena);
    rlab_meter_start(&c->meter, link, tiles, arena);
    return c;
}

static void draw_first_hop(rlab_conductor *c)
{
    rlab_gains_first_hop(&c->air.gains, &c->now);
    rlab_first_power_measure(&c->first_power, &c->now, &c->air.gains);
}

/* One stretch of the first hop that runs ahead. A frame can outlast a block, so it may need new pilots. */
static rlab_outcome hear_stretch(rlab_conductor *c, size_t done)
{
    const bool new_block = done && c->now.position == 0;
    if (new_block || (done && c->air.gains.moves))
        draw_first_hop(c);
    if (new_block && c->link->pilots)
        RLAB_TRY(rlab_sound_first_hop(c, NULL));
    rlab_post_send(c, rlab_steady_rounds(c));
    RLAB_TRY(rlab_collect(c));
    const size_t rounds = rlab_sent_rounds(c, rlab_steady_rounds(c));
    RLAB_TRY(rlab_ask_relays(c, RLAB_HEAR, rounds));
    if (!done || new_block || c->air.gains.moves)
        rlab_first_power_average(&c->first_power, &c->now, !done);
    c->feedback.heard.bytes = 0;
    rlab_round_advance(&c->now, rounds, c->link);
    return RLAB_GO_ON;
}

/* A relay that decodes a frame, or checks a block, must hear all of it before it forwards any. So those
 * rounds cross the first hop at their start, under that round's faults, and the clock is then put back. */
static rlab_outcome hear_ahead(rlab_conductor *c)
{
    const rlab_link *link = c->link;
    const rlab_round start = c->now;
    c->planned_ahead = false;
    rlab_outcome outcome = rlab_ask_plan(c, link->selects_antenna && start.position == 0);
    while (outcome == RLAB_GO_ON && c->now.round < start.round + link->ahead_rounds)
        outcome = hear_stretch(c, c->now.round - start.round);
    c->now = start;
    if (c->air.gains.moves || link->ahead_rounds > link->coherence)
        rlab_gains_first_hop(&c->air.gains, &c->now);
    for (size_t k = 0; outcome == RLAB_GO_ON && link->forwarding == RLAB_SELECTIVE_DF && k < link->relays;
         k++)
        if (rlab_relay_is_up(c, k))
            memcpy(&c->decoded[k * c->most_tiles],
                   c->peers->replies[RLAB_FIRST_RELAY + k].arrays[RLAB_ARRAY_DECODED].at,
                   c->now.tiles * sizeof *c->decoded);
    return outcome;
}

/* Returns whether the faults in force may differ from the last round's. */
static bool update_conditions(rlab_conductor *c)
{
    const bool changed = c->now.round >= c->conditions.until || c->revision != c->job->point->revision;
    if (changed)
        rlab_conditions_at(&c->conditions, c->scenario, c->job->point, c->now.round);
    c->revision = c->job->point->revision;
    c->planned_ahead = c->planned_ahead && !changed;
    return changed;
}

/* Everything before a round's feedback, each step only where the link has it:
 *
 * 1. The gains, drawn again when a block starts, a fault or a relay's silence changes them, or they move.
 * 2. At a block's start, the source's pilots, so that the relays can decode.
 * 3. The first hop that runs ahead. A relay whose CRC failed is then silent, so its gains become zero.
 * 4. At a block's start, the relays' pilots. They come last, to show that silence. But the choice of the
 *    source's antenna rests on them and must precede step 3, so there they come before it. */
static rlab_outcome set_stage(rlab_conductor *c, bool changed)
{
    const rlab_link *link = c->link;
    const bool starts = c->now.position == 0, sounds = starts && link->pilots;
    const bool hears = link->ahead_rounds && c->now.round % link->ahead_rounds == 0;
    if (changed || (starts && link->shared_delays))
        rlab_gains_delays(&c->air.gains, &c->now);
    if (!changed && !starts && !hears && !c->air.gains.moves && !c->silenced)
        return RLAB_GO_ON;
    c->silenced = false;
    draw_first_hop(c);
    rlab_gains_second_hop(&c->air.gains, &c->now);
    rlab_blob direct = {0};
    if (sounds)
        RLAB_TRY(rlab_sound_first_hop(c, &direct));
    if (hears || !link->ahead_rounds)
        rlab_first_power_average(&c->first_power, &c->now, true);
    if (sounds && link->selects_antenna)
        RLAB_TRY(rlab_sound_second_hop(c, direct));
    if (hears)
        RLAB_TRY(hear_ahead(c));
    for (size_t k = 0; link->forwarding == RLAB_SELECTIVE_DF && k < link->relays; k++)
        if (!rlab_has(c->conditions.garbage, k))
            rlab_gains_keep(&c->air.gains, &c->now, k, &c->decoded[k * c->most_tiles]);
    return sounds && !link->selects_antenna ? rlab_sound_second_hop(c, direct) : RLAB_GO_ON;
}

static size_t stop_short(const rlab_conductor *c, size_t rounds, size_t round)
{
    return round > c->now.round ? RLAB_MIN(rounds, round - c->now.round) : rounds;
}

/* Plays as many rounds as can go together, and moves the clock past them. */
static rlab_outcome play_stretch(rlab_conductor *c, size_t end)
{
    const rlab_link *link = c->link;
    const bool changed = update_conditions(c), due = rlab_feedback_due(c->scenario, &c->now);
    const bool sends = !link->ahead_rounds || link->direct_link;
    size_t rounds = rlab_steady_rounds(c);
    rounds = stop_short(c, stop_short(c, rounds, end), c->peers->hold_round);
    if (c->now.position < link->warmup)
        rounds = RLAB_MIN(rounds, link->warmup - c->now.position);
    if (rounds > 1)
        rounds = rlab_feedback_lull(&c->feedback, &c->now, due,
                                    RLAB_MIN(rounds, c->conditions.until - c->now.round));
    c->peers->next_round = c->now.round + rounds;
    c->pending.source_energy = c->pending.cut_searches = 0;
    RLAB_TRY(set_stage(c, changed));
    /* Unless it waits to be told its antenna, the source works while the destination plans. */
    if (sends && !link->selects_antenna)
        rlab_post_send(c, rounds);
    RLAB_TRY(rlab_ask_plan(c, due));
    if (sends && link->selects_antenna) {
        rlab_post_send(c, rounds);
        RLAB_TRY(rlab_collect(c));
    }
    rounds = sends ? rlab_sent_rounds(c, rounds) : rounds;
    RLAB_TRY(rlab_ask_relays(c, RLAB_FORWARD, rounds));

    double *ledger = c->meter.ledger;
    ledger[RLAB_SUM_SOURCE_ENERGY] += c->pending.source_energy;
    ledger[RLAB_SUM_CUT_SEARCHES] += c->pending.cut_searches;
    ledger[RLAB_SUM_FEEDBACK_BITS] += due ? (double)(c->now.lanes * rlab_feedback_size(link)) : 0;
    if (rounds > 1)
        rlab_feedback_idle(&c->feedback, &c->now);
    RLAB_TRY(rlab_ask_receive(c, rounds));
    rlab_round_advance(&c->now, rounds, link);
    return RLAB_GO_ON;
}

static rlab_outcome play_until(rlab_conductor *c, size_t end)
{
    while (c->now.round < end) {
        RLAB_TRY(c->peers->begin_round(c->peers, c->now.round, c->error));
        rlab_outcome outcome = RLAB_REDO_ROUND;
        while (outcome == RLAB_REDO_ROUND)
            outcome = play_stretch(c, end);
        RLAB_TRY(outcome);
    }
    return RLAB_GO_ON;
}

/* Only the last round adds to the ledger's sums, which may already hold other slices' share. */
static rlab_outcome play_trial(rlab_conductor *c, double *ledger)
{
    double sums[RLAB_MAX_SUMS];
    const size_t bytes = rlab_ledger_sums(c->link) * sizeof *sums;
    c->meter.ledger = ledger;
    memcpy(sums, ledger, bytes);
    RLAB_TRY(play_until(c, c->job->trial_end - 1));
    memcpy(ledger, sums, bytes);
    RLAB_TRY(play_until(c, c->job->trial_end));
    rlab_aim_meter(c->link, &c->now, c->air.gains.second, ledger);
    return RLAB_GO_ON;
}

rlab_outcome rlab_conductor_run(rlab_conductor *conductor, const rlab_job *job, size_t first_tile,
                                size_t tiles, double *ledger, rlab_error *error)
{
    rlab_conductor *c = conductor;
    const size_t seed = c->scenario->seed, batch = c->link->batch_rounds;
    const double snr_db = job->point->snr_db;
    c->job = job;
    c->error = error;
    c->noise = pow(10, -snr_db / 10);
    c->data_key = rlab_random_key(seed, snr_db, RLAB_PURPOSE_DATA);
    c->matrix_key = rlab_random_key(seed, snr_db, RLAB_PURPOSE_MATRICES);
    c->conditions.until = 0;
    c->sent_round = RLAB_UNSET;
    c->now = (rlab_round){.round = job->point->rounds + job->first_block * batch,
                          .first_tile = first_tile,
                          .tiles = tiles,
                          .lanes = RLAB_MIN(tiles * RLAB_TILE, c->link->lanes - first_tile * RLAB_TILE),
                          .key = rlab_random_key(seed, snr_db, RLAB_PURPOSE_CHANNEL),
                          .deviation = (float)sqrt(c->noise),
                          .conditions = &c->conditions,
                          .carry = job->carry};
    if (job->trial_end)
        return play_trial(c, ledger);
    for (size_t block = job->first_block; block < job->blocks; block++) {
        c->meter.ledger = &ledger[block * rlab_ledger_size(c->link)];
        RLAB_TRY(play_until(c, c->now.round + batch));
    }
    return RLAB_GO_ON;
}
