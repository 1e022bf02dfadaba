#include "phy/detect/receiver.h"

#include "phy/detect/sic.h"
#include "phy/link/multipath.h"
#include "phy/link/ofdm.h"
#include "phy/model/model.h"
#include "phy/model/whitening.h"
#include "phy/simd/kernels.h"

#include <math.h>
#include <stdlib.h>

struct rlab_receiver {
    const rlab_link *link;
    rlab_detector *stages[2]; /* the second only for sic */
    rlab_program *equations;  /* for a policy, or NULL */
    rlab_shortcuts shortcuts;
    rlab_ofdm *ofdm;
    rlab_row *carriers, *direct;   /* [carrier][antenna][symbol] */
    rlab_row *first_gains, *turns; /* under multipath: one carrier's bank, and rlab_taps_turns */
    rlab_row *gains;               /* one carrier's */
    float complex *response;       /* [relay antenna][carrier] */
    float response_delay[RLAB_MAX_RELAYS];
    rlab_arena arena;
};

static rlab_detector *try_stage(const rlab_link *link, const float *delays, size_t stage,
                                rlab_shortcuts shortcuts, rlab_error *error)
{
    rlab_trace *trace = rlab_trace_create();
    rlab_observations seen = {.taken_as_white = shortcuts.white_noise};
    const bool *wanted = NULL;
    float modelled[RLAB_MAX_RELAYS];
    for (size_t k = 0; k < link->relays; k++)
        modelled[k] = shortcuts.whole_delays ? roundf(delays[k]) : delays[k];
    if (trace) {
        rlab_model_destination(trace, link, rlab_model_matrices(trace, link), modelled, &seen);
        if (link->detection == RLAB_SIC)
            wanted = rlab_sic_stage(trace, link, stage, &seen);
    }
    return rlab_detector_create(trace, &seen, link, link->detection, wanted, error);
}

/* Takes the next shortcut that would make the model smaller; false when none is left. */
static bool take_shortcut(rlab_shortcuts *shortcuts, const rlab_link *link, const float *delays)
{
    bool fractional = false;
    for (size_t k = 0; k < link->relays; k++)
        fractional = fractional || delays[k] != roundf(delays[k]);
    if (!shortcuts->white_noise && link->forwarding == RLAB_AF && !link->ideal_first_hop)
        shortcuts->white_noise = true;
    else if (!shortcuts->whole_delays && fractional && link->code.framing == RLAB_GUARDED)
        shortcuts->whole_delays = true;
    else
        return false;
    return true;
}

static rlab_detector *make_stage(rlab_receiver *receiver, const float *delays, size_t stage,
                                 rlab_error *error)
{
    for (;;) {
        rlab_detector *detector = try_stage(receiver->link, delays, stage, receiver->shortcuts, error);
        if (detector || error->code != RLAB_EXIT_BAD_INPUT ||
            !take_shortcut(&receiver->shortcuts, receiver->link, delays))
            return detector;
    }
}

static rlab_program *make_equations(const rlab_link *link, const float *delays, rlab_error *error)
{
    const size_t n = link->coordinates;
    rlab_trace *trace = rlab_trace_create();
    rlab_observations seen = {0};
    if (trace)
        rlab_model_destination(trace, link, rlab_model_matrices(trace, link), delays, &seen);
    const rlab_normal normal = trace ? rlab_whiten(trace, &seen, n, 1) : (rlab_normal){0};
    const bool made = trace && !rlab_trace_failed(trace);
    for (size_t i = 0; made && i < n; i++)
        rlab_emit_real(trace, i, normal.matched[i]);
    for (size_t i = 0; made && i < n; i++)
        for (size_t j = 0; j < n; j++)
            rlab_emit_real(trace, n + i * n + j, rlab_normal_entry(&normal, i, j));
    rlab_observations_free(&seen);
    return rlab_trace_compile(trace, error);
}

static bool prepare_ofdm(rlab_receiver *receiver, rlab_error *error)
{
    const rlab_link *link = receiver->link;
    const size_t rx_count = link->destination_antennas, antennas = link->antenna_offset[link->relays];
    receiver->ofdm = rlab_ofdm_create(&receiver->arena, &link->code);
    receiver->carriers =
        RLAB_TAKE(&receiver->arena, rlab_row, 2 * link->carriers * rx_count * link->code.slots);
    receiver->direct =
        RLAB_TAKE(&receiver->arena, rlab_row, 2 * link->carriers * rx_count * link->first_slots);
    receiver->gains = RLAB_TAKE(&receiver->arena, rlab_row, 2 * antennas * rx_count);
    if (link->first_taps > 1)
        receiver->first_gains = RLAB_TAKE(&receiver->arena, rlab_row, 4 * antennas * link->source_antennas);
    if (link->first_taps > 1 || link->second_taps > 1)
        receiver->turns = rlab_taps_turns(&receiver->arena, link->carriers);
    receiver->response = RLAB_TAKE(&receiver->arena, float complex, antennas * link->carriers);
    for (size_t k = 0; k < link->relays; k++)
        receiver->response_delay[k] = NAN;
    return !receiver->arena.failed || RLAB_NO_MEMORY(error);
}

rlab_receiver *rlab_receiver_create(const rlab_link *link, const float *delays, rlab_error *error)
{
    rlab_receiver *receiver = calloc(1, sizeof *receiver);
    if (!receiver) {
        (void)RLAB_NO_MEMORY(error);
        return NULL;
    }
    receiver->link = link;
    bool good = link->code.framing != RLAB_OFDM || prepare_ofdm(receiver, error);
    for (size_t stage = 0; good && stage < (link->detection == RLAB_SIC ? 2U : 1U); stage++) {
        receiver->stages[stage] = make_stage(receiver, delays, stage, error);
        good = receiver->stages[stage] != NULL;
    }
    if (good && link->policy.detect) {
        receiver->equations = make_equations(link, delays, error);
        good = receiver->equations != NULL;
    }
    if (good)
        return receiver;
    rlab_receiver_destroy(receiver);
    return NULL;
}

void rlab_receiver_destroy(rlab_receiver *receiver)
{
    if (!receiver)
        return;
    rlab_detector_destroy(receiver->stages[0]);
    rlab_detector_destroy(receiver->stages[1]);
    rlab_program_destroy(receiver->equations);
    rlab_arena_free(&receiver->arena);
    free(receiver);
}

rlab_detector_plan rlab_receiver_describe(const rlab_receiver *receiver)
{
    rlab_detector_plan plan = {.shortcuts = receiver->shortcuts};
    for (size_t stage = 0; stage < RLAB_COUNT(receiver->stages) && receiver->stages[stage]; stage++)
        rlab_detector_plan_add(&plan, rlab_detector_describe(receiver->stages[stage]));
    plan.bytes += receiver->equations ? receiver->equations->bytes : 0;
    return plan;
}

void rlab_receiver_share(rlab_receiver *receiver, rlab_workspace *workspace)
{
    for (size_t stage = 0; stage < RLAB_COUNT(receiver->stages) && receiver->stages[stage]; stage++)
        rlab_detector_share(receiver->stages[stage], workspace);
}

/* Each subcarrier is a codeword of its own, whose gains are the taps' response there, turned by each relay's
 * delay. */
static size_t run_ofdm(rlab_receiver *receiver, rlab_banks banks, const float *delays, rlab_mask mask,
                       rlab_row *out, rlab_row *soft, bool reduces)
{
    const rlab_link *link = receiver->link;
    const size_t rx_count = link->destination_antennas, symbols = rx_count * link->code.slots;
    const size_t direct_symbols = rx_count * link->first_slots;
    const size_t antennas = link->antenna_offset[link->relays],
                 first_count = antennas * link->source_antennas;
    const rlab_row *first = banks.at[RLAB_BANK_FIRST_GAINS], *second = banks.at[RLAB_BANK_SECOND_GAINS];
    const rlab_row *gains = link->second_taps > 1 ? receiver->gains : second;
    for (size_t k = 0; k < link->relays; k++) {
        for (size_t j = link->antenna_offset[k]; j < link->antenna_offset[k + 1]; j++)
            if (receiver->response_delay[k] != delays[k])
                rlab_ofdm_response(link, j % link->code.rows, delays[k],
                                   &receiver->response[j * link->carriers]);
        receiver->response_delay[k] = delays[k];
    }
    rlab_ofdm_demodulate(receiver->ofdm, banks.at[RLAB_BANK_SAMPLES], receiver->carriers, symbols);
    if (link->direct_link)
        rlab_ofdm_demodulate(receiver->ofdm, banks.at[RLAB_BANK_DIRECT], receiver->direct, direct_symbols);

    size_t cut = 0;
    banks.at[RLAB_BANK_SECOND_GAINS] = receiver->gains;
    if (link->first_taps > 1) {
        rlab_taps_flatten(first, first_count, link->first_taps, &receiver->first_gains[2 * first_count]);
        banks.at[RLAB_BANK_FIRST_GAINS] = receiver->first_gains;
    }
    for (size_t carrier = 0; carrier < link->carriers; carrier++) {
        const rlab_subcarrier at = {receiver->turns, link->carriers, carrier};
        if (link->first_taps > 1)
            rlab_taps_respond(at, first, first_count, link->first_taps, receiver->first_gains);
        if (link->second_taps > 1)
            rlab_taps_respond(at, second, antennas * rx_count, link->second_taps, receiver->gains);
        for (size_t j = 0; j < antennas; j++) {
            const float complex turn = receiver->response[j * link->carriers + carrier];
            rlab_cpu->rotate(&receiver->gains[2 * j * rx_count], &gains[2 * j * rx_count], rx_count,
                             crealf(turn), cimagf(turn));
        }
        banks.at[RLAB_BANK_SAMPLES] = &receiver->carriers[2 * carrier * symbols];
        banks.at[RLAB_BANK_DIRECT] = &receiver->direct[2 * carrier * direct_symbols];
        if (reduces)
            rlab_program_run(receiver->equations, &banks, &out[carrier * receiver->equations->outputs]);
        else
            cut += rlab_detector_run(receiver->stages[0], &banks, mask, &out[carrier * link->coordinates],
                                     soft ? &soft[carrier * (link->bits / link->carriers)] : NULL);
    }
    return cut;
}

size_t rlab_receiver_run(rlab_receiver *receiver, rlab_banks *banks, const float *delays, rlab_mask mask,
                         rlab_row *out, rlab_row *soft)
{
    const rlab_link *link = receiver->link;
    size_t cut = 0;
    if (receiver->ofdm) {
        cut = run_ofdm(receiver, *banks, delays, mask, out, soft, false);
    } else {
        rlab_bank_set(banks, RLAB_BANK_COORDINATES, out, 0, link->coordinates);
        for (size_t stage = 0; stage < RLAB_COUNT(receiver->stages) && receiver->stages[stage]; stage++)
            cut += rlab_detector_run(receiver->stages[stage], banks, mask, out, soft);
    }
    const bool inexact = receiver->shortcuts.white_noise || receiver->shortcuts.whole_delays;
    return inexact ? banks->later_tiles * RLAB_TILE + (size_t)__builtin_popcount(mask) : cut;
}

void rlab_receiver_reduce(rlab_receiver *receiver, rlab_banks *banks, const float *delays, rlab_mask mask,
                          rlab_row *out)
{
    if (receiver->ofdm)
        run_ofdm(receiver, *banks, delays, mask, out, NULL, true);
    else
        rlab_program_run(receiver->equations, banks, out);
}
