#include "cli/conformance/preludes.h"

static bool redraft(rlab_candidate *c, const rlab_message *request)
{
    rlab_candidate_draft(c, request, NULL);
    return true;
}

static void send_bytes(rlab_candidate *c, const char *bytes, size_t count)
{
    rlab_candidate_send(c, &(rlab_text){(char *)bytes, count});
}

bool rlab_prelude_repeat(rlab_candidate *c, const rlab_message *request, rlab_error *error)
{
    return (request->type == RLAB_RECEIVE || rlab_candidate_ask(c, RLAB_REPLY, error)) && redraft(c, request);
}

#define BYTES(literal)                                                                                       \
    {                                                                                                        \
        literal, sizeof(literal) - 1                                                                         \
    }

bool rlab_prelude_bad_encoding(rlab_candidate *c, const rlab_message *request, rlab_error *error)
{
    static const rlab_blob junk[] = {
        BYTES(""),
        BYTES("\xc1"),                                /* not msgpack */
        BYTES("\x93\x01\x02\x03"),                    /* not a map */
        BYTES("\xdf\xff\xff\xff\xff"),                /* a map of four thousand million pairs */
        BYTES("\x81\xa7samples\xc6\xff\xff\xff\xff"), /* an array of 4 GiB */
        BYTES("\x81\xa7version\x01"),                 /* no type */
        BYTES("\x82\xa7version\x01\xa4type\x07"),     /* a type of the wrong kind */
        BYTES("\x82\xa7version\x01\xa4type\xa7unknown"),
    };
    for (size_t i = 0; i < RLAB_COUNT(junk); i++)
        send_bytes(c, junk[i].at, junk[i].bytes);
    if (c->bytes.failed)
        return RLAB_NO_MEMORY(error);
    send_bytes(c, c->bytes.at, c->bytes.count - 1);
    rlab_text_add(&c->bytes, "\x01", 1);
    rlab_candidate_send(c, &c->bytes);
    return redraft(c, request);
}

bool rlab_prelude_bad_frames(rlab_candidate *c, const rlab_message *request, rlab_error *error)
{
    rlab_socket_send_doubled(c->socket, &c->route, &c->bytes);
    return redraft(c, request);
}

bool rlab_prelude_bad_version(rlab_candidate *c, const rlab_message *request, rlab_error *error)
{
    rlab_message later = *request;
    later.version = RLAB_PROTOCOL_VERSION + 1;
    later.id = c->last_id;
    rlab_encode(&c->bytes, &(rlab_record){rlab_message_fields, &later}, 1);
    rlab_candidate_send(c, &c->bytes);
    return redraft(c, request);
}

bool rlab_prelude_bad_shape(rlab_candidate *c, const rlab_message *request, rlab_error *error)
{
    for (rlab_array array = 0; array < RLAB_ARRAYS; array++) {
        rlab_message clipped = *request;
        if (!clipped.arrays[array].bytes)
            continue;
        clipped.arrays[array].bytes -=
            clipped.arrays[array].bytes > sizeof(rlab_row) ? sizeof(rlab_row) : sizeof(float);
        rlab_candidate_draft(c, &clipped, NULL);
        rlab_candidate_send(c, &c->bytes);
    }
    return redraft(c, request);
}

bool rlab_prelude_extras(rlab_candidate *c, const rlab_message *request, rlab_error *error)
{
    typedef struct {
        size_t whole;
        rlab_blob array;
    } extras;
    static const rlab_field fields[] = {{"unknown_whole", RLAB_FIELD_WHOLE, offsetof(extras, whole)},
                                        {"unknown_array", RLAB_FIELD_BLOB, offsetof(extras, array)},
                                        {0}};
    rlab_candidate_tell(c, RLAB_PING);
    rlab_candidate_tell(c, RLAB_WAIT);
    rlab_candidate_draft(c, request, &(rlab_record){fields, &(extras){7, BYTES("later")}});
    return true;
}
