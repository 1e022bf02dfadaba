/* A scenario: everything that a run depends on, read from YAML or JSON and checked. */
#pragma once

#include "base/options.h"
#include "base/text.h"
#include "phy/detect/detector.h"
#include "phy/link/timing.h"
#include "scenario/fault.h"

typedef enum {
    RLAB_RAYLEIGH,
    RLAB_AWGN,
    RLAB_IDEAL,
    RLAB_RICIAN,
    RLAB_NAKAGAMI,
    RLAB_TDL_A,
    RLAB_TDL_C
} rlab_fading;
typedef enum { RLAB_ZERO_PHASE, RLAB_RANDOM_PHASE } rlab_sight_phase;
typedef enum { RLAB_FIRST_HOP, RLAB_SECOND_HOP, RLAB_DIRECT, RLAB_HOPS } rlab_hop;
typedef enum { RLAB_WHOLE_RUN, RLAB_BEFORE, RLAB_DURING, RLAB_AFTER, RLAB_PHASES } rlab_phase;

/* Each in the order of its enum, ending in NULL. */
extern const char *const rlab_fading_names[], *const rlab_hop_names[], *const rlab_phase_names[],
                                                                           *const rlab_fault_names[];

typedef struct {
    double *at;
    size_t count;
} rlab_series;

/* One value when from equals to. */
typedef struct {
    double from, to;
} rlab_range;

typedef struct {
    size_t name;
    double k;
    size_t phase; /* rlab_sight_phase */
    double m, shadowing_db, delay_spread, delay_spread_ns;
    rlab_series taps_db;
    rlab_series powers; /* derived: of each tap, with a sum of 1 */
} rlab_hop_model;

/* Where a node stands, and how alike its antennas fade. */
typedef struct {
    rlab_series position;
    double correlation;
} rlab_site;

/* Who runs a node, if not relaylab's own daemon. */
typedef struct {
    bool external;
    const char *command;
} rlab_own_program;

typedef struct {
    size_t antennas;
    rlab_range delay;
    double first_hop_gain_db, second_hop_gain_db, frequency_offset;
    struct {
        rlab_range delay;
        double first_hop_gain_db, second_hop_gain_db;
    } given; /* as the scenario has them; those above also hold what follows from the positions */
    rlab_site site;
    rlab_own_program program;
} rlab_relay_setup;

typedef struct {
    double snr_db, ber_below, ber_above, fer_below, fer_above, delivery_above;
    double goodput_above, loss_below, delay_below_ms;
    size_t phase, recovery_within;
} rlab_expectation;

#define RLAB_ITEMS(type)                                                                                     \
    struct {                                                                                                 \
        type *at; /* NOLINT(bugprone-macro-parentheses): a type */                                           \
        size_t count;                                                                                        \
    }

typedef struct {
    size_t name, bits, length, iterations;
    const char *rate, *matrix, *checks;
} rlab_fec_setup;

/* scenario/keys/settings.c says what each field means. */
typedef struct {
    const char *title;
    size_t seed;
    rlab_scheme scheme;
    rlab_fec_setup fec;
    rlab_link link;
    RLAB_ITEMS(rlab_relay_setup) relays;
    rlab_own_program source, destination, policy;
    rlab_hop_model first_hop, second_hop;
    rlab_site source_site, destination_site;
    double given_direct_gain_db, direct_shadowing_db, path_loss_exponent, reference_distance;
    double doppler, outage_rate, power_split;
    struct {
        double flip, loss;
        size_t delay, period;
        bool acknowledged;
    } feedback;
    rlab_series snr_db, ebn0_db; /* loading turns the second into the first */
    struct {
        size_t min_errors, min_frame_errors, max_bits;
        double precision, max_seconds, below_ber, below_fer;
        rlab_series rounds;
        bool until_stopped;
    } stop;
    RLAB_ITEMS(rlab_fault) faults;
    struct {
        double mean_rounds_between, mean_rounds_to_repair;
    } failures;
    RLAB_ITEMS(rlab_expectation) expect;
    struct {
        double deadline, wait, work;
    } network;
    struct {
        size_t packet_bytes, max_attempts;
    } transfer;
    double sample_rate;
    struct {
        bool live;
        size_t repeats, queue_bytes, record_mb;
        const char *replay;
    } traffic;
    struct {
        rlab_series bit_errors;
        const char *version, *vector_path, *own_nodes;
    } replay_of;
    size_t max_memory_mb;

    /* Derived. */
    const char *folder;      /* of its file, from which the paths in it count */
    double direct_gain_db;   /* with the path loss */
    rlab_reach reach;        /* of the relays' own delays */
    rlab_detector_plan plan; /* at the hardest of them */
    double memory_mb;        /* an estimate, over all processes */
    size_t most_threads;     /* that keep --in-process under the cap, since each has nodes of its own */
    rlab_text warnings;      /* one on each line */
    rlab_arena arena;
} rlab_scenario;

static inline bool rlab_hop_fades(const rlab_hop_model *hop)
{
    return hop->name != RLAB_AWGN && hop->name != RLAB_IDEAL;
}

static inline bool rlab_is_own(const rlab_own_program *program)
{
    return program->external || program->command;
}
