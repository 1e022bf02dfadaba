#include "daemons/destination/planner.h"

#include "daemons/node.h"
#include "phy/adapt/learner.h"
#include "phy/adapt/pep.h"
#include "phy/adapt/selection.h"
#include "phy/link/feedback.h"
#include "phy/simd/kernels.h"

#include <string.h>

bool rlab_planner_start(rlab_planner *planner, const rlab_csi *csi, rlab_cache *cache, rlab_arena *arena,
                        rlab_error *error)
{
    const rlab_link *link = csi->link;
    const size_t rows = rlab_matrix_rows(link);
    *planner = (rlab_planner){
        .csi = csi,
        .cache = cache,
        .vets = rlab_learner_vetted(link),
        .antenna = RLAB_TAKE(arena, rlab_row, link->source_antennas),
        .start = RLAB_TAKE(arena, rlab_row, rows),
        .matrices = RLAB_TAKE(arena, rlab_row, rows),
        .in_use = RLAB_TAKE(arena, rlab_row, rows),
        .fixed = RLAB_TAKE(arena, rlab_row, rows),
        .trial = RLAB_TAKE(arena, rlab_row, rows),
        .workspace = RLAB_TAKE(arena, rlab_row, rlab_pep_rows(link)),
        .scorer = rlab_selection_scored(link) ? rlab_relay_scores(link, error) : NULL,
    };
    return planner->scorer || !rlab_selection_scored(link);
}

void rlab_planner_stop(rlab_planner *planner)
{
    rlab_program_destroy(planner->scorer);
}

/* A policy's choice takes the place of the destination's own, in the lanes where it made one. */
static void obey_policy(const rlab_message *request, size_t tile, size_t word, rlab_words *feedback)
{
    const rlab_words *chosen = rlab_message_tile(request, RLAB_ARRAY_CHOSEN, tile, RLAB_WORD_MATRICES);
    for (size_t l = 0; chosen && l < RLAB_TILE; l++)
        if (chosen[word].lane[l] != RLAB_NOTHING && rlab_has(rlab_tile_mask(request->lanes, tile), l))
            feedback[word].lane[l] = chosen[word].lane[l];
}

static void choose_antenna(rlab_planner *planner, const rlab_message *request, size_t tile,
                           const rlab_banks *banks, rlab_words *feedback)
{
    const rlab_link *link = planner->csi->link;
    rlab_select_antenna(link, planner->scorer, banks, request->silent, &feedback[RLAB_WORD_ANTENNA]);
    obey_policy(request, tile, RLAB_WORD_ANTENNA, feedback);
    rlab_feedback_antenna(link, feedback, true, planner->antenna);
    /* The block's first hop is over by then. */
    if (link->forwarding == RLAB_SELECTIVE_DF && request->round % link->coherence)
        memset(&feedback[RLAB_WORD_ANTENNA], 0xff, sizeof *feedback);
}

/* The work on one tile. */
typedef struct {
    rlab_planner *planner;
    const rlab_link *link;
    const rlab_message *request;
    size_t tile;
    rlab_banks banks;
    const rlab_words *chosen; /* NULL unless a relay is selected */
} task;

static void draw_start(const task *t)
{
    const rlab_draw draw = rlab_matrix_draw(t->link, t->request, t->tile);
    rlab_matrices_start(t->link, &draw, t->planner->start);
}

/* Scales the chosen relay's part of `from`, or that of all who can be heard, to the hop's power. Returns the
 * lanes that could be. */
static rlab_mask restrict_to(const task *t, const rlab_row *from, rlab_row *to)
{
    memcpy(to, from, rlab_matrix_rows(t->link) * sizeof *to);
    if (t->chosen)
        rlab_matrices_select(t->link, t->chosen, to);
    else
        rlab_matrices_drop_silent(t->link, t->banks.at[RLAB_BANK_SECOND_GAINS], to);
    return rlab_matrices_normalise(t->link, to);
}

/* The same, but a lane with nothing to scale goes back to the block's starting matrices. */
static void restrict_or_restart(const task *t, const rlab_row *from, rlab_row *to)
{
    const rlab_mask usable = restrict_to(t, from, to);
    if (usable == RLAB_ALL_LANES)
        return;
    draw_start(t);
    restrict_to(t, t->planner->start, t->planner->trial);
    rlab_cpu->blend(to, t->planner->trial, rlab_matrix_rows(t->link), ~usable);
}

/* Lowers the bound of the planned matrices: by vetting them against `in_use`, or if that is NULL by descent.
 */
static bool apply_bound(const task *t, const rlab_row *in_use, rlab_error *error)
{
    rlab_planner *planner = t->planner;
    const size_t rows = rlab_matrix_rows(t->link);
    rlab_matrices_fixed(t->link, planner->trial);
    restrict_to(t, planner->trial, planner->fixed);
    for (rlab_mask left = rlab_tile_mask(t->request->lanes, t->tile), lanes = 0; left; left &= ~lanes) {
        float delays[RLAB_MAX_RELAYS];
        lanes = rlab_csi_delays(planner->csi, t->request, t->tile, left, delays);
        rlab_cache_rebase(t->link, delays);
        const rlab_compiled *compiled = rlab_cache_find(planner->cache, t->link, delays, error);
        if (!compiled)
            return false;
        memcpy(planner->trial, planner->matrices, rows * sizeof *planner->trial);
        const rlab_pep_search search = {t->link,   compiled->bound, t->banks,
                                        t->chosen, planner->fixed,  planner->workspace};
        if (in_use)
            rlab_pep_vet(&search, in_use, planner->trial);
        else
            rlab_pep_descend(&search, planner->trial);
        rlab_cpu->blend(planner->matrices, planner->trial, rows, lanes);
    }
    return true;
}

/* Held to the hop's power, like any others. While the policy is away, they are the fixed ones. */
static void take_policy_matrices(const task *t)
{
    const rlab_row *given =
        rlab_message_tile(t->request, RLAB_ARRAY_MATRICES, t->tile, rlab_matrix_rows(t->link));
    rlab_matrices_fixed(t->link, t->planner->fixed);
    restrict_or_restart(t, given ? given : t->planner->fixed, t->planner->matrices);
}

static bool plan_matrices(const task *t, rlab_learning learning, rlab_error *error)
{
    rlab_planner *planner = t->planner;
    restrict_or_restart(t, learning.estimate ? learning.estimate : planner->start, planner->matrices);
    /* pep starts from discounted matrices too: its bound is flat where a loud relay drowns the rest. */
    const bool discounts = t->link->learns ? learning.estimate && !rlab_learner_literal(t->link) : true;
    if (discounts && !t->chosen && rlab_link_reports_first_hop(t->link))
        rlab_discount_relays(t->link, &t->banks, planner->matrices);
    if (t->link->adaptation == RLAB_PEP)
        return apply_bound(t, NULL, error);
    if (!planner->vets || !learning.estimate)
        return true;
    restrict_or_restart(t, learning.in_use, planner->in_use);
    return apply_bound(t, planner->in_use, error);
}

bool rlab_planner_run(rlab_planner *planner, const rlab_message *request, size_t tile, rlab_learning learning,
                      rlab_words *feedback, rlab_error *error)
{
    const rlab_link *link = planner->csi->link;
    task t = {planner,
              link,
              request,
              tile,
              .banks.at = {[RLAB_BANK_MATRICES] = planner->start, [RLAB_BANK_ANTENNA] = planner->antenna},
              .chosen = link->selects_relay ? &feedback[RLAB_WORD_RELAY] : NULL};
    rlab_csi_banks(planner->csi, request, tile, &t.banks);
    memset(feedback, 0, RLAB_WORD_MATRICES * sizeof *feedback);
    if (learning.estimate)
        t.banks.at[RLAB_BANK_MATRICES] = learning.estimate;
    else if (link->adaptation != RLAB_FIXED)
        draw_start(&t);
    if (link->selects_antenna)
        choose_antenna(planner, request, tile, &t.banks, feedback);
    if (t.chosen) {
        rlab_select_relay(link, planner->scorer, &t.banks, &feedback[RLAB_WORD_RELAY]);
        obey_policy(request, tile, RLAB_WORD_RELAY, feedback);
    }
    if (!link->optimises)
        return true;
    if (link->policy.matrices)
        take_policy_matrices(&t);
    else if (!plan_matrices(&t, learning, error))
        return false;
    rlab_feedback_pack(link, planner->matrices, feedback);
    return true;
}
