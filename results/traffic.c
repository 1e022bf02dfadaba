#include "results/traffic.h"

#include "results/formats.h"

#include <string.h>

enum { MOST_FAULTS_SHOWN = 8 };

static const char *const phase_names[] = {"before", "during", "after"};

void rlab_bit_rate_print(rlab_text *text, double bits_per_second)
{
    static const char *const prefixes[] = {"", "k", "M", "G"};
    size_t power = 0;
    for (; bits_per_second >= 1000 && power + 1 < RLAB_COUNT(prefixes); power++)
        bits_per_second /= 1000;
    rlab_text_print(text, "%.4g %sbit/s", bits_per_second, prefixes[power]);
}

static void print_quality(rlab_text *text, json_t *tally)
{
    json_t *delay = json_object_get(tally, "delay_ms");
    if (json_is_number(json_object_get(tally, "goodput"))) {
        rlab_bit_rate_print(text, rlab_json_get(tally, "goodput"));
        rlab_text_print(text, ", ");
    }
    if (json_is_number(json_object_get(tally, "loss")))
        rlab_text_print(text, "loss %.3g%%", 100 * rlab_json_get(tally, "loss"));
    else
        rlab_text_print(text, "no packets");
    if (rlab_json_get(tally, "delivered") > 0)
        rlab_text_print(text, ", delay %.4g ms (99%%: %.4g)", rlab_json_get(delay, "p50"),
                        rlab_json_get(delay, "p99"));
    rlab_text_print(text, "\n");
}

static void print_way(rlab_text *text, const char *name, json_t *way)
{
    const char *cause = NULL;
    json_t *count = NULL;
    rlab_text_print(text, "%s: %.0f packets offered, %.0f delivered, %.0f dropped; %.0f repeats\n", name,
                    rlab_json_get(way, "offered"), rlab_json_get(way, "delivered"),
                    rlab_json_get(way, "dropped"), rlab_json_get(way, "repeats"));
    json_object_foreach (json_object_get(way, "dropped_by"), cause, count)
        if (json_number_value(count) > 0)
            rlab_text_print(text, "  %.0f dropped by %s\n", json_number_value(count), cause);
    if (rlab_json_get(way, "offered") == 0)
        return;
    rlab_text_print(text, "  ");
    print_quality(text, way);
}

void rlab_traffic_summary(rlab_text *text, json_t *traffic)
{
    json_t *faults = json_object_get(traffic, "faults"), *reverse = json_object_get(traffic, "reverse");
    print_way(text, "forward", traffic);
    for (size_t i = 0; i < RLAB_MIN(json_array_size(faults), MOST_FAULTS_SHOWN); i++) {
        rlab_text_print(text, "  ");
        rlab_fault_name(text, json_array_get(faults, i));
        rlab_text_print(text, "\n");
        for (size_t phase = 0; phase < RLAB_COUNT(phase_names); phase++) {
            rlab_text_print(text, "    %-7s", phase_names[phase]);
            print_quality(text, json_object_get(json_array_get(faults, i), phase_names[phase]));
        }
    }
    if (json_array_size(faults) > MOST_FAULTS_SHOWN)
        rlab_text_print(text, "  and %zu more faults, which the JSON has\n",
                        json_array_size(faults) - MOST_FAULTS_SHOWN);
    if (rlab_json_get(reverse, "offered") > 0)
        print_way(text, "reverse", reverse);
}

void rlab_pace_summary(rlab_text *text, json_t *pace)
{
    rlab_text_print(text, "paced: %.4g s on the air; ", rlab_json_get(pace, "air_seconds"));
    if (json_is_true(json_object_get(pace, "kept_up")))
        rlab_text_print(text, "the host kept up\n");
    else
        rlab_text_print(text, "the host fell %.3g s behind, at %.3g%% of the air's speed\n",
                        rlab_json_get(pace, "late_seconds"), 100 * rlab_json_get(pace, "speed"));
}

/* A series gives the field `key` of each tally, or with a `label` each field of the object there. */
typedef struct {
    const char *name, *key, *label, *help;
    double scale;
} series;

static void write_samples(rlab_text *page, const char *prefix, const series *s, const char *labels,
                          json_t *tally)
{
    json_t *value = json_object_get(tally, s->key), *part = NULL;
    const char *key = NULL;
    if (json_is_number(value))
        rlab_text_print(page, "relaylab_%s%s{%s} %.15g\n", prefix, s->name, labels,
                        s->scale * json_number_value(value));
    json_object_foreach (value, key, part)
        if (json_is_number(part))
            rlab_text_print(page, "relaylab_%s%s{%s,%s=\"%s\"} %.15g\n", prefix, s->name, labels, s->label,
                            key, s->scale * json_number_value(part));
}

static void declare(rlab_text *page, const char *prefix, const series *s)
{
    rlab_text_print(page, "# HELP relaylab_%s%s %s\n# TYPE relaylab_%s%s %s\n", prefix, s->name, s->help,
                    prefix, s->name, strstr(s->name, "_total") ? "counter" : "gauge");
}

void rlab_traffic_metrics(rlab_text *page, json_t *traffic)
{
    static const series all[] = {
        {"goodput_bits_per_second", "goodput", NULL, "Delivered bits of packets a second.", 1},
        {"loss_ratio", "loss", NULL, "The share of packets that were dropped.", 1},
        {"delay_seconds", "delay_ms", "percentile", "From a packet's intake to its delivery.", 1e-3},
        {"offered_packets_total", "offered", NULL, "Packets that came in.", 1},
        {"delivered_packets_total", "delivered", NULL, "Packets that went out.", 1},
        {"dropped_packets_total", "dropped_by", "cause", "Packets that were dropped.", 1},
        {"delivered_bytes_total", "bytes", NULL, "Bytes of the packets that went out.", 1},
        {"repeats_total", "repeats", NULL, "Segments that were sent again.", 1},
    };
    json_t *faults = json_object_get(traffic, "faults");
    const size_t count = json_array_size(faults);
    for (const series *s = all; traffic && s < all + RLAB_COUNT(all); s++) {
        declare(page, "traffic_", s);
        write_samples(page, "traffic_", s, "direction=\"forward\"", traffic);
        write_samples(page, "traffic_", s, "direction=\"reverse\"", json_object_get(traffic, "reverse"));
        if (!count || strstr(s->name, "_total"))
            continue;
        declare(page, "traffic_fault_", s);
        for (size_t i = count - RLAB_MIN(count, MOST_FAULTS_SHOWN); i < count; i++) {
            for (size_t phase = 0; phase < RLAB_COUNT(phase_names); phase++) {
                char labels[64];
                snprintf(labels, sizeof labels, "fault=\"%.0f\",phase=\"%s\"",
                         rlab_json_get(json_array_get(faults, i), "id"), phase_names[phase]);
                write_samples(page, "traffic_fault_", s, labels,
                              json_object_get(json_array_get(faults, i), phase_names[phase]));
            }
        }
    }
}
