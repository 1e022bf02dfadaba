/* The wire form: one flat msgpack map of scalars, strings and bins, to and from a struct by a table.
 *
 * Zeros and empty values are left out, and unknown keys are passed over. Nothing nests, so a declared
 * length can never ask for memory. */
#pragma once

#include "base/text.h"

#include <stdint.h>

typedef struct {
    const void *at;
    size_t bytes;
} rlab_blob;

typedef enum {
    RLAB_FIELD_WHOLE,  /* size_t */
    RLAB_FIELD_NUMBER, /* double */
    RLAB_FIELD_FLAG,   /* bool */
    RLAB_FIELD_CHOICE, /* size_t, sent as its name, always */
    RLAB_FIELD_TEXT,   /* const char *; never NULL once decoded */
    RLAB_FIELD_BLOB,   /* rlab_blob */
} rlab_field_kind;

/* A table ends with a row that has no name. */
typedef struct {
    const char *name;
    rlab_field_kind kind;
    size_t offset;
    size_t most; /* of a whole; 0 for no limit */
    const char *const *choices;
} rlab_field;

typedef struct {
    const rlab_field *table;
    const void *base;
} rlab_record;

/* Replaces the contents of `out` by one map of all the records' fields. */
void rlab_encode(rlab_text *out, const rlab_record *records, size_t count);

/* Holds decoded strings, and bins aligned to 64 bytes, until the next use. Starts zeroed. */
typedef struct {
    char *at;
    size_t capacity;
} rlab_inbox;

/* Sets the fields that the bytes have. `base` starts zeroed. */
bool rlab_decode(const rlab_field *table, rlab_blob bytes, void *base, rlab_inbox *inbox, rlab_error *error);
void rlab_inbox_free(rlab_inbox *inbox);
