/* Messages. docs/protocol.md gives each one's meaning and each array's shape. */
#pragma once

#include "phy/simd/tile.h"
#include "proto/codec.h"

enum { RLAB_PROTOCOL_VERSION = 1 };

typedef enum {
    RLAB_ROLE_NONE,
    RLAB_ROLE_SOURCE,
    RLAB_ROLE_DESTINATION,
    RLAB_ROLE_RELAY,
    RLAB_ROLE_CONTROL,
    RLAB_ROLE_POLICY,
} rlab_role;

/* A node's number within a run. Relay k, from 0, is RLAB_FIRST_RELAY + k. A run can go on without any node
 * from RLAB_FIRST_RELAY up. */
enum {
    RLAB_SOURCE,
    RLAB_DESTINATION,
    RLAB_FIRST_RELAY,
    RLAB_POLICY = RLAB_FIRST_RELAY + RLAB_MAX_RELAYS,
    RLAB_MAX_NODES
};

typedef enum {
    RLAB_NO_TYPE,
    RLAB_HELLO,
    RLAB_WELCOME,
    RLAB_READY,
    RLAB_WAIT,
    RLAB_REJOIN,
    RLAB_REFUSED,
    RLAB_BYE,
    RLAB_PING,
    RLAB_BUSY,
    RLAB_FAILED,
    RLAB_CONTROL,
    RLAB_STATUS,
    RLAB_PACKETS,
    RLAB_REPLY,
    /* Requests, each answered by a reply with its id. */
    RLAB_SOUND,
    RLAB_TRAIN,
    RLAB_BEACON,
    RLAB_PLAN,
    RLAB_SEND,
    RLAB_HEAR,
    RLAB_FORWARD,
    RLAB_RECEIVE,
    RLAB_LINK,
    RLAB_VIEW,
    RLAB_CHOOSE,
    RLAB_REDUCE,
    RLAB_DETECT,
} rlab_type;

/* Each is [tile] and then its own shape. Those before RLAB_ARRAY_FEEDBACK hold floats. */
typedef enum {
    RLAB_ARRAY_SAMPLES,
    RLAB_ARRAY_DIRECT,
    RLAB_ARRAY_FIRST_GAINS,
    RLAB_ARRAY_SECOND_GAINS,
    RLAB_ARRAY_FIRST_TAP_GAINS,
    RLAB_ARRAY_SECOND_TAP_GAINS,
    RLAB_ARRAY_DIRECT_GAINS,
    RLAB_ARRAY_FIRST_POWER,
    RLAB_ARRAY_DELAYS,
    RLAB_ARRAY_LANE_DELAYS,
    RLAB_ARRAY_MATRICES,
    RLAB_ARRAY_GRAM,
    RLAB_ARRAY_MATCHED,
    RLAB_ARRAY_DECISIONS,
    RLAB_ARRAY_SOFT,
    RLAB_ARRAY_FEEDBACK,
    RLAB_ARRAY_PAYLOAD,
    RLAB_ARRAY_DECODED,
    RLAB_ARRAY_ERRORS,
    RLAB_ARRAY_CHOSEN,
    RLAB_ARRAY_SENDING,
    RLAB_ARRAYS,
} rlab_array;

extern const char *const rlab_role_names[], *const rlab_type_names[];

typedef struct {
    size_t version, type, id;
    size_t round, first_lane, lanes;
    double noise;
    size_t data_key, matrix_key;
    size_t silent, deaf, restarted; /* a bit for each relay */
    bool fresh, source_deaf, carries_data, stock, plan_next, hands_over, long_reply;
    size_t later_rounds;
    size_t bit_errors, codeword_errors, raw_errors, cut_searches;
    double relayed_noise;
    size_t role, slot, instance;
    size_t prefers; /* the slot that a relay takes if it can */
    const char *command, *text, *features, *host;
    rlab_blob arrays[RLAB_ARRAYS];
    rlab_blob body; /* of `packets` and `link` */
} rlab_message;

extern const rlab_field rlab_message_fields[];

/* Stamps the version. `extra`, which may be NULL, adds another record's fields. */
void rlab_message_encode(rlab_text *out, const rlab_message *message, const rlab_record *extra);

/* Refuses a malformed message, and one of another version, which message->version then gives. */
bool rlab_message_decode(rlab_blob bytes, rlab_message *message, rlab_inbox *inbox, rlab_error *error);

const char *rlab_array_name(rlab_array array);

/* The array that holds the gains of a hop with so many taps. */
static inline rlab_array rlab_first_gains_array(size_t taps)
{
    return taps > 1 ? RLAB_ARRAY_FIRST_TAP_GAINS : RLAB_ARRAY_FIRST_GAINS;
}

static inline rlab_array rlab_second_gains_array(size_t taps)
{
    return taps > 1 ? RLAB_ARRAY_SECOND_TAP_GAINS : RLAB_ARRAY_SECOND_GAINS;
}

/* "source", "destination", "policy" or "relay-N". */
typedef struct {
    char text[32];
} rlab_name;
rlab_name rlab_node_name(size_t node);

static inline rlab_role rlab_node_role(size_t node)
{
    return node == RLAB_POLICY        ? RLAB_ROLE_POLICY
           : node >= RLAB_FIRST_RELAY ? RLAB_ROLE_RELAY
           : node == RLAB_SOURCE      ? RLAB_ROLE_SOURCE
                                      : RLAB_ROLE_DESTINATION;
}

/* One tile's part of an array of `rows` rows a tile; NULL when the message lacks the array. */
static inline const void *rlab_message_tile(const rlab_message *message, rlab_array array, size_t tile,
                                            size_t rows)
{
    const rlab_blob blob = message->arrays[array];
    return blob.bytes ? (const rlab_row *)blob.at + tile * rows : NULL;
}

static inline rlab_blob rlab_rows_blob(const void *rows, size_t count)
{
    return (rlab_blob){rows, count * sizeof(rlab_row)};
}
