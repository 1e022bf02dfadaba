#include "emulator/sweep.h"

#include "base/file.h"
#include "base/log.h"
#include "base/process.h"
#include "emulator/channel/conditions.h"
#include "emulator/engine/aim.h"
#include "emulator/observe/observers.h"
#include "emulator/traffic/layout.h"
#include "emulator/traffic/streams.h"
#include "emulator/traffic/traffic.h"
#include "results/counts/agenda.h"
#include "results/formats.h"
#include "results/replay.h"
#include "results/store/checkpoint.h"
#include "results/store/store.h"
#include "scenario/load.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double STRIDE_SECONDS = 0.2, PROGRESS_SECONDS = 0.1, CHECKPOINT_SECONDS = 0.25,
                    DAY_SECONDS = 86400;

typedef struct {
    const rlab_scenario *scenario;
    const rlab_run_options *options;
    rlab_driver *driver;
    rlab_error *error;
    rlab_store store;
    rlab_traffic *traffic;
    rlab_pace pace;
    rlab_observers *observers;
    json_t *results;
    rlab_point *points;
    size_t begun, stride;
    size_t hindsight; /* how many rounds back the link layer may ask about faults */
    rlab_carry carry;
    double *ledger;
    double next_progress, next_checkpoint;
    bool silent;
} sweep;

static bool print(const sweep *s, rlab_text *text)
{
    const bool taken = s->options->receive && rlab_is_standard_output(s->options->receive);
    rlab_progress_clear();
    if (text->count)
        fwrite(text->at, 1, text->count, taken ? stderr : stdout);
    const bool good = (!text->failed || RLAB_NO_MEMORY(s->error)) && rlab_output_flush(s->error);
    rlab_text_free(text);
    return good;
}

/* Its cost is kept under a twentieth of the run's time. */
static bool checkpoint(sweep *s, const rlab_point *point, rlab_error *error)
{
    if (!s->options->out)
        return true;
    const double start = rlab_now();
    rlab_text *line = rlab_journal_draft(&s->store.journal, point->index);
    if (line && s->traffic)
        rlab_text_print(line, "{\"%s\":true}\n", s->options->send ? "transfer" : "traffic");
    else if (line && point->stopped != RLAB_RUNNING)
        rlab_checkpoint_write(line, point, json_object());
    else if (line)
        rlab_checkpoint_write(line, point, json_pack("{so}", "carry", rlab_carry_json(&s->carry)));
    const bool good = rlab_journal_append(&s->store.journal, line, error);
    s->next_checkpoint = rlab_now() + fmax(CHECKPOINT_SECONDS, 20 * (rlab_now() - start));
    return good;
}

static bool resume_point(sweep *s, json_t *record, rlab_point *point)
{
    if (!record)
        return RLAB_NO_MEMORY(s->error);
    if (json_object_get(record, "transfer"))
        return RLAB_REFUSE(s->error, "%s holds a file transfer, which cannot be resumed", s->options->out);
    if (json_object_get(record, "traffic"))
        return RLAB_REFUSE(s->error, "%s holds a run with traffic, which cannot be resumed", s->options->out);
    if (!rlab_checkpoint_read(record, s->scenario, point))
        return RLAB_REFUSE(s->error, "the journal in %s does not fit its scenario", s->options->out);
    if (point->stopped != RLAB_RUNNING)
        return true;
    rlab_note("resuming %g dB from round %zu", point->snr_db, point->rounds);
    return rlab_carry_read(&s->carry, s->scenario, json_object_get(record, "carry"), s->error);
}

/* Takes up the journal's points as far as the first that is unfinished. */
static bool resume(sweep *s)
{
    const size_t stored = RLAB_MIN(s->store.journal.lines.count - 1, s->scenario->snr_db.count);
    bool good = true;
    for (bool finished = true; good && finished && s->begun < stored;) {
        rlab_point *point = &s->points[s->begun++];
        json_t *record = rlab_journal_record(&s->store.journal, s->begun);
        good = resume_point(s, record, point);
        finished = point->stopped != RLAB_RUNNING;
        json_decref(record);
    }
    return good;
}

static void show_progress(sweep *s, const rlab_point *point)
{
    s->next_progress = rlab_now() + PROGRESS_SECONDS;
    if (s->traffic) {
        rlab_traffic_progress(s->traffic);
        return;
    }
    const double left = rlab_point_blocks_left(point, s->scenario) * (double)s->scenario->link.batch_rounds *
                        point->seconds / (double)point->rounds;
    char span[48] = "over a day left in this point";
    if (s->scenario->stop.until_stopped)
        snprintf(span, sizeof span, "until stopped");
    else if (left < DAY_SECONDS)
        snprintf(span, sizeof span, "%.0f:%02.0f left in this point", floor(ceil(left) / 60),
                 fmod(ceil(left), 60));
    rlab_progress("%g dB (%zu of %zu): %.3g bits, %.0f errors, %s", point->snr_db, point->index + 1,
                  s->scenario->snr_db.count, point->all.bits, point->all.errors, span);
}

/* Runs a job once, into the ledger. Only a whole job that is no trial leaves its carry. */
static rlab_outcome attempt(sweep *s, const rlab_job *job)
{
    const double start = rlab_now() - s->driver->waited;
    memset(s->ledger, 0, job->blocks * rlab_ledger_size(&s->scenario->link) * sizeof *s->ledger);
    rlab_carry_save(&s->carry);
    const rlab_outcome outcome = s->driver->run(s->driver, job, s->ledger, s->error);
    const double spent = rlab_now() - s->driver->waited - start;
    job->point->seconds += spent;
    s->stride = (size_t)fmax(1, (double)job->blocks * fmin(4, STRIDE_SECONDS / spent));
    if (outcome != RLAB_GO_ON || job->trial_end)
        rlab_carry_restore(&s->carry);
    return outcome;
}

/* Aims the faults of the job's first batch, and ends the job before any other that needs it. */
static rlab_outcome take_aim(sweep *s, rlab_job *job)
{
    rlab_point *point = job->point;
    const size_t batch = s->scenario->link.batch_rounds;
    for (rlab_episode *episode; (episode = rlab_aim_next(point, point->rounds + job->blocks * batch));) {
        const size_t round = episode->fault.at_round, id = episode->id;
        if (round >= point->rounds + batch) {
            job->blocks = (round - point->rounds) / batch;
        } else if (rlab_fault_strikes_an_end(&episode->fault)) {
            rlab_aim_end(point, episode);
        } else {
            const rlab_outcome outcome = attempt(
                s, &(rlab_job){point, job->carry, 1, job->payload, job->decided, .trial_end = round + 1});
            if (outcome != RLAB_GO_ON)
                return outcome;
            /* A loss or a command during the trial may have moved it. */
            episode = rlab_aim_next(point, round + 1);
            if (episode && episode->id == id && episode->fault.at_round == round)
                rlab_aim_relay(point, episode, &s->scenario->link, s->ledger);
        }
    }
    return RLAB_GO_ON;
}

/* Runs one job, and folds as many of its blocks as the point needs. Blocks past the end are thrown away, so
 * the counts do not depend on how many ran at once. */
static bool advance(sweep *s, rlab_point *point, rlab_job *job)
{
    const rlab_link *link = &s->scenario->link;
    const size_t size = rlab_ledger_size(link);
    rlab_outcome outcome = RLAB_REDO_BLOCK;
    while (outcome == RLAB_REDO_BLOCK && !rlab_interrupted()) {
        outcome = take_aim(s, job);
        outcome = outcome == RLAB_GO_ON ? attempt(s, job) : outcome;
    }
    for (size_t block = 0; outcome == RLAB_GO_ON && block < job->blocks && point->stopped == RLAB_RUNNING;
         block++) {
        rlab_point_fold(point, link, &s->ledger[block * size]);
        point->stopped = s->options->send ? RLAB_RUNNING : rlab_point_stop(point, s->scenario);
    }
    return outcome != RLAB_GIVE_UP;
}

/* A replay's packets come from its record, so it need not wait for anyone. */
static bool keeps_pace(const sweep *s)
{
    return rlab_is_paced(s->scenario) && !s->scenario->traffic.replay;
}

static bool run_job(sweep *s, rlab_point *point, rlab_job *job)
{
    const size_t before = point->rounds;
    rlab_pace_start(&s->pace);
    if ((s->traffic && !rlab_traffic_load(s->traffic, job, s->error)) || !advance(s, point, job) ||
        !rlab_observers_commit(s->observers, job, s->error))
        return false;
    if (keeps_pace(s))
        rlab_pace_keep(&s->pace, point->rounds - before);
    return !s->traffic || point->rounds == before || rlab_traffic_unload(s->traffic, point, s->error);
}

static bool run_point(sweep *s, rlab_point *point)
{
    if (!rlab_carry_fit(&s->carry, s->scenario, point, s->error))
        return false;
    while (point->stopped == RLAB_RUNNING && !rlab_interrupted()) {
        size_t most = s->traffic ? 1 : RLAB_MIN(s->stride, s->driver->most_blocks);
        most = keeps_pace(s) ? RLAB_MIN(most, rlab_pace_batches(&s->pace)) : most;
        most = RLAB_MIN(most, rlab_agenda_stride(point));
        rlab_job job = {point, &s->carry,
                        (size_t)fmin((double)most, rlab_point_blocks_left(point, s->scenario))};
        rlab_observers_prepare(s->observers, &job);
        const size_t until = point->rounds + job.blocks * s->scenario->link.batch_rounds;
        if (!rlab_failures_draw(point, s->scenario, until))
            return RLAB_NO_MEMORY(s->error);
        rlab_agenda_move(point, &s->scenario->link, point->rounds - RLAB_MIN(point->rounds, s->hindsight),
                         until);
        if (!run_job(s, point, &job))
            return false;
        const double now = rlab_now();
        if (now >= s->next_progress && point->rounds)
            show_progress(s, point);
        if (now >= s->next_checkpoint && point->rounds && point->stopped == RLAB_RUNNING &&
            !checkpoint(s, point, s->error))
            return false;
    }
    return true;
}

/* What was measured goes into the journal however the point ends. An interrupted wait is no failure. */
static bool see_through(sweep *s, rlab_point *point)
{
    rlab_error later;
    bool good = run_point(s, point) || s->error->code == RLAB_EXIT_INTERRUPTED;
    good = (!s->traffic || rlab_traffic_finish(s->traffic, point, good ? s->error : &later)) && good;
    return (!point->rounds || checkpoint(s, point, good ? s->error : &later)) && good;
}

/* Takes the words. */
static void warn(const sweep *s, json_t *words)
{
    if (words)
        rlab_log("warning: %s", json_string_value(words));
    json_array_append_new(json_object_get(s->results, "warnings"), words);
}

static void warn_of(const sweep *s, const rlab_point *point)
{
    size_t unfired = 0, stood_up = 0;
    for (size_t i = 0; i < point->episodes.count; i++) {
        const rlab_episode *episode = &point->episodes.at[i];
        const rlab_cue *cue = &episode->cue;
        if (episode->origin != RLAB_SCRIPTED || episode->fault.at_round < point->rounds)
            continue;
        unfired++;
        if (cue->event == RLAB_NOT_YET && !stood_up++)
            warn(s, json_sprintf("at %g dB, fault %zu waited in vain for %s %zu", point->snr_db, episode->id,
                                 cue->after_fault ? "the end of fault" : "the return of relay",
                                 cue->after_fault + cue->after_rejoin));
    }
    if (unfired)
        warn(s, json_sprintf(
                    "at %g dB, %zu scripted fault%s never fired, because the point ended after %zu rounds%s",
                    point->snr_db, unfired, unfired > 1 ? "s" : "", point->rounds,
                    point->stopped == RLAB_STOP_BITS ? "; raise stop.max_bits, or use fewer lanes" : ""));
    if (point->sums[RLAB_SUM_CUT_SEARCHES] > 0)
        warn(s, json_sprintf("at %g dB, %.0f searches were cut short at detector.max_nodes or left to the "
                             "near-ML detector, so detection may not have been ML",
                             point->snr_db, point->sums[RLAB_SUM_CUT_SEARCHES]));
}

static bool give_out_point(sweep *s, rlab_point *point)
{
    rlab_failures_close(point);
    rlab_point_close(point);
    json_t *tree = rlab_results_add(s->results, s->scenario, point);
    if (s->silent)
        return tree || RLAB_NO_MEMORY(s->error);
    rlab_text text = {0};
    if (!s->options->json)
        rlab_table_point(&text, tree, point->index == 0);
    const bool good = print(s, &text);
    warn_of(s, point);
    return good;
}

static bool run_points(sweep *s)
{
    bool good = true, ran = false;
    for (size_t i = 0; good && i < s->scenario->snr_db.count; i++) {
        rlab_point *point = &s->points[i];
        if (i == s->begun) {
            s->begun++;
            rlab_carry_free(&s->carry);
            if (!rlab_point_begin(point, s->scenario, i, i ? point - 1 : NULL))
                return RLAB_NO_MEMORY(s->error);
        }
        if (point->stopped == RLAB_RUNNING) {
            good =
                (ran || rlab_point_forget_losses(point) || RLAB_NO_MEMORY(s->error)) && see_through(s, point);
            ran = true;
        }
        const bool cut = point->stopped == RLAB_RUNNING;
        if (cut)
            point->stopped = good ? RLAB_STOP_INTERRUPTED : RLAB_STOP_FAILED;
        if (point->rounds && !give_out_point(s, point))
            return false;
        if (cut || rlab_point_ends_sweep(point, s->scenario))
            break;
    }
    return good;
}

static bool conclude(sweep *s, bool good, rlab_exit *status)
{
    const size_t measured = json_array_size(json_object_get(s->results, "points"));
    const bool interrupted = s->begun && s->points[s->begun - 1].stopped == RLAB_STOP_INTERRUPTED;
    if (s->traffic && measured)
        rlab_traffic_report(s->traffic, s->points, s->results);
    if (keeps_pace(s) && measured)
        rlab_pace_report(&s->pace, s->results);
    /* An interrupt is how a run that lasts until it is stopped comes to its end. */
    const bool whole = !interrupted || (s->scenario->stop.until_stopped && measured && !s->options->send);
    const size_t missed = good && whole ? rlab_results_judge(s->results, s->scenario) : 0;
    *status = missed ? RLAB_EXIT_EXPECTATION : interrupted ? RLAB_EXIT_INTERRUPTED : RLAB_EXIT_DONE;
    json_object_set_new(s->results, "status",
                        json_string(!good         ? "failed"
                                    : interrupted ? "interrupted"
                                                  : "done"));
    if (!good)
        json_object_set_new(s->results, "error", json_string(s->error->text));
    if (s->driver->report)
        s->driver->report(s->driver, s->results);
    if (good && !interrupted)
        rlab_replay_judge(s->results, s->scenario, s->points, measured);

    /* Each place gets the results even if another fails, and the first error is the one that is kept. */
    rlab_error later;
    s->error = good ? s->error : &later;
    if (s->options->out && measured) {
        json_t *replay = rlab_replay_json(s->scenario, s->results, s->points, measured);
        if (s->traffic)
            rlab_traffic_amend_replay(s->traffic, replay);
        good = rlab_store_write(&s->store, s->results, replay, s->error) && good;
        json_decref(replay);
    }
    s->error = good ? s->error : &later;
    rlab_text text = {0};
    if (!s->options->json)
        rlab_table_ending(&text, s->results);
    else if (good || measured)
        rlab_json_write(&text, s->results, JSON_INDENT(1));
    good = print(s, &text) && good;
    s->error = NULL;
    if (missed && s->options->json)
        rlab_log("%zu expectation%s missed", missed, missed > 1 ? "s were" : " was");
    if (interrupted)
        rlab_log("interrupted");
    if ((interrupted || !good) && s->options->out && measured && !s->traffic)
        rlab_log("--resume goes on from the journal in %s", s->options->out);
    return good;
}

static bool open_sweep(sweep *s)
{
    const rlab_run_options *options = s->options;
    const rlab_store_mode mode = options->resume  ? RLAB_STORE_RESUME
                                 : options->force ? RLAB_STORE_REPLACE
                                                  : RLAB_STORE_NEW;
    if (options->trace && !s->driver->command)
        return RLAB_REFUSE(s->error, "--trace records messages, and --in-process sends none; give one");
    s->points = calloc(s->scenario->snr_db.count, sizeof *s->points);
    s->ledger = calloc(s->driver->most_blocks * rlab_ledger_size(&s->scenario->link), sizeof *s->ledger);
    s->results = rlab_results_create(s->scenario, s->driver->mode);
    if (!s->points || !s->ledger || !s->results)
        return RLAB_NO_MEMORY(s->error);
    if (rlab_run_has_traffic(s->scenario, options)) {
        s->hindsight = 2 * rlab_segment_layout_of(s->scenario, options->send != NULL).rounds;
        s->traffic = rlab_traffic_open(s->scenario, options, s->driver, &s->pace, s->error);
        if (!s->traffic)
            return false;
    }
    s->observers = rlab_observers_open(s->scenario, options, s->driver, s->points, &s->begun, s->error);
    return s->observers &&
           (!options->out || (rlab_store_open(&s->store, options->out, mode, s->scenario, s->error) &&
                              resume(s) && rlab_observers_record(s->observers, options, s->error) &&
                              (!s->traffic || rlab_traffic_record(s->traffic, s->error))));
}

static bool close_sweep(sweep *s, bool good, rlab_error *error)
{
    rlab_error later;
    good = rlab_observers_close(s->observers, good ? error : &later) && good;
    rlab_traffic_close(s->traffic);
    rlab_store_close(&s->store, !json_array_size(json_object_get(s->results, "points")));
    for (size_t i = 0; i < s->begun; i++)
        rlab_point_free(&s->points[i]);
    rlab_carry_free(&s->carry);
    json_decref(s->results);
    free(s->points);
    free(s->ledger);
    return good;
}

bool rlab_sweep_run(const rlab_scenario *scenario, const rlab_run_options *options, rlab_driver *driver,
                    rlab_exit *status, rlab_error *error)
{
    sweep s = {scenario,
               options,
               driver,
               error,
               .pace = {scenario, driver},
               .stride = 1,
               .next_progress = rlab_now() + PROGRESS_SECONDS};
    bool good = open_sweep(&s);
    if (good) {
        rlab_scenario_warn(scenario);
        good = conclude(&s, run_points(&s), status);
    }
    return close_sweep(&s, good, error);
}

json_t *rlab_sweep_measure(const rlab_scenario *scenario, rlab_driver *driver, rlab_error *error)
{
    const rlab_run_options none = {0};
    sweep s = {scenario,
               &none,
               driver,
               error,
               .pace = {scenario, driver},
               .stride = 1,
               .next_progress = INFINITY,
               .silent = true};
    json_t *results = open_sweep(&s) && run_points(&s) ? json_incref(s.results) : NULL;
    close_sweep(&s, true, error);
    return results;
}
