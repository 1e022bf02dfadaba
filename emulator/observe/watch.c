#include "emulator/observe/watch.h"

#include "base/log.h"
#include "emulator/observe/capture.h"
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
    double next_refresh;
    rlab_arena arena;
};

static void refresh(void *context)
{
    rlab_watch *watch = context;
    if (rlab_now() < watch->next_refresh)
        return;
    rlab_driver *driver = watch->driver;
    json_t *status = driver->status ? driver->status(driver) : NULL;
    if (!status && driver->inlet)
        status = json_pack("{ss so}", "state", "running", "traffic", driver->inlet->status(driver->inlet));
    rlab_metrics_update(watch->metrics, watch->points, *watch->begun, status);
    json_decref(status);
    watch->next_refresh = rlab_now() + REFRESH_SECONDS;
}

/* Neither the tap nor the metrics has keys. */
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

static bool open_metrics(rlab_watch *watch, const rlab_run_options *options, rlab_error *error)
{
    char address[RLAB_ADDRESS], bound[RLAB_ADDRESS];
    snprintf(address, sizeof address, "tcp://%s%s",
             strchr(options->metrics, ':') ? "" : "127.0.0.1:", options->metrics);
    if (strchr(options->metrics, '/') || !rlab_address_check(address, error))
        return RLAB_REFUSE(error, "--metrics takes PORT or HOST:PORT, not '%s'", options->metrics);
    watch->metrics = open_address(address, options, bound, error) ? rlab_metrics_open(bound, error) : NULL;
    if (!watch->metrics)
        return false;
    rlab_metrics_follow(watch->metrics, &watch->scenario->link);
    watch->driver->observer = watch;
    watch->driver->observe = refresh;
    refresh(watch);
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
        (!options->metrics || open_metrics(watch, options, error)))
        return watch;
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
}

bool rlab_watch_commit(rlab_watch *watch, const rlab_job *job, rlab_error *error)
{
    const size_t rounds = job->point->rounds - watch->first_round;
    if (watch->tap.socket)
        rlab_tap_publish(&watch->tap, rounds);
    if (watch->metrics)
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
    rlab_metrics_close(watch->metrics);
    rlab_tap_close(&watch->tap);
    rlab_arena_free(&watch->arena);
    free(watch);
    return good;
}
