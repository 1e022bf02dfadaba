#include "cli/conformance/comparison.h"

#include "phy/simd/kernels.h"
#include "proto/features.h"

#include <math.h>

enum { LANES_FOR_A_TIE = 2000, LANES_FOR_A_MARGINAL_FRAME = 20, ERRORS_BY_CHANCE = 50 };
static const float TOLERANCE = 1e-3F;

/* The share of bits that a destination may get wrong beyond the built-in one, as a linear detector does. */
static const double WORSE_BY = 0.1;

typedef struct {
    const rlab_link *link;
    size_t node;
    unsigned lacks;
    const rlab_message *request, *ours, *theirs;
} pair;

static bool samples_agree(const pair *p, size_t step, size_t lane, rlab_error *error)
{
    const rlab_blob due = p->ours->arrays[RLAB_ARRAY_SAMPLES];
    const bool source = p->node == RLAB_SOURCE;
    const size_t tiles = rlab_tiles(p->request->lanes),
                 rounds = 1 + (source ? p->ours : p->request)->later_rounds;
    const size_t rows = due.bytes / sizeof(rlab_row) / tiles / rounds, l = lane % RLAB_TILE;
    const size_t frame =
        rows / 2 / (source ? p->link->source_antennas : p->link->antennas[p->node - RLAB_FIRST_RELAY]);
    const rlab_row *wanted = due.at, *sent = p->theirs->arrays[RLAB_ARRAY_SAMPLES].at;
    for (size_t i = 0; i < rows / 2; i++) {
        const size_t at = (step * tiles + lane / RLAB_TILE) * rows + 2 * i;
        const float complex a = sent[at].lane[l] + I * sent[at + 1].lane[l],
                            b = wanted[at].lane[l] + I * wanted[at + 1].lane[l];
        if (cabsf(a - b) > TOLERANCE * fmaxf(1, cabsf(b)))
            return RLAB_FAIL(
                error,
                "'%s' of round %zu, lane %zu, antenna %zu, sample %zu: it sent %.4f%+.4fi, and the "
                "built-in %s %.4f%+.4fi",
                rlab_type_names[p->request->type], p->request->round + step, lane, i / frame, i % frame,
                crealf(a), cimagf(a), source ? "source" : "relay", crealf(b), cimagf(b));
    }
    return true;
}

static bool reports_agree(const pair *p, size_t lane, rlab_error *error)
{
    const size_t sources = p->link->source_antennas, l = lane % RLAB_TILE;
    const rlab_row *wanted = rlab_message_tile(p->ours, RLAB_ARRAY_FIRST_POWER, lane / RLAB_TILE, sources),
                   *sent = rlab_message_tile(p->theirs, RLAB_ARRAY_FIRST_POWER, lane / RLAB_TILE, sources);
    for (size_t a = 0; wanted && !(p->lacks & RLAB_CAN_SELECTION_RULE) && a < sources; a++)
        if (!sent || fabsf(sent[a].lane[l] - wanted[a].lane[l]) > TOLERANCE * fmaxf(1, wanted[a].lane[l]))
            return RLAB_FAIL(error,
                             "'train' of round %zu, lane %zu: its 'first_power' is not the built-in relay's",
                             p->request->round, lane);
    return true;
}

static bool verdicts_agree(const pair *p, size_t lane, rlab_error *error)
{
    const rlab_blob due = p->ours->arrays[RLAB_ARRAY_DECODED];
    const rlab_mask *wanted = due.at, *sent = p->theirs->arrays[RLAB_ARRAY_DECODED].at;
    return !due.bytes || !rlab_has(sent[lane / RLAB_TILE] ^ wanted[lane / RLAB_TILE], lane % RLAB_TILE) ||
           RLAB_FAIL(error, "'hear' of round %zu, lane %zu: its 'decoded' is not the built-in relay's",
                     p->request->round, lane);
}

static void compare_samples(rlab_comparison *c, const pair *p)
{
    const size_t lanes = p->request->lanes;
    const size_t later = p->node == RLAB_SOURCE ? RLAB_MIN(p->ours->later_rounds, p->theirs->later_rounds)
                                                : p->request->later_rounds;
    for (size_t i = 0; i < (1 + later) * lanes; i++, c->compared++) {
        rlab_error ignored, *error = c->differing ? &ignored : &c->difference;
        c->differing += !samples_agree(p, i / lanes, i % lanes, error) ||
                        !verdicts_agree(p, i % lanes, error) || !reports_agree(p, i % lanes, error);
    }
}

static void compare_decisions(rlab_comparison *c, const pair *p)
{
    const rlab_link *link = p->link;
    const rlab_message *request = p->request;
    const rlab_words *errors = p->theirs->arrays[RLAB_ARRAY_ERRORS].at,
                     *ours = p->ours->arrays[RLAB_ARRAY_PAYLOAD].at,
                     *theirs = p->theirs->arrays[RLAB_ARRAY_PAYLOAD].at;
    size_t listed = 0, at = 0;
    for (size_t round = request->round; round <= request->round + request->later_rounds; round++) {
        const size_t bits = rlab_link_payload_bits(link, round % link->batch_rounds);
        for (size_t tile = 0; (round + 1) % link->frame_rounds == 0 && tile < rlab_tiles(request->lanes);
             tile++, at++) {
            const rlab_mask lanes = rlab_tile_mask(request->lanes, tile);
            rlab_words each = {0};
            uint32_t wrong = 0;
            if (request->hands_over)
                c->unlike +=
                    rlab_cpu->compare(&ours[at * link->payload_words], &theirs[at * link->payload_words],
                                      bits, 1, lanes, &each, &wrong);
            else
                RLAB_EACH_LANE (l)
                    listed += rlab_has(lanes, l) ? errors[at].lane[l] : 0;
        }
        c->bits += (double)(bits * request->lanes);
    }
    c->our_errors += (double)p->ours->bit_errors;
    c->their_errors += (double)p->theirs->bit_errors;
    if (listed != p->theirs->bit_errors && !c->differing++)
        (void)RLAB_FAIL(&c->difference,
                        "'receive' of round %zu: its 'errors' add up to %zu, and its 'bit_errors' is %zu",
                        request->round, listed, p->theirs->bit_errors);
}

void rlab_comparison_add(rlab_comparison *comparison, const rlab_message *request, const rlab_message *ours,
                         const rlab_message *theirs)
{
    rlab_comparison *c = comparison;
    const pair p = {c->link, c->node, c->lacks, request, ours, theirs};
    if (c->node != RLAB_DESTINATION && c->node != RLAB_POLICY)
        compare_samples(c, &p);
    else
        c->compared++;
    if (request->type == RLAB_RECEIVE)
        compare_decisions(c, &p);
}

/* No detector beats ML, so far fewer errors than the built-in one's mean that they are not all counted. */
static bool judge_decisions(const rlab_comparison *c, rlab_error *error)
{
    if (c->differing)
        return RLAB_FAIL(error, "%s", c->difference.text);
    if (c->unlike > 2 * WORSE_BY * c->bits)
        return RLAB_FAIL(error, "%.0f of its %.0f bits are not the built-in destination's", c->unlike,
                         c->bits);
    const bool too_few =
        c->link->detection == RLAB_ML && 4 * c->their_errors + ERRORS_BY_CHANCE < c->our_errors;
    return (!too_few && c->their_errors <= 2 * c->our_errors + WORSE_BY * c->bits) ||
           RLAB_FAIL(error, "it counts %.0f errors in %.0f bits, and the built-in destination %.0f",
                     c->their_errors, c->bits, c->our_errors);
}

/* Rounding can turn a near tie, and two good decoders need not mend the same marginal frames. */
bool rlab_comparison_judge(const rlab_comparison *comparison, rlab_error *error)
{
    const rlab_comparison *c = comparison;
    const rlab_link *link = c->link;
    const size_t each = link->framed && link->ahead_rounds ? LANES_FOR_A_MARGINAL_FRAME : LANES_FOR_A_TIE;
    const size_t ties = link->forwarding == RLAB_AF || c->node == RLAB_SOURCE ? 0 : c->compared / each;
    if (!c->compared)
        return RLAB_FAIL(error, "the scenario asks nothing of this %s in its first rounds",
                         rlab_role_names[rlab_node_role(c->node)]);
    if (c->node == RLAB_DESTINATION)
        return judge_decisions(c, error);
    return c->differing <= ties || RLAB_FAIL(error, "%s (%zu of %zu lanes' replies differ)",
                                             c->difference.text, c->differing, c->compared);
}
