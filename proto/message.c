#include "proto/message.h"

#include <stdio.h>

const char *const rlab_role_names[] = {"", "source", "destination", "relay", "control", "policy", NULL};
const char *const rlab_type_names[] = {
    "",       "hello",   "welcome", "ready",   "wait",  "rejoin", "refused", "bye",    "ping", "busy",
    "failed", "control", "status",  "packets", "reply", "sound",  "train",   "beacon", "plan", "send",
    "hear",   "forward", "receive", "link",    "view",  "choose", "reduce",  "detect", NULL};

#define FIELD(name, kind) #name, RLAB_FIELD_##kind, offsetof(rlab_message, name)
#define ARRAY(name, array) name, RLAB_FIELD_BLOB, offsetof(rlab_message, arrays[array])

enum { HEADER_FIELDS = 2 };

const rlab_field rlab_message_fields[] = {
    {FIELD(version, WHOLE)},
    {FIELD(type, CHOICE), .choices = rlab_type_names},
    {ARRAY("samples", RLAB_ARRAY_SAMPLES)},
    {ARRAY("direct", RLAB_ARRAY_DIRECT)},
    {ARRAY("first_gains", RLAB_ARRAY_FIRST_GAINS)},
    {ARRAY("second_gains", RLAB_ARRAY_SECOND_GAINS)},
    {ARRAY("first_tap_gains", RLAB_ARRAY_FIRST_TAP_GAINS)},
    {ARRAY("second_tap_gains", RLAB_ARRAY_SECOND_TAP_GAINS)},
    {ARRAY("direct_gains", RLAB_ARRAY_DIRECT_GAINS)},
    {ARRAY("first_power", RLAB_ARRAY_FIRST_POWER)},
    {ARRAY("delays", RLAB_ARRAY_DELAYS)},
    {ARRAY("lane_delays", RLAB_ARRAY_LANE_DELAYS)},
    {ARRAY("matrices", RLAB_ARRAY_MATRICES)},
    {ARRAY("gram", RLAB_ARRAY_GRAM)},
    {ARRAY("matched", RLAB_ARRAY_MATCHED)},
    {ARRAY("decisions", RLAB_ARRAY_DECISIONS)},
    {ARRAY("soft", RLAB_ARRAY_SOFT)},
    {ARRAY("feedback", RLAB_ARRAY_FEEDBACK)},
    {ARRAY("payload", RLAB_ARRAY_PAYLOAD)},
    {ARRAY("decoded", RLAB_ARRAY_DECODED)},
    {ARRAY("errors", RLAB_ARRAY_ERRORS)},
    {ARRAY("chosen", RLAB_ARRAY_CHOSEN)},
    {ARRAY("sending", RLAB_ARRAY_SENDING)},
    {FIELD(id, WHOLE)},
    {FIELD(round, WHOLE), .most = (size_t)1 << 44},
    {FIELD(first_lane, WHOLE), .most = RLAB_MAX_LANES},
    {FIELD(lanes, WHOLE), .most = RLAB_MAX_LANES},
    {FIELD(noise, NUMBER)},
    {FIELD(data_key, WHOLE)},
    {FIELD(matrix_key, WHOLE)},
    {FIELD(silent, WHOLE)},
    {FIELD(deaf, WHOLE)},
    {FIELD(restarted, WHOLE)},
    {FIELD(fresh, FLAG)},
    {FIELD(source_deaf, FLAG)},
    {FIELD(carries_data, FLAG)},
    {FIELD(stock, FLAG)},
    {FIELD(plan_next, FLAG)},
    {FIELD(hands_over, FLAG)},
    {FIELD(long_reply, FLAG)},
    {FIELD(later_rounds, WHOLE), .most = RLAB_MAX_COHERENCE},
    {FIELD(bit_errors, WHOLE)},
    {FIELD(codeword_errors, WHOLE)},
    {FIELD(raw_errors, WHOLE)},
    {FIELD(relayed_noise, NUMBER)},
    {FIELD(cut_searches, WHOLE), .most = (size_t)1 << 40},
    {FIELD(role, CHOICE), .choices = rlab_role_names},
    {FIELD(slot, WHOLE)},
    {FIELD(instance, WHOLE)},
    {FIELD(prefers, WHOLE)},
    {FIELD(command, TEXT)},
    {FIELD(text, TEXT)},
    {FIELD(body, BLOB)},
    {FIELD(features, TEXT)},
    {FIELD(host, TEXT)},
    {0},
};

const char *rlab_array_name(rlab_array array)
{
    return rlab_message_fields[HEADER_FIELDS + array].name;
}

void rlab_message_encode(rlab_text *out, const rlab_message *message, const rlab_record *extra)
{
    rlab_message stamped = *message;
    stamped.version = RLAB_PROTOCOL_VERSION;
    const rlab_record records[] = {{rlab_message_fields, &stamped}, extra ? *extra : (rlab_record){0}};
    rlab_encode(out, records, extra ? 2 : 1);
}

bool rlab_message_decode(rlab_blob bytes, rlab_message *message, rlab_inbox *inbox, rlab_error *error)
{
    *message = (rlab_message){0};
    const bool decoded = rlab_decode(rlab_message_fields, bytes, message, inbox, error);
    if (message->version != RLAB_PROTOCOL_VERSION && (decoded || message->version))
        return RLAB_REFUSE(error, "it has protocol version %zu, and this program speaks version %d",
                           message->version, RLAB_PROTOCOL_VERSION);
    return decoded && (message->type != RLAB_NO_TYPE || RLAB_REFUSE(error, "it has no type"));
}

rlab_name rlab_node_name(size_t node)
{
    rlab_name name;
    if (rlab_node_role(node) == RLAB_ROLE_RELAY)
        snprintf(name.text, sizeof name.text, "relay-%zu", node - RLAB_FIRST_RELAY + 1);
    else
        snprintf(name.text, sizeof name.text, "%s", rlab_role_names[rlab_node_role(node)]);
    return name;
}
