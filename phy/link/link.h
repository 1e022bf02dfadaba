/* The link: what the nodes agree on before a run, and the sizes that follow from it.
 *
 * It holds no channel, delay or fault. The emulator hands each node its part of it. */
#pragma once

#include "phy/codes/schemes.h"
#include "phy/link/detection.h"
#include "phy/link/frame.h"
#include "phy/link/selection_rule.h"
#include "phy/simd/program.h"

typedef enum { RLAB_DF, RLAB_SELECTIVE_DF, RLAB_AF } rlab_forwarding;
typedef enum { RLAB_FIXED_GAIN, RLAB_VARIABLE_GAIN } rlab_amplification;
typedef enum {
    RLAB_FIXED,
    RLAB_RANDOM,
    RLAB_LS,
    RLAB_SG,
    RLAB_RLS,
    RLAB_PEP,
    RLAB_BY_POLICY
} rlab_adaptation;
typedef enum { RLAB_SELECT_NONE, RLAB_SELECT_RELAY, RLAB_SELECT_ANTENNA, RLAB_SELECT_BOTH } rlab_selection;

/* Each in the order of its enum, ending in NULL. */
extern const char *const rlab_forwarding_names[];
extern const char *const rlab_amplification_names[];
extern const char *const rlab_adaptation_names[];
extern const char *const rlab_selection_names[];

enum { RLAB_CRC_BITS = 32, RLAB_MAX_TAPS = 512 };

typedef struct {
    size_t modulation, forwarding, amplification, adaptation, selection, selection_rule, detection;
    size_t source_antennas, destination_antennas, relays;
    uint32_t antennas[RLAB_MAX_RELAYS];
    double first_hop_gain[RLAB_MAX_RELAYS]; /* mean power gain, linear */
    double source_power, relay_power;       /* of the two hops; they sum to 2 */
    size_t lanes, coherence, warmup, guard;
    bool ideal_first_hop, ideal_second_hop, direct_link;
    bool shared_delays;                  /* the lanes of a tile share each random draw of the delays */
    double rolloff;                      /* of the pulse, for fractional delays */
    size_t first_taps, second_taps;      /* of each hop, one sample apart; 0 becomes 1 */
    size_t max_nodes;                    /* of one sphere search */
    size_t feedback_bits;                /* for each real number; 0 sends a float */
    size_t pilots;                       /* samples in a pilot burst; 0 when nodes are told the channel */
    size_t pilot_guard;                  /* the longest delay that pilots can show */
    double forgetting, multiplier, step; /* ls, sg and rls; NaN asks for the default */
    size_t iterations;                   /* pep */
    struct {
        bool select, matrices, detect;
    } policy; /* what a user's policy decides in the destination's place */
    rlab_code code;
    rlab_fec fec; /* finished, or zeroed for none */

    /* Set by rlab_link_finish. */
    rlab_constellation constellation;
    bool selects_relay, selects_antenna, learns, optimises, amplifies_codeword;
    bool framed;                                /* it has a channel code, so its detectors give soft bits */
    size_t active_antennas;                     /* at the source */
    size_t antenna_offset[RLAB_MAX_RELAYS + 1]; /* each relay's first, counted over all relays */
    size_t rx_offset[RLAB_MAX_RELAYS + 1];      /* the same for the streams that relays hear */
    size_t matrix_offset[RLAB_MAX_RELAYS + 1];  /* the same for code-matrix entries */
    size_t carriers, coordinates;               /* coordinates on one carrier */
    size_t digits, bits, words;                 /* of a codeword, over all carriers */
    size_t frame_rounds;                        /* of a word of the channel code; 1 with no code */
    size_t batch_rounds; /* a block or a frame, whichever is longer: what is run, or run again, as a whole */
    size_t ahead_rounds; /* that a relay hears before it forwards the first of them; 0 if it need not wait */
    size_t payload_bits, payload_words; /* of a frame, or with no code of a codeword */
    size_t abreast; /* tiles that a node takes at once; 1 unless codewords are short and tiles are alike */
    size_t first_slots;                  /* of the first hop, on one carrier */
    size_t first_length, length, period; /* samples: source, relay, and relay with guard */
    size_t pilot_length, beacon_length;  /* samples of the source's and of a relay antenna's pilots */
    rlab_map codeword;                   /* coordinates to [row][slot]; see rlab_link_shares_codeword */
    rlab_map sent;                       /* coordinates to [active antenna][first slot], with power */
} rlab_link;

/* Checks that the parts fit together and derives the rest. On a refusal, *key is the scenario key that
 * is most at fault. The code must be finished. A coherence of 0 becomes one frame. */
bool rlab_link_finish(rlab_link *link, const char **key, rlab_error *error);
void rlab_link_free(rlab_link *link);

/* The streams that a relay hears: its antennas, or under ideal DF each source antenna by itself. */
static inline size_t rlab_link_rx_count(const rlab_link *link, size_t relay)
{
    return link->rx_offset[relay + 1] - link->rx_offset[relay];
}

/* The gains from one relay antenna to the destination: [destination antenna][tap]. */
static inline size_t rlab_link_second_gains(const rlab_link *link)
{
    return link->destination_antennas * link->second_taps;
}

/* The second hop's taps in the signal model. Under OFDM that is one subcarrier's, which is flat. */
static inline size_t rlab_link_modelled_taps(const rlab_link *link)
{
    return link->code.framing == RLAB_OFDM ? 1 : link->second_taps;
}

/* One relay antenna's part of RLAB_BANK_SECOND_GAINS: [destination antenna][modelled tap]. */
static inline size_t rlab_link_modelled_gains(const rlab_link *link)
{
    return link->destination_antennas * rlab_link_modelled_taps(link);
}

/* The columns of a relay's code matrix. */
static inline size_t rlab_link_columns(const rlab_link *link, size_t relay)
{
    return link->forwarding == RLAB_AF ? link->antennas[relay] : link->code.rows;
}

static inline bool rlab_link_clean_relays(const rlab_link *link)
{
    return link->ideal_first_hop && link->forwarding != RLAB_AF;
}

static inline bool rlab_link_feeds_back(const rlab_link *link)
{
    return link->selection != RLAB_SELECT_NONE || link->optimises;
}

static inline bool rlab_link_policy_plans(const rlab_link *link)
{
    return link->policy.select || link->policy.matrices;
}

/* Whether the destination needs the first hop's gains. */
static inline bool rlab_link_shares_first_hop(const rlab_link *link)
{
    return link->forwarding == RLAB_AF || link->selects_antenna;
}

/* Whether the destination is given RLAB_BANK_FIRST_POWER. It plans for relays that forward their mistakes, so
 * it must know which of them hear badly. */
static inline bool rlab_link_reports_first_hop(const rlab_link *link)
{
    return link->forwarding == RLAB_DF && !link->ideal_first_hop &&
           link->selection_rule != RLAB_BY_SECOND_HOP && (link->selects_relay || link->optimises);
}

/* Whether a relay needs its own first hop's gains: to decode, or to set its amplification. */
static inline bool rlab_link_relays_use_gains(const rlab_link *link)
{
    return !link->ideal_first_hop &&
           (link->forwarding != RLAB_AF || link->amplification == RLAB_VARIABLE_GAIN);
}

/* Whether the source or a relay encodes the whole codeword. If not, they leave that large map empty. */
static inline bool rlab_link_shares_codeword(const rlab_link *link)
{
    return link->forwarding != RLAB_AF || link->amplifies_codeword;
}

/* The most bytes of later rounds in one array of a stretch, and of a source's reply unless it is told more.
 */
enum { RLAB_STRETCH_BYTES = 1 << 20, RLAB_LATER_BYTES = 256 << 10 };

/* What the emulator takes of that. Long stretches save wake-ups, but every node keeps several copies of one,
 * and those should stay in the cache. */
static inline size_t rlab_link_stretch_bytes(const rlab_link *link)
{
    return RLAB_MAX(RLAB_LATER_BYTES, 4 * (size_t)RLAB_STRETCH_BYTES / (2 + RLAB_MAX(link->relays, 6)));
}

/* The rounds for which a relay holds what it cannot work without: its pilots' estimates, or what it heard
 * ahead. */
static inline size_t rlab_link_held_rounds(const rlab_link *link)
{
    return RLAB_MAX(link->pilots ? link->coherence : 1, link->ahead_rounds);
}

/* Fills a relay's part of RLAB_BANK_FIRST_POWER, real [source antenna], from its gains [rx][source antenna].
 */
void rlab_link_first_power(const rlab_link *link, size_t relay, const rlab_row *gains, rlab_row *power);

/* An AF relay's fixed gain, which makes what it heard of unit mean power. */
double rlab_link_amplification(const rlab_link *link, size_t relay, double noise);

/* Fills RLAB_BANK_LEVELS: [1 + relays]. */
void rlab_link_levels(const rlab_link *link, double noise, rlab_row *levels);

/* The payload bits that are counted at `position` in a batch. Those of a frame are counted at its last round.
 */
size_t rlab_link_payload_bits(const rlab_link *link, size_t position);

/* Payload bits for each second-hop sample, with guards, prefixes, parity, CRC and pilots charged. */
double rlab_link_rate(const rlab_link *link);

/* The second hop's nominal energy for each payload bit. Silent samples cost nothing. */
double rlab_link_bit_energy(const rlab_link *link);

/* Symbols for each sample of a relay's frame: prefixes are charged, but not the guard after a codeword. */
static inline double rlab_link_code_rate(const rlab_link *link)
{
    return (double)(link->carriers * link->code.symbols) / (double)link->length;
}

/* Second-hop samples spent on pilots in each block. */
size_t rlab_link_pilot_samples(const rlab_link *link);
