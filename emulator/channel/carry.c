#include "emulator/channel/carry.h"

#include "phy/link/feedback.h"

#include <stdlib.h>
#include <string.h>

static const char DIGITS[] = "0123456789abcdef";

static rlab_row *regrow(const rlab_carry *old, const rlab_row *rows, const rlab_carry *grown)
{
    rlab_carry from = *old, to = *grown;
    const size_t bytes = rlab_carry_bytes(grown) + sizeof(rlab_row);
    from.rows = (rlab_row *)rows;
    to.rows = aligned_alloc(_Alignof(rlab_row), bytes);
    if (to.rows)
        memset(to.rows, 0, bytes);
    for (size_t tile = 0; rows && to.rows && tile < old->tiles; tile++) {
        memcpy(rlab_carry_queue(&to, tile), rlab_carry_queue(&from, tile),
               old->queue_rows * sizeof(rlab_row));
        for (size_t rx = 0; rx < old->rx_count; rx++)
            memcpy(rlab_carry_tail(&to, tile, rx), rlab_carry_tail(&from, tile, rx),
                   2 * old->tail_slots * sizeof(rlab_row));
    }
    return to.rows;
}

bool rlab_carry_grow(rlab_carry *carry, const rlab_scenario *scenario, size_t tail_slots, rlab_error *error)
{
    const rlab_link *link = &scenario->link;
    if (carry->rows && tail_slots <= carry->tail_slots)
        return true;
    /* A place in the queue is a row that says whether it is filled, and then the words. */
    const size_t places =
        rlab_link_feeds_back(link) && scenario->feedback.delay ? scenario->feedback.delay + 1 : 0;
    rlab_carry grown = {NULL,
                        NULL,
                        rlab_tiles(link->lanes),
                        link->destination_antennas,
                        places * (1 + rlab_feedback_words(link)),
                        tail_slots};
    grown.rows = regrow(carry, carry->rows, &grown);
    grown.saved = regrow(carry, carry->saved, &grown);
    rlab_carry_free(carry);
    *carry = grown;
    return (grown.rows && grown.saved) || RLAB_NO_MEMORY(error);
}

bool rlab_carry_fit(rlab_carry *carry, const rlab_scenario *scenario, const rlab_point *point,
                    rlab_error *error)
{
    rlab_reach reach = scenario->reach;
    for (size_t i = 0; i < point->episodes.count; i++)
        if (point->episodes.at[i].fault.kind == RLAB_DELAY_JUMP)
            rlab_reach_add(&reach, point->episodes.at[i].fault.delay);
    const size_t needed = rlab_reach_guard(reach), guard = scenario->link.guard;
    return rlab_carry_grow(carry, scenario, needed > guard ? needed - guard : 0, error);
}

void rlab_carry_free(rlab_carry *carry)
{
    free(carry->rows);
    free(carry->saved);
    *carry = (rlab_carry){0};
}

void rlab_carry_save(rlab_carry *carry)
{
    memcpy(carry->saved, carry->rows, rlab_carry_bytes(carry));
}

void rlab_carry_restore(rlab_carry *carry)
{
    if (carry->rows && carry->saved)
        memcpy(carry->rows, carry->saved, rlab_carry_bytes(carry));
}

json_t *rlab_carry_json(const rlab_carry *carry)
{
    const size_t bytes = rlab_carry_bytes(carry);
    char *hex = malloc(2 * bytes + 1);
    for (size_t i = 0; hex && i < 2 * bytes; i++)
        hex[i] = DIGITS[((const uint8_t *)carry->rows)[i / 2] >> (i % 2 ? 0 : 4) & 15];
    json_t *record = hex ? json_pack("{sI so}", "tail_slots", (json_int_t)carry->tail_slots, "rows",
                                     json_stringn_nocheck(hex, 2 * bytes))
                         : NULL;
    free(hex);
    return record;
}

bool rlab_carry_read(rlab_carry *carry, const rlab_scenario *scenario, json_t *record, rlab_error *error)
{
    const size_t slots = (size_t)json_integer_value(json_object_get(record, "tail_slots"));
    const char *hex = json_string_value(json_object_get(record, "rows"));
    if (!rlab_carry_grow(carry, scenario, RLAB_MIN(slots, (size_t)2 * RLAB_MAX_DELAY), error))
        return false;
    const size_t bytes = rlab_carry_bytes(carry);
    if (!hex || strlen(hex) != 2 * bytes || hex[strspn(hex, DIGITS)])
        return RLAB_REFUSE(error, "the journal's delay lines do not fit the scenario");
    for (size_t i = 0; i < bytes; i++)
        ((uint8_t *)carry->rows)[i] =
            (uint8_t)((strchr(DIGITS, hex[2 * i]) - DIGITS) << 4 | (strchr(DIGITS, hex[2 * i + 1]) - DIGITS));
    return true;
}
