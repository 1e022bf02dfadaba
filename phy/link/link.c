#include "phy/link/link.h"

#include "base/text.h"
#include "phy/simd/kernels.h"

#include <math.h>

const char *const rlab_forwarding_names[] = {"df", "selective-df", "af", NULL};
const char *const rlab_amplification_names[] = {"fixed", "variable", NULL};
const char *const rlab_adaptation_names[] = {"fixed", "random", "ls", "sg", "rls", "pep", "policy", NULL};
const char *const rlab_selection_names[] = {"none", "relay", "source-antenna", "both", NULL};

static void derive_sizes(rlab_link *link)
{
    const rlab_code *code = &link->code;
    link->constellation = rlab_constellation_make(link->modulation);
    link->first_taps = RLAB_MAX(link->first_taps, 1);
    link->second_taps = RLAB_MAX(link->second_taps, 1);
    link->selects_relay = link->selection == RLAB_SELECT_RELAY || link->selection == RLAB_SELECT_BOTH;
    link->selects_antenna = link->selection == RLAB_SELECT_ANTENNA || link->selection == RLAB_SELECT_BOTH;
    link->learns = link->adaptation == RLAB_LS || link->adaptation == RLAB_SG || link->adaptation == RLAB_RLS;
    link->optimises = link->learns || link->adaptation == RLAB_PEP || link->adaptation == RLAB_BY_POLICY;
    link->active_antennas = link->selects_antenna ? 1 : link->source_antennas;
    link->amplifies_codeword = link->forwarding == RLAB_AF && link->active_antennas > 1;
    for (size_t k = 0; k < link->relays; k++) {
        const size_t antennas = link->antennas[k];
        link->antenna_offset[k + 1] = link->antenna_offset[k] + antennas;
        link->rx_offset[k + 1] =
            link->rx_offset[k] + (rlab_link_clean_relays(link) ? link->source_antennas : antennas);
        link->matrix_offset[k + 1] = link->matrix_offset[k] + antennas * rlab_link_columns(link, k);
    }
    const bool ofdm = code->framing == RLAB_OFDM;
    const size_t span = ofdm ? code->block + code->prefix : 1;
    link->carriers = ofdm ? code->block : 1;
    link->coordinates = code->symbols * link->constellation.symbol_dimensions;
    link->digits = link->carriers * link->coordinates / link->constellation.digit_dimensions;
    link->bits = link->digits * link->constellation.digit_bits;
    link->words = (link->bits + 31) / 32;
    link->first_slots = link->amplifies_codeword
                            ? code->slots
                            : (code->heard + link->active_antennas - 1) / link->active_antennas;
    link->first_length = link->first_slots * span;
    link->length = code->slots * span;
    link->period = link->length + link->guard;
    link->pilot_length = link->source_antennas * link->pilots;
    link->beacon_length = link->pilots + (rlab_link_shares_first_hop(link) ? link->pilot_length : 0);
}

/* A df relay on an ideal first hop makes no mistake for a decoder to mend, so it forwards at once. */
static void derive_frames(rlab_link *link)
{
    const bool selective = link->forwarding == RLAB_SELECTIVE_DF;
    link->framed = rlab_fec_has_frames(&link->fec);
    link->frame_rounds = link->framed ? rlab_frame_rounds(&link->fec, link->bits) : 1;
    link->coherence = link->coherence ? link->coherence : link->frame_rounds;
    link->batch_rounds = RLAB_MAX(link->coherence, link->frame_rounds);
    link->ahead_rounds = selective ? link->coherence : 0;
    link->payload_bits = link->bits;
    link->payload_words = link->words;
    if (!link->framed)
        return;
    link->ahead_rounds =
        selective || (link->forwarding == RLAB_DF && !link->ideal_first_hop) ? link->frame_rounds : 0;
    link->payload_bits = link->fec.info_bits - RLAB_MIN(selective ? RLAB_CRC_BITS : 0, link->fec.info_bits);
    link->payload_words = rlab_frame_words(&link->fec);
}

/* A short codeword costs less than the calls that handle it, so several tiles share those. Features that take
 * steps of their own for each tile gain nothing by that. */
static size_t count_abreast(const rlab_link *link)
{
    enum { MOST_COORDINATES = 32 };
    const bool own_steps = link->code.framing == RLAB_OFDM || link->adaptation != RLAB_FIXED ||
                           link->selection != RLAB_SELECT_NONE || link->policy.detect || link->pilots ||
                           (link->ahead_rounds && !link->framed);
    return own_steps || link->coordinates > MOST_COORDINATES ? 1 : RLAB_MOST_ABREAST;
}

static bool refuse_coherence(const rlab_link *link, rlab_error *error)
{
    const size_t rounds = link->frame_rounds;
    rlab_text fitting = {0};
    for (size_t divisor = 1; divisor <= rounds; divisor++)
        if (rounds % divisor == 0)
            rlab_text_print(&fitting, "%zu, ", divisor);
    rlab_error_set(
        error, RLAB_EXIT_BAD_INPUT,
        "a frame takes %zu rounds, and does not fit blocks of %zu; use %s%zu, or any multiple of %zu", rounds,
        link->coherence, fitting.at ? fitting.at : "", 2 * rounds, rounds);
    rlab_text_free(&fitting);
    return false;
}

static bool check_frames(const rlab_link *link, const char **key, rlab_error *error)
{
    const size_t rounds = link->frame_rounds;
    *key = "channel.coherence";
    if (link->batch_rounds % rounds || link->batch_rounds % link->coherence)
        return refuse_coherence(link, error);
    if (link->forwarding == RLAB_SELECTIVE_DF && link->pilots && link->coherence > rounds)
        return RLAB_REFUSE(error,
                           "under selective-df a relay is silent for single frames, which pilots at the "
                           "start of a longer block cannot show; use one frame, %zu, or no pilots",
                           rounds);
    if (link->selects_antenna && link->ahead_rounds > link->coherence)
        return RLAB_REFUSE(error,
                           "a frame crosses the first hop before its later blocks can be planned, so the "
                           "source's antenna cannot follow them; use %zu or more, or forwarding: af",
                           rounds);
    *key = "fec";
    if (!link->payload_bits)
        return RLAB_REFUSE(
            error,
            "selective-df ends each frame with a 32-bit CRC, but a frame holds only %zu bits; use 33 or more",
            link->fec.info_bits);
    *key = "warmup";
    return link->warmup % rounds == 0 ||
           RLAB_REFUSE(
               error,
               "only whole frames can be left out; use a multiple of %zu, with a longer channel.coherence",
               rounds);
}

/* The rules of the code-matrix paper's Table 3, each with the one selection that it is for. */
static const struct {
    rlab_selection_rule rule;
    rlab_selection selection;
} PAPER_RULES[] = {{RLAB_OPPORTUNISTIC_RELAY, RLAB_SELECT_RELAY},
                   {RLAB_FULLY_OPPORTUNISTIC, RLAB_SELECT_BOTH},
                   {RLAB_OPPORTUNISTIC_SOURCE, RLAB_SELECT_ANTENNA}};

static bool check_selection_rule(const rlab_link *link, const char **key, rlab_error *error)
{
    *key = "selection_rule";
    if (link->selection_rule == RLAB_BY_SECOND_HOP && link->forwarding == RLAB_SELECTIVE_DF)
        return RLAB_REFUSE(error, "under selective-df a relay that decoded is always judged by its second "
                                  "hop; remove selection_rule");
    for (size_t i = 0; i < RLAB_COUNT(PAPER_RULES); i++)
        if (link->selection_rule == PAPER_RULES[i].rule &&
            (link->forwarding != RLAB_AF || link->selection != PAPER_RULES[i].selection ||
             link->adaptation == RLAB_PEP))
            return RLAB_REFUSE(error, "%s needs forwarding: af, selection: %s, and any code_matrix but pep",
                               rlab_selection_rule_names[link->selection_rule],
                               rlab_selection_names[PAPER_RULES[i].selection]);
    return true;
}

static bool check_forwarding(const rlab_link *link, const char **key, rlab_error *error)
{
    const rlab_code *code = &link->code;
    *key = "forwarding";
    if (code->framing != RLAB_GUARDED && link->forwarding != RLAB_AF)
        return RLAB_REFUSE(error,
                           "this scheme's relays work on time samples and do not decode; set forwarding: af");
    if (link->forwarding == RLAB_SELECTIVE_DF && !link->framed &&
        link->coherence * link->bits <= RLAB_CRC_BITS)
        return RLAB_REFUSE(error,
                           "selective-df ends each block with a 32-bit CRC, but a block holds only %zu "
                           "bits; set channel.coherence to %zu or more",
                           link->coherence * link->bits, RLAB_CRC_BITS / link->bits + 1);
    if (link->forwarding != RLAB_AF)
        return true;
    for (size_t row = 0; row < code->rows && !link->amplifies_codeword; row++)
        if (rlab_code_row_kind(code, row) == RLAB_ROW_MIXED)
            return RLAB_REFUSE(error,
                               "an AF relay cannot form row %zu of this code, which mixes symbols with "
                               "conjugates; use forwarding: df, or a source with %zu antennas that sends the "
                               "codeword itself",
                               row + 1, code->rows);
    *key = "source";
    if (link->amplifies_codeword && code->framing != RLAB_GUARDED)
        return RLAB_REFUSE(error, "this scheme's source sends from one antenna; set source.antennas: 1, or "
                                  "selection: source-antenna");
    if (link->amplifies_codeword && link->active_antennas != code->rows)
        return RLAB_REFUSE(error,
                           "under af the source needs 1 antenna, or one for each of the code's %zu rows, "
                           "not %zu; selection: source-antenna also works",
                           code->rows, link->active_antennas);
    return true;
}

static bool check_choices(const rlab_link *link, const char **key, rlab_error *error)
{
    const size_t framing = link->code.framing;
    *key = "code_matrix";
    if (framing != RLAB_GUARDED && link->adaptation != RLAB_FIXED)
        return RLAB_REFUSE(error,
                           "code matrices would undo this scheme's structure; use code_matrix: fixed, or a "
                           "guarded block code such as alamouti or bdt-tir");
    *key = "guard";
    if (framing != RLAB_GUARDED && link->guard)
        return RLAB_REFUSE(error,
                           "this scheme is sent back to back, with its own prefix or guard; set that in "
                           "scheme and remove guard");
    *key = "detector";
    if (link->detection == RLAB_SIC && framing != RLAB_PREFIXED && framing != RLAB_AFFIXED)
        return RLAB_REFUSE(
            error, "sic is for tr-affix and tr-stbc; this scheme takes ml, exhaustive, sphere or mmse");
    *key = "selection";
    if (link->selects_antenna && link->source_antennas < 2)
        return RLAB_REFUSE(error, "there is no source antenna to choose; set source.antennas to 2 or more");
    if (link->selects_antenna && link->ideal_first_hop)
        return RLAB_REFUSE(error,
                           "every source antenna is as good on an ideal first hop; use first_hop: rayleigh");
    if (link->selects_antenna && link->forwarding == RLAB_SELECTIVE_DF && link->pilots)
        return RLAB_REFUSE(error,
                           "under selective-df the relays' pilots come after the first hop, too late to "
                           "choose its antenna; use forwarding: df, or no pilots");
    *key = "warmup";
    if (link->warmup >= link->coherence ||
        rlab_link_payload_bits(link, link->warmup + link->frame_rounds - 1) == 0)
        return RLAB_REFUSE(error,
                           "a warmup of %zu leaves nothing to count in a block of %zu codewords; raise "
                           "channel.coherence",
                           link->warmup, link->coherence);
    return true;
}

/* The estimator's work grows as the cube of this. */
enum { MOST_ESTIMATED_TAPS = 256 };

static bool check_first_taps(const rlab_link *link, rlab_error *error)
{
    if (link->code.framing != RLAB_OFDM)
        return RLAB_REFUSE(error,
                           "this scheme's first hop has no guard, and its relays no equaliser; put the taps "
                           "on second_hop, or use ofdm-alamouti or dast-ofdm");
    if (link->first_taps - 1 > link->code.prefix)
        return RLAB_REFUSE(
            error,
            "its %zu taps need a prefix of %zu, and scheme.prefix is %zu; raise it, or shorten the profile",
            link->first_taps, link->first_taps - 1, link->code.prefix);
    return !link->pilots ||
           RLAB_REFUSE(error,
                       "the source's pilots have no gap after them, so they cannot show a first hop's taps; "
                       "use pilots: 0, or taps on second_hop alone");
}

static bool check_taps(const rlab_link *link, const char **key, rlab_error *error)
{
    *key = "channel.first_hop";
    if (link->first_taps > 1 && !check_first_taps(link, error))
        return false;
    if (link->second_taps == 1)
        return true;
    *key = "detector";
    if (link->detection == RLAB_SIC)
        return RLAB_REFUSE(
            error, "sic needs the clean Alamouti pairs of a flat channel, which taps mix; use detector: ml");
    *key = "channel.pilots";
    const size_t estimated = link->pilots ? link->beacon_length / link->pilots * link->second_taps : 0;
    return estimated <= MOST_ESTIMATED_TAPS ||
           RLAB_REFUSE(error,
                       "pilots would have to find %zu taps of each path at once, and the limit is %d; use a "
                       "shorter profile, or pilots: 0",
                       estimated, MOST_ESTIMATED_TAPS);
}

static bool derive_maps(rlab_link *link)
{
    const rlab_code *code = &link->code;
    const size_t dimensions = link->constellation.symbol_dimensions, active = link->active_antennas;
    rlab_map basis = {0}, plain = {0}, spread = {0};
    for (size_t i = 0; i < link->coordinates; i++)
        rlab_map_add(&basis, i / dimensions, i, link->constellation.basis[i % dimensions], false);

    const size_t inputs = link->amplifies_codeword ? code->rows * code->slots : code->heard;
    for (size_t i = 0; i < inputs; i++)
        rlab_map_add(&spread, link->amplifies_codeword ? i : i % active * link->first_slots + i / active, i,
                     sqrt(link->source_power / (double)active), false);
    /* Only the destination is told its own antennas. */
    const bool needs_codeword = link->destination_antennas || rlab_link_shares_codeword(link);
    const bool made =
        rlab_map_finish(&basis, link->coordinates, code->symbols) &&
        rlab_map_finish(&spread, inputs, active * link->first_slots) &&
        rlab_map_compose(&plain, &code->source, &basis, true) &&
        (!needs_codeword || rlab_map_compose(&link->codeword, &code->relay, &plain, true)) &&
        rlab_map_compose(&link->sent, &spread, link->amplifies_codeword ? &link->codeword : &plain, true);
    rlab_map_free(&basis);
    rlab_map_free(&plain);
    rlab_map_free(&spread);
    return made;
}

bool rlab_link_finish(rlab_link *link, const char **key, rlab_error *error)
{
    derive_sizes(link);
    derive_frames(link);
    link->abreast = count_abreast(link);
    return (!link->framed || check_frames(link, key, error)) && check_selection_rule(link, key, error) &&
           check_forwarding(link, key, error) && check_choices(link, key, error) &&
           check_taps(link, key, error) && (derive_maps(link) || RLAB_NO_MEMORY(error));
}

void rlab_link_free(rlab_link *link)
{
    rlab_code_free(&link->code);
    rlab_fec_free(&link->fec);
    rlab_map_free(&link->codeword);
    rlab_map_free(&link->sent);
}

double rlab_link_amplification(const rlab_link *link, size_t relay, double noise)
{
    return 1 / sqrt(link->source_power * link->first_hop_gain[relay] + (link->ideal_first_hop ? 0 : noise));
}

void rlab_link_levels(const rlab_link *link, double noise, rlab_row *levels)
{
    rlab_row_fill(levels, (float)noise);
    for (size_t k = 0; k < link->relays; k++)
        rlab_row_fill(&levels[1 + k], (float)rlab_link_amplification(link, k, noise));
}

void rlab_link_first_power(const rlab_link *link, size_t relay, const rlab_row *gains, rlab_row *power)
{
    const size_t sources = link->source_antennas;
    for (size_t a = 0; a < sources; a++) {
        rlab_row_fill(&power[a], 0);
        for (size_t rx = 0; rx < rlab_link_rx_count(link, relay); rx++) {
            const rlab_row part = rlab_lane_energy(&gains[2 * (rx * sources + a)], 2);
            RLAB_EACH_LANE (l)
                power[a].lane[l] += part.lane[l];
        }
    }
}

static size_t batch_payload(const rlab_link *link)
{
    if (link->framed)
        return link->batch_rounds / link->frame_rounds * link->payload_bits;
    return link->coherence * link->bits - (link->forwarding == RLAB_SELECTIVE_DF ? RLAB_CRC_BITS : 0);
}

static double block_payload(const rlab_link *link)
{
    return (double)batch_payload(link) * (double)link->coherence / (double)link->batch_rounds;
}

size_t rlab_link_payload_bits(const rlab_link *link, size_t position)
{
    if (link->framed)
        return (position + 1) % link->frame_rounds ? 0 : link->payload_bits;
    const size_t before = position * link->bits, payload = batch_payload(link);
    return before < payload ? RLAB_MIN(link->bits, payload - before) : 0;
}

size_t rlab_link_pilot_samples(const rlab_link *link)
{
    return link->pilots ? link->antenna_offset[link->relays] * (link->beacon_length + link->pilot_guard) : 0;
}

double rlab_link_rate(const rlab_link *link)
{
    return block_payload(link) / (double)(link->coherence * link->period + rlab_link_pilot_samples(link));
}

/* An affix is a sum of two samples, and so costs twice what its length would say. */
double rlab_link_bit_energy(const rlab_link *link)
{
    const rlab_code *code = &link->code;
    const double data = (double)(link->length + (code->framing == RLAB_AFFIXED ? code->prefix : 0));
    const double pilots =
        link->pilots ? (double)(link->antenna_offset[link->relays] * link->beacon_length) : 0;
    return link->relay_power * ((double)link->coherence * data + pilots) / block_payload(link);
}
