#include "emulator/transfer/transfer.h"

#include "base/log.h"
#include "emulator/channel/round.h"
#include "emulator/transfer/arq.h"
#include "emulator/transfer/streams.h"
#include "phy/link/payload.h"
#include "scenario/keys/write.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* An acknowledgement is a number and its CRC, so any flipped bit loses it. */
enum { ACK_BITS = 64, WINDOW_TRIPS = 16, WINDOW_BYTES = 8 << 20 };

typedef struct {
    size_t number, arrival;
} acknowledgement;

struct rlab_transfer {
    const rlab_scenario *scenario;
    const rlab_link *link;
    rlab_file_stream input, output;
    rlab_sender sender;
    rlab_window receiver;
    size_t packet_bytes, patience; /* rounds until an acknowledgement is overdue */
    uint8_t *sending, *hearing;    /* [lane][packet byte] */
    size_t sent_bits, heard_bits;  /* of those packets */
    rlab_words *payload, *decided;
    RLAB_LIST(acknowledgement) acks;
    size_t transmissions, corrupted, acks_sent;
    size_t stalled, tried_until; /* attempts in a row with no progress; the end of the last one's block */
    bool done;
    rlab_arena arena;
};

static bool take_buffers(rlab_transfer *t, rlab_error *error)
{
    const rlab_link *link = t->link;
    const size_t data_bytes = t->scenario->transfer.packet_bytes,
                 words = link->coherence * rlab_tiles(link->lanes) * link->words;
    size_t block_bits = 0;
    for (size_t position = link->warmup; position < link->coherence; position++)
        block_bits += rlab_link_payload_bits(link, position);
    t->packet_bytes = data_bytes + RLAB_PACKET_OVERHEAD;
    const size_t packet_bits = 8 * t->packet_bytes,
                 late = (t->scenario->feedback.delay + link->coherence - 1) / link->coherence;
    const size_t blocks = (packet_bits + block_bits - 2) / RLAB_MAX(block_bits, 1) + 1 + late;
    const size_t in_flight = link->lanes * (blocks * block_bits / packet_bits + 1);
    const size_t capacity =
        RLAB_MAX(in_flight, RLAB_MIN(WINDOW_TRIPS * in_flight, WINDOW_BYTES / t->packet_bytes));
    const double needed_mb = t->scenario->memory_mb +
                             2 *
                                 ((double)capacity * (double)(t->packet_bytes + 2 * sizeof(rlab_arq_turn)) +
                                  (double)words * sizeof(rlab_words)) /
                                 (1 << 20);
    if (needed_mb > (double)t->scenario->max_memory_mb)
        return RLAB_REFUSE(error,
                           "the transfer needs about %.0f MiB, and max_memory_mb is %zu; use fewer lanes or "
                           "shorter blocks, or raise it",
                           ceil(needed_mb), t->scenario->max_memory_mb);
    t->patience = blocks * link->coherence;
    rlab_sender_start(&t->sender, data_bytes, capacity, &t->arena);
    rlab_window_start(&t->receiver, data_bytes, capacity, &t->arena);
    t->sending = rlab_arena_take(&t->arena, link->lanes, t->packet_bytes);
    t->hearing = rlab_arena_take(&t->arena, link->lanes, t->packet_bytes);
    t->payload = RLAB_TAKE(&t->arena, rlab_words, words);
    t->decided = RLAB_TAKE(&t->arena, rlab_words, words);
    return !t->arena.failed || RLAB_NO_MEMORY(error);
}

static bool is_possible(const rlab_scenario *scenario, const rlab_run_options *options, rlab_error *error)
{
    if (options->json && rlab_is_standard_output(options->receive))
        return RLAB_REFUSE(error,
                           "--json and --receive %s both want standard output; use --out DIR for the results",
                           options->receive);
    return scenario->snr_db.count == 1 ||
           RLAB_REFUSE(
               error,
               "a file is sent at one SNR, and the scenario has %zu; choose one, as in --set snr_db=%g",
               scenario->snr_db.count, scenario->snr_db.at[scenario->snr_db.count - 1]);
}

rlab_transfer *rlab_transfer_open(const rlab_scenario *scenario, const rlab_run_options *options,
                                  rlab_driver *driver, rlab_error *error)
{
    rlab_transfer *t = calloc(1, sizeof *t);
    if (t) {
        t->scenario = scenario;
        t->link = &scenario->link;
    }
    if ((t || RLAB_NO_MEMORY(error)) && is_possible(scenario, options, error) && take_buffers(t, error) &&
        rlab_file_stream_open_input(&t->input, options->send, driver, error) &&
        rlab_file_stream_open_output(&t->output, options->receive, options->force, driver, error)) {
        rlab_note("sending %s: the run ends when it has arrived, whatever `stop` says", t->input.path);
        return t;
    }
    rlab_transfer_close(t);
    return NULL;
}

void rlab_transfer_close(rlab_transfer *transfer)
{
    if (!transfer)
        return;
    rlab_file_stream_close(&transfer->input);
    rlab_file_stream_close(&transfer->output);
    rlab_arena_free(&transfer->arena);
    free(transfer->acks.at);
    free(transfer);
}

static bool choose_packets(rlab_transfer *t, size_t round, rlab_error *error)
{
    for (size_t lane = 0; lane < t->link->lanes; lane++) {
        uint8_t data[RLAB_FILE_STREAM_BUFFER];
        size_t count = t->sender.window.data_bytes;
        const bool fresh = rlab_sender_wants_data(&t->sender, round);
        if (fresh && !rlab_file_stream_read(&t->input, data, &count, error))
            return false;
        const uint8_t *packet =
            fresh ? rlab_sender_add(&t->sender, data, count, t->input.ended, round + t->patience)
                  : rlab_sender_repeat(&t->sender, round, round + t->patience);
        memcpy(&t->sending[lane * t->packet_bytes], packet, t->packet_bytes);
    }
    return true;
}

/* Copies bits of one position's codewords, from bit `first` on, to or from each lane's packet. */
static void copy_bits(rlab_transfer *t, size_t position, size_t first, size_t count, bool outward)
{
    const rlab_link *link = t->link;
    for (size_t lane = 0; lane < link->lanes; lane++) {
        const size_t at = (position * rlab_tiles(link->lanes) + lane / RLAB_TILE) * link->words;
        if (outward)
            rlab_lane_write(&t->payload[at], lane % RLAB_TILE, first, count,
                            &t->sending[lane * t->packet_bytes], t->sent_bits);
        else
            rlab_lane_read(&t->decided[at], lane % RLAB_TILE, first, count,
                           &t->hearing[lane * t->packet_bytes], t->heard_bits);
    }
}

bool rlab_transfer_load(rlab_transfer *transfer, rlab_job *job, rlab_error *error)
{
    rlab_transfer *t = transfer;
    const size_t round = job->point->rounds, packet_bits = 8 * t->packet_bytes;
    size_t arrived = 0;
    for (; arrived < t->acks.count && t->acks.at[arrived].arrival <= round; arrived++)
        rlab_sender_acknowledge(&t->sender, t->acks.at[arrived].number);
    t->acks.count -= arrived;
    if (arrived)
        memmove(t->acks.at, t->acks.at + arrived, t->acks.count * sizeof *t->acks.at);
    for (size_t position = t->link->warmup; position < t->link->coherence; position++) {
        for (size_t first = 0, bits = rlab_link_payload_bits(t->link, position), count = 0; first < bits;
             first += count) {
            if (t->sent_bits == 0 && !choose_packets(t, round, error))
                return false;
            count = RLAB_MIN(bits - first, packet_bits - t->sent_bits);
            copy_bits(t, position, first, count, true);
            t->sent_bits = (t->sent_bits + count) % packet_bits;
        }
    }
    job->payload = t->payload;
    job->decided = t->decided;
    return true;
}

static bool write_out(rlab_transfer *t, rlab_error *error)
{
    size_t bytes = 0;
    bool last = false;
    while (!last) {
        const uint8_t *data = rlab_window_take(&t->receiver, &bytes, &last);
        if (!data)
            return true;
        if (!rlab_file_stream_write(&t->output, data, bytes, error))
            return false;
    }
    if (!t->input.ended || t->input.bytes != t->output.bytes || t->input.digest != t->output.digest)
        return RLAB_FAIL(error, "a corrupt packet passed its CRC, so the file did not arrive whole; try "
                                "another seed or a higher SNR");
    t->done = rlab_file_stream_finish(&t->output, error);
    return t->done;
}

static bool accept_packets(rlab_transfer *t, const rlab_point *point, size_t round, rlab_error *error)
{
    const rlab_scenario *scenario = t->scenario;
    rlab_conditions conditions;
    rlab_conditions_at(&conditions, scenario, point, round);
    const double survives = conditions.source_deaf
                                ? 0
                                : (1 - scenario->feedback.loss) * pow(1 - scenario->feedback.flip, ACK_BITS);
    rlab_draw draw = {rlab_random_key(scenario->seed, point->snr_db, RLAB_PURPOSE_CHANNEL),
                      t->transmissions / t->link->lanes, RLAB_STREAM_ACK_LOSS << 16, 0};
    /* A fade lasts for its block, and the sender hears nothing within one, so a block is one attempt at most.
     */
    t->stalled += round >= t->tried_until;
    t->tried_until = point->rounds + t->link->coherence;
    for (; draw.first_lane < t->link->lanes; draw.first_lane++, t->transmissions++) {
        acknowledgement ack = {0, round + 1 + scenario->feedback.delay};
        bool is_new = false;
        if (!rlab_window_accept(&t->receiver, &t->hearing[draw.first_lane * t->packet_bytes], &ack.number,
                                &is_new)) {
            t->corrupted++;
            continue;
        }
        t->stalled = is_new ? 0 : t->stalled;
        t->acks_sent++;
        if ((survives == 1 || rlab_random_uniform(&draw, 0) < survives) && !RLAB_PUSH(t->acks, ack))
            return RLAB_NO_MEMORY(error);
    }
    if (t->stalled >= scenario->transfer.max_attempts)
        return RLAB_FAIL(
            error,
            "the transfer failed after %zu bytes: nothing new got through in %zu attempts on every lane; %s",
            t->output.bytes, t->stalled,
            t->sender.window.base < t->receiver.base
                ? "acknowledgements are not getting back; lose less feedback, or raise transfer.max_attempts"
                : "raise snr_db or transfer.max_attempts, or lower transfer.packet_bytes");
    return write_out(t, error);
}

bool rlab_transfer_unload(rlab_transfer *transfer, const rlab_point *point, rlab_error *error)
{
    rlab_transfer *t = transfer;
    const size_t packet_bits = 8 * t->packet_bytes;
    for (size_t position = t->link->warmup; position < t->link->coherence; position++) {
        for (size_t first = 0, bits = rlab_link_payload_bits(t->link, position), count = 0;
             first < bits && !t->done; first += count) {
            count = RLAB_MIN(bits - first, packet_bits - t->heard_bits);
            copy_bits(t, position, first, count, false);
            t->heard_bits = (t->heard_bits + count) % packet_bits;
            if (t->heard_bits == 0 && !accept_packets(t, point, point->rounds + position, error))
                return false;
        }
    }
    return true;
}

bool rlab_transfer_done(const rlab_transfer *transfer)
{
    return transfer->done;
}

void rlab_transfer_progress(const rlab_transfer *transfer)
{
    rlab_progress("%zu bytes have arrived, with %zu retries", transfer->output.bytes,
                  transfer->sender.retries);
}

json_t *rlab_transfer_json(const rlab_transfer *transfer, const rlab_point *point)
{
    const rlab_transfer *t = transfer;
    const double blocks = (double)point->rounds / (double)t->link->coherence * (double)t->link->lanes;
    const double samples =
        blocks * (double)(t->link->coherence * t->link->period + rlab_link_pilot_samples(t->link));
    return json_pack("{sb sI sI sI sI sI sI sI so so}", "complete", t->done, "bytes",
                     (json_int_t)t->output.bytes, "packets", (json_int_t)t->receiver.base, "transmissions",
                     (json_int_t)t->transmissions, "corrupted", (json_int_t)t->corrupted, "retries",
                     (json_int_t)t->sender.retries, "duplicates", (json_int_t)t->sender.duplicates,
                     "acknowledgement_bits", (json_int_t)t->acks_sent * ACK_BITS, "goodput_bits_per_sample",
                     rlab_json_number(8 * (double)t->output.bytes / samples), "bytes_per_second",
                     rlab_json_number((double)t->output.bytes / point->seconds));
}
