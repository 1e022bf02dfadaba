/* The destination: detects, learns from its own decisions, and counts errors. */
#include "daemons/destination/counter.h"
#include "daemons/destination/planner.h"
#include "daemons/destination/policy.h"
#include "daemons/node.h"
#include "daemons/stretch.h"
#include "phy/adapt/learner.h"
#include "phy/link/feedback.h"
#include "phy/model/relayed_noise.h"
#include "phy/simd/kernels.h"

#include <string.h>

typedef struct {
    const rlab_link *link;
    rlab_csi csi;
    rlab_cache cache;
    rlab_planner planner;
    size_t state_rows;
    rlab_row *start, *matrices; /* [tile][matrix row]: what it takes the relays to use */
    rlab_row *antenna;          /* [tile][source antenna] */
    rlab_row *learned;          /* [tile][state row] */
    rlab_row *decisions;        /* [tile abreast][carrier][coordinate] */
    rlab_row *scratch;
    rlab_row *soft;           /* [bit], of lanes with other delays than the first */
    rlab_row *gram, *matched; /* [tile][carrier][coordinate], and [coordinate] again for G: for a policy */
    rlab_words *bits;         /* [word] */
    rlab_counter counter;
    rlab_program *relayed_noise; /* NULL unless relays amplify noise */
    rlab_row *joined;            /* for a stretch */
    rlab_words *feedback;        /* [tile][word] */
} destination;

static bool start(void *state, const rlab_welcome *welcome, rlab_arena *arena, rlab_error *error)
{
    destination *d = state;
    const rlab_link *link = d->link = &welcome->link;
    const size_t tiles = rlab_tiles(link->lanes),
                 matrix_rows = rlab_matrices_vary(link) ? rlab_matrix_rows(link) : 0;
    const size_t coordinates = link->carriers * link->coordinates;
    rlab_csi_start(&d->csi, link, arena);
    d->state_rows = link->learns ? rlab_learner_rows(link) : 0;
    d->start = RLAB_TAKE(arena, rlab_row, tiles * matrix_rows);
    d->matrices = RLAB_TAKE(arena, rlab_row, tiles * matrix_rows);
    d->antenna = RLAB_TAKE(arena, rlab_row, tiles * link->source_antennas);
    d->learned = RLAB_TAKE(arena, rlab_row, tiles * d->state_rows);
    d->decisions = RLAB_TAKE(arena, rlab_row, link->abreast * coordinates);
    const size_t equations = link->policy.detect ? coordinates : 0;
    d->scratch = RLAB_TAKE(arena, rlab_row,
                           link->abreast + coordinates + d->state_rows + matrix_rows +
                               equations * (link->coordinates + 1));
    d->gram = RLAB_TAKE(arena, rlab_row, tiles * equations * link->coordinates);
    d->matched = RLAB_TAKE(arena, rlab_row, tiles * equations);
    d->bits = RLAB_TAKE(arena, rlab_words, link->words);
    d->soft = RLAB_TAKE(arena, rlab_row, link->framed ? link->bits : 0);
    d->joined = rlab_stretch_take(arena, tiles * link->payload_words);
    rlab_counter_start(&d->counter, link, arena);
    if (link->forwarding == RLAB_AF && !link->ideal_first_hop) {
        d->relayed_noise = rlab_relayed_noise(link, error);
        if (!d->relayed_noise)
            return false;
    }
    d->feedback = RLAB_TAKE(arena, rlab_words, tiles * rlab_feedback_words(link));
    return !rlab_link_feeds_back(link) || rlab_planner_start(&d->planner, &d->csi, &d->cache, arena, error);
}

/* Follows what the relays do with the feedback that reaches them in this round. */
static const rlab_row *follow_matrices(destination *d, const rlab_message *request, size_t tile, bool restart)
{
    const rlab_link *link = d->link;
    const size_t rows = rlab_matrix_rows(link);
    rlab_row *first = &d->start[tile * rows], *matrices = &d->matrices[tile * rows];
    if (restart) {
        const rlab_draw draw = rlab_matrix_draw(link, request, tile);
        rlab_matrices_start(link, &draw, first);
        if (link->learns)
            rlab_learner_start(link, first, &d->learned[tile * d->state_rows]);
    }
    const rlab_words *feedback =
        rlab_message_tile(request, RLAB_ARRAY_FEEDBACK, tile, rlab_feedback_words(link));
    for (size_t k = 0; k < link->relays; k++) {
        const size_t at = 2 * link->matrix_offset[k];
        if (restart || rlab_has(request->restarted, k))
            memcpy(&matrices[at], &first[at], rlab_relay_rows(link, k) * sizeof *matrices);
    }
    if (feedback)
        rlab_feedback_apply(link, feedback, first, ~request->deaf, matrices, d->scratch);
    return matrices;
}

static void learn(destination *d, const rlab_compiled *compiled, size_t tile, rlab_mask lanes,
                  rlab_banks *banks)
{
    rlab_row *learned = &d->learned[tile * d->state_rows];
    banks->at[RLAB_BANK_STATE] = learned;
    banks->at[RLAB_BANK_COORDINATES] = d->decisions;
    rlab_program_run(compiled->learner, banks, d->scratch);
    /* The paper's literal sg has no estimate but the normalised matrices. */
    if (d->link->adaptation == RLAB_SG && d->link->multiplier == 0)
        lanes &= rlab_matrices_normalise(d->link, d->scratch);
    rlab_cpu->blend(learned, d->scratch, d->state_rows, lanes);
}

/* The built-in detector's work on the lanes that share some delays. Those of the first may fill every lane.
 */
static size_t decide(destination *d, const rlab_compiled *compiled, rlab_banks *banks, const float *delays,
                     rlab_mask lanes, bool first, rlab_row *soft)
{
    const rlab_link *link = d->link;
    if (first)
        return rlab_receiver_run(compiled->receiver, banks, delays, lanes, d->decisions, soft);
    const size_t cut =
        rlab_receiver_run(compiled->receiver, banks, delays, lanes, d->scratch, soft ? d->soft : NULL);
    rlab_cpu->blend(d->decisions, d->scratch, link->carriers * link->coordinates, lanes);
    if (soft)
        rlab_cpu->blend(soft, d->soft, link->bits, lanes);
    return cut;
}

/* G and z of those lanes, for a policy that detects. */
static void reduce(destination *d, const rlab_compiled *compiled, rlab_banks *banks, const float *delays,
                   rlab_mask lanes, size_t tile)
{
    const size_t n = d->link->coordinates, carriers = d->link->carriers;
    rlab_receiver_reduce(compiled->receiver, banks, delays, lanes, d->scratch);
    for (size_t carrier = 0; carrier < carriers; carrier++) {
        const rlab_row *from = &d->scratch[carrier * n * (n + 1)];
        rlab_cpu->blend(&d->matched[(tile * carriers + carrier) * n], from, n, lanes);
        rlab_cpu->blend(&d->gram[(tile * carriers + carrier) * n * n], from + n, n * n, lanes);
    }
}

static bool detect(destination *d, const rlab_message *request, size_t tile, rlab_banks *banks,
                   rlab_message *reply, rlab_error *error)
{
    const rlab_link *link = d->link;
    const rlab_mask all = rlab_tile_mask(request->lanes, tile + banks->later_tiles);
    rlab_row *soft = link->framed ? rlab_frames_soft(&d->counter.frames, request, tile) : NULL;
    rlab_banks with_taps;
    if (link->code.framing == RLAB_OFDM) {
        with_taps = *banks;
        banks = &with_taps;
        rlab_csi_taps(&d->csi, request, tile, banks);
    }
    const bool given =
        link->policy.detect && rlab_policy_decisions(link, request, tile, d->bits, d->decisions, soft);
    const rlab_row *samples = banks->at[RLAB_BANK_SAMPLES];
    for (rlab_mask left = all, lanes = 0; left; left &= ~lanes) {
        float delays[RLAB_MAX_RELAYS];
        lanes = rlab_csi_delays(&d->csi, request, tile, left, delays);
        banks->at[RLAB_BANK_SAMPLES] = samples + 2 * rlab_cache_rebase(link, delays);
        const rlab_compiled *compiled = rlab_cache_find(&d->cache, link, delays, error);
        if (!compiled)
            return false;
        if (request->type == RLAB_REDUCE) {
            reduce(d, compiled, banks, delays, lanes, tile);
            continue;
        }
        if (!given)
            reply->cut_searches += decide(d, compiled, banks, delays, lanes, left == all, soft);
        if (link->learns)
            learn(d, compiled, tile, lanes, banks);
    }
    return true;
}

static double meter_relayed_noise(destination *d, const rlab_message *request, size_t tile, rlab_banks *banks)
{
    double sum = 0;
    rlab_program_run(d->relayed_noise, banks, d->scratch);
    for (size_t t = 0; t <= banks->later_tiles; t++) {
        rlab_cpu->keep(&d->scratch[t], 1, rlab_tile_mask(request->lanes, tile + t));
        RLAB_EACH_LANE (l)
            sum += d->scratch[t].lane[l] < 1e20F ? d->scratch[t].lane[l] : 0;
    }
    return sum;
}

static bool receive(destination *d, const rlab_message *request, rlab_message *reply, rlab_error *error)
{
    const rlab_link *link = d->link;
    const size_t tiles = rlab_tiles(request->lanes), position = request->round % link->coherence;
    const size_t rx_count = link->destination_antennas;
    rlab_banks banks = {0};
    for (size_t tile = 0; tile < tiles; tile += 1 + banks.later_tiles) {
        banks.later_tiles = rlab_csi_alike(&d->csi, request, tile) - 1;
        rlab_csi_banks(&d->csi, request, tile, &banks);
        rlab_bank_set(&banks, RLAB_BANK_SAMPLES, rlab_message_tile(request, RLAB_ARRAY_SAMPLES, 0, 0), tile,
                      2 * rx_count * link->period);
        rlab_bank_set(&banks, RLAB_BANK_DIRECT, rlab_message_tile(request, RLAB_ARRAY_DIRECT, 0, 0), tile,
                      2 * rx_count * link->first_length);
        if (rlab_matrices_vary(link))
            banks.at[RLAB_BANK_MATRICES] = follow_matrices(d, request, tile, position == 0);
        if (link->selects_antenna) {
            const rlab_words *feedback =
                rlab_message_tile(request, RLAB_ARRAY_FEEDBACK, tile, rlab_feedback_words(link));
            rlab_feedback_antenna(link, request->source_deaf ? NULL : feedback, position == 0,
                                  &d->antenna[tile * link->source_antennas]);
            banks.at[RLAB_BANK_ANTENNA] = &d->antenna[tile * link->source_antennas];
        }
        if (!detect(d, request, tile, &banks, reply, error))
            return false;
        if (request->type == RLAB_REDUCE) {
            const size_t rows = (tile + 1) * link->carriers * link->coordinates;
            reply->arrays[RLAB_ARRAY_MATCHED] = rlab_rows_blob(d->matched, rows);
            reply->arrays[RLAB_ARRAY_GRAM] = rlab_rows_blob(d->gram, rows * link->coordinates);
            continue;
        }
        rlab_counter_add(&d->counter, request, tile, 1 + banks.later_tiles, d->decisions, reply);
        if (d->relayed_noise)
            reply->relayed_noise += meter_relayed_noise(d, request, tile, &banks);
    }
    return true;
}

static bool plan(destination *d, const rlab_message *request, rlab_message *reply, rlab_error *error)
{
    const size_t tiles = rlab_tiles(request->lanes), words = rlab_feedback_words(d->link);
    const bool learned = d->link->learns && request->round % d->link->coherence;
    for (size_t tile = 0; tile < tiles; tile++) {
        rlab_learning learning = {0};
        if (learned)
            learning = (rlab_learning){&d->learned[tile * d->state_rows],
                                       &d->matrices[tile * rlab_matrix_rows(d->link)]};
        if (!rlab_planner_run(&d->planner, request, tile, learning, &d->feedback[tile * words], error))
            return false;
    }
    reply->arrays[RLAB_ARRAY_FEEDBACK] = rlab_rows_blob(d->feedback, tiles * words);
    return true;
}

static bool serve(void *state, const rlab_message *request, rlab_message *reply, rlab_error *error)
{
    destination *d = state;
    rlab_csi_update(&d->csi, request);
    if (request->type == RLAB_VIEW)
        rlab_policy_view(&d->csi, request, reply);
    if (request->type == RLAB_VIEW || request->type == RLAB_TRAIN)
        return true;
    if (request->type == RLAB_PLAN)
        return plan(d, request, reply, error);
    if (!receive(d, request, reply, error))
        return false;
    if (!request->plan_next || request->type == RLAB_REDUCE)
        return true;
    rlab_message next = *request;
    next.round++;
    return plan(d, &next, reply, error);
}

static bool step(void *state, const rlab_message *request, rlab_message *reply, rlab_error *error)
{
    return rlab_stretch_serve(serve, state, ((destination *)state)->joined, request, reply, error);
}

static void stop(void *state)
{
    destination *d = state;
    rlab_planner_stop(&d->planner);
    rlab_program_destroy(d->relayed_noise);
    rlab_cache_free(&d->cache);
}

const rlab_behaviour rlab_destination = {RLAB_ROLE_DESTINATION, sizeof(destination), start, step, stop};
