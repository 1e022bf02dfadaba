#include "emulator/observe/observers.h"

#include "base/log.h"
#include "emulator/observe/capture.h"
#include "emulator/observe/live.h"
#include "emulator/observe/live_view.h"
#include "emulator/observe/metrics.h"
#include "emulator/observe/tap.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_CAPTURES = 16, USUAL_CAPTURE = 100000 };
static const double REFRESH_SECONDS = 0.1;

struct rlab_observers {
    const rlab_scenario *scenario;
    rlab_driver *driver;
    const rlab_point *points;
    const size_t *begun;
    rlab_capture captures[MOST_CAPTURES];
    size_t capture_count, first_round;
    rlab_tap tap;
    rlab_metrics *metrics;
    rlab_live *live;
    rlab_live_view view;
    double next_refresh;
    rlab_arena arena;
};

/* Its cost is kept under a fiftieth of the run's time. */
static void refresh(rlab_observers *observers)
{
    const double start = rlab_now();
    if ((!observers->metrics && !observers->live) || start < observers->next_refresh)
        return;
    rlab_driver *driver = observers->driver;
    json_t *status = driver->status ? driver->status(driver) : NULL;
    if (!status && driver->inlet)
        status = json_pack("{ss so}", "state", "running", "traffic", driver->inlet->status(driver->inlet));
    if (observers->metrics)
        rlab_metrics_update(observers->metrics, observers->points, *observers->begun, status);
    if (observers->live)
        rlab_live_show(observers->live, rlab_live_view_json(&observers->view, status));
    json_decref(status);
    observers->next_refresh = rlab_now() + RLAB_MAX(REFRESH_SECONDS, 50 * (rlab_now() - start));
}

static void observe(void *context)
{
    rlab_observers *observers = context;
    if (observers->live && rlab_live_obey(observers->live))
        observers->next_refresh = 0;
    refresh(observers);
}

/* None of these has keys, and the live page's token travels in the clear. */
static bool open_address(const char *address, const rlab_run_options *options, char bound[RLAB_ADDRESS],
                         rlab_error *error)
{
    const char *remedy = "give --insecure to let anyone there read it";
    return rlab_address_for_bind(address, options->endpoint.insecure ? NULL : remedy, bound, error);
}

static bool open_tap(rlab_observers *observers, const rlab_run_options *options, rlab_error *error)
{
    char bound[RLAB_ADDRESS];
    return rlab_probe_start(&observers->tap.probe, options->tap, &observers->scenario->link,
                            &observers->arena, error) &&
           open_address(options->tap_bind ? options->tap_bind : RLAB_DEFAULT_TAP, options, bound, error) &&
           rlab_tap_open(&observers->tap, bound, error);
}

static bool open_port(const char *flag, const char *given, const rlab_run_options *options,
                      char bound[RLAB_ADDRESS], rlab_error *error)
{
    char address[RLAB_ADDRESS];
    snprintf(address, sizeof address, "tcp://%s%s", strchr(given, ':') ? "" : "127.0.0.1:", given);
    if (strchr(given, '/') || !rlab_address_check(address, error))
        return RLAB_REFUSE(error, "%s takes PORT or HOST:PORT, not '%s'", flag, given);
    return open_address(address, options, bound, error);
}

static bool open_live(rlab_observers *observers, const rlab_run_options *options, rlab_error *error)
{
    const char *given = options->watch_bind ? options->watch_bind : "0";
    char bound[RLAB_ADDRESS];
    if (rlab_live_view_start(&observers->view, observers->scenario, &observers->arena, error) &&
        open_port("--watch-bind", given, options, bound, error))
        observers->live = rlab_live_open(bound, given, observers->driver, error);
    return observers->live != NULL;
}

static bool open_metrics(rlab_observers *observers, const rlab_run_options *options, rlab_error *error)
{
    char bound[RLAB_ADDRESS];
    observers->metrics = open_port("--metrics", options->metrics, options, bound, error)
                             ? rlab_metrics_open(bound, error)
                             : NULL;
    if (!observers->metrics)
        return false;
    rlab_metrics_follow(observers->metrics, &observers->scenario->link);
    return true;
}

static bool open_captures(rlab_observers *observers, const rlab_run_options *options, rlab_error *error)
{
    for (const char *names = options->capture; names;
         names = strchr(names, ',') ? strchr(names, ',') + 1 : NULL) {
        if (observers->capture_count == MOST_CAPTURES)
            return RLAB_REFUSE(error, "--capture takes at most %d links", MOST_CAPTURES);
        rlab_capture *capture = &observers->captures[observers->capture_count++];
        char name[sizeof capture->probe.name];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(names, ","), names);
        for (const rlab_capture *earlier = observers->captures; earlier < capture; earlier++)
            if (strcmp(earlier->probe.name, name) == 0)
                return RLAB_REFUSE(error, "--capture names %s twice", name);
        capture->most_samples = options->capture_samples ? options->capture_samples : USUAL_CAPTURE;
        capture->samples = RLAB_TAKE(&observers->arena, size_t, observers->scenario->snr_db.count);
        if (!(capture->samples || RLAB_NO_MEMORY(error)) ||
            !rlab_probe_start(&capture->probe, name, &observers->scenario->link, &observers->arena, error))
            return false;
    }
    return true;
}

rlab_observers *rlab_observers_open(const rlab_scenario *scenario, const rlab_run_options *options,
                                    rlab_driver *driver, const rlab_point *points, const size_t *begun,
                                    rlab_error *error)
{
    rlab_observers *observers = calloc(1, sizeof *observers);
    if (!observers) {
        (void)RLAB_NO_MEMORY(error);
        return NULL;
    }
    *observers = (rlab_observers){scenario, driver, points, begun};
    if (open_captures(observers, options, error) && (!options->tap || open_tap(observers, options, error)) &&
        (!options->metrics || open_metrics(observers, options, error)) &&
        (!options->watch || open_live(observers, options, error))) {
        driver->observer = observers;
        driver->observe = observe;
        refresh(observers);
        return observers;
    }
    rlab_error later;
    rlab_observers_close(observers, &later);
    return NULL;
}

bool rlab_observers_record(rlab_observers *observers, const rlab_run_options *options, rlab_error *error)
{
    if (options->force)
        rlab_captures_remove(options->out);
    for (size_t i = 0; i < observers->capture_count; i++)
        if (!rlab_capture_open(&observers->captures[i], options->out, error))
            return false;
    return true;
}

static void attach(const rlab_observers *observers, rlab_probe *probe, rlab_job *job)
{
    probe->first_round = observers->first_round;
    probe->next = job->probes;
    job->probes = probe;
    job->blocks = RLAB_MIN(job->blocks, probe->rounds / observers->scenario->link.batch_rounds);
}

void rlab_observers_prepare(rlab_observers *observers, rlab_job *job)
{
    observers->first_round = job->point->rounds;
    for (rlab_capture *capture = observers->captures;
         capture < observers->captures + observers->capture_count; capture++)
        if (capture->samples[job->point->index] < capture->most_samples)
            attach(observers, &capture->probe, job);
    if (observers->tap.socket)
        attach(observers, &observers->tap.probe, job);
    if (observers->live) {
        rlab_live_view_follow(&observers->view, job->point);
        attach(observers, &observers->view.probe, job);
    }
}

bool rlab_observers_commit(rlab_observers *observers, const rlab_job *job, rlab_error *error)
{
    const size_t rounds = job->point->rounds - observers->first_round;
    if (observers->tap.socket)
        rlab_tap_publish(&observers->tap, rounds);
    if (observers->live)
        rlab_live_view_add(&observers->view, rounds);
    refresh(observers);
    for (size_t i = 0; i < observers->capture_count; i++)
        if (!rlab_capture_write(&observers->captures[i], job->point->index, rounds, error))
            return false;
    return true;
}

bool rlab_observers_close(rlab_observers *observers, rlab_error *error)
{
    if (!observers)
        return true;
    bool good = true;
    for (size_t i = 0; i < observers->capture_count; i++)
        good =
            rlab_capture_close(&observers->captures[i], observers->points, *observers->begun, error) && good;
    observers->driver->observe = NULL;
    rlab_live_close(observers->live);
    rlab_metrics_close(observers->metrics);
    rlab_tap_close(&observers->tap);
    rlab_arena_free(&observers->arena);
    free(observers);
    return good;
}
