/* Selective-repeat ARQ: the two ends of a file transfer, with no I/O.
 *
 * A packet is its number (4 bytes), its length with the top bit set on the last (2), the data, padded to
 * the full size, and a CRC-32 of all that (4), each little-endian. */
#pragma once

#include "base/memory.h"

#include <stdint.h>

enum { RLAB_PACKET_OVERHEAD = 10 };

/* The packets that an end holds, from number `base` on. */
typedef struct {
    size_t data_bytes, capacity, base;
    uint8_t *packets; /* [capacity][packet bytes], at the number modulo the capacity */
    bool *marked;     /* [capacity]: acknowledged, or received */
} rlab_window;

typedef struct {
    size_t number, due;
} rlab_arq_turn;

typedef struct {
    rlab_window window;
    size_t next; /* the first number not yet made */
    bool ended;
    rlab_arq_turn *queue; /* [2 * capacity]: each unacknowledged packet, least lately sent first */
    size_t head, tail;
    size_t retries, duplicates;
} rlab_sender;

void rlab_window_start(rlab_window *window, size_t data_bytes, size_t capacity, rlab_arena *arena);
void rlab_sender_start(rlab_sender *sender, size_t data_bytes, size_t capacity, rlab_arena *arena);

/* Whether the next packet to send is a new one, which the caller then makes with rlab_sender_add. */
bool rlab_sender_wants_data(rlab_sender *sender, size_t round);
const uint8_t *rlab_sender_add(rlab_sender *sender, const uint8_t *data, size_t bytes, bool last, size_t due);

/* Otherwise this gives one to send again: one past its due round, or with nothing better to do, any. */
const uint8_t *rlab_sender_repeat(rlab_sender *sender, size_t round, size_t due);
void rlab_sender_acknowledge(rlab_sender *sender, size_t number);

/* Returns whether the packet is intact and so acknowledged, with its number and whether it was new. */
bool rlab_window_accept(rlab_window *window, const uint8_t *packet, size_t *number, bool *is_new);

/* The next data in order, or NULL. */
const uint8_t *rlab_window_take(rlab_window *window, size_t *bytes, bool *last);
