#include "emulator/transfer/arq.h"

#include <string.h>
#include <zlib.h>

enum { LENGTH_AT = 4, DATA_AT = 6, LAST = 0x8000 };

void rlab_window_start(rlab_window *window, size_t data_bytes, size_t capacity, rlab_arena *arena)
{
    *window = (rlab_window){data_bytes, capacity, 0,
                            rlab_arena_take(arena, capacity, data_bytes + RLAB_PACKET_OVERHEAD),
                            RLAB_TAKE(arena, bool, capacity)};
}

void rlab_sender_start(rlab_sender *sender, size_t data_bytes, size_t capacity, rlab_arena *arena)
{
    *sender = (rlab_sender){.queue = RLAB_TAKE(arena, rlab_arq_turn, 2 * capacity)};
    rlab_window_start(&sender->window, data_bytes, capacity, arena);
}

static uint8_t *packet_of(const rlab_window *window, size_t number)
{
    return &window->packets[number % window->capacity * (window->data_bytes + RLAB_PACKET_OVERHEAD)];
}

static uint32_t checksum(const rlab_window *window, const uint8_t *packet)
{
    return (uint32_t)crc32_z(0, packet, DATA_AT + window->data_bytes);
}

static rlab_arq_turn *turn_at(const rlab_sender *sender, size_t place)
{
    return &sender->queue[place % (2 * sender->window.capacity)];
}

bool rlab_sender_wants_data(rlab_sender *sender, size_t round)
{
    const rlab_window *window = &sender->window;
    for (; sender->head < sender->tail; sender->head++) {
        const size_t number = turn_at(sender, sender->head)->number;
        if (number >= window->base && !window->marked[number % window->capacity])
            break;
    }
    const bool overdue = sender->head < sender->tail && turn_at(sender, sender->head)->due <= round;
    return !overdue && !sender->ended && sender->next < window->base + window->capacity;
}

const uint8_t *rlab_sender_add(rlab_sender *sender, const uint8_t *data, size_t bytes, bool last, size_t due)
{
    const rlab_window *window = &sender->window;
    uint8_t *packet = packet_of(window, sender->next);
    const uint32_t number = (uint32_t)sender->next;
    const uint16_t length = (uint16_t)(bytes | (last ? LAST : 0));
    memcpy(packet, &number, sizeof number);
    memcpy(packet + LENGTH_AT, &length, sizeof length);
    memcpy(packet + DATA_AT, data, bytes);
    memset(packet + DATA_AT + bytes, 0, window->data_bytes - bytes);
    const uint32_t crc = checksum(window, packet);
    memcpy(packet + DATA_AT + window->data_bytes, &crc, sizeof crc);
    *turn_at(sender, sender->tail++) = (rlab_arq_turn){sender->next++, due};
    sender->ended = last;
    return packet;
}

const uint8_t *rlab_sender_repeat(rlab_sender *sender, size_t round, size_t due)
{
    if (sender->head == sender->tail)
        return packet_of(&sender->window, sender->next - 1);
    const rlab_arq_turn turn = *turn_at(sender, sender->head++);
    const bool overdue = turn.due <= round;
    sender->retries += overdue;
    sender->duplicates += !overdue;
    *turn_at(sender, sender->tail++) = (rlab_arq_turn){turn.number, overdue ? due : turn.due};
    return packet_of(&sender->window, turn.number);
}

void rlab_sender_acknowledge(rlab_sender *sender, size_t number)
{
    rlab_window *window = &sender->window;
    if (number < window->base || number >= sender->next)
        return;
    window->marked[number % window->capacity] = true;
    for (; window->marked[window->base % window->capacity]; window->base++)
        window->marked[window->base % window->capacity] = false;
}

bool rlab_window_accept(rlab_window *window, const uint8_t *packet, size_t *number, bool *is_new)
{
    uint32_t low = 0, crc = 0;
    uint16_t length = 0;
    memcpy(&low, packet, sizeof low);
    memcpy(&length, packet + LENGTH_AT, sizeof length);
    memcpy(&crc, packet + DATA_AT + window->data_bytes, sizeof crc);
    const long ahead = (int32_t)(low - (uint32_t)window->base);
    if (crc != checksum(window, packet) || (size_t)(length & ~LAST) > window->data_bytes ||
        ahead >= (long)window->capacity)
        return false;
    *number = window->base + (size_t)ahead;
    *is_new = ahead >= 0 && !window->marked[*number % window->capacity];
    if (*is_new) {
        window->marked[*number % window->capacity] = true;
        memcpy(packet_of(window, *number), packet, window->data_bytes + RLAB_PACKET_OVERHEAD);
    }
    return true;
}

const uint8_t *rlab_window_take(rlab_window *window, size_t *bytes, bool *last)
{
    if (!window->marked[window->base % window->capacity])
        return NULL;
    window->marked[window->base % window->capacity] = false;
    const uint8_t *packet = packet_of(window, window->base++);
    uint16_t length = 0;
    memcpy(&length, packet + LENGTH_AT, sizeof length);
    *bytes = (size_t)(length & ~LAST);
    *last = length & LAST;
    return packet + DATA_AT;
}
