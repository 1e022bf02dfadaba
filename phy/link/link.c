#include "phy/link/link.h"

#include <math.h>

const char *const rlab_forwarding_names[] = {"df", "selective-df", "af", NULL};
const char *const rlab_amplification_names[] = {"fixed", "variable", NULL};
const char *const rlab_adaptation_names[] = {"fixed", "random", "ls", "sg", "rls", "pep", NULL};
const char *const rlab_selection_names[] = {"none", "relay", "source-antenna", "both", NULL};

static void derive_sizes(rlab_link *link)
{
    const rlab_code *code = &link->code;
    link->constellation = rlab_constellation_make(link->modulation);
    link->selects_relay = link->selection == RLAB_SELECT_RELAY || link->selection == RLAB_SELECT_BOTH;
    link->selects_antenna = link->selection == RLAB_SELECT_ANTENNA || link->selection == RLAB_SELECT_BOTH;
    link->learns = link->adaptation == RLAB_LS || link->adaptation == RLAB_SG || link->adaptation == RLAB_RLS;
    link->optimises = link->learns || link->adaptation == RLAB_PEP;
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
    link->frame_rounds = 1;
    link->batch_rounds = link->coherence;
    link->ahead_rounds = link->forwarding == RLAB_SELECTIVE_DF ? link->coherence : 0;
    link->payload_bits = link->bits;
    link->payload_words = link->words;
    link->first_slots = link->amplifies_codeword
                            ? code->slots
                            : (code->heard + link->active_antennas - 1) / link->active_antennas;
    link->first_frame = link->first_slots * span;
    link->frame = code->slots * span;
    link->period = link->frame + link->guard;
    link->pilot_frame = link->source_antennas * link->pilots;
    link->beacon_frame = link->pilots + (rlab_link_shares_first_hop(link) ? link->pilot_frame : 0);
}

static bool check_forwarding(const rlab_link *link, const char **key, rlab_error *error)
{
    const rlab_code *code = &link->code;
    *key = "forwarding";
    if (code->framing != RLAB_GUARDED && link->forwarding != RLAB_AF)
        return RLAB_REFUSE(error,
                           "this scheme's relays work on time samples and do not decode; set forwarding: af");
    if (link->forwarding == RLAB_SELECTIVE_DF && link->coherence * link->bits <= RLAB_CRC_BITS)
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
    if (link->warmup >= link->coherence || rlab_link_payload_bits(link, link->warmup) == 0)
        return RLAB_REFUSE(error,
                           "a warmup of %zu leaves nothing to count in a block of %zu codewords; raise "
                           "channel.coherence",
                           link->warmup, link->coherence);
    return true;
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
    return check_forwarding(link, key, error) && check_choices(link, key, error) &&
           (derive_maps(link) || RLAB_NO_MEMORY(error));
}

void rlab_link_free(rlab_link *link)
{
    rlab_code_free(&link->code);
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

static size_t block_payload(const rlab_link *link)
{
    return link->coherence * link->bits - (link->forwarding == RLAB_SELECTIVE_DF ? RLAB_CRC_BITS : 0);
}

size_t rlab_link_payload_bits(const rlab_link *link, size_t position)
{
    const size_t before = position * link->bits, payload = block_payload(link);
    return before < payload ? RLAB_MIN(link->bits, payload - before) : 0;
}

size_t rlab_link_pilot_samples(const rlab_link *link)
{
    return link->pilots ? link->antenna_offset[link->relays] * (link->beacon_frame + link->pilot_guard) : 0;
}

double rlab_link_rate(const rlab_link *link)
{
    return (double)block_payload(link) /
           (double)(link->coherence * link->period + rlab_link_pilot_samples(link));
}
