#include "emulator/traffic/traffic.h"

#include "base/log.h"
#include "base/process.h"
#include "emulator/traffic/ports.h"
#include "results/files.h"

#include <stdlib.h>
#include <unistd.h>

/* An idle link runs an empty convoy now and then, so that faults and `stop` move on: a 200th of the time. */
static const double SHORTEST_REST = 0.25, LONGEST_REST = 10, REST_SHARE = 200;
static const double TICK = 0.25, REMIND_SECONDS = 5, STALLED_REST = 0.02;
enum { STALLED_CONVOYS = 100, MOST_CANCELLED = 2 };

struct rlab_traffic {
    const rlab_scenario *scenario;
    const rlab_run_options *options;
    rlab_carrier carrier;
    rlab_ports ports;
    rlab_recorder recorder;
    size_t batch;           /* the next of the convoy */
    size_t recorded_rounds; /* when the record ran out of room; 0 until then */
    bool needs_record;      /* a replay could not do without it */
    double convoy_began,
        convoy_seconds;         /* the second is of the quickest, which the host's other work spared */
    size_t fruitless, accepted; /* convoys in a row that brought nothing new; the new segments until then */
    double fruitful_at;         /* by the wall clock */
};

static bool is_possible(const rlab_scenario *scenario, const rlab_run_options *options, rlab_error *error)
{
    const rlab_series *points = &scenario->snr_db;
    if (options->resume)
        return RLAB_REFUSE(error,
                           "a run with traffic cannot be resumed, since its packets and its senders are "
                           "gone; give --out another folder, or --force");
    return points->count == 1 ||
           RLAB_REFUSE(error, "%s at one SNR, and the scenario has %zu; choose one, as in --set snr_db=%g",
                       options->send ? "a file is sent" : "traffic is carried", points->count,
                       points->at[points->count - 1]);
}

rlab_traffic *rlab_traffic_open(const rlab_scenario *scenario, const rlab_run_options *options,
                                rlab_driver *driver, rlab_pace *pace, rlab_error *error)
{
    if (!is_possible(scenario, options, error))
        return NULL;
    rlab_traffic *t = calloc(1, sizeof *t);
    if (!t) {
        (void)RLAB_NO_MEMORY(error);
        return NULL;
    }
    t->scenario = scenario;
    t->options = options;
    t->convoy_seconds = INFINITY;
    if (rlab_carrier_open(&t->carrier, scenario, driver, options->send != NULL, error) &&
        rlab_ports_open(&t->ports, options, &t->carrier, pace, error)) {
        if (!options->send && !scenario->traffic.replay && !scenario->stop.until_stopped)
            rlab_note("the scenario's `stop` ends this run; with --set 'stop={}' it lasts until Ctrl-C");
        return t;
    }
    rlab_traffic_close(t);
    return NULL;
}

void rlab_traffic_close(rlab_traffic *traffic)
{
    if (!traffic)
        return;
    if (traffic->recorder.bytes && !traffic->needs_record)
        unlink(traffic->recorder.path);
    rlab_recorder_close(&traffic->recorder);
    rlab_ports_close(&traffic->ports);
    rlab_carrier_close(&traffic->carrier);
    free(traffic);
}

bool rlab_traffic_record(rlab_traffic *traffic, rlab_error *error)
{
    return rlab_recorder_open(&traffic->recorder, traffic->options->out,
                              traffic->scenario->traffic.record_mb << 20, error);
}

static void record_packet(rlab_traffic *t, size_t node, bool inbound, uint64_t time,
                          const rlab_packet *packet, const rlab_label *label)
{
    const rlab_udp_address *near = &label->sender, *far = rlab_ports_far_address(&t->ports);
    const bool forward = (node == RLAB_SOURCE) == inbound, datagram = t->ports.kind == RLAB_NOTE_DATAGRAMS;
    if (!t->options->send)
        rlab_recorder_packet(&t->recorder, node, inbound, time, (rlab_blob){packet->data, packet->head.bytes},
                             !datagram ? NULL
                             : forward ? near
                                       : far,
                             forward ? far : near);
}

static void note_refusals(rlab_step_note *note, const rlab_intake *intake)
{
    for (size_t cause = 0; cause < RLAB_DROP_CAUSES; cause++)
        note->refused[cause] = (uint32_t)intake->refused[cause];
}

/* A step has no note if a replay would do the same without one. Only the wall clock's time needs one always.
 */
static void record_intake(rlab_traffic *t, rlab_step_note *note, const rlab_link_step *step)
{
    const rlab_intake *intake = &t->carrier.ends[step->node].intake;
    note_refusals(note, intake);
    note->flags |= (step->fresh ? RLAB_NOTE_FRESH : 0) | (step->doubtful ? RLAB_NOTE_DOUBTFUL : 0);
    const bool odd = note->flags & RLAB_NOTE_STARVED || (step->fresh && note->step > 1);
    const bool news = step->handed || step->reply.packets.bytes || note->refused[RLAB_DROP_QUEUE] ||
                      note->refused[RLAB_DROP_SIZE] || !rlab_is_paced(t->scenario);
    t->needs_record = t->needs_record || odd || !t->options->send;
    if (odd || note->step == 0 || (news && !t->options->send))
        rlab_recorder_note(&t->recorder, note);
    rlab_blob list = {intake->waiting.at, step->handed};
    for (rlab_packet packet; rlab_packets_next(&list, &packet);) {
        rlab_ticket *ticket = rlab_ticket_of(intake, packet.head.number);
        ticket->time = RLAB_MIN(ticket->time, note->time); /* the air's clock may be behind the wall's */
        record_packet(t, step->node, true, ticket->time, &packet, &ticket->label);
    }
}

static bool deliver(rlab_traffic *t, const rlab_link_step *step, uint64_t time, rlab_error *error)
{
    rlab_intake *intake = &t->carrier.ends[rlab_other_end(step->node)].intake;
    rlab_blob list = step->reply.packets;
    for (rlab_packet packet; rlab_packets_next(&list, &packet);) {
        const rlab_ticket *ticket = rlab_intake_claim(intake, packet.head.number);
        bool taken = false;
        if (!ticket)
            continue;
        if (!rlab_ports_deliver(&t->ports, step->node, &packet, &ticket->label, &taken, error))
            return false;
        if (taken)
            record_packet(t, step->node, false, time, &packet, &ticket->label);
        else
            rlab_recorder_blocked(&t->recorder, packet.head.number);
        rlab_intake_settle(intake, taken ? RLAB_DELIVERED : RLAB_DROP_BLOCKED, packet.head.bytes);
    }
    return true;
}

static bool end_record(rlab_traffic *t, bool with_refusals, rlab_error *error)
{
    t->recorder.step.count = 0;
    for (size_t node = 0; node < RLAB_COUNT(t->carrier.ends); node++) {
        rlab_step_note note = {t->carrier.step, t->carrier.books.time, t->ports.kind | RLAB_NOTE_LAST};
        if (with_refusals)
            note_refusals(&note, &t->carrier.ends[node].intake);
        rlab_recorder_note(&t->recorder, &note);
    }
    const bool good = rlab_recorder_commit(&t->recorder, true, error);
    rlab_recorder_close(&t->recorder);
    return good;
}

static bool commit_step(rlab_traffic *t, const rlab_point *point, rlab_error *error)
{
    if (rlab_recorder_fits(&t->recorder))
        return rlab_recorder_commit(&t->recorder, rlab_carrier_is_quiet(&t->carrier), error);
    t->recorded_rounds = RLAB_MAX(point->rounds, t->scenario->link.batch_rounds);
    rlab_log("warning: " RLAB_PCAP_FILE
             " has reached traffic.record_mb, %zu MiB; the run goes on, and the capture "
             "and the replay end at round %zu",
             t->scenario->traffic.record_mb, t->recorded_rounds);
    return end_record(t, false, error);
}

/* Where time is not modelled, a reply need not wait for an empty convoy. Only so many in a row are left out,
 * so that a fault on the feedback channel comes to its end. */
static bool may_cancel(const rlab_traffic *t, const rlab_link_step *step)
{
    const rlab_carrier *carrier = &t->carrier;
    const bool awaited =
        !rlab_carrier_is_quiet(carrier) || carrier->ends[RLAB_DESTINATION].intake.waiting.count;
    return step->node == RLAB_SOURCE && !step->reply.segments.bytes && awaited && carrier->step &&
           carrier->cancelled < MOST_CANCELLED && !t->scenario->feedback.delay &&
           !rlab_is_paced(t->scenario) && !t->options->send && !t->ports.player.file;
}

static bool take_step(rlab_traffic *t, rlab_point *point, rlab_error *error)
{
    rlab_carrier *carrier = &t->carrier;
    const double start = rlab_now() - carrier->driver->waited;
    rlab_step_note note;
    if (!rlab_carrier_meet(carrier, point, error) || !rlab_ports_check(&t->ports, error))
        return false;
    if (!rlab_ports_gather(&t->ports, point, &note, error))
        return false;
    rlab_link_step step = {carrier->step % 2, note.flags & RLAB_NOTE_FRESH, note.flags & RLAB_NOTE_DOUBTFUL};
    if (!rlab_carrier_ask(carrier, point, &step, error))
        return false;
    note.time = note.time ? note.time : rlab_ports_time(&t->ports, point);
    note.flags |= may_cancel(t, &step) ? RLAB_NOTE_CANCELLED : 0;
    if (step.node == RLAB_SOURCE) /* a replay of a changed scenario may have something to send after all */
        carrier->cancelled =
            note.flags & RLAB_NOTE_CANCELLED && !step.reply.segments.bytes ? carrier->cancelled + 1 : 0;
    record_intake(t, &note, &step);
    if (!rlab_carrier_pass(carrier, point, &step, note.time))
        return RLAB_NO_MEMORY(error);
    if (!deliver(t, &step, note.time, error) || !commit_step(t, point, error))
        return false;
    rlab_carrier_move_on(carrier);
    point->seconds += rlab_now() - carrier->driver->waited - start;
    return step.node == RLAB_SOURCE || !t->options->send ||
           rlab_transfer_review(&t->ports.transfer, step.reply.accepted, error);
}

static bool lacks_a_relay(const rlab_point *point)
{
    for (size_t i = point->episodes.count; i-- > 0;)
        if (point->episodes.at[i].origin == RLAB_REAL && point->episodes.at[i].fault.for_rounds == RLAB_UNSET)
            return true;
    return false;
}

/* Says so when nothing gets through. If that may be for want of a relay, which comes back by the wall clock,
 * the link slows down, so that it does not spend its repeats meanwhile. */
static void mind_stall(rlab_traffic *t, const rlab_point *point)
{
    const rlab_traffic_books *books = &t->carrier.books;
    const size_t accepted = books->forward.accepted + books->reverse.accepted;
    t->fruitless = accepted == t->accepted && !rlab_carrier_is_quiet(&t->carrier) ? t->fruitless + 1 : 0;
    t->accepted = accepted;
    if (t->fruitless < STALLED_CONVOYS + t->carrier.layout.terms.patience || t->ports.player.file) {
        t->fruitful_at = rlab_now();
        return;
    }
    if (rlab_now() - t->fruitful_at >= REMIND_SECONDS) {
        t->fruitful_at = rlab_now();
        rlab_log("nothing new has got through in %zu tries; see to the relays, snr_db and the feedback",
                 t->fruitless);
    }
    if (lacks_a_relay(point) && !rlab_is_paced(t->scenario))
        rlab_driver_wait(t->carrier.driver, STALLED_REST);
}

/* A file's link stands still while its pipe is empty, so that the wait costs it no rounds. */
static bool rest(rlab_traffic *t, rlab_error *error)
{
    const double start = rlab_now(),
                 most = fmin(fmax(REST_SHARE * t->convoy_seconds, SHORTEST_REST), LONGEST_REST);
    double reminded = start;
    while (rlab_carrier_is_quiet(&t->carrier) && !rlab_ports_have_news(&t->ports) && !rlab_interrupted()) {
        const double left = t->options->send ? TICK : start + most - rlab_now();
        if (left <= 0 || (rlab_driver_wait(t->carrier.driver, fmin(left, TICK)) && !t->options->send))
            break;
        if (t->options->send && rlab_now() - reminded >= REMIND_SECONDS) {
            reminded = rlab_now();
            rlab_log("waiting for the other end of %s", t->ports.transfer.input.path);
        }
    }
    if (rlab_interrupted())
        rlab_error_set(error, RLAB_EXIT_INTERRUPTED, "interrupted");
    return !rlab_interrupted();
}

bool rlab_traffic_load(rlab_traffic *traffic, rlab_job *job, rlab_error *error)
{
    rlab_traffic *t = traffic;
    while (t->batch == 0) {
        mind_stall(t, job->point);
        if (!rlab_is_paced(t->scenario) && !rest(t, error))
            return false;
        t->convoy_began = job->point->seconds;
        if (!take_step(t, job->point, error))
            return false;
        if (!t->carrier.cancelled)
            break;
        if (!take_step(t, job->point, error))
            return false;
    }
    job->payload = &t->carrier.payload[t->batch * t->carrier.layout.batch_words];
    job->decided = &t->carrier.decided[t->batch * t->carrier.layout.batch_words];
    return true;
}

/* Whether the run that is being replayed ended before the next step. */
static bool record_ends_here(const rlab_traffic *t)
{
    const rlab_step_note *next = &t->ports.player.next;
    return next->flags & RLAB_NOTE_LAST && next->step == t->carrier.step;
}

bool rlab_traffic_unload(rlab_traffic *traffic, rlab_point *point, rlab_error *error)
{
    rlab_traffic *t = traffic;
    t->batch = (t->batch + 1) % t->carrier.layout.batches;
    if (t->batch && t->options->udp_in && !t->carrier.driver->attend)
        t->ports.inlet.collect(&t->ports.inlet);
    if (t->batch || (point->stopped != RLAB_RUNNING && record_ends_here(t)))
        return true;
    const bool good = take_step(t, point, error);
    t->convoy_seconds = fmin(t->convoy_seconds, point->seconds - t->convoy_began);
    if (t->ports.transfer.done)
        point->stopped = RLAB_STOP_TRANSFER;
    return good;
}

/* The run that is replayed may have ended some steps after its last round, and with packets that no step
 * took. */
static bool finish_replay(rlab_traffic *t, rlab_point *point, rlab_error *error)
{
    rlab_player *player = &t->ports.player;
    if (point->stopped == RLAB_RUNNING || t->options->send)
        return true;
    while ((t->carrier.step % 2 == RLAB_SOURCE || t->carrier.cancelled) &&
           player->next.step == t->carrier.step + (player->next.flags & RLAB_NOTE_LAST ? 1 : 0))
        if (!take_step(t, point, error))
            return false;
    for (size_t node = 0; node < RLAB_COUNT(t->carrier.ends) && record_ends_here(t); node++)
        if (!rlab_player_play(player, &t->carrier.ends[node].intake, error))
            return false;
    return true;
}

bool rlab_traffic_finish(rlab_traffic *traffic, rlab_point *point, rlab_error *error)
{
    rlab_traffic *t = traffic;
    rlab_error later;
    bool good = !t->ports.player.file || finish_replay(t, point, error);
    t->ports.inlet.collect(&t->ports.inlet);
    for (size_t node = 0; node < RLAB_COUNT(t->carrier.ends); node++)
        rlab_intake_turn_away(&t->carrier.ends[node].intake);
    good = end_record(t, true, good ? error : &later) && good;
    for (size_t node = 0; node < RLAB_COUNT(t->carrier.ends); node++)
        rlab_intake_close(&t->carrier.ends[node].intake);
    t->needs_record = t->needs_record && point->rounds;
    return good;
}

void rlab_traffic_progress(const rlab_traffic *traffic)
{
    const rlab_way_books *way = &traffic->carrier.books.forward;
    if (traffic->options->send)
        rlab_progress("%zu bytes have arrived, with %zu retries", traffic->ports.transfer.output.bytes,
                      way->repeated);
    else
        rlab_progress("%zu packets offered, %zu delivered, %zu repeats", way->offered,
                      way->all.fates[RLAB_DELIVERED], way->repeated);
}

void rlab_traffic_report(const rlab_traffic *traffic, const rlab_point *point, json_t *results)
{
    const rlab_traffic *t = traffic;
    json_t *tree = rlab_books_json(&t->carrier.books, point, true);
    json_object_set_new(tree, "clock", json_string(rlab_is_paced(t->scenario) ? "air" : "wall"));
    json_object_set_new(results, "traffic", tree);
    if (t->options->send)
        json_object_set_new(results, "transfer", rlab_transfer_json(&t->ports.transfer, point));
    if (t->recorded_rounds)
        json_array_append_new(json_object_get(results, "warnings"),
                              json_sprintf(RLAB_PCAP_FILE
                                           " reached traffic.record_mb, so the capture and the "
                                           "replay end at round %zu of %zu",
                                           t->recorded_rounds, point->rounds));
}

void rlab_traffic_amend_replay(const rlab_traffic *traffic, json_t *replay)
{
    json_t *section = json_object_get(replay, "traffic");
    json_object_del(section, "replay");
    if (traffic->needs_record)
        json_object_set_new(section, "replay", json_string(RLAB_PCAP_FILE));
    if (traffic->recorded_rounds)
        json_object_set_new(replay, "stop",
                            json_pack("{s[I]}", "rounds", (json_int_t)traffic->recorded_rounds));
}
