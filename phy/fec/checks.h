/* The parity checks of an LDPC code: the rows of its sparse matrix H. */
#pragma once

#include "base/error.h"
#include "base/memory.h"

#include <stdint.h>

/* At these limits the checks, written out, still fit in a scenario. */
enum {
    RLAB_MAX_MATRIX_SIDE = 16384,
    RLAB_MAX_MATRIX_ONES = 120000,
    RLAB_MAX_COLUMN_WEIGHT = 128,
};

typedef RLAB_LIST(uint32_t) rlab_indices;

/* Starts zeroed. */
typedef struct {
    rlab_indices weights; /* [check]: how many bits it covers */
    rlab_indices bits;    /* those bits, check after check, counted from 0 and rising within a check */
} rlab_checks;

/* Appends `count` values, which need not be aligned. False when out of memory. */
bool rlab_indices_add(rlab_indices *list, const void *values, size_t count);

/* Refuses checks that are malformed or past the limits, for words of `length` bits. Sets *heaviest to the
 * most checks that cover one bit. */
bool rlab_checks_validate(const rlab_checks *checks, size_t length, size_t *heaviest, rlab_error *error);
void rlab_checks_free(rlab_checks *checks);
