/* The carry: the only state that crosses a block boundary. It holds the samples still in the delay lines,
 * and the feedback still in flight. All zeros is silence. */
#pragma once

#include "results/counts/point.h"

#include <jansson.h>

/* Starts zeroed. */
typedef struct {
    rlab_row *rows, *saved; /* [tile]: the queue, then the tail [destination antenna][slot] */
    size_t tiles, rx_count, queue_rows, tail_slots;
} rlab_carry;

static inline size_t rlab_carry_stride(const rlab_carry *carry)
{
    return carry->queue_rows + 2 * carry->rx_count * carry->tail_slots;
}

static inline size_t rlab_carry_bytes(const rlab_carry *carry)
{
    return carry->tiles * rlab_carry_stride(carry) * sizeof(rlab_row);
}

static inline rlab_words *rlab_carry_queue(const rlab_carry *carry, size_t tile)
{
    return (rlab_words *)&carry->rows[tile * rlab_carry_stride(carry)];
}

static inline rlab_row *rlab_carry_tail(const rlab_carry *carry, size_t tile, size_t rx)
{
    return &carry->rows[tile * rlab_carry_stride(carry) + carry->queue_rows + 2 * rx * carry->tail_slots];
}

/* Grows to hold the longest delay that the point's faults can bring, and keeps what it holds. */
bool rlab_carry_fit(rlab_carry *carry, const rlab_scenario *scenario, const rlab_point *point,
                    rlab_error *error);
bool rlab_carry_grow(rlab_carry *carry, const rlab_scenario *scenario, size_t tail_slots, rlab_error *error);
void rlab_carry_free(rlab_carry *carry);

/* A copy to go back to when a block must be run again. */
void rlab_carry_save(rlab_carry *carry);
void rlab_carry_restore(rlab_carry *carry);

json_t *rlab_carry_json(const rlab_carry *carry);
bool rlab_carry_read(rlab_carry *carry, const rlab_scenario *scenario, json_t *record, rlab_error *error);
