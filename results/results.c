#include "results/results.h"

#include "phy/simd/kernels.h"
#include "results/counts/interval.h"
#include "scenario/keys/write.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void put(json_t *object, const char *key, double number)
{
    json_object_set_new(object, key, rlab_json_number(number));
}

json_t *rlab_results_create(const rlab_scenario *scenario, const char *mode)
{
    json_t *results = json_pack("{si ss ss ss ss so}", "format", RLAB_RESULTS_FORMAT, "version", rlab_version,
                                "status", "running", "mode", mode, "vector_path", rlab_cpu->name, "scenario",
                                rlab_settings_json(rlab_settings, scenario));
    put(results, "bits_per_sample", rlab_link_rate(&scenario->link));
    json_t *warnings = rlab_json_list(results, "warnings");
    for (const char *line = scenario->warnings.at; line && *line; line += strcspn(line, "\n") + 1)
        json_array_append_new(warnings, json_stringn(line, strcspn(line, "\n")));
    rlab_json_list(results, "own_nodes");
    rlab_json_list(results, "points");
    rlab_json_list(results, "events");
    rlab_json_list(results, "expectations");
    return results;
}

static json_t *put_ber(json_t *object, double bits, double errors)
{
    put(object, "bits", bits);
    put(object, "bit_errors", errors);
    put(object, "ber", errors / bits);
    return object;
}

/* A frame is a word of the channel code, so with one the codewords are the frames. */
static json_t *put_count(json_t *object, const rlab_link *link, const rlab_count *count)
{
    put_ber(object, count->bits, count->errors);
    put(object, "codewords", count->codewords);
    put(object, "codeword_errors", count->codeword_errors);
    put(object, "codeword_error_rate", count->codeword_errors / count->codewords);
    if (link->framed) {
        put(object, "frames", count->codewords);
        put(object, "frame_errors", count->codeword_errors);
        put(object, "fer", count->codeword_errors / count->codewords);
    }
    return object;
}

static json_t *shares(const double *sums, size_t count, double total)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, rlab_json_number(sums[i] / total));
    return list;
}

/* The second hop's signal energy over its noise energy at the destination, in the samples of a codeword: the
 * guard is not charged. The signal is all that was metered, less the noise. NaN where that is not known, as
 * when a user's destination does not say how much noise AF relays passed on. */
static double received_snr_db(const rlab_link *link, const rlab_point *point)
{
    const double *more = &point->sums[rlab_ledger_more(link)], relayed = more[RLAB_MORE_RELAYED_NOISE];
    const double own = link->ideal_second_hop
                           ? 0
                           : pow(10, -point->snr_db / 10) * more[RLAB_MORE_RECEIVED_CODEWORDS] *
                                 (double)link->destination_antennas;
    const double signal = more[RLAB_MORE_RECEIVED_ENERGY] - relayed - own * (double)link->period;
    if (link->forwarding == RLAB_AF && !link->ideal_first_hop && relayed == 0)
        return NAN;
    return round(1e4 * 10 * log10(signal / (relayed + own * (double)link->length))) / 1e4;
}

/* A point that was given as an Eb/N0 of 5 gets 5 back, and not a neighbour of it. */
static double ebn0_db(const rlab_link *link, const rlab_point *point)
{
    const double exact = point->snr_db + 10 * log10(rlab_link_bit_energy(link)),
                 tidy = round(exact * 1e6) / 1e6;
    return fabs(exact - tidy) < 1e-13 ? tidy : exact;
}

static void put_meters(json_t *object, const rlab_link *link, const rlab_point *point)
{
    const double sent = (double)point->rounds * (double)link->lanes,
                 *selected = &point->sums[rlab_ledger_selected(link)];
    put(object, "received_snr_db", received_snr_db(link, point));
    put(object, "cut_searches", point->sums[RLAB_SUM_CUT_SEARCHES]);
    put(object, "feedback_bits", point->sums[RLAB_SUM_FEEDBACK_BITS]);
    const double pilots = (double)rlab_link_pilot_samples(link);
    put(object, "pilot_overhead", pilots / (pilots + (double)(link->coherence * link->period)));
    json_object_set_new(
        object, "power",
        json_pack("{so so}", "source",
                  rlab_json_number(point->sums[RLAB_SUM_SOURCE_ENERGY] / sent / (double)link->first_length),
                  "relays",
                  shares(&point->sums[RLAB_SUM_RELAY_ENERGY], link->relays, sent * (double)link->length)));
    if (link->selection != RLAB_SELECT_NONE)
        json_object_set_new(
            object, "selection",
            json_pack("{so* so*}", "relays",
                      link->selects_relay ? shares(selected, link->relays, sent) : NULL, "source_antennas",
                      link->selects_antenna ? shares(selected + link->relays, link->source_antennas, sent)
                                            : NULL));
}

static void put_outage(json_t *object, const double *more, double clusters)
{
    const double trials = more[RLAB_MORE_OUTAGE_TRIALS], outages = more[RLAB_MORE_OUTAGES];
    if (trials == 0)
        return;
    const rlab_interval interval =
        rlab_ber_interval(trials, outages, clusters, more[RLAB_MORE_OUTAGE_SQUARES]);
    put(object, "outage", outages / trials);
    put(object, "outage_low", interval.low);
    put(object, "outage_high", interval.high);
}

static void put_curve(json_t *list, const rlab_link *link, const rlab_point *point, double blocks)
{
    const size_t width = rlab_curve_width(link);
    for (size_t first = 0, bin = 0; first < link->batch_rounds; first += width, bin++) {
        size_t bits = 0;
        for (size_t position = first; position < RLAB_MIN(first + width, link->batch_rounds); position++)
            bits += rlab_link_payload_bits(link, position);
        if (bits)
            json_array_append_new(list, put_ber(json_pack("{sI}", "position", (json_int_t)first),
                                                (double)bits * blocks, point->curve[bin]));
    }
}

static void put_timeline(json_t *list, const rlab_point *point)
{
    for (size_t bin = 0; bin < RLAB_TIMELINE_BINS; bin++) {
        const size_t first = bin * point->timeline_width;
        if (point->timeline_bits[bin] == 0)
            continue;
        json_t *entry = put_ber(json_pack("{sI sI}", "round", (json_int_t)first, "rounds",
                                          (json_int_t)RLAB_MIN(point->timeline_width, point->rounds - first)),
                                point->timeline_bits[bin], point->timeline_errors[bin]);
        if (point->timeline_lost[bin] >= point->timeline_errors[bin]) /* an older journal did not count it */
            put(entry, "delivery", 1 - point->timeline_lost[bin] / point->timeline_bits[bin]);
        json_array_append_new(list, entry);
    }
}

json_t *rlab_episode_json(const rlab_episode *episode)
{
    json_t *fault =
        json_pack("{sI ss}", "id", (json_int_t)episode->id, "origin", rlab_origin_names[episode->origin]);
    json_object_update_new(fault, rlab_episode_keys(episode));
    return fault;
}

static void put_faults(json_t *list, const rlab_link *link, const rlab_point *point)
{
    for (size_t i = 0; i < point->episodes.count; i++) {
        const rlab_episode *episode = &point->episodes.at[i];
        const bool fired = episode->fault.at_round < point->rounds;
        if (fired ? rlab_fault_strikes_an_end(&episode->fault) : episode->origin != RLAB_SCRIPTED)
            continue;
        json_t *fault = rlab_episode_json(episode);
        json_object_set_new(fault, "fired", json_boolean(fired));
        for (rlab_phase phase = RLAB_BEFORE; phase < RLAB_PHASES; phase++)
            json_object_set_new(fault, rlab_phase_names[phase],
                                put_count(json_object(), link, &episode->phases[phase]));
        put(fault, "recovery_rounds", episode->recovery == RLAB_UNSET ? NAN : (double)episode->recovery);
        json_array_append_new(list, fault);
    }
}

typedef struct {
    size_t round, order;
    json_t *tree;
} event;

static int by_round(const void *a, const void *b)
{
    const event *x = a, *y = b;
    return x->round != y->round ? (x->round > y->round) - (x->round < y->round)
                                : (x->order > y->order) - (x->order < y->order);
}

static json_t *event_json(const rlab_point *point, size_t round, json_t *node, const char *what,
                          rlab_origin origin)
{
    return json_pack("{so sI so ss ss}", "snr_db", rlab_json_number(point->snr_db), "round",
                     (json_int_t)round, "node", node, "event", what, "origin", rlab_origin_names[origin]);
}

static json_t *fault_event(const rlab_point *point, const rlab_episode *episode, bool ending)
{
    const rlab_fault *fault = &episode->fault;
    const char *kind = rlab_fault_names[fault->kind];
    const char *what =
        fault->kind == RLAB_CRASH || fault->kind == RLAB_POLICY_LOSS || rlab_fault_strikes_an_end(fault)
            ? (ending ? "rejoined" : "lost")
            : (ending ? "cleared" : kind);
    const bool at_source = fault->link == RLAB_DIRECT || fault->kind == RLAB_SOURCE_CRASH;
    json_t *node = fault->relay != RLAB_UNSET ? json_sprintf("relay-%zu", fault->relay)
                                              : json_string(fault->kind == RLAB_POLICY_LOSS ? "policy"
                                                            : at_source                     ? "source"
                                                                                            : "destination");
    json_t *tree =
        event_json(point, ending ? rlab_fault_end(fault) : fault->at_round, node, what, episode->origin);
    json_object_set_new(tree, "kind", json_string(kind));
    return tree;
}

static void put_events(json_t *list, const rlab_point *point)
{
    event *events = calloc(2 * point->episodes.count + point->outages.count + 1, sizeof *events);
    size_t count = 0;
    for (size_t i = 0; events && i < 2 * point->episodes.count; i++) {
        const rlab_episode *episode = &point->episodes.at[i / 2];
        const size_t round = i % 2 ? rlab_fault_end(&episode->fault) : episode->fault.at_round;
        if (round < point->rounds)
            events[count++] = (event){round, i, fault_event(point, episode, i % 2)};
    }
    for (size_t i = 0; events && i < point->outages.count; i++) {
        const rlab_outage *outage = &point->outages.at[i];
        events[count++] = (event){outage->round, 2 * point->episodes.count + i,
                                  event_json(point, outage->round,
                                             json_string(outage->destination ? "destination" : "source"),
                                             outage->rejoined ? "rejoined" : "lost", RLAB_REAL)};
    }
    if (count)
        qsort(events, count, sizeof *events, by_round);
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, events[i].tree);
    free(events);
}

json_t *rlab_results_add(json_t *results, const rlab_scenario *scenario, const rlab_point *point)
{
    const rlab_link *link = &scenario->link;
    const double each = (double)point->rounds / (double)link->batch_rounds,
                 blocks = each * (double)link->lanes;
    const double clusters = link->shared_delays ? each * (double)rlab_tiles(link->lanes) : blocks;
    const rlab_interval interval = rlab_point_interval(point, link, false);
    json_t *object = json_object();
    put(object, "snr_db", point->snr_db);
    put(object, "ebn0_db", ebn0_db(link, point));
    put_ber(object, point->all.bits, point->all.errors);
    put(object, "ber_low", interval.low);
    put(object, "ber_high", interval.high);
    put_count(object, link, &point->all);
    if (link->framed) {
        const double *more = &point->sums[rlab_ledger_more(link)];
        const rlab_interval frames = rlab_point_interval(point, link, true);
        put(object, "fer_low", frames.low);
        put(object, "fer_high", frames.high);
        put(object, "raw_ber", more[RLAB_MORE_RAW_ERRORS] / more[RLAB_MORE_RAW_BITS]);
    }
    put_outage(object, &point->sums[rlab_ledger_more(link)], clusters);
    put(object, "rounds", (double)point->rounds);
    put(object, "blocks", (double)point->rounds / (double)link->coherence * (double)link->lanes);
    json_object_set_new(object, "stopped", json_string(rlab_stop_names[point->stopped]));
    put(object, "seconds", point->seconds);
    put(object, "bits_per_second", point->all.bits / point->seconds);
    put_meters(object, link, point);
    if (link->batch_rounds > link->frame_rounds &&
        (rlab_link_feeds_back(link) || link->warmup || link->pilots))
        put_curve(rlab_json_list(object, "learning_curve"), link, point, blocks);
    if (point->episodes.count || point->outages.count)
        put_timeline(rlab_json_list(object, "timeline"), point);
    if (point->episodes.count) {
        put_faults(rlab_json_list(object, "faults"), link, point);
        put(object, "faults_unlisted", (double)point->unlisted);
    }
    put_events(json_object_get(results, "events"), point);
    return json_array_append_new(json_object_get(results, "points"), object) == 0 ? object : NULL;
}

static int append(const char *bytes, size_t count, void *text)
{
    rlab_text_add(text, bytes, count);
    return 0;
}

void rlab_json_write(rlab_text *text, json_t *tree, size_t flags)
{
    if (json_dump_callback(tree, append, text, flags) != 0)
        text->failed = true;
    rlab_text_add(text, "\n", 1);
}
