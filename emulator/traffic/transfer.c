#include "emulator/traffic/transfer.h"

#include "base/log.h"
#include "scenario/keys/write.h"

#include <string.h>

enum { PIECE_BYTES = 4096, CONVOYS_AHEAD = 2 };

/* Later pieces of the same pass are of no use without this one, so their loss changes nothing more. */
static void go_back(void *context, const rlab_label *label)
{
    rlab_transfer *t = context;
    if (label->file.pass != t->pass)
        return;
    t->offered = t->output.bytes;
    t->pass++;
}

bool rlab_transfer_open(rlab_transfer *transfer, const rlab_run_options *options, rlab_carrier *carrier,
                        rlab_error *error)
{
    rlab_transfer *t = transfer;
    t->carrier = carrier;
    carrier->ends[RLAB_SOURCE].intake.on_loss = go_back;
    carrier->ends[RLAB_SOURCE].intake.context = t;
    if (options->json && rlab_is_standard_output(options->receive))
        return RLAB_REFUSE(error,
                           "--json and --receive %s both want standard output; use --out DIR for the results",
                           options->receive);
    if (!rlab_file_stream_open_input(&t->input, options->send, carrier->driver, error) ||
        !rlab_file_stream_open_output(&t->output, options->receive, options->force, carrier->driver, error))
        return false;
    rlab_note("sending %s: the run ends when it has arrived, whatever `stop` says", t->input.path);
    return true;
}

void rlab_transfer_close(rlab_transfer *transfer)
{
    rlab_file_stream_close(&transfer->input);
    rlab_file_stream_close(&transfer->output);
    rlab_text_free(&transfer->kept);
}

bool rlab_transfer_is_ready(const rlab_transfer *transfer)
{
    return transfer->offered < transfer->input.bytes || rlab_file_stream_is_ready(&transfer->input);
}

static void forget_arrived(rlab_transfer *t)
{
    const size_t needed = t->input.bytes - t->output.bytes;
    if (t->kept.count <= 2 * needed)
        return;
    memmove(t->kept.at, t->kept.at + t->kept.count - needed, needed);
    t->kept.count = needed;
}

bool rlab_transfer_offer(rlab_transfer *transfer, bool replay, uint64_t time, rlab_step_note *note,
                         rlab_error *error)
{
    rlab_transfer *t = transfer;
    rlab_intake *intake = &t->carrier->ends[RLAB_SOURCE].intake;
    const size_t enough = CONVOYS_AHEAD * intake->terms->slots * intake->terms->segment_bytes,
                 first = t->offered;
    const size_t last = note->flags & RLAB_NOTE_STARVED ? first + note->file_bytes : SIZE_MAX;
    forget_arrived(t);
    size_t count = PIECE_BYTES;
    while (count == PIECE_BYTES && intake->waiting_bytes + intake->queued_bytes < enough &&
           rlab_intake_has_room(intake, PIECE_BYTES)) {
        const size_t until = RLAB_MIN(t->offered + PIECE_BYTES, last);
        if (until > t->input.bytes &&
            !rlab_file_stream_read(&t->input, &t->kept, until - t->input.bytes, replay, error))
            return false;
        count = RLAB_MIN(until, t->input.bytes) - t->offered;
        if (count)
            rlab_intake_offer(intake,
                              (rlab_blob){t->kept.at + t->kept.count - (t->input.bytes - t->offered), count},
                              &(rlab_label){.file = {t->offered, t->pass}}, time);
        t->offered += count;
    }
    note->flags |= count < PIECE_BYTES && !t->input.ended ? RLAB_NOTE_STARVED : 0;
    note->file_bytes = (uint32_t)(t->offered - first);
    return true;
}

static bool fail_corrupt(rlab_error *error)
{
    return RLAB_FAIL(error, "a corrupt packet passed its checks, so the file did not arrive whole; try "
                            "another seed or a higher SNR");
}

bool rlab_transfer_deliver(rlab_transfer *transfer, const rlab_label *label, rlab_blob piece,
                           rlab_error *error)
{
    rlab_transfer *t = transfer;
    if (label->file.pass != t->pass)
        return true;
    return piece.bytes <= t->offered - t->output.bytes
               ? rlab_file_stream_write(&t->output, piece.at, piece.bytes, error)
               : fail_corrupt(error);
}

bool rlab_transfer_review(rlab_transfer *transfer, size_t accepted, rlab_error *error)
{
    rlab_transfer *t = transfer;
    const rlab_carrier *c = t->carrier;
    const rlab_link_terms *terms = &c->layout.terms;
    if (t->input.ended && t->output.bytes == t->input.bytes) {
        t->done = (t->input.digest == t->output.digest || fail_corrupt(error)) &&
                  rlab_file_stream_finish(&t->output, error);
        return t->done;
    }
    /* A fade lasts for its block, so a block is one attempt at most. */
    const size_t attempts = RLAB_MIN(c->layout.batches, terms->slots / c->scenario->link.lanes);
    t->stalled = accepted || t->output.bytes == t->input.bytes ? 0 : t->stalled + attempts;
    if (t->stalled < c->scenario->transfer.max_attempts)
        return true;
    const char *remedy =
        c->scenario->link.framed
            ? "raise snr_db or transfer.max_attempts, or choose a stronger fec"
            : "raise snr_db or transfer.max_attempts, lower transfer.packet_bytes, or add fec";
    if (c->intact)
        remedy = "acknowledgements are not getting back; lose less feedback, or raise transfer.max_attempts";
    return RLAB_FAIL(
        error,
        "the transfer failed after %zu bytes: nothing new got through in %zu attempts on every lane; %s",
        t->output.bytes, t->stalled, remedy);
}

json_t *rlab_transfer_json(const rlab_transfer *transfer, const rlab_point *point)
{
    const rlab_transfer *t = transfer;
    const rlab_link *link = &t->carrier->scenario->link;
    const rlab_traffic_books *books = &t->carrier->books;
    const double blocks = (double)point->rounds / (double)link->coherence * (double)link->lanes;
    const double samples = blocks * (double)(link->coherence * link->period + rlab_link_pilot_samples(link));
    return json_pack(
        "{sb sI sI sI sI sI sI sI so so}", "complete", t->done, "bytes", (json_int_t)t->output.bytes,
        "packets", (json_int_t)books->forward.accepted, "transmissions", (json_int_t)books->forward.sent,
        "corrupted", (json_int_t)books->corrupted, "retries", (json_int_t)books->forward.repeated,
        "duplicates", (json_int_t)books->forward.copies, "acknowledgement_bits", (json_int_t)books->ack_bits,
        "goodput_bits_per_sample", rlab_json_number(8 * (double)t->output.bytes / samples),
        "bytes_per_second", rlab_json_number((double)t->output.bytes / point->seconds));
}
