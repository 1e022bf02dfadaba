/* The two ends of the link layer, joined by a channel that the test spoils as it likes. */
#include "daemons/link/end.h"
#include "tests/unit/seeded.h"

#include <string.h>

enum { SOURCE, DESTINATION, MOST_PACKETS = 4000 };

typedef struct {
    rlab_link_end end;
    rlab_link_reply reply; /* its last */
    bool fresh, peer_fresh;
    size_t offered, refused;
    size_t next, delivered; /* of the other end's packets: the first that may still come, and how many did */
    uint16_t sizes[MOST_PACKETS];
} station;

typedef struct {
    rlab_link_terms terms;
    station stations[2];
    size_t convoy, sent;
    double damage[2]; /* the chance that a message from each end has a bit flipped */
} pair;

static uint8_t byte_of(size_t number, size_t at)
{
    return number % 3 ? (uint8_t)(number * 131 + at * 7 + at / 256) : 0; /* zeros look like padding */
}

static pair *pair_create(rlab_link_terms terms)
{
    pair *p = calloc(1, sizeof *p);
    assert_non_null(p);
    p->terms = terms;
    p->stations[SOURCE].end.is_source = true;
    p->stations[SOURCE].fresh = p->stations[DESTINATION].fresh = true;
    return p;
}

static void pair_destroy(pair *p)
{
    rlab_link_end_close(&p->stations[SOURCE].end);
    rlab_link_end_close(&p->stations[DESTINATION].end);
    free(p);
}

static rlab_blob spoil(rlab_text *copy, rlab_blob messages, size_t bytes, double chance)
{
    rlab_text_add(copy, messages.at, messages.bytes);
    for (size_t at = 0; at < copy->count; at += bytes)
        if (seeded_uniform() < chance)
            ((uint8_t *)copy->at)[at + seeded_word() % bytes] ^= (uint8_t)(1U << seeded_word() % 8);
    return rlab_text_blob(copy);
}

/* Whole, once and in order. */
static void check_delivery(station *receiver, const station *sender)
{
    rlab_blob list = receiver->reply.packets;
    for (rlab_packet packet; rlab_packets_next(&list, &packet); receiver->delivered++) {
        assert_in_range(packet.head.number, receiver->next, sender->offered - 1);
        assert_int_equal(packet.head.bytes, sender->sizes[packet.head.number]);
        for (size_t at = 0; at < packet.head.bytes; at++)
            assert_true(packet.data[at] == byte_of(packet.head.number, at));
        receiver->next = packet.head.number + 1;
    }
}

/* With `bytes`, the end is offered a packet of that size. */
static void step(pair *p, size_t node, size_t bytes)
{
    static uint8_t data[RLAB_LONGEST_PACKET];
    station *own = &p->stations[node], *other = &p->stations[!node];
    rlab_text packets = {0}, segments = {0}, acks = {0};
    for (size_t at = 0; at < bytes; at++)
        data[at] = byte_of(own->offered, at);
    if (bytes) {
        own->sizes[own->offered] = (uint16_t)bytes;
        rlab_packets_add(&packets, &(rlab_packet){{(uint32_t)own->offered++, (uint16_t)bytes}, data});
    }
    const rlab_link_request request = {
        p->terms,
        p->convoy,
        own->fresh,
        other->reply.oldest,
        own->next,
        own->peer_fresh,
        rlab_text_blob(&packets),
        spoil(&segments, other->reply.segments, p->terms.segment_bytes, p->damage[!node]),
        spoil(&acks, other->reply.acks, RLAB_ACK_BYTES, p->damage[!node])};
    rlab_error error;
    assert_true(rlab_link_end_step(&own->end, &request, &own->reply, &error));
    assert_true(own->reply.segments.bytes <= p->terms.slots * p->terms.segment_bytes);
    other->peer_fresh = own->fresh && p->convoy;
    own->fresh = false;
    own->refused += own->reply.refused;
    p->sent += node == SOURCE ? own->reply.segments.bytes / p->terms.segment_bytes : 0;
    p->convoy += node == DESTINATION;
    check_delivery(own, other);
    rlab_text_free(&packets);
    rlab_text_free(&segments);
    rlab_text_free(&acks);
}

static void run_dry(pair *p)
{
    for (size_t convoys = 0;
         convoys < 2 || p->stations[SOURCE].reply.busy || p->stations[DESTINATION].reply.busy; convoys++) {
        assert_true(convoys < 1000000);
        step(p, SOURCE, 0);
        step(p, DESTINATION, 0);
    }
}

static void every_size_crosses_both_ways_through_damage(void **state)
{
    static const rlab_link_terms cases[] = {
        {9, 64, 512, 1, 1000, 1 << 20},        {24, 1, 4, 1, 1000, 1 << 20},
        {128, 32, 32, 1, 1000, 1 << 20},       {41, 7, 448, 3, 1000, 1 << 20},
        {4104, 3, 64, 1, 1000, 1 << 20, true},
    };
    for (size_t i = 0; i < RLAB_COUNT(cases); i++) {
        pair *p = pair_create(cases[i]);
        p->damage[SOURCE] = p->damage[DESTINATION] = 0.3;
        for (size_t bytes = 1; bytes <= 140; bytes++) {
            step(p, SOURCE, bytes == 70 ? RLAB_LONGEST_PACKET : bytes);
            step(p, DESTINATION, 141 - bytes);
        }
        run_dry(p);
        assert_int_equal(p->stations[DESTINATION].delivered, 140);
        assert_int_equal(p->stations[SOURCE].delivered, 140);
        pair_destroy(p);
    }
}

/* A packet of three segments, each lost with the chance q in each of 1 + r tries, arrives with the chance
 * (1 - q^(1 + r))^3. */
static void the_limit_on_repeats_gives_the_loss_that_it_should(void **state)
{
    const double q = 0.4;
    for (size_t repeats = 0; repeats < 3; repeats++) {
        pair *p = pair_create((rlab_link_terms){24, 16, 256, 1, repeats, 1 << 20});
        p->damage[SOURCE] = q;
        for (size_t i = 0; i < MOST_PACKETS; i++) {
            step(p, SOURCE, 3 * 16 - RLAB_PACKET_OVERHEAD);
            step(p, DESTINATION, 0);
        }
        run_dry(p);
        const double lost = pow(q, 1 + (double)repeats);
        assert_near((double)p->stations[DESTINATION].delivered / MOST_PACKETS, pow(1 - lost, 3), 0.025);
        assert_near((double)p->sent / (3 * MOST_PACKETS), (1 - lost) / (1 - q), 0.025);
        pair_destroy(p);
    }
}

static void the_link_is_back_after_an_outage_longer_than_its_window(void **state)
{
    pair *p = pair_create((rlab_link_terms){24, 4, 8, 1, 1, 1 << 20});
    for (size_t i = 0; i < 300; i++) {
        p->damage[SOURCE] = i >= 100 && i <= 200;
        step(p, SOURCE, 20);
        step(p, DESTINATION, 0);
    }
    run_dry(p);
    assert_int_equal(p->stations[DESTINATION].delivered, 200);
    pair_destroy(p);
}

static void restarts_lose_packets_and_never_repeat_one(void **state)
{
    pair *p = pair_create((rlab_link_terms){24, 8, 64, 1, 1000, 1 << 20});
    p->damage[SOURCE] = p->damage[DESTINATION] = 0.2;
    for (size_t i = 0; i < 6000; i++) {
        p->stations[i % 2].fresh = i < 2 || seeded_uniform() < 0.02;
        if (p->stations[i % 2].fresh) /* what was on the feedback channel is lost */
            p->stations[DESTINATION].reply.segments = p->stations[DESTINATION].reply.acks = (rlab_blob){0};
        step(p, i % 2, 1 + seeded_word() % 60);
    }
    run_dry(p);
    for (size_t node = 0; node < 2; node++) {
        const size_t before = p->stations[!node].delivered;
        assert_in_range(before, 2600, 2999);
        step(p, SOURCE, node == SOURCE ? 500 : 0);
        step(p, DESTINATION, node == DESTINATION ? 500 : 0);
        run_dry(p);
        assert_int_equal(p->stations[!node].delivered, before + 1);
    }
    pair_destroy(p);
}

static void a_full_queue_refuses_but_an_empty_one_takes_anything(void **state)
{
    pair *p = pair_create((rlab_link_terms){24, 1, 8, 1, 5, 2048});
    for (size_t i = 0; i < 5; i++) {
        step(p, SOURCE, 5000);
        step(p, DESTINATION, 0);
    }
    run_dry(p);
    assert_int_equal(p->stations[SOURCE].refused, 4);
    assert_int_equal(p->stations[DESTINATION].delivered, 1);
    pair_destroy(p);
}

static void damage_that_passes_the_crc_is_not_delivered(void **state)
{
    pair *p = pair_create((rlab_link_terms){24, 8, 64, 1, 5, 2048});
    step(p, SOURCE, 38);
    const rlab_segment_format format = rlab_segment_format_of(24);
    uint8_t *second = (uint8_t *)p->stations[SOURCE].end.segments.at + 24;
    second[9] ^= 4;
    rlab_segment_seal(&format, second, 24, 1, format.no_start);
    step(p, DESTINATION, 0);
    assert_int_equal(p->stations[DESTINATION].reply.damaged, 1);
    step(p, SOURCE, 38);
    step(p, DESTINATION, 0);
    assert_int_equal(p->stations[DESTINATION].delivered, 1);
    assert_int_equal(p->stations[DESTINATION].next, 2);
    pair_destroy(p);
}

static void bodies_that_do_not_fit_their_terms_are_refused(void **state)
{
    static const uint8_t bytes[72] = {[4] = 100};
    const rlab_link_terms terms = {24, 2, 8, 1, 5, 2048};
    const rlab_link_request cases[] = {
        {terms, .segments = {bytes, 48}}, /* the good one */
        {terms, .segments = {bytes, 47}},
        {terms, .segments = {bytes, 72}},
        {terms, .acks = {bytes, 13}},
        {terms, .packets = {bytes, 72}},
        {terms, .packets = {bytes + 8, 8}},
        {{8, 2, 8, 1}},
        {{24, 2, 0, 1}},
        {{4104, 2, 1 << 20, 1}},
    };
    rlab_text body = {0};
    rlab_inbox inbox = {0};
    for (size_t i = 0; i < RLAB_COUNT(cases); i++) {
        rlab_link_request read;
        rlab_error error;
        rlab_link_request_encode(&body, &cases[i]);
        assert_int_equal(rlab_link_request_decode(rlab_text_blob(&body), &read, &inbox, &error), i == 0);
    }
    rlab_inbox_free(&inbox);
    rlab_text_free(&body);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_crosses_both_ways_through_damage),
        cmocka_unit_test(the_limit_on_repeats_gives_the_loss_that_it_should),
        cmocka_unit_test(the_link_is_back_after_an_outage_longer_than_its_window),
        cmocka_unit_test(restarts_lose_packets_and_never_repeat_one),
        cmocka_unit_test(a_full_queue_refuses_but_an_empty_one_takes_anything),
        cmocka_unit_test(damage_that_passes_the_crc_is_not_delivered),
        cmocka_unit_test(bodies_that_do_not_fit_their_terms_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
