#include "cli/conformance/rehearsal.h"

#include "cli/conformance/comparison.h"
#include "emulator/drivers/local.h"
#include "emulator/engine/conductor.h"
#include "proto/shapes.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_TILES = 2, MOST_ROUNDS = 64 };

typedef struct {
    rlab_peers peers; /* first, so that the peers are their rehearsal */
    rlab_local local;
    rlab_candidate *candidate;
    const rlab_scenario *scenario;
    rlab_prelude *prelude;
    size_t node, first_tile, tiles, rounds;
    rlab_comparison comparison;
    bool failed;
    rlab_error *error;
} rehearsal;

static bool examine(rehearsal *r, const rlab_message *request)
{
    rlab_candidate *c = r->candidate;
    rlab_candidate_draft(c, request, NULL);
    if ((r->prelude && !r->prelude(c, request, r->error)) || !rlab_candidate_ask(c, RLAB_REPLY, r->error) ||
        !rlab_reply_check(&r->scenario->link, r->node, request, &c->heard, r->error)) {
        rlab_error_prefix(r->error, "'%s' of round %zu: ", rlab_type_names[request->type], request->round);
        return false;
    }
    rlab_comparison_add(&r->comparison, request, &r->local.peers.replies[r->node], &c->heard);
    return true;
}

static rlab_outcome begin_round(rlab_peers *peers, size_t round, rlab_error *error)
{
    return round < ((rehearsal *)peers)->rounds ? RLAB_GO_ON : RLAB_REDO_BLOCK;
}

static void post(rlab_peers *peers, size_t node, const rlab_message *request)
{
    rehearsal *r = (rehearsal *)peers;
    if (node != RLAB_POLICY)
        r->local.peers.post(&r->local.peers, node, request);
    if (node == r->node && !r->failed && !r->local.failed)
        r->failed = !examine(r, request);
    /* There is no built-in policy. One that is not the candidate makes no choices. */
    peers->replies[node] =
        node == RLAB_POLICY && node == r->node ? r->candidate->heard : r->local.peers.replies[node];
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
    return good && rlab_comparison_judge(&r->comparison, r->error);
}

bool rlab_rehearse(rlab_candidate *candidate, const rlab_scenario *scenario, rlab_prelude *prelude,
                   rlab_error *error)
{
    const size_t nodes[] = {[RLAB_ROLE_SOURCE] = RLAB_SOURCE,
                            [RLAB_ROLE_DESTINATION] = RLAB_DESTINATION,
                            [RLAB_ROLE_RELAY] = RLAB_FIRST_RELAY + candidate->slot - 1,
                            [RLAB_ROLE_POLICY] = RLAB_POLICY};
    if (candidate->role == RLAB_ROLE_RELAY && candidate->slot > scenario->relays.count)
        return RLAB_FAIL(error, "its slot is %zu, and this link has %zu relays", candidate->slot,
                         scenario->relays.count);
    rlab_arena arena = {0};
    rehearsal *r = RLAB_TAKE(&arena, rehearsal, 1);
    if (!r)
        return RLAB_NO_MEMORY(error);
    r->peers.begin_round = begin_round;
    r->peers.post = post;
    r->peers.collect = collect;
    r->peers.distant = true;
    r->candidate = candidate;
    r->scenario = scenario;
    r->prelude = prelude;
    r->node = nodes[candidate->role];
    r->peers.lacks[r->node] = candidate->lacks;
    r->comparison = (rlab_comparison){&scenario->link, r->node, candidate->lacks};
    r->error = error;
    const bool good = play(r, &arena);
    rlab_local_close(&r->local);
    rlab_arena_free(&arena);
    return good;
}
