/* Messages and welcomes: what is written reads back, and what is spoilt is refused. */
#include "proto/welcome.h"
#include "scenario/load.h"
#include "scenario/scenario.h"
#include "tests/unit/seeded.h"

#include <string.h>

static rlab_blob blob_of(const rlab_text *text)
{
    return (rlab_blob){text->at, text->count};
}

/* Of every width, as msgpack has a form for each. */
static size_t seeded_whole(void)
{
    const uint64_t high = seeded_word(), bits = high << 32 | seeded_word();
    return bits >> seeded_word() % 64;
}

static void seed_field(const rlab_field *field, void *value)
{
    static char letters[1 << 17];
    for (size_t i = 0; !letters[sizeof letters - 2]; i++)
        letters[i] = (char)(1 + seeded_word() % 255);
    const size_t length = seeded_word() % (1U << seeded_word() % 18);
    const char *tail = &letters[sizeof letters - 1 - length];
    size_t choices = 0;
    switch (field->kind) {
    case RLAB_FIELD_WHOLE:
        *(size_t *)value = field->most ? seeded_whole() % (field->most + 1) : seeded_whole();
        break;
    case RLAB_FIELD_NUMBER:
        *(double *)value = ldexp(seeded_uniform() - 0.5, (int)(seeded_word() % 400) - 200);
        break;
    case RLAB_FIELD_FLAG:
        *(bool *)value = true;
        break;
    case RLAB_FIELD_CHOICE:
        while (field->choices[choices])
            choices++;
        *(size_t *)value = choices > 1 ? 1 + seeded_word() % (choices - 1) : 0;
        break;
    case RLAB_FIELD_TEXT:
        *(const char **)value = tail;
        break;
    default:
        *(rlab_blob *)value = (rlab_blob){tail, length + 1};
    }
}

static rlab_message seeded_message(void)
{
    rlab_message message = {.type = RLAB_PING};
    for (const rlab_field *field = rlab_message_fields; field->name; field++) {
        void *value = (char *)&message + field->offset;
        if (seeded_word() % 3 == 0)
            seed_field(field, value);
        else if (field->kind == RLAB_FIELD_TEXT)
            *(const char **)value = "";
    }
    message.version = RLAB_PROTOCOL_VERSION;
    return message;
}

static void assert_same_field(const rlab_field *field, const void *a, const void *b)
{
    const rlab_blob *written = a, *read = b;
    if (field->kind == RLAB_FIELD_TEXT) {
        assert_string_equal(*(const char *const *)a, *(const char *const *)b);
    } else if (field->kind == RLAB_FIELD_BLOB) {
        assert_int_equal(written->bytes, read->bytes);
        assert_int_equal((uintptr_t)read->at % _Alignof(rlab_row), 0);
        assert_true(!read->bytes || memcmp(written->at, read->at, read->bytes) == 0);
    } else {
        assert_memory_equal(a, b, field->kind == RLAB_FIELD_FLAG ? sizeof(bool) : sizeof(size_t));
    }
}

static void messages_read_back(void **state)
{
    rlab_text bytes = {0};
    rlab_inbox inbox = {0};
    rlab_error error;
    for (size_t trial = 0; trial < 2000; trial++) {
        const rlab_message written = seeded_message();
        rlab_message read;
        rlab_message_encode(&bytes, &written, NULL);
        assert_true(rlab_message_decode(blob_of(&bytes), &read, &inbox, &error));
        for (const rlab_field *field = rlab_message_fields; field->name; field++)
            assert_same_field(field, (const char *)&written + field->offset,
                              (const char *)&read + field->offset);
    }
    rlab_text_free(&bytes);
    rlab_inbox_free(&inbox);
}

static void a_message_cut_short_or_run_on_is_refused(void **state)
{
    rlab_text bytes = {0};
    rlab_inbox inbox = {0};
    rlab_error error;
    for (size_t trial = 0; trial < 2000; trial++) {
        rlab_message message = seeded_message();
        rlab_message_encode(&bytes, &message, NULL);
        const size_t lengths[] = {seeded_word() % bytes.count, bytes.count - 1, bytes.count + 1};
        for (size_t i = 0; i < RLAB_COUNT(lengths); i++) {
            assert_false(rlab_message_decode((rlab_blob){bytes.at, lengths[i]}, &message, &inbox, &error));
            assert_int_equal(error.code, RLAB_EXIT_BAD_INPUT);
        }
    }
    rlab_text_free(&bytes);
    rlab_inbox_free(&inbox);
}

#define ONE_OF(...)                                                                                          \
    ((const char *[]){__VA_ARGS__})[seeded_word() % RLAB_COUNT(((const char *[]){__VA_ARGS__}))]

/* False for an impossible pairing. */
static bool seed_scenario(rlab_scenario *scenario)
{
    rlab_text text = {0};
    rlab_error error;
    rlab_text_print(&text, "scheme: %s\n",
                    ONE_OF("alamouti", "ldc", "golden", "bdt-tir",
                           "{name: dast-ofdm, subcarriers: 4, prefix: 2}",
                           "{name: tr-affix, block: 4, guard: 2}"));
    rlab_text_print(&text, "modulation: %s\n", ONE_OF("bpsk", "qpsk", "8psk", "hex4"));
    rlab_text_print(&text, "forwarding: %s\n", ONE_OF("df", "selective-df", "af", "af"));
    rlab_text_print(&text, "%s\n",
                    ONE_OF("", "", "code_matrix: random", "code_matrix: rls\nfeedback: {bits: 5}"));
    rlab_text_print(&text, "%s\n",
                    ONE_OF("", "", "selection: relay", "selection: both\nsource: {antennas: 2}"));
    rlab_text_print(&text, "channel: {coherence: 40, %s}\n",
                    ONE_OF("", "pilots: 3", "first_hop: ideal", "direct_link: true"));
    rlab_text_print(&text, "relays: [{first_hop_gain_db: %u}, {delay: 1, antennas: %s}]\n", seeded_word() % 9,
                    ONE_OF("1", "1", "2"));
    rlab_text_print(&text, "lanes: %u\npower_split: 0.4\n", 1 + seeded_word() % 300);
    const bool good = rlab_scenario_parse(scenario, text.at, text.count, "seeded", NULL, &error);
    rlab_text_free(&text);
    return good;
}

static void assert_same_map(const rlab_map *a, const rlab_map *b)
{
    assert_int_equal(a->entries.count, b->entries.count);
    for (size_t i = 0; i < a->entries.count; i++) {
        assert_int_equal(a->entries.at[i].out, b->entries.at[i].out);
        assert_int_equal(a->entries.at[i].in, b->entries.at[i].in);
        assert_near(rlab_weight(&a->entries.at[i]), rlab_weight(&b->entries.at[i]), 1e-12);
    }
}

static void assert_knows_its_part(const rlab_link *whole, const rlab_welcome *welcome)
{
    const rlab_link *part = &welcome->link;
    const bool destination = welcome->node == RLAB_DESTINATION;
#define SAME(field) assert_true(part->field == whole->field)
    SAME(modulation);
    SAME(forwarding);
    SAME(adaptation);
    SAME(selection);
    SAME(lanes);
    SAME(coherence);
    SAME(feedback_bits);
    SAME(relay_power);
    SAME(bits);
    SAME(first_length);
    SAME(length);
    SAME(beacon_length);
    SAME(rx_offset[2]);
    SAME(matrix_offset[2]);
#undef SAME
    assert_same_map(&whole->code.relay, &part->code.relay);
    if (destination || whole->forwarding != RLAB_AF || whole->amplifies_codeword)
        assert_same_map(&whole->codeword, &part->codeword);
    assert_same_map(&whole->sent, &part->sent);
    /* The guard would give the delays away. */
    assert_int_equal(part->guard, destination ? whole->guard : 0);
    assert_int_equal(part->pilot_guard, destination ? whole->pilot_guard : 0);
    assert_true(part->first_hop_gain[0] ==
                (destination || welcome->node == RLAB_FIRST_RELAY ? whole->first_hop_gain[0] : 1));
}

static void welcomes_give_each_node_its_part_and_no_more(void **state)
{
    rlab_text bytes = {0};
    rlab_error error;
    size_t valid = 0;
    assert_true(rlab_kernels_choose(&error));
    for (size_t trial = 0; trial < 200; trial++) {
        rlab_scenario scenario;
        const bool good = seed_scenario(&scenario);
        for (size_t node = 0; good && node < RLAB_FIRST_RELAY + scenario.relays.count; node++) {
            rlab_welcome read;
            rlab_welcome_encode(&bytes, &(rlab_welcome){node, 0.25, scenario.link}, trial);
            assert_true(rlab_welcome_decode(blob_of(&bytes), &read, &error));
            assert_int_equal(read.node, node);
            assert_true(read.deadline == 0.25);
            assert_knows_its_part(&scenario.link, &read);
            rlab_link_free(&read.link);
        }
        valid += good;
        rlab_scenario_free(&scenario);
    }
    assert_true(valid > 50);
    rlab_text_free(&bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(messages_read_back),
        cmocka_unit_test(a_message_cut_short_or_run_on_is_refused),
        cmocka_unit_test(welcomes_give_each_node_its_part_and_no_more),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
