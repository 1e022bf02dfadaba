#include "proto/codec.h"

#include <msgpack.h>
#include <stdlib.h>
#include <string.h>

_Static_assert(sizeof(size_t) == 8 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "the protocol's numbers are 64-bit, and its arrays little-endian");

enum { MOST_FIELDS = 128, ALIGNMENT = 64 };

static int append(void *text, const char *bytes, size_t count)
{
    rlab_text_add(text, bytes, count);
    return 0;
}

static void pack_string(msgpack_packer *packer, const char *text)
{
    msgpack_pack_str_with_body(packer, text, strlen(text));
}

static bool is_empty(const rlab_field *field, const void *value)
{
    switch (field->kind) {
    case RLAB_FIELD_WHOLE:
        return !*(const size_t *)value;
    case RLAB_FIELD_NUMBER:
        return *(const double *)value == 0;
    case RLAB_FIELD_FLAG:
        return !*(const bool *)value;
    case RLAB_FIELD_TEXT:
        return !*(const char *const *)value || !**(const char *const *)value;
    case RLAB_FIELD_BLOB:
        return !((const rlab_blob *)value)->bytes;
    default:
        return false;
    }
}

static void pack_value(msgpack_packer *packer, const rlab_field *field, const void *value)
{
    const rlab_blob *blob = value;
    switch (field->kind) {
    case RLAB_FIELD_WHOLE:
        msgpack_pack_uint64(packer, *(const size_t *)value);
        break;
    case RLAB_FIELD_NUMBER:
        msgpack_pack_double(packer, *(const double *)value);
        break;
    case RLAB_FIELD_FLAG:
        msgpack_pack_true(packer);
        break;
    case RLAB_FIELD_CHOICE:
        pack_string(packer, field->choices[*(const size_t *)value]);
        break;
    case RLAB_FIELD_TEXT:
        pack_string(packer, *(const char *const *)value);
        break;
    default:
        msgpack_pack_bin_with_body(packer, blob->at, blob->bytes);
    }
}

void rlab_encode(rlab_text *out, const rlab_record *records, size_t count)
{
    msgpack_packer packer;
    size_t fields = 0;
    msgpack_packer_init(&packer, out, append);
    out->count = 0;
    for (const rlab_record *record = records; record < records + count; record++)
        for (const rlab_field *field = record->table; field->name; field++)
            fields += !is_empty(field, (const char *)record->base + field->offset);
    msgpack_pack_map(&packer, fields);
    for (const rlab_record *record = records; record < records + count; record++) {
        for (const rlab_field *field = record->table; field->name; field++) {
            if (is_empty(field, (const char *)record->base + field->offset))
                continue;
            pack_string(&packer, field->name);
            pack_value(&packer, field, (const char *)record->base + field->offset);
        }
    }
}

typedef struct {
    const unsigned char *bytes;
    size_t count, at;
    char *inbox;
    rlab_error *error;
} cursor;

static bool read_map_size(cursor *c, size_t *pairs)
{
    const unsigned lead = c->count ? c->bytes[0] : 0;
    c->at = lead == 0xde ? 3 : lead == 0xdf ? 5 : 1;
    if (c->count < c->at || (c->at == 1 && lead >> 4 != 8))
        return RLAB_REFUSE(c->error, "it is not a msgpack map");
    *pairs = c->at == 1 ? lead & 15 : 0;
    for (size_t i = 1; i < c->at; i++)
        *pairs = *pairs << 8 | c->bytes[i];
    return *pairs <= MOST_FIELDS ||
           RLAB_REFUSE(c->error, "it declares %zu fields, and the limit is %d", *pairs, MOST_FIELDS);
}

static bool read_flat(cursor *c, msgpack_object *object)
{
    const unsigned lead = c->at < c->count ? c->bytes[c->at] : 0;
    if (lead >> 5 == 4 || (lead >= 0xdc && lead <= 0xdf))
        return RLAB_REFUSE(c->error, "it nests a map or an array");
    /* Only arrays and maps draw on the zone. */
    msgpack_zone zone = {0};
    return msgpack_unpack((const char *)c->bytes, c->count, &c->at, &zone, object) > 0 ||
           RLAB_REFUSE(c->error, "it is cut short or is not msgpack");
}

static const char *keep(cursor *c, const char *bytes, size_t count)
{
    char *copy = count ? memcpy(c->inbox, bytes, count) : c->inbox;
    copy[count] = 0;
    c->inbox += (count / ALIGNMENT + 1) * ALIGNMENT;
    return copy;
}

static bool store(cursor *c, const rlab_field *field, const msgpack_object *object, void *value)
{
    const msgpack_object_type type = object->type;
    const bool whole = type == MSGPACK_OBJECT_POSITIVE_INTEGER;
    if (field->kind == RLAB_FIELD_WHOLE && whole) {
        *(size_t *)value = object->via.u64;
        return !field->most || object->via.u64 <= field->most ||
               RLAB_REFUSE(c->error, "its '%s' is past %zu", field->name, field->most);
    }
    if (field->kind == RLAB_FIELD_CHOICE && type == MSGPACK_OBJECT_STR) {
        const char *name = keep(c, object->via.str.ptr, object->via.str.size);
        const int index = rlab_name_index(field->choices, name);
        *(size_t *)value = index < 0 ? 0 : (size_t)index;
        return index >= 0 || RLAB_REFUSE(c->error, "its %s '%.40s' is unknown", field->name, name);
    }
    if (field->kind == RLAB_FIELD_NUMBER &&
        (whole || type == MSGPACK_OBJECT_FLOAT32 || type == MSGPACK_OBJECT_FLOAT64))
        *(double *)value = whole ? (double)object->via.u64 : object->via.f64;
    else if (field->kind == RLAB_FIELD_FLAG && type == MSGPACK_OBJECT_BOOLEAN)
        *(bool *)value = object->via.boolean;
    else if (field->kind == RLAB_FIELD_TEXT && type == MSGPACK_OBJECT_STR)
        *(const char **)value = keep(c, object->via.str.ptr, object->via.str.size);
    else if (field->kind == RLAB_FIELD_BLOB && type == MSGPACK_OBJECT_BIN)
        *(rlab_blob *)value =
            (rlab_blob){keep(c, object->via.bin.ptr, object->via.bin.size), object->via.bin.size};
    else
        return RLAB_REFUSE(c->error, "its '%s' has the wrong type", field->name);
    return true;
}

static bool read_pair(cursor *c, const rlab_field *table, char *base, uint64_t *seen)
{
    msgpack_object key, value;
    if (!read_flat(c, &key) || !read_flat(c, &value))
        return false;
    if (key.type != MSGPACK_OBJECT_STR)
        return RLAB_REFUSE(c->error, "a key is not a string");
    for (size_t i = 0; table[i].name; i++) {
        if (strlen(table[i].name) != key.via.str.size ||
            memcmp(table[i].name, key.via.str.ptr, key.via.str.size) != 0)
            continue;
        if (*seen >> i & 1)
            return RLAB_REFUSE(c->error, "it has '%s' twice", table[i].name);
        *seen |= (uint64_t)1 << i;
        return store(c, &table[i], &value, base + table[i].offset);
    }
    return true;
}

bool rlab_decode(const rlab_field *table, rlab_blob bytes, void *base, rlab_inbox *inbox, rlab_error *error)
{
    const size_t needed = (bytes.bytes / ALIGNMENT + MOST_FIELDS + 1) * ALIGNMENT;
    if (needed > inbox->capacity) {
        rlab_inbox_free(inbox);
        inbox->at = aligned_alloc(ALIGNMENT, needed);
        if (!inbox->at)
            return RLAB_NO_MEMORY(error);
        inbox->capacity = needed;
    }
    for (const rlab_field *field = table; field->name; field++)
        if (field->kind == RLAB_FIELD_TEXT)
            *(const char **)((char *)base + field->offset) = "";
    cursor c = {bytes.at, bytes.bytes, 0, inbox->at, error};
    size_t pairs = 0;
    uint64_t seen = 0;
    bool good = read_map_size(&c, &pairs);
    for (size_t i = 0; good && i < pairs; i++)
        good = read_pair(&c, table, base, &seen);
    return good && (c.at == c.count || RLAB_REFUSE(error, "%zu bytes follow its end", c.count - c.at));
}

void rlab_inbox_free(rlab_inbox *inbox)
{
    free(inbox->at);
    *inbox = (rlab_inbox){0};
}
