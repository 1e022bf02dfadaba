#include "proto/welcome.h"

#include <math.h>
#include <string.h>

enum { MOST_SLOTS = 1 << 16, MOST_BLOCK = 4096 };

typedef struct {
    rlab_link link;
    double deadline, first_hop_gain;
    rlab_blob antennas, first_hop_gains, source_map, relay_map;
    rlab_blob check_weights, check_bits, information;
    rlab_blob digit_points, digit_labels, basis; /* so that a user's node needs no table of constellations */
} terms;

static const char *const framing_names[] = {"guarded", "ofdm", "prefixed", "affixed", NULL};

#define OWN(name, kind) #name, RLAB_FIELD_##kind, offsetof(terms, name)
#define LINK(name, kind) #name, RLAB_FIELD_##kind, offsetof(terms, link.name)
#define CODE(name, kind) #name, RLAB_FIELD_##kind, offsetof(terms, link.code.name)
#define FEC(name, kind) "fec_" #name, RLAB_FIELD_##kind, offsetof(terms, link.fec.name)

/* The rows before COMMON are for the destination and its policy alone. */
enum { COMMON = 16 };

static const rlab_field fields[] = {
    {LINK(destination_antennas, WHOLE), .most = RLAB_MAX_ANTENNAS},
    {LINK(guard, WHOLE), .most = (size_t)2 * RLAB_MAX_DELAY},
    {"detector", RLAB_FIELD_CHOICE, offsetof(terms, link.detection), .choices = rlab_detection_names},
    {LINK(direct_link, FLAG)},
    {LINK(ideal_second_hop, FLAG)},
    {LINK(rolloff, NUMBER)},
    {LINK(second_taps, WHOLE), .most = RLAB_MAX_TAPS},
    {LINK(pilot_guard, WHOLE), .most = (size_t)2 * RLAB_MAX_DELAY},
    {LINK(forgetting, NUMBER)},
    {LINK(multiplier, NUMBER)},
    {LINK(step, NUMBER)},
    {LINK(iterations, WHOLE), .most = 1 << 20},
    {"policy_select", RLAB_FIELD_FLAG, offsetof(terms, link.policy.select)},
    {"policy_matrices", RLAB_FIELD_FLAG, offsetof(terms, link.policy.matrices)},
    {"policy_detect", RLAB_FIELD_FLAG, offsetof(terms, link.policy.detect)},
    {OWN(first_hop_gains, BLOB)},
    {OWN(deadline, NUMBER)},
    {LINK(modulation, CHOICE), .choices = rlab_modulation_names},
    {LINK(forwarding, CHOICE), .choices = rlab_forwarding_names},
    {LINK(amplification, CHOICE), .choices = rlab_amplification_names},
    {"code_matrix", RLAB_FIELD_CHOICE, offsetof(terms, link.adaptation), .choices = rlab_adaptation_names},
    {LINK(selection, CHOICE), .choices = rlab_selection_names},
    {LINK(selection_rule, CHOICE), .choices = rlab_selection_rule_names},
    {LINK(source_antennas, WHOLE), .most = RLAB_MAX_ANTENNAS},
    {OWN(antennas, BLOB)},
    {OWN(first_hop_gain, NUMBER)},
    {LINK(source_power, NUMBER)},
    {LINK(relay_power, NUMBER)},
    {LINK(coherence, WHOLE), .most = RLAB_MAX_COHERENCE},
    {LINK(ideal_first_hop, FLAG)},
    {LINK(first_taps, WHOLE), .most = RLAB_MAX_TAPS},
    {LINK(max_nodes, WHOLE)},
    {LINK(feedback_bits, WHOLE), .most = 16},
    {LINK(pilots, WHOLE), .most = MOST_BLOCK},
    {CODE(framing, CHOICE), .choices = framing_names},
    {CODE(symbols, WHOLE), .most = MOST_SLOTS},
    {CODE(rows, WHOLE), .most = RLAB_MAX_RELAYS},
    {CODE(slots, WHOLE), .most = MOST_SLOTS},
    {CODE(heard, WHOLE), .most = MOST_SLOTS},
    {CODE(block, WHOLE), .most = MOST_BLOCK},
    {CODE(prefix, WHOLE), .most = MOST_BLOCK},
    {OWN(digit_points, BLOB)},
    {OWN(digit_labels, BLOB)},
    {OWN(basis, BLOB)},
    {OWN(source_map, BLOB)},
    {OWN(relay_map, BLOB)},
    {FEC(name, CHOICE), .choices = rlab_fec_names},
    {FEC(rate, CHOICE), .choices = rlab_fec_rate_names},
    {FEC(info_bits, WHOLE)},
    {FEC(coded_bits, WHOLE)},
    {FEC(iterations, WHOLE)},
    {OWN(check_weights, BLOB)},
    {OWN(check_bits, BLOB)},
    {OWN(information, BLOB)},
    {0},
};

static rlab_blob map_blob(const rlab_map *map)
{
    return (rlab_blob){map->entries.at, map->entries.count * sizeof *map->entries.at};
}

static rlab_blob indices_blob(const rlab_indices *list)
{
    return (rlab_blob){list->at, list->count * sizeof *list->at};
}

void rlab_welcome_encode(rlab_text *out, const rlab_welcome *welcome, size_t id)
{
    const rlab_link *link = &welcome->link;
    const rlab_constellation *constellation = &link->constellation;
    const size_t points = (size_t)1 << constellation->digit_bits;
    const bool relay = rlab_node_role(welcome->node) == RLAB_ROLE_RELAY;
    const bool receives = welcome->node == RLAB_DESTINATION || welcome->node == RLAB_POLICY;
    terms offer = {
        .digit_points = {constellation->point, points * sizeof *constellation->point},
        .digit_labels = {constellation->label, points * sizeof *constellation->label},
        .basis = {constellation->basis, constellation->symbol_dimensions * sizeof *constellation->basis},
        .link = *link,
        .deadline = welcome->deadline,
        .first_hop_gain = relay ? link->first_hop_gain[welcome->node - RLAB_FIRST_RELAY] : 0,
        .antennas = {link->antennas, link->relays * sizeof *link->antennas},
        .first_hop_gains = {link->first_hop_gain, link->relays * sizeof *link->first_hop_gain},
        .source_map = map_blob(&link->code.source),
        .relay_map = map_blob(&link->code.relay),
        .check_weights = indices_blob(&link->fec.checks.weights),
        .check_bits = indices_blob(&link->fec.checks.bits),
        .information = indices_blob(&link->fec.information),
    };
    /* To the others, a policy's matrices are fed back just as those of pep are. */
    if (!receives && link->adaptation == RLAB_BY_POLICY)
        offer.link.adaptation = RLAB_PEP;
    const rlab_message message = {.type = RLAB_WELCOME,
                                  .id = id,
                                  .role = rlab_node_role(welcome->node),
                                  .slot = relay ? welcome->node - RLAB_FIRST_RELAY + 1 : 0,
                                  .lanes = link->lanes};
    rlab_message_encode(out, &message, &(rlab_record){&fields[receives ? 0 : COMMON], &offer});
}

static void read_map(rlab_map *map, rlab_blob blob)
{
    const rlab_entry *entries = blob.at;
    for (size_t i = 0; i < blob.bytes / sizeof *entries; i++)
        rlab_map_add(map, entries[i].out, entries[i].in, rlab_weight(&entries[i]), entries[i].conjugate);
}

static bool read_relays(const terms *offer, const rlab_message *message, rlab_welcome *welcome)
{
    rlab_link *link = &welcome->link;
    link->relays = offer->antennas.bytes / sizeof *link->antennas;
    if (link->relays < 1 || link->relays > RLAB_MAX_RELAYS)
        return false;
    const bool all_gains = offer->first_hop_gains.bytes == link->relays * sizeof(double);
    bool good = true;
    for (size_t k = 0; k < link->relays; k++) {
        link->antennas[k] = ((const uint32_t *)offer->antennas.at)[k];
        link->first_hop_gain[k] = all_gains                ? ((const double *)offer->first_hop_gains.at)[k]
                                  : k + 1 == message->slot ? offer->first_hop_gain
                                                           : 1;
        good = good && link->antennas[k] >= 1 && link->antennas[k] <= RLAB_MAX_ANTENNAS &&
               link->first_hop_gain[k] > 0;
    }
    if (message->role == RLAB_ROLE_RELAY) {
        welcome->node = RLAB_FIRST_RELAY + message->slot - 1;
        return good && message->slot >= 1 && message->slot <= link->relays;
    }
    welcome->node = message->role == RLAB_ROLE_SOURCE ? RLAB_SOURCE : RLAB_DESTINATION;
    return good && (message->role == RLAB_ROLE_SOURCE || (all_gains && link->destination_antennas));
}

/* `information` is for other nodes than these, which find the same places again. */
static bool read_fec(const terms *offer, rlab_fec *fec, rlab_error *error)
{
    if (!rlab_fec_has_frames(fec))
        return true;
    if (!rlab_indices_add(&fec->checks.weights, offer->check_weights.at,
                          offer->check_weights.bytes / sizeof(uint32_t)) ||
        !rlab_indices_add(&fec->checks.bits, offer->check_bits.at,
                          offer->check_bits.bytes / sizeof(uint32_t)))
        return RLAB_NO_MEMORY(error);
    return rlab_fec_finish(fec, error);
}

static bool read_terms(const terms *offer, const rlab_message *message, rlab_welcome *welcome,
                       rlab_error *error)
{
    rlab_link *link = &welcome->link;
    const rlab_code *code = &link->code;
    const char *key = NULL;
    *link = offer->link;
    link->lanes = message->lanes;
    welcome->deadline = offer->deadline;
    const bool shaped = code->symbols && code->rows && code->slots && code->heard &&
                        (code->framing == RLAB_GUARDED || (code->block && code->prefix <= code->block));
    if (!read_relays(offer, message, welcome) || !shaped || !link->lanes || !link->coherence ||
        !link->source_antennas ||
        !(link->source_power > 0 && link->relay_power > 0 && offer->deadline > 0 && offer->deadline < 1e9))
        return RLAB_REFUSE(error, "it lacks a field, or one is out of range");
    read_map(&link->code.source, offer->source_map);
    read_map(&link->code.relay, offer->relay_map);
    return rlab_code_finish(&link->code, error) && read_fec(offer, &link->fec, error) &&
           rlab_link_finish(link, &key, error);
}

bool rlab_welcome_decode(rlab_blob bytes, rlab_welcome *welcome, rlab_error *error)
{
    *welcome = (rlab_welcome){0};
    rlab_inbox inbox = {0};
    rlab_message message;
    terms offer = {0};
    const bool good = rlab_message_decode(bytes, &message, &inbox, error) &&
                      rlab_decode(fields, bytes, &offer, &inbox, error) &&
                      read_terms(&offer, &message, welcome, error);
    rlab_inbox_free(&inbox);
    return good;
}
