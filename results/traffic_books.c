#include "results/traffic_books.h"

#include "results/counts/agenda.h"
#include "results/results.h"
#include "scenario/keys/write.h"

#include <math.h>
#include <stdlib.h>

/* Delays go in bins of a 32nd of an octave from a microsecond up, so a percentile is right to about 1%. */
static const double BINS_AN_OCTAVE = 32, SHORTEST_NS = 1000;

static const char *const cause_names[RLAB_DROP_CAUSES] = {
    [RLAB_DROP_QUEUE] = "queue_full",     [RLAB_DROP_SIZE] = "bad_size",
    [RLAB_DROP_REPEATS] = "repeat_limit", [RLAB_DROP_DAMAGE] = "damaged",
    [RLAB_DROP_SOURCE] = "source_lost",   [RLAB_DROP_DESTINATION] = "destination_lost",
    [RLAB_DROP_BLOCKED] = "no_way_out",   [RLAB_DROP_ENDED] = "run_ended",
};

/* The tally of a fault for what lasted from round `from` until now; NULL if only another fault touched it. */
static rlab_packet_tally *phase_of(const rlab_traffic_books *books, rlab_fault_books *fault, size_t from)
{
    if (from < fault->until)
        return &fault->phases[RLAB_DURING];
    return from >= books->troubled_until ? &fault->phases[RLAB_AFTER] : NULL;
}

static rlab_fault_books *find_fault(const rlab_traffic_books *books, size_t id)
{
    for (size_t i = books->faults.count; i-- > 0;)
        if (books->faults.at[i].id == id)
            return &books->faults.at[i];
    return NULL;
}

/* Only faults that have begun are looked at, so one that is scripted counts just as one that was real. */
static bool note_faults(rlab_traffic_books *books, const rlab_point *point, const rlab_link *link)
{
    for (size_t i = 0; i < point->agenda.current.count; i++) {
        const rlab_episode *episode = rlab_agenda_episode(point, i);
        const size_t over = rlab_fault_over(&episode->fault, link);
        if (!rlab_episode_acts(episode) || episode->fault.at_round >= point->rounds ||
            over < books->last_round)
            continue;
        books->troubled_until = RLAB_MAX(books->troubled_until, RLAB_MIN(over, point->rounds));
        rlab_fault_books *fault = find_fault(books, episode->id);
        if (!fault && books->faults.count < RLAB_WATCHED_FAULTS) {
            if (!RLAB_PUSH(books->faults,
                           (rlab_fault_books){episode->id, .phases[RLAB_BEFORE] = books->clean}))
                return false;
            fault = &books->faults.at[books->faults.count - 1];
        }
        if (fault)
            fault->until = RLAB_MIN(over, point->rounds);
    }
    return true;
}

static size_t bin_of(rlab_traffic_books *books)
{
    for (; books->last_round / (books->bin_rounds + 1) >= RLAB_TRAFFIC_BINS;
         books->bin_rounds = 2 * books->bin_rounds + 1) {
        for (size_t i = 0; i < RLAB_TRAFFIC_BINS; i++) {
            rlab_traffic_bin sum = {0};
            for (size_t j = 2 * i; j < 2 * i + 2 && j < RLAB_TRAFFIC_BINS; j++) {
                sum.bytes += books->timeline[j].bytes;
                sum.seconds += books->timeline[j].seconds;
                sum.dropped += books->timeline[j].dropped;
            }
            books->timeline[i] = sum;
        }
    }
    return books->last_round / (books->bin_rounds + 1);
}

bool rlab_books_advance(rlab_traffic_books *books, const rlab_point *point, const rlab_link *link,
                        uint64_t time)
{
    const double seconds = books->time ? 1e-9 * (double)(time - RLAB_MIN(time, books->time)) : 0;
    books->time = time;
    if (point->rounds > books->round) {
        books->bin_rounds = books->round ? books->bin_rounds : point->rounds - 1;
        books->last_round = books->round;
        books->round = point->rounds;
    }
    if (!note_faults(books, point, link))
        return false;
    books->timeline[bin_of(books)].seconds += seconds;
    books->reverse.all.idle_seconds += books->reverse.offered ? seconds : 0;
    if (!books->forward.offered)
        return true;
    books->forward.all.idle_seconds += seconds;
    books->clean.idle_seconds += books->last_round >= books->troubled_until ? seconds : 0;
    for (size_t i = 0; i < books->faults.count; i++) {
        rlab_packet_tally *phase = phase_of(books, &books->faults.at[i], books->last_round);
        if (phase)
            phase->idle_seconds += seconds;
    }
    return true;
}

static void count_time(rlab_packet_tally *tally)
{
    tally->seconds += tally->idle_seconds;
    tally->idle_seconds = 0;
}

/* Loss and delay belong to the packet's whole life, and its bytes to the convoy that delivered it. */
static void enter(rlab_packet_tally *life, rlab_packet_tally *convoy, const rlab_packet_end *end)
{
    const bool delivered = end->fate == RLAB_DELIVERED;
    if (convoy && delivered)
        convoy->bytes += (double)end->bytes;
    if (life)
        life->fates[end->fate] += end->count;
    if (!life || !delivered)
        return;
    const double bin = BINS_AN_OCTAVE * log2(fmax(1, (double)end->delay / SHORTEST_NS));
    life->delays[(size_t)fmin(bin, RLAB_DELAY_BINS - 1)]++;
    life->longest = RLAB_MAX(life->longest, end->delay);
}

void rlab_books_enter(rlab_traffic_books *books, rlab_way_books *way, const rlab_packet_end *end)
{
    enter(&way->all, &way->all, end);
    count_time(&way->all);
    if (way != &books->forward)
        return;
    const size_t from = RLAB_MIN(end->round, books->last_round);
    enter(from >= books->troubled_until ? &books->clean : NULL,
          books->last_round >= books->troubled_until ? &books->clean : NULL, end);
    count_time(&books->clean);
    for (rlab_fault_books *fault = books->faults.at; fault && fault < books->faults.at + books->faults.count;
         fault++) {
        enter(phase_of(books, fault, from), phase_of(books, fault, books->last_round), end);
        for (size_t phase = 0; phase < RLAB_PHASES; phase++)
            count_time(&fault->phases[phase]);
    }
    rlab_traffic_bin *bin = &books->timeline[bin_of(books)];
    bin->bytes += end->fate == RLAB_DELIVERED ? (double)end->bytes : 0;
    bin->dropped += end->fate == RLAB_DELIVERED ? 0 : (double)end->count;
}

static json_t *percentile_ms(const rlab_packet_tally *tally, double share)
{
    const double rank = ceil(share * (double)tally->fates[RLAB_DELIVERED]);
    double below = 0;
    size_t bin = 0;
    for (; bin + 1 < RLAB_DELAY_BINS && below + tally->delays[bin] < rank; bin++)
        below += tally->delays[bin];
    const double middle = SHORTEST_NS * exp2(((double)bin + 0.5) / BINS_AN_OCTAVE);
    const double longest = (double)tally->longest;
    return rlab_json_number(rank == 0 ? NAN : 1e-6 * (share == 1 ? longest : fmin(middle, longest)));
}

static json_t *tally_json(const rlab_packet_tally *tally)
{
    json_t *causes = json_object();
    const size_t delivered = tally->fates[RLAB_DELIVERED];
    size_t dropped = 0;
    for (size_t cause = 0; cause < RLAB_DROP_CAUSES; cause++) {
        dropped += tally->fates[cause];
        json_object_set_new(causes, cause_names[cause], json_integer((json_int_t)tally->fates[cause]));
    }
    return json_pack("{sI sI so so so so so s{so so so so}}", "delivered", (json_int_t)delivered, "dropped",
                     (json_int_t)dropped, "dropped_by", causes, "loss",
                     rlab_json_number((double)dropped / (double)(dropped + delivered)), "bytes",
                     rlab_json_number(tally->bytes), "seconds", rlab_json_number(tally->seconds), "goodput",
                     rlab_json_number(tally->seconds > 0 ? 8 * tally->bytes / tally->seconds : NAN),
                     "delay_ms", "p50", percentile_ms(tally, 0.5), "p90", percentile_ms(tally, 0.9), "p99",
                     percentile_ms(tally, 0.99), "max", percentile_ms(tally, 1));
}

static json_t *way_json(const rlab_way_books *way)
{
    json_t *tree = json_pack("{sI}", "offered", (json_int_t)way->offered);
    json_object_update_new(tree, tally_json(&way->all));
    json_object_set_new(tree, "segments", json_integer((json_int_t)way->sent));
    json_object_set_new(tree, "repeats", json_integer((json_int_t)way->repeated));
    return tree;
}

/* The watched faults, from the one at `first` on. */
static json_t *faults_json(const rlab_traffic_books *books, const rlab_point *point, size_t first)
{
    json_t *list = json_array();
    for (size_t i = 0, found = 0; point && i < point->episodes.count && found < books->faults.count; i++) {
        const rlab_fault_books *fault = find_fault(books, point->episodes.at[i].id);
        found += fault != NULL;
        if (!fault || fault < &books->faults.at[first])
            continue;
        json_t *tree = rlab_episode_json(&point->episodes.at[i]);
        for (size_t phase = 0; phase < RLAB_PHASES; phase++)
            if (phase != RLAB_WHOLE_RUN)
                json_object_set_new(tree, rlab_phase_names[phase], tally_json(&fault->phases[phase]));
        json_array_append_new(list, tree);
    }
    return list;
}

static json_t *timeline_json(const rlab_traffic_books *books)
{
    json_t *list = json_array();
    const size_t width = books->bin_rounds + 1;
    for (size_t i = 0; i < RLAB_TRAFFIC_BINS; i++) {
        const rlab_traffic_bin *bin = &books->timeline[i];
        if (bin->seconds > 0 && i * width < books->round)
            json_array_append_new(list,
                                  json_pack("{sI sI so so}", "round", (json_int_t)i * (json_int_t)width,
                                            "rounds", (json_int_t)RLAB_MIN(width, books->round - i * width),
                                            "goodput", rlab_json_number(8 * bin->bytes / bin->seconds),
                                            "dropped", rlab_json_number(bin->dropped)));
    }
    return list;
}

json_t *rlab_books_json(const rlab_traffic_books *books, const rlab_point *point, bool whole)
{
    enum { STATUS_FAULTS = 8 };
    const size_t first = whole ? 0 : books->faults.count - RLAB_MIN(books->faults.count, STATUS_FAULTS);
    json_t *tree = way_json(&books->forward);
    json_object_set_new(tree, "corrupted", json_integer((json_int_t)books->corrupted));
    json_object_set_new(tree, "acknowledgement_bits", json_integer((json_int_t)books->ack_bits));
    json_object_set_new(tree, "reverse", way_json(&books->reverse));
    json_object_set_new(tree, "faults", faults_json(books, point, first));
    if (whole)
        json_object_set_new(tree, "timeline", timeline_json(books));
    return tree;
}

void rlab_books_free(rlab_traffic_books *books)
{
    free(books->faults.at);
}
