#include "cli/conformance/rehearsal.h"

#include "emulator/drivers/local.h"
#include "emulator/engine/conductor.h"
#include "proto/shapes.h"
#include "proto/features.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_TILES = 2, MOST_ROUNDS = 64, LANES_FOR_A_TIE = 2000, LANES_FOR_A_MARGINAL_FRAME = 20 };
static const float TOLERANCE = 1e-3F;

typedef struct {
    rlab_peers peers; /* first, so that the peers are their rehearsal */
    rlab_local local;
    rlab_candidate *candidate;
    const rlab_scenario *scenario;
    rlab_prelude *prelude;
    size_t node, first_tile, tiles, rounds;
    size_t compared, differing; /* replies of one lane */
    rlab_error difference;      /* the first */
    bool failed;
    rlab_error *error;
} rehearsal;

static bool samples_agree(const rehearsal *r, const rlab_message *request, size_t step, size_t lane, rlab_error *error)
{
    const rlab_blob due = r->local.peers.replies[r->node].arrays[RLAB_ARRAY_SAMPLES];
    const size_t tiles = rlab_tiles(request->lanes), rows = due.bytes / sizeof(rlab_row) / tiles / (1 + request->later_rounds);
    const size_t frame = rows / 2 / r->scenario->link.antennas[r->node - RLAB_FIRST_RELAY], l = lane % RLAB_TILE;
    const rlab_row *wanted = due.at, *sent = r->candidate->heard.arrays[RLAB_ARRAY_SAMPLES].at;
    for (size_t i = 0; i < rows / 2; i++) {
        const size_t at = (step * tiles + lane / RLAB_TILE) * rows + 2 * i;
        const float complex a = sent[at].lane[l] + I * sent[at + 1].lane[l],
                            b = wanted[at].lane[l] + I * wanted[at + 1].lane[l];
        if (cabsf(a - b) > TOLERANCE * fmaxf(1, cabsf(b)))
            return RLAB_FAIL(error,
                "'%s' of round %zu, lane %zu, antenna %zu, sample %zu: it sent %.4f%+.4fi, and the "
                "built-in relay %.4f%+.4fi",
                rlab_type_names[request->type], request->round + step, lane, i / frame, i % frame, crealf(a),
                cimagf(a), crealf(b), cimagf(b));
    }
    return true;
}

static bool reports_agree(const rehearsal *r, const rlab_message *request, size_t lane, rlab_error *error)
{
    const size_t sources = r->scenario->link.source_antennas, l = lane % RLAB_TILE;
    const rlab_row *wanted = rlab_message_tile(&r->local.peers.replies[r->node], RLAB_ARRAY_FIRST_POWER, lane / RLAB_TILE, sources),
                   *sent = rlab_message_tile(&r->candidate->heard, RLAB_ARRAY_FIRST_POWER, lane / RLAB_TILE, sources);
    for (size_t a = 0; wanted && !(r->candidate->lacks & RLAB_CAN_SELECTION_RULE) && a < sources; a++)
        if (!sent || fabsf(sent[a].lane[l] - wanted[a].lane[l]) > TOLERANCE * fmaxf(1, wanted[a].lane[l]))
            return RLAB_FAIL(error, "'train' of round %zu, lane %zu: its 'first_power' is not the built-in relay's", request->round, lane);
    return true;
}

static bool verdicts_agree(const rehearsal *r, const rlab_message *request, size_t lane, rlab_error *error)
{
    const rlab_blob due = r->local.peers.replies[r->node].arrays[RLAB_ARRAY_DECODED];
    const rlab_mask *wanted = due.at, *sent = r->candidate->heard.arrays[RLAB_ARRAY_DECODED].at;
    return !due.bytes || !rlab_has(sent[lane / RLAB_TILE] ^ wanted[lane / RLAB_TILE], lane % RLAB_TILE) ||
           RLAB_FAIL(error, "'hear' of round %zu, lane %zu: its 'decoded' is not the built-in relay's",
                     request->round, lane);
}

static bool examine(rehearsal *r, const rlab_message *request)
{
    rlab_candidate *c = r->candidate;
    rlab_candidate_draft(c, request, NULL);
    if ((r->prelude && !r->prelude(c, request, r->error)) || !rlab_candidate_ask(c, RLAB_REPLY, r->error) ||
        !rlab_reply_check(&r->scenario->link, r->node, request, &c->heard, r->error)) {
        rlab_error_prefix(r->error, "'%s' of round %zu: ", rlab_type_names[request->type], request->round);
        return false;
    }
    for (size_t i = 0; i < (1 + request->later_rounds) * request->lanes; i++, r->compared++) {
        const size_t lane = i % request->lanes;
        rlab_error later, *error = r->differing ? &later : &r->difference;
        r->differing += !samples_agree(r, request, i / request->lanes, lane, error) ||
                        !verdicts_agree(r, request, lane, error) || !reports_agree(r, request, lane, error);
    }
    return true;
}

static rlab_outcome begin_round(rlab_peers *peers, size_t round, rlab_error *error)
{
    return round < ((rehearsal *)peers)->rounds ? RLAB_GO_ON : RLAB_REDO_BLOCK;
}

static void post(rlab_peers *peers, size_t node, const rlab_message *request)
{
    rehearsal *r = (rehearsal *)peers;
    r->local.peers.post(&r->local.peers, node, request);
    peers->replies[node] = r->local.peers.replies[node];
    if (node == r->node && !r->failed && !r->local.failed)
        r->failed = !examine(r, request);
}

static rlab_outcome collect(rlab_peers *peers, rlab_error *error)
{
    rehearsal *r = (rehearsal *)peers;
    return r->failed ? RLAB_GIVE_UP : r->local.peers.collect(&r->local.peers, error);
}

static size_t most_rounds(const rlab_link *link)
{
    return RLAB_MAX(MOST_ROUNDS, link->frame_rounds);
}

static bool play_point(rehearsal *r, rlab_conductor *conductor, size_t index, double *ledger)
{
    const rlab_scenario *scenario = r->scenario;
    const rlab_series exact = scenario->stop.rounds;
    rlab_point *point = calloc(1, sizeof *point);
    rlab_carry carry = {0};
    r->rounds = most_rounds(&scenario->link);
    if (exact.count)
        r->rounds = RLAB_MIN(r->rounds, (size_t)exact.at[index % exact.count]);
    const rlab_job job = {point, &carry, (r->rounds - 1) / scenario->link.batch_rounds + 1};
    const bool good =
        ((point && rlab_point_begin(point, scenario, index, NULL)) || RLAB_NO_MEMORY(r->error)) &&
        rlab_carry_fit(&carry, scenario, point, r->error) &&
        rlab_conductor_run(conductor, &job, r->first_tile, r->tiles, ledger, r->error) != RLAB_GIVE_UP;
    if (point)
        rlab_point_free(point);
    free(point);
    rlab_carry_free(&carry);
    return good;
}

/* Rounding can turn a near tie, and two good decoders need not mend the same marginal frames. */
static bool judge(const rehearsal *r)
{
    const rlab_link *link = &r->scenario->link;
    const size_t each = link->framed && link->ahead_rounds ? LANES_FOR_A_MARGINAL_FRAME : LANES_FOR_A_TIE;
    const size_t ties = link->forwarding == RLAB_AF ? 0 : r->compared / each;
    if (!r->compared)
        return RLAB_FAIL(r->error, "the scenario asks nothing of this relay in its first rounds");
    return r->differing <= ties || RLAB_FAIL(r->error, "%s (%zu of %zu lanes' replies differ)",
                                             r->difference.text, r->differing, r->compared);
}

/* It plays the last tiles, so that there can be a `first_lane` and a tile that is not full. */
static bool play(rehearsal *r, rlab_arena *arena)
{
    const rlab_link *link = &r->scenario->link;
    r->tiles = RLAB_MIN(rlab_tiles(link->lanes), MOST_TILES);
    r->first_tile = rlab_tiles(link->lanes) - r->tiles;
    rlab_welcome welcome = {r->node, r->scenario->network.deadline, *link};
    welcome.link.lanes -= r->first_tile * RLAB_TILE;
    rlab_conductor *conductor = rlab_conductor_create(r->scenario, r->tiles, &r->peers, arena);
    double *ledger =
        RLAB_TAKE(arena, double, ((most_rounds(link) - 1) / link->batch_rounds + 1) * rlab_ledger_size(link));
    bool good = (!arena->failed || RLAB_NO_MEMORY(r->error)) &&
                rlab_candidate_welcome(r->candidate, &welcome, r->error) &&
                rlab_local_open(&r->local, link, welcome.link.lanes, r->error);
    for (size_t i = 0; good && i < r->scenario->snr_db.count; i++)
        good = play_point(r, conductor, i, ledger);
    return good && judge(r);
}

bool rlab_rehearse(rlab_candidate *candidate, const rlab_scenario *scenario, rlab_prelude *prelude,
                   rlab_error *error)
{
    if (candidate->slot > scenario->relays.count)
        return RLAB_FAIL(error, "its slot is %zu, and this link has %zu relays", candidate->slot,
                         scenario->relays.count);
    rlab_arena arena = {0};
    rehearsal *r = RLAB_TAKE(&arena, rehearsal, 1);
    if (!r)
        return RLAB_NO_MEMORY(error);
    r->peers.begin_round = begin_round;
    r->peers.post = post;
    r->peers.collect = collect;
    r->peers.distant = !(candidate->lacks & RLAB_CAN_STRETCHES);
    r->candidate = candidate;
    r->scenario = scenario;
    r->prelude = prelude;
    r->node = RLAB_FIRST_RELAY + candidate->slot - 1;
    r->error = error;
    const bool good = play(r, &arena);
    rlab_local_close(&r->local);
    rlab_arena_free(&arena);
    return good;
}
