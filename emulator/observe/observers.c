#include "emulator/observe/watch.h"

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

struct rlab_watch {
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
static void refresh(rlab_watch *watch)
{
    const double start = rlab_now();
    if ((!watch->metrics && !watch->live) || start < watch->next_refresh)
        return;
    rlab_driver *driver = watch->driver;
    json_t *status = driver->status ? driver->status(driver) : NULL;
    if (!status && driver->inlet)
        status = json_pack("{ss so}", "state", "running", "traffic", driver->inlet->status(driver->inlet));
    if (watch->metrics)
        rlab_metrics_update(watch->metrics, watch->points, *watch->begun, status);
    if (watch->live)
        rlab_live_show(watch->live, rlab_live_view_json(&watch->view, status));
    json_decref(status);
    watch->next_refresh = rlab_now() + RLAB_MAX(REFRESH_SECONDS, 50 * (rlab_now() - start));
}

static void observe(void *context)
{
    rlab_watch *watch = context;
    if (watch->live && rlab_live_obey(watch->live))
        watch->next_refresh = 0;
    refresh(watch);
}

/* None of these has keys, and the live page's token travels in the clear. */
static bool open_address(const char *address, const rlab_run_options *options, char bound[RLAB_ADDRESS],
                         rlab_error *error)
{
    const char *remedy = "give --insecure to let anyone there read it";
    return rlab_address_for_bind(address, options->endpoint.insecure ? NULL : remedy, bound, error);
}

static bool open_tap(rlab_watch *watch, const rlab_run_options *options, rlab_error *error)
{
    char bound[RLAB_ADDRESS];
    return rlab_probe_start(&watch->tap.probe, options->tap, &watch->scenario->link, &watch->arena, error) &&
           open_address(options->tap_bind ? options->tap_bind : RLAB_DEFAULT_TAP, options, bound, error) &&
           rlab_tap_open(&watch->tap, bound, error);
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

static bool open_live(rlab_watch *watch, const rlab_run_options *options, rlab_error *error)
{
    const char *given = options->watch_bind ? options->watch_bind : "0";
    char bound[RLAB_ADDRESS];
    if (rlab_live_view_start(&watch->view, watch->scenario, &watch->arena, error) &&
        open_port("--watch-bind", given, options, bound, error))
        watch->live = rlab_live_open(bound, given, watch->driver, error);
    return watch->live != NULL;
}

static bool open_metrics(rlab_watch *watch, const rlab_run_options *options, rlab_error *error)
{
    char bound[RLAB_ADDRESS];
    watch->metrics = open_port("--metrics", options->metrics, options, bound, error)
                         ? rlab_metrics_open(bound, error)
                         : NULL;
    if (!watch->metrics)
        return false;
    rlab_metrics_follow(watch->metrics, &watch->scenario->link);
    return true;
}

static bool open_captures(rlab_watch *watch, const rlab_run_options *options, rlab_error *error)
{
    for (const char *names = options->capture; names;
         names = strchr(names, ',') ? strchr(names, ',') + 1 : NULL) {
        if (watch->capture_count == MOST_CAPTURES)
            return RLAB_REFUSE(error, "--capture takes at most %d links", MOST_CAPTURES);
        rlab_capture *capture = &watch->captures[watch->capture_count++];
        char name[sizeof capture->probe.name];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(names, ","), names);
        for (const rlab_capture *earlier = watch->captures; earlier < capture; earlier++)
            if (strcmp(earlier->probe.name, name) == 0)
                return RLAB_REFUSE(error, "--capture names %s twice", name);
        capture->most_samples = options->capture_samples ? options->capture_samples : USUAL_CAPTURE;
        capture->samples = RLAB_TAKE(&watch->arena, size_t, watch->scenario->snr_db.count);
        if (!(capture->samples || RLAB_NO_MEMORY(error)) ||
            !rlab_probe_start(&capture->probe, name, &watch->scenario->link, &watch->arena, error))
            return false;
    }
    return true;
}

rlab_watch *rlab_watch_open(const rlab_scenario *scenario, const rlab_run_options *options,
                            rlab_driver *driver, const rlab_point *points, const size_t *begun,
                            rlab_error *error)
{
    rlab_watch *watch = calloc(1, sizeof *watch);
    if (!watch) {
        (void)RLAB_NO_MEMORY(error);
        return NULL;
    }
    *watch = (rlab_watch){scenario, driver, points, begun};
    if (open_captures(watch, options, error) && (!options->tap || open_tap(watch, options, error)) &&
        (!options->metrics || open_metrics(watch, options, error)) &&
        (!options->watch || open_live(watch, options, error))) {
        driver->observer = watch;
        driver->observe = observe;
        refresh(watch);
        return watch;
    }
    rlab_error later;
    rlab_watch_close(watch, &later);
    return NULL;
}

bool rlab_watch_record(rlab_watch *watch, const rlab_run_options *options, rlab_error *error)
{
    if (options->force)
        rlab_captures_remove(options->out);
    for (size_t i = 0; i < watch->capture_count; i++)
        if (!rlab_capture_open(&watch->captures[i], options->out, error))
            return false;
    return true;
}

static void attach(const rlab_watch *watch, rlab_probe *probe, rlab_job *job)
{
    probe->first_round = watch->first_round;
    probe->next = job->probes;
    job->probes = probe;
    job->blocks = RLAB_MIN(job->blocks, probe->rounds / watch->scenario->link.batch_rounds);
}

void rlab_watch_prepare(rlab_watch *watch, rlab_job *job)
{
    watch->first_round = job->point->rounds;
    for (rlab_capture *capture = watch->captures; capture < watch->captures + watch->capture_count; capture++)
        if (capture->samples[job->point->index] < capture->most_samples)
            attach(watch, &capture->probe, job);
    if (watch->tap.socket)
        attach(watch, &watch->tap.probe, job);
    if (watch->live) {
        rlab_live_view_follow(&watch->view, job->point);
        attach(watch, &watch->view.probe, job);
    }
}

bool rlab_watch_commit(rlab_watch *watch, const rlab_job *job, rlab_error *error)
{
    const size_t rounds = job->point->rounds - watch->first_round;
    if (watch->tap.socket)
        rlab_tap_publish(&watch->tap, rounds);
    if (watch->live)
        rlab_live_view_add(&watch->view, rounds);
    refresh(watch);
    for (size_t i = 0; i < watch->capture_count; i++)
        if (!rlab_capture_write(&watch->captures[i], job->point->index, rounds, error))
            return false;
    return true;
}

bool rlab_watch_close(rlab_watch *watch, rlab_error *error)
{
    if (!watch)
        return true;
    bool good = true;
    for (size_t i = 0; i < watch->capture_count; i++)
        good = rlab_capture_close(&watch->captures[i], watch->points, *watch->begun, error) && good;
    watch->driver->observe = NULL;
    rlab_live_close(watch->live);
    rlab_metrics_close(watch->metrics);
    rlab_tap_close(&watch->tap);
    rlab_arena_free(&watch->arena);
    free(watch);
    return good;
}
